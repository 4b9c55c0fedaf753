"""What can be asked of an evolution."""

from .base import Kind, Observable
from .density import Entropy, MatrixObservable, Purity
from .gluons.observables import GluonPairs, GluonYield
from .loops import Dipole, DipoleMean, DipoleProduct, Quadrupole, WilsonObservable
from .means import Means
from .naming import (
    as_observable,
    is_observable_list,
    named_observables,
    names_of_kind,
    require_kinds,
    wilson_only,
)
from .profile.observables import (
    DipoleByDistance,
    DipoleByMomentum,
    SaturationScale,
    SaturationSpeed,
    is_profile,
    profile_observables,
)
from .shaped import (
    LENGTH,
    MOMENTUM,
    Axis,
    Layout,
    Probe,
    Quantity,
    Setting,
    ShapedObservable,
    axes_of,
    shape_of,
    shaped_only,
)

__all__ = [
    "LENGTH",
    "MOMENTUM",
    "Axis",
    "Dipole",
    "DipoleByDistance",
    "DipoleByMomentum",
    "DipoleMean",
    "DipoleProduct",
    "Entropy",
    "GluonPairs",
    "GluonYield",
    "Kind",
    "Layout",
    "MatrixObservable",
    "Means",
    "Observable",
    "Probe",
    "Purity",
    "Quadrupole",
    "Quantity",
    "SaturationScale",
    "SaturationSpeed",
    "Setting",
    "ShapedObservable",
    "WilsonObservable",
    "as_observable",
    "axes_of",
    "is_observable_list",
    "is_profile",
    "named_observables",
    "names_of_kind",
    "profile_observables",
    "require_kinds",
    "shape_of",
    "shaped_only",
    "wilson_only",
]
