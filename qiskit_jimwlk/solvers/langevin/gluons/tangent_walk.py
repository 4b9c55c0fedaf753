"""A walk that carries derivatives of its lines with respect to their start."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....groups.compiled import fields, tangents
from ..walk import Kick, WalkInGroups


class Carried(NamedTuple):
    """A field of lines, and tangents B with dV = i V B, shape (tangent, colour, sample, site)."""

    lines: np.ndarray
    tangents: np.ndarray


class TangentWalk(WalkInGroups):
    """The exact derivative of each step, with the noise xi held fixed on the left.

    The left factor exp(-i sum K xi) then does not change. In the right one, exp(iR), the noise is
    turned by the emitter's line, so dR_x = sum_z K(x, z) {B_z, V_z^+ xi_z V_z}.
    """

    def compile(self) -> None:
        super().compile()
        algebra = np.zeros((1, self.colors, 1, 1), self.dtype)
        tangents.carry(algebra[0], algebra[0], tangents.brackets(algebra[0], algebra)[0])

    def step(self, field: Carried, kicks: list[Kick]) -> None:
        for (sites, kernel), kick in zip(self.turns, kicks, strict=True):
            turned = fields.rotated(field.lines[..., sites], kick.noise)
            right = kernel.apply(turned)
            for tangent in field.tangents:
                change = kernel.apply(tangents.brackets(tangent[..., sites], turned))
                tangents.carry(tangent, right, change)
            fields.multiply_exponentials(field.lines, kick.left, right)

    def _num_samples(self, field: Carried) -> int:
        return int(field.lines.shape[1])
