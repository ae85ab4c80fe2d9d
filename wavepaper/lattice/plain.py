"""The plain columns of a lattice: their matrices, their base triangles, and u inside them."""

from itertools import pairwise
from math import ceil

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array
from ..waves import scaled_factorials, scaled_wave_sum, time_derivative
from . import tiles

_KEPT_TABLES = 3000  # With more kinds of column, evaluation rebuilds the ones that it needs.
_BATCH = 16  # columns built at a time


class Plain:
    """The matrices of the `wanted` columns, from q on all halves.

    `kind` gives each column's index in `q`, `sharp` and `scatter`. Equal neighbours share one.
    The matrices may be off by as much as adds up to `tol` over so many `rows`.
    """

    def __init__(self, q: Array, wanted: Array, tol: float, rows: int) -> None:
        self.p, self.kind = q.shape[1], np.zeros(len(q) + 1, dtype=int)
        # Flush tails below 1e-22, which no lattice can feel, to one value.
        q = (np.hstack([q[wanted - 1], q[wanted]]) + 1e-6) - 1e-6
        own = np.r_[True, (q[1:] != q[:-1]).any(axis=1)][: len(q)]
        self.kind[wanted], self.q = np.cumsum(own) - 1, q[own]
        self.sharp = tiles.is_sharp(self.q)
        count, points = self.q.shape
        kept = count if count <= _KEPT_TABLES else 0
        self._delta = np.empty((kept, points, self.p), dtype=q.dtype)
        self._to_modes = np.empty((kept, points, points - 1), dtype=q.dtype)
        self.scatter = np.empty((count, points, points), dtype=q.dtype)
        tables = self.scatter, self._delta, self._to_modes
        for start in range(0, count, 8 * _BATCH):
            part = slice(start, start + 8 * _BATCH)
            chosen, weights = _skeleton(self.q[part], tol, rows)
            for table, found in zip(
                tables[: 3 if kept else 1], _build(self.q[part][chosen]), strict=False
            ):
                if weights is None:
                    table[part] = found
                else:
                    np.matmul(
                        weights,
                        found.reshape(len(chosen), -1),
                        table[part].reshape(len(weights), -1),
                    )

    def stable(self, columns: Array, rows: int) -> bool:
        """Tell whether these neighbouring columns surely let nothing grow by more than e.

        phi_0 and phi_1 tie a steady solution's values at three nodes together. That is q - d^2/dx^2
        as an exact tridiagonal matrix, which then has no eigenvalue below -1/rows^2.
        """
        if np.iscomplexobj(self.q) or not len(self._delta):
            return False
        (f_left, left), (f_right, right) = self._delta[:, [0, -1], :2][
            self.kind[columns]
        ].transpose(1, 2, 0)
        diagonal = (1 + f_left) / (1 - left) + (1 + f_right) / (1 + right) + rows**-2.0
        return len(columns) > 1 and not linalg.lapack.dpttrf(diagonal, -1 / (1 + right[:-1]))[2]

    def scatters(self, kinds: Array) -> Array:
        """Return what q adds to the upper edges of these kinds, if possible without a copy."""
        evenly = (np.diff(kinds) == 2).all()
        return self.scatter[kinds[0] : kinds[-1] + 1 : 2] if evenly else self.scatter[kinds]

    def _deltas(self, kinds: Array) -> Array:
        return self._delta[kinds] if len(self._delta) else tiles.corrections(self.q[kinds])

    def start(self, columns: Array, g: Array, h: Array) -> Array:
        """Return the lower and upper edges of base triangles, for each problem in g and h."""
        edges = np.empty((2, len(g), len(columns), 2 * self.p), np.result_type(g, h, self.q))
        for first in range(0, len(columns), 8 * _BATCH):
            part = slice(first, first + 8 * _BATCH)
            kinds = self.kind[columns[part]]
            kinds = kinds[:1] if kinds[0] == kinds[-1] else kinds
            lower = tiles.base_edges(self._deltas(kinds), g[:, part], h[:, part])
            added = (lower[:, :, None] @ self.scatter[kinds])[:, :, 0]
            edges[:, :, part] = lower, lower @ tiles.shape(self.p).free_step + added
        return edges

    def __call__(self, edges: Array, columns: Array, x: Array, t: Array, derivative: str) -> Array:
        """Sum each point's generalized wave polynomials, given its tile's lower edges."""
        p, kind, right = self.p, self.kind[columns], (x > 0).astype(int)
        deltas, to_modes, place = self._delta, self._to_modes, kind
        if not len(deltas):
            needed, place = np.unique(kind, return_inverse=True)
            deltas = self._deltas(needed)
            to_modes = tiles.goursat_maps(deltas)[0]
        to_waves, scales = tiles.shape(p).to_waves, scaled_factorials(p - 1)
        to_waves = time_derivative(to_waves) if derivative == "t" else to_waves
        to_waves = to_waves * np.repeat(scales, 2)[1:, None]
        a = to_waves @ _times_own_matrix(edges, to_modes, place).T

        def interpolate(tables: Array, index: Array, chosen: Array | slice) -> Array:
            count = tables.shape[2]
            weights = panels.interpolation(count, (2 * x + 1 - 2 * right)[chosen])
            if derivative == "x":
                weights = weights @ (2 * panels.rule(count).derivative)
            return _times_own_matrix(
                weights, tables.reshape(-1, count, p), 2 * index + right[chosen]
            )

        delta = interpolate(deltas.reshape(-1, 2, p, p), place, slice(None))
        if (sharp := self.sharp[kind]).any():
            needed, index = np.unique(kind[sharp], return_inverse=True)
            delta[sharp] = interpolate(tiles.fine_corrections(self.q[needed]), index, sharp)
        phi, power = np.array(delta.T, order="C"), np.ones(len(x))
        for k in range(derivative == "x", p):
            phi[k] += k * power if derivative == "x" else power
            power *= x
        phi /= scales[:, None]
        return scaled_wave_sum(phi, a, t)


