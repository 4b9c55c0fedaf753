"""Figures, from plain arrays. Matplotlib is imported on first use."""

from __future__ import annotations

import io
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from . import checks, files

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Style = Literal["line", "points", "both", "dashed"]
_FORMATS: dict[Style, str] = {
    "line": "-",
    "points": "o",
    "both": "o-",
    "dashed": "--",
}
_IMAGE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


@dataclass(frozen=True)
class Curve:
    """One line or set of points."""

    label: str
    x: np.ndarray
    y: np.ndarray
    errors: np.ndarray | None = None
    style: Style = "line"
    color: str | None = None


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    log_x: bool = False
    log_y: bool = False


def check_image_path(path: files.PathLike) -> None:
    """Fail before the work if no image can be written there."""
    files.check_writable(path)
    if Path(path).suffix.lower() not in _IMAGE_SUFFIXES and not files.is_stream(path):
        raise checks.bad_value(
            "path", Path(path).name, f"end it with one of {', '.join(_IMAGE_SUFFIXES)}"
        )


def draw(
    panels: Sequence[Panel],
    path: files.PathLike | None,
    title: str = "",
    notes: Sequence[str] = (),
    columns: int = 3,
) -> Figure:
    """Panels in rows, with the notes underneath so that they travel with the picture."""
    from matplotlib.figure import Figure

    if path is not None:
        check_image_path(path)
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    width = max(4.6 * columns, 6.0)
    lines = [line for note in notes for line in textwrap.wrap(note, int(16 * width))]
    size = width, 3.5 * rows + 0.3 + 0.15 * len(lines)
    if path is None or "ipykernel" in sys.modules:
        # Only a figure that pyplot knows of can be shown.
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        figure = Figure(figsize=size, layout="constrained")
    for index, panel in enumerate(panels):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), panel)
    labels = [[curve.label for curve in panel.curves] for panel in panels]
    if len(panels) > 2 and all(own == labels[0][: len(own)] for own in labels):
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside right center", fontsize=8
        )
    else:
        for axes in figure.axes:
            axes.legend(fontsize=8)
    figure.suptitle(title, parse_math=False)
    if lines:
        figure.supxlabel("\n".join(lines), fontsize=8, x=0.01, ha="left", parse_math=False)
    if path is not None:
        image = io.BytesIO()
        figure.savefig(image, format=Path(path).suffix[1:].lower() or "png", dpi=120)
        files.write_atomically(path, image.getvalue())
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for curve in panel.curves:
        order = np.argsort(curve.x)
        errors = None
        if curve.errors is not None and curve.errors.any():
            errors = np.where(np.isfinite(curve.errors), curve.errors, np.nan)[order]
        style = _FORMATS[curve.style if len(order) > 1 else "points"]
        axes.errorbar(
            curve.x[order],
            curve.y[order],
            errors,
            fmt=style,
            label=curve.label,
            color=curve.color,
            markersize=4,
            capsize=2,
        )
    axes.set_xlabel(panel.x_label, parse_math=False)
    axes.set_ylabel(panel.y_label, parse_math=False)
    axes.set_title(panel.title, fontsize=10)
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    if not panel.log_x:
        axes.locator_params(axis="x", nbins=6)
    if not panel.log_y:
        axes.ticklabel_format(axis="y", useOffset=False)
        low, high = axes.get_ylim()
        if high - low < 1e-9:
            # A conserved value must look flat, not like magnified round-off.
            axes.set_ylim(low - 0.05, high + 0.05)
    axes.grid(alpha=0.25)
