"""The Liouvillian on a symmetric density matrix that is stored as dense blocks.

States fall into blocks. A jump of one *kind* takes each block to at most one other, and the jumps
of a kind differ only in their *channel* (site and component). The density matrix is a list of
*pairs* (row block, column block, rank). All pairs with the same row block lie side by side, so
one product in BLAS serves them all:

1. multiply each row block by all of its jumps;
2. regroup by column block, with the recoupling coefficients (one sparse matrix);
3. multiply each column block by all of its jumps.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

Recoupling = Callable[[np.ndarray, int, int], np.ndarray | float]
"""The coefficient of some pairs under one kind of jump on each side."""


class _Stack(NamedTuple):
    """One block's share of a product.

    Attributes:
        own, after, before: Its spans in the vector, after stage 1 and before stage 3.
        outgoing: Its jumps side by side, shape (states, targets' states times channels).
        incoming: The jumps into it, shape (sources' states times channels, states).
        decay: The sum of Q^T Q, shape (states, states).
    """

    own: slice
    after: slice
    before: slice
    outgoing: np.ndarray
    incoming: np.ndarray
    decay: np.ndarray


def _offsets(sizes: np.ndarray) -> np.ndarray:
    return np.cumsum(sizes, axis=0) - sizes


def _rectangles(
    heights: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rectangle, row and column of every cell of a list of rectangles."""
    areas = heights * widths
    owner = np.repeat(np.arange(len(areas)), areas)
    row, column = np.divmod(np.arange(len(owner)) - _offsets(areas)[owner], widths[owner])
    return owner, row, column


def memory_needed(entries: float, kinds: int, couplings: int, channels: int) -> float:
    """Peak bytes, when each entry feeds ``couplings`` others."""
    return entries * (150 + 36 * couplings + 24 * kinds * channels)


class BlockLayout:
    """Where each entry of the kept pairs lies in one flat vector.

    The pairs of a row block form one matrix of shape (``widths[block]``, ``sizes[block]``), with
    the columns of rho along its first axis.

    Attributes:
        rows, columns, ranks: The labels of each pair.
        first_column: Where each pair starts along that axis.
    """

    def __init__(self, block_of: np.ndarray, pairs: np.ndarray) -> None:
        """``pairs`` has rows (row block, column block, rank), and holds the transpose of each."""
        self.block_of, self.sizes = block_of, np.bincount(block_of)
        self._members = np.argsort(block_of, kind="stable")
        self.index_in_block = np.empty_like(block_of)
        self.index_in_block[self._members] = np.arange(len(block_of)) - np.repeat(
            _offsets(self.sizes), self.sizes
        )
        self._shape = (len(self.sizes), len(self.sizes), int(pairs[:, 2].max()) + 1)
        self._keys = np.unique(np.ravel_multi_index(tuple(pairs.T), self._shape))
        self.rows, self.columns, self.ranks = np.unravel_index(self._keys, self._shape)
        spans = self.sizes[self.columns]
        self.widths = np.bincount(self.rows, spans, len(self.sizes)).astype(int)
        self.first_column = _offsets(spans) - _offsets(self.widths)[self.rows]
        self.size = int(self.widths @ self.sizes)
        self._starts = _offsets(self.widths * self.sizes)

    def find(self, rows: np.ndarray, columns: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The index of each pair, or -1 where it is not kept."""
        keys = np.ravel_multi_index((rows, columns, ranks), self._shape)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def position(
        self, row_states: np.ndarray, column_states: np.ndarray, ranks: np.ndarray
    ) -> np.ndarray:
        """The place of some entries in the vector. Their pairs must be kept."""
        pairs = self.find(self.block_of[row_states], self.block_of[column_states], ranks)
        blocks = self.rows[pairs]
        column = self.first_column[pairs] + self.index_in_block[column_states]
        return self._starts[blocks] + column * self.sizes[blocks] + self.index_in_block[row_states]

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pair, row state and column state of each position."""
        pair, column, row = _rectangles(self.sizes[self.columns], self.sizes[self.rows])
        first = _offsets(self.sizes)
        return (
            pair,
            self._members[first[self.rows[pair]] + row],
            self._members[first[self.columns[pair]] + column],
        )


class BlockLiouvillian:
    """Equation (6), for real jumps ``jumps[kind][channel]`` and a symmetric X.

    It computes r Q X Q^T - Q^T Q X and adds the transpose, which supplies the factor 2 and the
    last term. ``kind_pairs`` are the kinds that can act on the two sides, and ``recoupling`` is r.
    """

    def __init__(
        self,
        layout: BlockLayout,
        jumps: Sequence[Sequence[sparse.csr_array]],
        kind_pairs: Iterable[tuple[int, int]],
        recoupling: Recoupling = lambda pairs, left, right: 1.0,
        signs: np.ndarray | None = None,
    ) -> None:
        """``signs`` holds the sign that each pair takes under transposition."""
        self._layout, self._channels = layout, len(jumps[0])
        self._pair_signs = np.ones(len(layout.rows)) if signs is None else signs
        pair, row_states, column_states = layout.entries()
        self._transposed = layout.position(column_states, row_states, layout.ranks[pair])
        self._signs = self._pair_signs[pair]
        del pair, row_states, column_states

        entries = [[q.tocoo() for q in channels] for channels in jumps]
        self._targets = np.full((len(jumps), len(layout.sizes)), -1)
        self._outgoing, self._incoming = np.zeros((2, *self._targets.shape), dtype=int)
        for kind, channels in enumerate(entries):
            for q in channels:
                source, target = layout.block_of[q.col], layout.block_of[q.row]
                self._targets[kind, source] = target
                self._outgoing[kind, source] = layout.sizes[target]
                self._incoming[kind, target] = layout.sizes[source]
        self._stacks = self._stack_jumps(entries)
        self._regroup = self._regrouping(kind_pairs, recoupling)
        self._halfway = np.zeros((self._regroup.shape[1], self._channels))

    def transpose(self, vector: np.ndarray) -> np.ndarray:
        """The vector of rho^T."""
        return self._signs * vector[self._transposed]

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        halfway = self._halfway
        for stack in self._stacks:
            out = halfway[stack.after].reshape(-1, stack.outgoing.shape[1])
            np.matmul(vector[stack.own].reshape(-1, len(stack.outgoing)), stack.outgoing, out=out)
        regrouped = self._regroup @ halfway
        result = np.zeros_like(vector)
        for stack in self._stacks:
            block, incoming = result[stack.own].reshape(-1, len(stack.decay)), stack.incoming
            np.matmul(regrouped[stack.before].reshape(-1, len(incoming)), incoming, out=block)
            block -= vector[stack.own].reshape(block.shape) @ stack.decay
        return result + self.transpose(result)

    def _stack_jumps(self, entries: list[list[sparse.coo_array]]) -> list[_Stack]:
        """For each block: its three spans, its jumps out and in side by side, and Q^T Q."""
        layout, channels, sizes = self._layout, self._channels, self._layout.sizes
        fan_out, fan_in = self._outgoing.sum(axis=0), self._incoming.sum(axis=0)
        out_start, in_start = _offsets(sizes * fan_out), _offsets(sizes * fan_in)
        outgoing, incoming = (
            np.zeros((sizes @ fan_out, channels)),
            np.zeros((sizes @ fan_in, channels)),
        )
        for kind, matrices in enumerate(entries):
            out_shift, in_shift = _offsets(self._outgoing)[kind], _offsets(self._incoming)[kind]
            for channel, q in enumerate(matrices):
                source, target = layout.block_of[q.col], layout.block_of[q.row]
                i, j = layout.index_in_block[q.col], layout.index_in_block[q.row]
                outgoing[
                    out_start[source] + i * fan_out[source] + out_shift[source] + j, channel
                ] = q.data
                incoming[in_start[target] + j * fan_in[target] + in_shift[target] + i, channel] = (
                    q.data
                )

        def spans(lengths: np.ndarray) -> list[slice]:
            return [
                slice(start, start + n)
                for start, n in zip(_offsets(lengths).tolist(), lengths.tolist(), strict=True)
            ]

        own, after, before = (spans(layout.widths * n) for n in (sizes, fan_out, fan_in))
        out_spans, in_spans = spans(sizes * fan_out), spans(sizes * fan_in)
        stacks = []
        for b in np.flatnonzero(layout.widths * fan_out * fan_in):
            out = outgoing[out_spans[b]].reshape(sizes[b], -1)
            stacks.append(
                _Stack(
                    own[b],
                    after[b],
                    before[b],
                    out,
                    incoming[in_spans[b]].reshape(sizes[b], -1).T,
                    out @ out.T,
                )
            )
        return stacks

    def _regrouping(
        self, kind_pairs: Iterable[tuple[int, int]], recoupling: Recoupling
    ) -> sparse.csr_array:
        """Stage 2: takes each entry of Q X to its transposed place in the new pair, times r."""
        layout = self._layout
        fan_out, fan_in = self._outgoing.sum(axis=0), self._incoming.sum(axis=0)
        shape = int(layout.widths @ fan_in), int(layout.widths @ fan_out)
        index_type = np.int32 if max(shape) < 2**31 else np.int64
        destinations, origins, values = [], [], []
        for left, right in kind_pairs:
            new_rows, new_columns = (
                self._targets[left, layout.rows],
                self._targets[right, layout.columns],
            )
            pairs = np.flatnonzero((new_rows >= 0) & (new_columns >= 0))
            # The last stage writes the transpose, which equals the result.
            images = layout.find(new_columns[pairs], new_rows[pairs], layout.ranks[pairs])
            pairs, images = pairs[images >= 0], images[images >= 0]
            source, target = layout.rows[pairs], layout.rows[images]
            origin = (
                _offsets(layout.widths * fan_out)[source] + _offsets(self._outgoing)[left, source]
            )
            origin += layout.first_column[pairs] * fan_out[source]
            destination = (
                _offsets(layout.widths * fan_in)[target] + _offsets(self._incoming)[right, target]
            )
            destination += layout.first_column[images] * fan_in[target]
            owner, row, column = _rectangles(
                layout.sizes[new_rows[pairs]], layout.sizes[layout.columns[pairs]]
            )
            origins.append(
                (origin[owner] + column * fan_out[source][owner] + row).astype(index_type)
            )
            destinations.append(
                (destination[owner] + row * fan_in[target][owner] + column).astype(index_type)
            )
            values.append((recoupling(pairs, left, right) * self._pair_signs[images])[owner])
        indices = np.concatenate(destinations), np.concatenate(origins)
        data = np.concatenate(values)
        del destinations, origins, values
        return sparse.csr_array((data, indices), shape=shape)
