"""Carrying the solution up the lattice, row by row.

With M cells there are 2M half-columns. Tile (n, c) is centred at time n r on column c, which has
n's parity, and covers half-columns c and c + 1. A *front* holds u on the zigzag of edges between
two rows, one half-column to a line; front n lies under row n. A row of tiles replaces its part of
the front in place.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..inputs import Array
from . import tiles

_SHARED_RUN = 16  # So many equal columns in a run share one set of matrices.
_KEPT_TABLES = 3000  # With more kinds of column, evaluation rebuilds the ones that it needs.
_BATCH = 16  # columns built at a time
_BAND = 64  # rows swept at a time, in blocks whose matrices stay in the cache
_BLOCK_BYTES = 2**22

Progress = Callable[[float], None]


class Columns:
    """The matrices of all columns, from r^2 q at their points.

    `kind` gives each column's index in `q`, `sharp` and `scatter`. `runs` splits the columns
    into stretches (start, stop, whether they share one kind).
    """

    def __init__(self, q: Array) -> None:
        q = (q + 1e-6) - 1e-6  # Flushes tails below 1e-22, which no lattice can feel, to one value.
        q = np.hstack([q[:-1], q[1:]])
        bounds = np.flatnonzero(np.r_[True, (q[1:] != q[:-1]).any(axis=1), True])
        long = np.flatnonzero(np.diff(bounds) >= _SHARED_RUN)
        cuts = np.r_[0, np.column_stack([bounds[long], bounds[long + 1]]).ravel(), len(q)].tolist()
        self.runs = [
            (cuts[k], cuts[k + 1], k % 2 == 1)
            for k in range(len(cuts) - 1)
            if cuts[k] < cuts[k + 1]
        ]
        own = np.ones(len(q), dtype=bool)
        for start, stop, shared in self.runs:
            own[start + 1 : stop] = not shared
        self.kind = np.cumsum(own) - 1
        self.q = q[own]
        self.sharp = tiles.is_sharp(self.q)
        count, points = self.q.shape
        kept = count if count <= _KEPT_TABLES else 0
        self._delta = np.empty((kept, points, points // 2), dtype=q.dtype)
        self._to_modes = np.empty((kept, points, points - 1), dtype=q.dtype)
        self.scatter = np.empty((count, points, points), dtype=q.dtype)
        for start in range(0, count, _BATCH):
            batch = slice(start, start + _BATCH)
            delta = tiles.corrections(self.q[batch])
            to_modes, self.scatter[batch] = tiles.goursat_maps(delta)
            if kept:
                self._delta[batch], self._to_modes[batch] = delta, to_modes

    def tables(self, kinds: Array) -> tuple[Array, Array, Array]:
        """Return phi_k - x^k and the maps from edges to modes, and where each kind is in them."""
        if len(self._delta):
            return self._delta, self._to_modes, kinds
        needed, places = np.unique(kinds, return_inverse=True)
        delta = tiles.corrections(self.q[needed])
        return delta, tiles.goursat_maps(delta)[0], places

    def first_front(self, g: Array, h: Array) -> Array:
        """Return front 0 from the data on the cells, which are the even columns."""
        edges = np.empty((len(g), self.scatter.shape[1]), dtype=np.result_type(g, h, self.scatter))
        for start, stop, shared in self.runs:
            for first in range((start + 1) // 2, (stop + 1) // 2, 8 * _BATCH):
                cells = np.arange(first, min(first + 8 * _BATCH, (stop + 1) // 2))
                kinds = self.kind[2 * (cells[:1] if shared else cells)]
                delta = self._delta[kinds] if len(self._delta) else tiles.corrections(self.q[kinds])
                edges[cells] = tiles.base_edges(delta, g[cells], h[cells])
        return edges.reshape(2 * len(g), -1)


class Fronts(NamedTuple):
    """Some fronts, packed: half-column j of front n is ``values[origin[n] + j]``."""

    values: Array
    origin: dict[int, int]


def sweep(
    columns: Columns,
    front: Array,
    row: int,
    left: int,
    keep: list[int],
    progress: Progress | None = None,
) -> Fronts:
    """March from front `row`, given from half-column `left` on, and return the fronts in `keep`.

    Each later front is as wide as the row of tiles under it.
    """
    width, p = front.shape
    right, last = left + width, max(keep)
    origin, size = {}, 0
    for n in keep:
        inset = max(n - row - 1, 0)
        origin[n] = size - left - inset
        size += width - 2 * inset
    values = np.empty((size, p), dtype=front.dtype)
    if row in origin:
        values[origin[row] + left : origin[row] + right] = front
    front = front.copy()
    scatter, free_step = columns.scatter, tiles.shape(p).free_step
    block = _BLOCK_BYTES // scatter[0].nbytes // 2 * 2 + 2
    if len(scatter) <= 2 * block:
        block = width + _BAND
    for bottom in range(row, last, _BAND):
        top = min(bottom + _BAND, last)
        # Blocks lean to the left, so each needs only what lies below it and to its left.
        for corner in range(left + bottom - row, right - (bottom - row), block):
            runs = [
                (start, stop, kind, free_step + scatter[kind] if shared else None)
                for start, stop, shared in columns.runs
                if start < corner + block and stop > corner - _BAND
                for kind in [int(columns.kind[start])]
            ]
            for n in range(bottom, top):
                low = max(corner - (n - bottom), left + n - row)
                high = min(corner + block - (n - bottom), right - (n - row))
                if low >= high:
                    break
                for start, stop, kind, shared_step in runs:
                    a, b = max(low, start + (start - low) % 2), min(high, stop + (stop - low) % 2)
                    if a >= b:
                        continue
                    edges = front[a - left : b - left].reshape(-1, 2 * p)
                    if shared_step is not None:
                        edges[:] = edges @ shared_step
                    else:
                        # Summed apart, the small part keeps its digits; bound states feel them.
                        own = scatter[kind + a - start : kind + b - start - 1 : 2]
                        np.add(edges @ free_step, _each_times(edges, own), out=edges)
                if n + 1 in origin:
                    at = origin[n + 1]
                    values[at + low : at + high] = front[low - left : high - left]
        if progress:
            progress((top - row) * (width - top + row) / ((last - row) * (width - last + row)))
    return Fronts(values, origin)


def _each_times(vectors: Array, matrices: Array) -> Array:
    """Return ``vectors[i] @ matrices[i]`` in real arithmetic, which BLAS does four times faster."""
    if not np.iscomplexobj(vectors):
        return (vectors[:, None] @ matrices)[:, 0]
    parts = vectors.view(float).reshape(len(vectors), -1, 2).transpose(0, 2, 1)
    products = (parts @ matrices.view(float)).view(matrices.dtype)
    return products[:, 0] + 1j * products[:, 1]
