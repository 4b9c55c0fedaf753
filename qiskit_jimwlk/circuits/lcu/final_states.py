"""Recognising the final state of an LCU circuit before it is read out.

In the eigenbasis of M the circuit takes |0>|v> to sum_a |a> f_a(M) |v>, with sum_a |f_a|^2 = 1.
So sum_a f_a^* psi_a gives v back, and loses norm unless psi is such an output.
"""

from __future__ import annotations

import math
import warnings

import numpy as np
from scipy import linalg, optimize

from .blocks import Blocks
from .encoded import Encoded, HermitianEncoded
from .select import block_angles

_TOLERANCE = 1e-3
_MOST_ROUNDS = 10_000
_HOW_TO_CHAIN = "To chain propagators, use the full encoding and give each ancillas of its own."


def evolved_vector(
    encoded: Encoded, rapidity: float, epsilon: float | None, amplitudes: np.ndarray
) -> np.ndarray:
    """f_0(M) v at the true scale and phase of v, from amplitudes of shape (ancilla, system)."""
    found = amplitudes[:, : len(encoded.start)]
    kept, start = found[0], encoded.start / (encoded.norm or 1.0)
    if not isinstance(encoded, HermitianEncoded):
        blocks = encoded.select(rapidity, epsilon).params
        expected = _mixed([np.asarray(block) @ encoded.padded(start) for block in blocks])
        factor = _own_output(found, expected[:, : len(start)], amplitudes)
        return _unrecognised(encoded, kept) if factor is None else encoded.norm * factor * kept

    angles = block_angles(encoded.eigenvalues(rapidity), epsilon)
    blocks = [
        1j**pair * np.exp(sign * 1j * row) for pair, row in enumerate(angles) for sign in (1, -1)
    ]
    branches, basis = _mixed(blocks)[:, : len(start)], encoded.basis
    if basis is not None:
        found, start = found @ basis, start @ basis
    if (factor := _own_output(found, branches * start, amplitudes)) is not None:
        return encoded.norm * factor * kept

    source = (branches.conj() * found).sum(axis=0)
    is_output = np.linalg.norm(branches * source - found) < 1e-6 * np.linalg.norm(found)
    if is_output and basis is not None and encoded.trace is not None:
        # Any density matrix may go in, and its trace gives its scale and phase.
        trace = encoded.trace @ basis @ source
        if abs(trace) > _TOLERANCE * np.linalg.norm(source):
            return kept / trace
    return _unrecognised(encoded, kept)


def _mixed(blocks: list[np.ndarray]) -> np.ndarray:
    """From what each block gives to what each state of the ancillas holds after the Hadamards."""
    return linalg.hadamard(len(blocks)) @ blocks / len(blocks)


def _own_output(found: np.ndarray, expected: np.ndarray, amplitudes: np.ndarray) -> complex | None:
    """The factor that restores scale and phase, if the state came from the circuit's own start."""
    overlap = np.vdot(expected[0], found[0]) / (np.vdot(expected[0], expected[0]).real or 1.0)
    if np.linalg.norm(found[0] - overlap * expected[0]) < _TOLERANCE * np.linalg.norm(found[0]):
        rest = np.linalg.norm(amplitudes[1:])
        if abs(abs(overlap) - 1) < _TOLERANCE and (not rest or _parallel(found, expected)):
            # Exports drop the global phase, but the expected state gives it back.
            return complex(abs(overlap) / overlap)
        if _is_amplified(found, expected):
            return complex(1 / overlap)
    return None


def _unrecognised(encoded: Encoded, kept: np.ndarray) -> np.ndarray:
    warnings.warn(
        "statevector is not the final state of with_initial_state() or amplified(), so these "
        f"values are probably wrong. {_HOW_TO_CHAIN}",
        stacklevel=4,
    )
    return encoded.norm * kept


def rapidity_of(encoded: HermitianEncoded, blocks: Blocks, kept: np.ndarray, limit: float) -> float:
    """The value that a parameter was bound to: the one that best gives these amplitudes' sizes."""

    def miss(logarithm: float) -> float:
        return float(np.linalg.norm(np.abs(blocks.kept(encoded, math.exp(logarithm))) - sizes))

    sizes, fastest = np.abs(kept[: len(encoded.rates)]), -encoded.rates.min() or 1.0
    grid = np.linspace(math.log(1e-14 / fastest), math.log(min(limit, 1e14 / fastest)), 200)
    best = int(np.argmin([miss(point) for point in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return math.exp(optimize.minimize_scalar(miss, bounds=around, options={"xatol": 1e-10}).x)


def _parallel(first: np.ndarray, second: np.ndarray) -> bool:
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return bool(abs(np.vdot(first, second)) >= (1 - _TOLERANCE**2) * norms)


def _is_amplified(found: np.ndarray, expected: np.ndarray) -> bool:
    """After k rounds the kept part has the norm |sin((2k + 1) theta)|. The rest is unturned."""
    theta = math.asin(min(float(np.linalg.norm(expected[0])), 1.0))
    rounds = np.arange(min(int(10 / theta) + 20, _MOST_ROUNDS))
    miss = np.abs(np.abs(np.sin((2 * rounds + 1) * theta)) - np.linalg.norm(found[0])).min()
    return bool(miss < 1e-6) and _parallel(found[1:], expected[1:])