def _build(q: Array) -> list[Array]:
    """Return what q adds to the upper edges, phi_k - x^k, and the maps from edges to modes."""
    deltas = [tiles.corrections(part) for part in np.array_split(q, ceil(len(q) / _BATCH))]
    to_modes, scatter = zip(*map(tiles.goursat_maps, deltas), strict=True)
    return [np.concatenate(parts) for parts in (scatter, deltas, to_modes)]


def _skeleton(q: Array, tol: float, rows: int) -> tuple[Array, Array | None]:
    """Return a few of these columns, and weights that mix their matrices into those of all.

    The matrices are smooth functions of q, gentler than the exponentials of its random means. So
    weights that reproduce q and many of those reproduce the matrices too.
    """
    size = np.abs(q).max()
    if len(q) < _BATCH or EPS * size * rows**1.5 > 2 * tol or not size or tiles.is_sharp(q).any():
        return np.arange(len(q)), None
    means = np.random.default_rng(0).uniform(-1, 1, (q.shape[1], 80)).cumsum(axis=0)
    means /= np.abs(means).sum(axis=0)
    features = np.hstack([0 * q[:, :1] + size, q, np.expm1((q - q.mean()) @ means)])
    features /= np.sqrt(q.shape[1])
    # An error in a matrix acts like one in q, which slow waves add up twice over the rows.
    slack = max(tol / rows * max(2 / rows, np.sqrt(max(q.real.min(), 0))), 8 * EPS * size)
    triangle, order = linalg.qr(features.T, mode="r", pivoting=True, check_finite=False)
    rank = max(int(np.sum(np.abs(triangle.diagonal()) > slack)), 1)
    if rank > min(0.8 * len(q), 64):  # It would not pay, or the means are too few to tell.
        return np.arange(len(q)), None
    weights = np.empty((len(q), rank), dtype=q.dtype)
    weights[order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    return order[:rank], weights


def _times_own_matrix(vectors: Array, matrices: Array, which: Array) -> Array:
    """Return ``vectors[i] @ matrices[which[i]]``, by one product for each run of equal `which`."""
    result = np.empty((len(vectors), matrices.shape[2]), np.result_type(vectors, matrices))
    starts = np.flatnonzero(np.diff(which, prepend=-1))
    bounds = pairwise([*starts.tolist(), len(which)])
    for (start, stop), index in zip(bounds, which[starts].tolist(), strict=True):
        np.dot(vectors[start:stop], matrices[index], out=result[start:stop])
    return result
