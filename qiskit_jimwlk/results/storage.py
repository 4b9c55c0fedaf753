"""The result file."""

from __future__ import annotations

import numpy as np

from ..support import checks, files
from ..support.files import Json
from ..support.serialization import describe, rebuild
from . import ranges
from .data import Groups, ResultData
from .model_io import describe_model, rebuild_model
from .notes import check_metadata

FORMAT_VERSION = 2


def write_result(result: ResultData, path: files.PathLike) -> None:
    """Versioned JSON with every parameter."""
    body = {
        **describe_model(result.problem, result.observables),
        "rapidities": result.rapidities.tolist(),
        "values": json_columns(result.values),
        "errors": json_columns(result.errors),
        "metadata": result.metadata,
        "states": describe(result.states),
        "groups": describe(result.groups),
    }
    files.write_document(path, "result", FORMAT_VERSION, body)


def read_result(path: files.PathLike) -> ResultData:
    """The inverse of `write_result`."""
    with files.read_document(path, "result", FORMAT_VERSION) as data:
        problem, observables = rebuild_model(data)
        rapidities = checks.rapidities(data["rapidities"])
        values, errors = (
            {name: _column(data, key, name) for name in observables} for key in ("values", "errors")
        )
        states, metadata = rebuild(data["states"], ()), data["metadata"]
        if states is not None and states.shape != (len(rapidities), *[problem.dimension] * 2):
            raise ValueError(f"its states have the shape {states.shape}")
        groups = rebuild(data["groups"], ()) if data["version"] > 1 else None
        if groups is not None:
            groups = Groups(*groups)
            if groups.means.shape != (len(groups.sizes), len(observables), len(rapidities)):
                raise ValueError(f"its groups have the shape {groups.means.shape}")
        check_metadata(metadata)
        result = ResultData(
            problem, observables, rapidities, values, errors, metadata, states, groups
        )
        # The file may be older than this check.
        found = ranges.breaches(result, gaps="backend" in metadata)
        metadata["notes"] += [b.note for b in found if b.gross and b.note not in metadata["notes"]]
        return result


def json_columns(columns: dict[str, np.ndarray]) -> dict[str, list[float | str | None]]:
    """JSON has no NaN, which marks a point whose job did not finish, and no infinity."""
    return {
        name: [None if np.isnan(x) else "inf" if np.isinf(x) else x for x in array.tolist()]
        for name, array in columns.items()
    }


def _column(data: Json, key: str, name: str) -> np.ndarray:
    cells = data[key][name]
    numeric = all(cell in (None, "inf") or type(cell) in (int, float) for cell in cells)
    if not numeric or len(cells) != np.size(data["rapidities"]):
        raise ValueError(f"{key}[{name!r}] is not one number for each rapidity")
    return np.array(cells, dtype=float)
