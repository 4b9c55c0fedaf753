"""What a Qiskit user does with a circuit: bind it, export it, and hand it to the primitives."""

from __future__ import annotations

import io

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit import qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.exceptions import CircuitError
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from scipy import linalg

import qiskit_jimwlk as qj
from qiskit_jimwlk.circuits.gates.rational import LARGEST_KICK, without_root

from ..helpers import PAPER, close, radial, random_hermitian, within_errors
from .test_gates import lowered, on_aer
from .test_product_formula import density_on_aer

Y = Parameter("Y")
SLOW = pytest.mark.slow
BUILDERS = {
    "krylov": lambda y, **k: qj.LCUPropagator(PAPER, y, 0.1, "krylov", **k),
    "exact krylov": lambda y, **k: qj.LCUPropagator(PAPER, y, None, "krylov", **k),
    "weight": lambda y, **k: qj.LCUPropagator(radial(3, 1), y, None, "weight", **k),
    "axis": lambda y: qj.ProductFormulaPropagator(PAPER, y, randomized=True, seed=1),
    "ancilla": lambda y: qj.ProductFormulaPropagator(PAPER, y),
    "vector": lambda y: qj.ProductFormulaPropagator(PAPER, y, 2, kicks="vector", seed=1),
    "dense kicks": lambda y: qj.ProductFormulaPropagator(radial(2, 1), y, kicks="vector", seed=1),
    "qsp": lambda y: qj.QSPPropagator(PAPER, y, 1e-2, "weight"),
    "full": lambda y: qj.LCUPropagator(PAPER, y, None),
}
LCUS = ["krylov", "exact krylov", "weight"]


def free(name):
    return BUILDERS[name](Y, **({"max_rapidity": 0.05} if name in LCUS else {}))


def final(name, circuit):
    return density_on_aer(circuit).data if name == "ancilla" else on_aer(circuit)


def same_state(first, second, tolerance):
    overlap = np.vdot(first, second)
    close(first * overlap / abs(overlap), second, tolerance)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[SLOW] * (n in ("dense kicks", "full"))) for n in BUILDERS]
)
def test_qpy_reads_back_what_it_writes(name):
    propagator, stream = BUILDERS[name](0.02), io.BytesIO()
    prepared = propagator.with_initial_state()
    qpy.dump([prepared, propagator], stream)
    stream.seek(0)
    whole, alone = qpy.load(stream)
    expected = final(name, prepared)
    close(final(name, whole), expected, 1e-6)
    del prepared.data[-len(propagator.data) :]
    close(final(name, prepared.compose(alone)), expected, 1e-6)


@pytest.mark.parametrize("name", ["weight", "vector"])
def test_qpy_keeps_a_parameter(name):
    stream = io.BytesIO()
    qpy.dump(free(name).with_initial_state(), stream)
    stream.seek(0)
    expected = on_aer(BUILDERS[name](0.02).with_initial_state())
    close(on_aer(qpy.load(stream)[0].assign_parameters([0.02])), expected, 1e-6)


@pytest.mark.parametrize("language", [qasm2, qasm3])
@pytest.mark.parametrize("name", ["krylov", "vector"])
def test_openqasm_works_or_says_how(name, language):
    circuit = BUILDERS[name](0.02).with_initial_state()
    try:
        text = language.dumps(circuit)
    except QiskitError as error:
        assert "transpile(circuit, basis_gates" in str(error)
        text = language.dumps(lowered(circuit))
    extra = {"custom_instructions": qasm2.LEGACY_CUSTOM_INSTRUCTIONS} if language is qasm2 else {}
    same_state(Statevector(language.loads(text, **extra)).data, on_aer(circuit), 1e-6)


@pytest.mark.parametrize(
    "name", ["krylov", pytest.param("weight", marks=SLOW), pytest.param("vector", marks=SLOW)]
)
def test_a_lowered_circuit_with_a_parameter_loads_from_openqasm_3(name):
    propagator = free(name)
    loaded = qasm3.loads(qasm3.dumps(lowered(propagator.with_initial_state())))
    for rapidity in (0.0, 1e-5, 0.05):
        expected = on_aer(propagator.with_initial_state().assign_parameters([rapidity]))
        same_state(Statevector(loaded.assign_parameters([rapidity])).data, expected, 1e-6)


@given(st.floats(1e-3, 300), st.floats(-4, np.log10(LARGEST_KICK)), st.sampled_from([1, -1]))
def test_a_root_is_replaced_over_the_whole_range(factor, exponent, sign):
    rational = without_root(sign * factor * Y**0.5)
    assert "**" not in str(rational)
    close(float(rational.assign(Y, (10**exponent / factor) ** 2)), sign * 10**exponent, 2e-8)


@pytest.mark.parametrize("name", ["krylov", "vector"])
def test_aers_unitary_method_works_or_says_how(name, caplog):
    propagator, simulator = BUILDERS[name](0.02), AerSimulator(method="unitary")

    def run(circuit):
        circuit = circuit.copy()
        circuit.save_unitary()
        return simulator.run(transpile(circuit, simulator, optimization_level=1)).result()

    if not (result := run(propagator)).success:
        assert "transpile(circuit, basis_gates" in caplog.text
        result = run(lowered(propagator))
    close(np.asarray(result.get_unitary()), Operator(propagator).data, 1e-6)


