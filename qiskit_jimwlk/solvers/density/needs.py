"""What a caller wants of the density matrix, which decides the sectors that are evolved."""

from __future__ import annotations

from typing import NamedTuple

from ...model.observables import WilsonObservable

INSIDE = "\0inside"
"""The read-out of the chance that no link is at the edge. No user's name starts like this."""


class Needs(NamedTuple):
    """Read-outs for ``wilson``; ``everything`` that the state fills; the read-out `INSIDE`."""

    wilson: dict[str, WilsonObservable]
    everything: bool = False
    edge: bool = False
