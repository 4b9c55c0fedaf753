import pytest
from qiskit.circuit import CircuitError, Parameter
from qiskit.quantum_info import Statevector

import qiskit_jimwlk as qj
from qiskit_jimwlk.circuits.gates.rational import LARGEST_KICK

from ..helpers import PAPER, close
from .test_gates import lowered


@pytest.mark.parametrize("inverted", [False, True])
def test_a_lowered_kick_is_right_or_refused_at_any_rapidity(inverted):
    kicks = qj.ProductFormulaPropagator(PAPER, Parameter("Y"), kicks="vector", seed=4)
    circuit = kicks.with_initial_state()
    factor = max(
        abs(float(gate.params[0].assign(*kicks.parameters, 1)))
        for gate in kicks.data
        if gate.name == "kick"
    )
    if inverted:
        circuit = circuit.compose(kicks.inverse()).compose(kicks.inverse())
    low = lowered(circuit)
    for radians in (1, LARGEST_KICK):
        values = [(radians / factor) ** 2]
        found = Statevector(low.assign_parameters(values))
        close(found.data, Statevector(circuit.assign_parameters(values)).data, 1e-6)
    for radians in (2.01 * LARGEST_KICK, 1e6):
        values = [(radians / factor) ** 2]
        circuit.assign_parameters(values)
        with pytest.raises((CircuitError, TypeError)):
            low.assign_parameters(values)
