"""Pooling independent Langevin runs."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from .data import ResultData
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
    values, errors = {}, {}
    for name in first.values:
        means = np.array([part.values[name] for part in parts])
        variances = np.array([part.errors[name] for part in parts]) ** 2
        values[name] = counts @ means / total
        spread = (counts * (counts - 1)) @ variances + counts @ (means - values[name]) ** 2
        errors[name] = np.sqrt(spread / (total * (total - 1)))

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
    return dataclasses.replace(first, values=values, errors=errors, metadata=metadata)
