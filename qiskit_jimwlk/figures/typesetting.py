"""The plain labels of a figure's data, as mathematics for its picture."""

from __future__ import annotations

import re
from dataclasses import replace

from ..support.plotting import Math, Panel

_WORDS = {
    "rapidity Y": "rapidity $Y$",
    "dipole": "dipole $S$",
    "purity": r"purity $\mathrm{tr}\,\rho^2$",
}
_SYMBOLS = {
    "j_max": r"$j_\mathrm{max}$",
    "mu_bar": r"$\bar\mu$",
    "mu": r"$\mu$",
    "epsilon": r"$\epsilon$",
}


def typeset(panel: Panel) -> Panel:
    """The same panel, with its labels in mathematics."""
    return replace(
        panel,
        x_label=typeset_text(panel.x_label),
        y_label=typeset_text(panel.y_label),
        title=typeset_text(panel.title),
        curves=[replace(curve, label=typeset_text(curve.label)) for curve in panel.curves],
    )


def typeset_text(text: str) -> Math:
    """A label that is mathematics already stays as it is."""
    if "$" in text or text in _WORDS:
        return Math(_WORDS.get(text, text))
    return Math(re.sub(r"\w+", lambda word: _SYMBOLS.get(word[0], word[0]), text))
