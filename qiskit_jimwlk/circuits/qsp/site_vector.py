"""A vector on the sites that is a product over most of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from ...support import memory


@dataclass(frozen=True)
class SiteVector:
    """``joint`` on some sites, with one axis each, times a vector on each of the ``others``."""

    others: dict[int, np.ndarray]
    sites: tuple[int, ...] = ()
    joint: np.ndarray = field(default_factory=lambda: np.ones(()))

    @property
    def norm(self) -> float:
        """The Euclidean norm."""
        return math.prod(float(np.linalg.norm(v)) for v in [self.joint, *self.others.values()])

    @property
    def is_complex(self) -> bool:
        """Whether preparing it takes phases."""
        return any(v.imag.any() for v in [self.joint, *self.others.values()])

    def on(self, sites: Sequence[int]) -> np.ndarray:
        """Its factor on increasing sites with all of the joint ones or none, the first lowest."""
        joined = bool(set(sites) & set(self.sites))
        order = [*(self.sites if joined else ()), *(x for x in sites if x in self.others)]
        factors = [self.joint] * joined + [self.others[x] for x in sites if x in self.others]
        size = math.prod(factor.size for factor in factors)
        memory.require(
            200 * size, f"A state on {len(sites)} sites", "Use fewer sites or a lower cutoff"
        )
        tensor = reduce(np.multiply.outer, factors)
        return tensor.transpose([order.index(x) for x in reversed(sites)]).ravel()

    def parts(self, *together: SiteVector) -> list[list[int]]:
        """Groups of sites over which this and the other vectors are all products."""
        joint = sorted({x for vector in (self, *together) for x in vector.sites})
        single = [[x] for x in self.others if x not in joint]
        return [joint, *single] if joint else single
