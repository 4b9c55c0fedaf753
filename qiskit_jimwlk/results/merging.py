"""Pooling independent Langevin runs."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from .data import Groups, ResultData
from .model_io import describe_model


def merged(parts: Sequence[ResultData]) -> ResultData:
    """The result that one run with all of the samples would have."""
    if not parts or not all("seeds" in getattr(part, "metadata", ()) for part in parts):
        raise ValueError(
            "results must be a non-empty list of Langevin results: only samples can be pooled."
        )
    first = parts[0]
    model = describe_model(first.problem, first.observables)
    for index, part in enumerate(parts):
        same = describe_model(part.problem, part.observables) == model
        if not same or not np.array_equal(part.rapidities, first.rapidities):
            raise ValueError(
                f"results[{index}] differs from results[0] in its problem, observables or "
                "rapidities. Merge only runs of the same calculation."
            )
    seeds = [seed for part in parts for seed in part.metadata["seeds"]]
    if len(set(seeds)) < len(seeds):
        raise ValueError(
            f"results share a seed ({seeds}), so they repeat samples. Give each run its own."
        )

    counts = np.array([part.metadata["samples"] for part in parts], dtype=float)
    total = counts.sum()
    means = np.array([list(part.values.values()) for part in parts])
    variances = np.array([list(part.errors.values()) for part in parts]) ** 2
    mean = np.tensordot(counts, means, 1) / total
    spread = np.tensordot(counts * (counts - 1), variances, 1) + np.tensordot(
        counts, (means - mean) ** 2, 1
    )
    values = dict(zip(first.values, mean, strict=True))
    errors = dict(zip(first.values, np.sqrt(spread / (total * (total - 1))), strict=True))

    # The step's bias is common to the runs, so pooling does not shrink it as it shrinks the errors.
    bias = float(counts @ [part.metadata["step_bias"] for part in parts] / total)
    notes = list(dict.fromkeys(note for part in parts for note in part.metadata["notes"]))
    if bias > max(float(error.max()) for error in errors.values()):
        notes.append(
            f"The Langevin step may bias this by {bias:.1g}, more than its errors. Lower step."
        )
    metadata = {key: entry for key, entry in first.metadata.items() if key != "batches"} | {
        "method": first.metadata["method"] | {"samples": int(total), "seed": None},
        "samples": int(total),
        "seeds": seeds,
        "step": max(part.metadata["step"] for part in parts),
        "steps": min(part.metadata["steps"] for part in parts),
        "step_bias": bias,
        "notes": notes,
    }
    known = [part.groups for part in parts if part.groups is not None]
    groups = (
        Groups(*map(np.concatenate, zip(*known, strict=True))) if len(known) == len(parts) else None
    )
    return dataclasses.replace(
        first, values=values, errors=errors, metadata=metadata, groups=groups
    )
