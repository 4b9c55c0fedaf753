"""What every initial state provides."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from ..lattices import Lattice
from ..operators import Space


class State:
    """An initial state, as a frozen dataclass. A method refuses by name one that it cannot take."""

    served_by: ClassVar[str] = "Langevin()"
    """What to suggest then."""

    @property
    def is_mixed(self) -> bool:
        """Whether tr rho^2 < 1."""
        return True

    def check_fits(self, lattice: Lattice, space: Space) -> None:
        """Raise if the state is not one of this lattice and group."""

    def sample(
        self, lattice: Lattice, space: Space, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Wilson lines drawn from rho(V, V), with shape (colour, colour, site, count)."""
        raise NotImplementedError
