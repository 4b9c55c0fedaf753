"""The caveats that travel with a result."""

from __future__ import annotations

import numpy as np

from ..model.observables import Observable, wilson_only
from ..model.problem import JIMWLKLindbladProblem
from ..model.states.wilson_lines import WilsonLines
from ..support import files
from .info import Metadata

TWO_SITE_NOTE = (
    "On two sites the true dipole does not evolve: any change with Y is truncation error."
)
_STILL_NOTE = "On a torus of 2 x 2 sites the kernel vanishes, so nothing evolves."
_NOT_UNIFORM_NOTE = (
    "The field is not uniform, as for a target in vacuum. Averages over the lattice include its "
    "empty part, so they depend on the size of the box. A profile avoids that with a range of "
    "impact parameter: impact_fm, or --impact-fm."
)
_OLD_STEP_NOTE = (
    "Version 0.2 computed this. On a torus its default step could bias 1 - S at short distances "
    "by 2%, which the error bars leave out. Compute it again; a scan needs a new folder for that."
)
_OLD_NOISE_NOTE = (
    "If the starting lines were evolved with the seed of this run, version 0.2 repeated their "
    "noise, and these values are wrong."
)


def caveats(metadata: Metadata) -> list[str]:
    """Every line to print under a result."""
    truncation = [metadata["truncation"]["message"]] if "truncation" in metadata else []
    return [*metadata["notes"], *truncation]


def check_metadata(metadata: Metadata) -> None:
    """Raise if metadata read from a file lacks what printing needs."""
    if not all(isinstance(line, str) for line in [metadata["method"]["type"], *caveats(metadata)]):
        raise ValueError("its metadata is not text where text belongs")


def standard_metadata(
    problem: JIMWLKLindbladProblem, observables: dict[str, Observable], metadata: Metadata
) -> Metadata:
    """A method's metadata with what every result carries."""
    # On two sites, loops without V^* are functions of the class of V_0^+ V_1, which is conserved.
    frozen = problem.num_sites == 2 and any(
        all(line.form != "conjugate" for line in observable.lines(problem.link.num_colors))
        for observable in wilson_only(observables).values()
    )
    notes = [TWO_SITE_NOTE] if frozen else []
    if problem.lattice.period == 2:
        notes.append(_STILL_NOTE)
    notes += [*metadata.get("notes", []), problem.color_mismatch()]
    notes += problem.initial_state.notes(problem.lattice)
    if any(o.averages_over_sites for o in observables.values()):
        notes.append("" if problem.initial_state.is_uniform else _NOT_UNIFORM_NOTE)
    if problem.nlo is not None:
        notes += problem.nlo.notes(problem.num_sites)
    return {
        "versions": files.package_versions(),
        **metadata,
        "notes": list(dict.fromkeys(filter(None, notes))),
    }


def with_later_caveats(
    problem: JIMWLKLindbladProblem,
    observables: dict[str, Observable],
    rapidities: np.ndarray,
    metadata: Metadata,
) -> Metadata:
    """The metadata of a walk on a torus by version 0.2, with what that version left unsaid."""
    notes = list(metadata["notes"])
    if rapidities.max() > 0:
        notes.append(_OLD_STEP_NOTE)
        if isinstance(problem.initial_state, WilsonLines):
            notes.append(_OLD_NOISE_NOTE)
    return standard_metadata(problem, observables, metadata | {"notes": notes})


def with_observable_notes(metadata: Metadata, notes: list[str]) -> Metadata:
    """Metadata with the ``notes`` of finished values in place of any earlier ones.

    They are also listed apart, since a merged result has other values and so other notes.
    """
    earlier = metadata.get("observable_notes", [])
    if not (notes or earlier):
        return metadata
    others = [note for note in metadata["notes"] if note not in earlier]
    return metadata | {"notes": [*notes, *others], "observable_notes": notes}


def step_error_note(gaps: dict[str, list[float]]) -> str:
    """For a product formula that was extrapolated over its steps."""
    largest = max((abs(gap) for own in gaps.values() for gap in own), default=0.0)
    return (
        f"Extrapolation removed a step error of up to {largest:.1e}. What is left is of higher "
        "order, and outside the error bars."
    )