@pytest.mark.parametrize("name", LCUS)
def test_an_lcu_takes_a_parameter(name):
    propagator = free(name)
    circuit, problem = propagator.with_initial_state(), radial(3, 1) if name == "weight" else PAPER
    method = qj.WeightFunctional() if name == "weight" else qj.Exact()
    for rapidity in (0.0, 0.003, 0.05):
        expected = qj.solve(problem, rapidity, method).values
        for form in (circuit, lowered(circuit)):
            found = propagator.expectation_values(on_aer(form.assign_parameters([rapidity])))
            for key, value in found.items():
                close(value, expected[key], 4e-3 if name == "krylov" else 1e-4)


def test_the_range_of_a_parameter_is_kept():
    with pytest.raises(ValueError, match=r"max_rapidity=None.*largest rapidity"):
        qj.LCUPropagator(PAPER, Y, None, "krylov")
    with pytest.raises(ValueError, match="'krylov' or 'weight'"):
        qj.LCUPropagator(PAPER, Y, max_rapidity=1)
    circuit = free("krylov").with_initial_state()
    with pytest.raises(ValueError, match=r"rapidity=0.06.*max_rapidity=0.05"):
        circuit.assign_parameters([0.06])
    unbounded = BUILDERS["weight"](Y).with_initial_state()
    close(
        on_aer(lowered(unbounded).assign_parameters([3.0])),
        on_aer(BUILDERS["weight"](3.0).with_initial_state()),
        1e-6,
    )
    for form, rapidity in (
        (circuit, 0.06),
        (unbounded, -0.01),
        (unbounded, 1e10),
        (free("vector"), -0.01),
    ):
        with pytest.raises((CircuitError, TypeError)):
            lowered(form).assign_parameters([rapidity])


@pytest.mark.parametrize("name", ["axis", "vector", "weight"])
def test_aers_primitives_bind_the_rapidity(name):
    propagator, points, simulator = free(name), [0.0, 0.05], AerSimulator()
    circuit = transpile(propagator.with_initial_state(), simulator)
    states = [Statevector(on_aer(BUILDERS[name](y).with_initial_state())) for y in points]
    signs = linalg.hadamard(2**circuit.num_qubits)
    parities = np.array([signs @ state.probabilities() for state in states])
    mask = int(np.abs(parities[1] - parities[0]).argmax())
    expected, values = parities[:, mask], np.transpose([points])
    pauli = f"{mask:0{circuit.num_qubits}b}".translate(str.maketrans("01", "IZ"))
    assert abs(expected[1] - expected[0]) > 0.1
    close(EstimatorV2().run([(circuit, pauli, values)]).result()[0].data.evs, expected, 1e-6)
    sampled = SamplerV2(seed=1).run([(circuit.measure_all(False), values, 10_000)]).result()[0]
    within_errors(sampled.data.meas.expectation_values(pauli), 0.01, expected)
    circuit.save_statevector()
    bound = simulator.run(circuit, parameter_binds=[{Y: points}]).result()
    same_state(np.asarray(bound.get_statevector(1)), states[1].data, 1e-6)


def test_each_circuit_finds_its_own_result():
    simulator, circuits = AerSimulator(), []
    for name in ("krylov", "vector", "qsp"):
        circuits += [BUILDERS[name](y).with_initial_state() for y in (0.0, 0.001)]
    assert len({circuit.name for circuit in circuits}) == 6
    expected = on_aer(circuits[1])
    for circuit in circuits[:2]:
        circuit.save_statevector()
    result = simulator.run(transpile(circuits[:2], simulator)).result()
    close(np.asarray(result.get_statevector(circuits[1])), expected)


@pytest.mark.parametrize(
    "observable",
    [None, qj.Quadrupole(0, 1, 0, 1), pytest.param(random_hermitian(1, 25), marks=SLOW)],
)
def test_observables_go_to_qiskits_estimator(observable):
    propagator = qj.ProductFormulaPropagator(PAPER, 0.02, 2)
    estimator = EstimatorV2(options={"backend_options": {"method": "density_matrix"}})
    circuit = transpile(propagator.with_initial_state(), AerSimulator(method="density_matrix"))
    found = estimator.run([(circuit, propagator.observable(observable))]).result()[0].data.evs
    given = qj.Dipole() if observable is None else observable
    method = qj.ProductFormula(2, randomized=False)
    expected, start = qj.solve(PAPER, [0.02, 0], method, {"it": given})["it"]
    close(found, expected, 1e-6)
    assert abs(expected - start) > 1e-3


def test_observables_of_wider_links_and_refusals():
    propagator = BUILDERS["dense kicks"](0.0)
    found = Statevector(on_aer(propagator.with_initial_state())).expectation_value(
        propagator.observable()
    )
    close(found, qj.solve(radial(2, 1), 0.0).values["dipole"], 1e-6)
    with pytest.raises(ValueError, match="PurityEstimator"):
        propagator.observable(qj.Purity())


def test_a_negative_rapidity_is_named_when_it_is_bound():
    with pytest.raises(QiskitError, match="negative rapidity"):
        qj.ProductFormulaPropagator(PAPER, Y).assign_parameters([-0.01])
