"""The JIMWLK equation in Lindblad form, for Qiskit. After arXiv:2603.02516.

The names listed here are the public interface. The modules behind them may change.
"""

from .circuits.lcu.propagator import LCUPropagator
from .circuits.product_formula.propagator import ProductFormulaPropagator
from .circuits.qsp.propagator import QSPPropagator
from .interop.algorithms import to_purity_estimation_problem, to_time_evolution_problem
from .interop.operators import to_qutip, to_sparse_pauli_op, to_superop
from .model.lattices import PlanarLattice, RadialLattice
from .model.links import SU2Link, SU3Link
from .model.observables import Dipole, DipoleProduct, Entropy, Purity, Quadrupole
from .model.periodic import PeriodicLattice
from .model.problem import JIMWLKLindbladProblem
from .model.running import RunningCoupling
from .model.states.gaussian import GaussianState
from .model.states.mv import MVState
from .model.states.wilson_lines import WilsonLines
from .model.untruncated import balitsky_slope, untruncated_dipole
from .primitives.estimators import DipoleEstimator, PurityEstimator
from .primitives.job import EstimatorJob
from .primitives.methods.lcu import LCU
from .primitives.methods.product_formula import ProductFormula
from .primitives.methods.qsp import QSP
from .primitives.mitigation.settings import Mitigation
from .primitives.resources import estimate_resources
from .primitives.tradeoff import choose_epsilon
from .results.result import EvolutionResult
from .solvers.density.exact import Exact
from .solvers.langevin.configurations import evolve_wilson_lines
from .solvers.langevin.langevin import Langevin
from .solvers.solve import solve
from .solvers.weight.functional import WeightFunctional
from .studies.convergence import converge
from .studies.profile import dipole_profile
from .studies.scans import problem_grid, scan
from .support.files import package_versions as _package_versions
from .support.memory import TooLargeError

__version__ = _package_versions().get("qiskit-jimwlk", "unknown")

__all__ = [
    "LCU",
    "QSP",
    "Dipole",
    "DipoleEstimator",
    "DipoleProduct",
    "Entropy",
    "EstimatorJob",
    "EvolutionResult",
    "Exact",
    "GaussianState",
    "JIMWLKLindbladProblem",
    "LCUPropagator",
    "Langevin",
    "MVState",
    "Mitigation",
    "PeriodicLattice",
    "PlanarLattice",
    "ProductFormula",
    "ProductFormulaPropagator",
    "Purity",
    "PurityEstimator",
    "QSPPropagator",
    "Quadrupole",
    "RadialLattice",
    "RunningCoupling",
    "SU2Link",
    "SU3Link",
    "TooLargeError",
    "WeightFunctional",
    "WilsonLines",
    "balitsky_slope",
    "choose_epsilon",
    "converge",
    "dipole_profile",
    "estimate_resources",
    "evolve_wilson_lines",
    "problem_grid",
    "scan",
    "solve",
    "to_purity_estimation_problem",
    "to_qutip",
    "to_sparse_pauli_op",
    "to_superop",
    "to_time_evolution_problem",
    "untruncated_dipole",
]
