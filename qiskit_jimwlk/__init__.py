"""The JIMWLK equation in Lindblad form, for Qiskit. After arXiv:2603.02516.

The names listed here are the public interface. The modules behind them may change.
"""

from .model.lattices import PlanarLattice, RadialLattice
from .model.links import SU2Link, SU3Link
from .model.observables import Dipole, DipoleProduct, Entropy, Purity, Quadrupole
from .model.problem import JIMWLKLindbladProblem
from .model.running import RunningCoupling
from .model.states import GaussianState
from .model.untruncated import balitsky_slope, untruncated_dipole
from .results.result import EvolutionResult
from .solvers.exact import Exact
from .solvers.langevin import Langevin
from .solvers.solve import solve
from .solvers.weight import WeightFunctional
from .support.memory import TooLargeError
