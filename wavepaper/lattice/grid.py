"""One lattice: its samples of the problem, its stored fronts, and u at any point."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.polynomial import polynomial

from .. import panels
from ..inputs import EPS, Array, Function, Interval
from ..waves import time_derivative, wave_sum
from . import tiles
from .march import Columns, Progress, sweep

_STORED_BYTES = 2**27  # Past this, only some fronts are kept and the others are recomputed.
_CHUNK = 1536  # points evaluated at a time


@dataclass(frozen=True)
class Domain:
    """The triangle over `interval`, cut off at `t_max`."""

    interval: Interval
    t_max: float

    @property
    def centre(self) -> float:
        return (self.interval[0] + self.interval[1]) / 2

    @property
    def b(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2

    def contains(self, x: Array, t: Array) -> Array:
        """Tell which points are inside, or miss only by rounding."""
        slack = 4 * EPS * np.abs(self.interval).max()
        top = np.minimum(self.t_max, self.b - np.abs(x - self.centre))
        return (t >= -slack) & (t <= top + slack)

    def rows(self, cells: int) -> int:
        """Return the number of rows of tiles that reach into the domain."""
        return min(cells, ceil(self.t_max / self.b * cells) + 1)

    def tiles(self, cells: int) -> int:
        """Return the number of tiles in those rows."""
        rows = self.rows(cells)
        return rows * (2 * cells - rows + 1) // 2

    def points(self, pieces: int, local: Array) -> Array:
        """Return the points `local` of [-1, 1] on each of so many equal pieces of the interval."""
        steps = np.arange(1 - pieces, pieces, 2)[:, None] + local
        return np.clip(self.centre + steps * (self.b / pieces), *self.interval)


@dataclass(frozen=True)
class Problem(Domain):
    """A Cauchy problem on a domain."""

    q: Function
    g: Function
    h: Function

    def lattice(self, cells: int, p: int) -> "Lattice":
        """Sample the problem for so many cells and order p."""
        q = self.q(self.points(2 * cells, panels.rule(p).nodes))
        g = self.g(self.points(cells, panels.rule(p).nodes))
        h = self.h(self.points(cells, panels.rule(p - 1).nodes))
        return Lattice(Domain(self.interval, self.t_max), q, g, h)


class Lattice:
    """The solution that belongs to samples of q on the half-cells, and of g and h on the cells."""

    def __init__(self, domain: Domain, q: Array, g: Array, h: Array) -> None:
        self.domain, self.samples = domain, (q, g, h)
        self.cells, self.p = g.shape
        self.r, self.rows = domain.b / self.cells, domain.rows(self.cells)
        self.columns = Columns(self.r * q * self.r)
        self._first = self.columns.first_front(g, self.r * h)
        self.stride = ceil(domain.tiles(self.cells) * self._first[:2].nbytes / _STORED_BYTES)

    def march(self, keep: list[int] | None = None, progress: Progress | None = None) -> None:
        """Store the fronts in `keep`; by default, those that evaluation and comparison need."""
        keep = keep or sorted({*range(0, self.rows, self.stride), *self.checked_fronts()})
        self._fronts = sweep(self.columns, self._first, 0, 0, keep, progress)

    def checked_fronts(self) -> list[int]:
        """Return the fronts on which lattices are compared: the first, the last and a sample."""
        step = self.stride * ceil(max(min(self.rows // 16, 8), self.rows // 100, 1) / self.stride)
        return sorted({0, 1, *range(0, self.rows, step), self.rows - 1, self.rows})

    def front(self, n: int) -> Array:
        """Return stored front n >= 1, whose edges run up and down from t = (n - 1) r to n r."""
        at = self._fronts.origin[n]
        return self._fronts.values[at + n - 1 : at + 2 * self.cells - n + 1]

    def __call__(self, x: Array, t: Array, derivative: str = "") -> Array:
        """Return u, or its derivative in "x" or "t", at flat arrays of points of the domain."""
        x, t = (x - self.domain.centre) / self.r, t / self.r
        # The cells in which the point's two characteristics meet t = 0.
        first = np.clip(np.floor((x - t + self.cells) / 2), 0, self.cells - 1).astype(int)
        last = np.clip(np.floor((x + t + self.cells) / 2), first, self.cells - 1).astype(int)
        last = np.minimum(last, first + self.rows - 1)
        row, column = last - first, last + first
        x, t = x - (column + 1 - self.cells), t - row

        result = np.empty(len(x), dtype=self._first.dtype)
        half = 2 * self.columns.kind[column] + (x > 0)
        # Points that need the same recomputation go together, and then those with the same phi_k.
        cone = row // self.stride * self.cells + column // 1024 if self.stride > 1 else 0 * row
        order = np.argsort(cone * 4 * self.cells + half)
        for part in np.split(order, np.flatnonzero(np.diff(cone[order])) + 1) if len(x) else []:
            values, origin = self._fronts_under(row[part], column[part])
            for chunk in np.array_split(part, len(part) // _CHUNK + 1):
                at = origin[row[chunk]] + column[chunk]
                edges = values.take(at[:, None] + [0, 1], axis=0).reshape(len(chunk), -1)
                result[chunk] = self._in_tiles(edges, half[chunk], x[chunk], t[chunk], derivative)
        return result / self.r if derivative else result

    def _fronts_under(self, row: Array, column: Array) -> tuple[Array, Array]:
        """Return fronts that hold these tiles' lower edges, and their origins by row."""
        values, origin = self._fronts
        if self.stride > 1:
            below = int(row[0]) // self.stride * self.stride
            left, right = (column - (row - below)).min(), (column + (row - below)).max() + 2
            start = values[origin[below] + left : origin[below] + right]
            values, origin = sweep(self.columns, start, below, int(left), np.unique(row).tolist())
        by_row = np.zeros(self.rows + 1, dtype=int)
        by_row[list(origin)] = list(origin.values())
        return values, by_row

    def _in_tiles(self, edges: Array, half: Array, x: Array, t: Array, derivative: str) -> Array:
        """Sum each point's generalized wave polynomials, given its tile's lower edges."""
        p, kind, right = self.p, half // 2, half % 2
        deltas, to_modes, place = self.columns.tables(kind)
        a = tiles.shape(p).to_waves @ _times_own_matrix(edges, to_modes, place).T
        powers = polynomial.polyvander(x, p - 1).T
        if derivative == "x":
            powers = np.roll(powers, 1, axis=0) * np.arange(p)[:, None]
        elif derivative == "t":
            a = time_derivative(a)

        def interpolate(tables: Array, index: Array, chosen: Array | slice) -> Array:
            count = tables.shape[2]
            weights = panels.interpolation(count, (2 * x + 1 - 2 * right)[chosen])
            if derivative == "x":
                weights = weights @ (2 * panels.rule(count).derivative)
            return _times_own_matrix(
                weights, tables.reshape(-1, count, p), 2 * index + right[chosen]
            )

        delta = interpolate(deltas.reshape(-1, 2, p, p), place, slice(None))
        if (sharp := self.columns.sharp[kind]).any():
            needed, index = np.unique(kind[sharp], return_inverse=True)
            delta[sharp] = interpolate(tiles.fine_corrections(self.columns.q[needed]), index, sharp)
        return wave_sum(np.add(powers, delta.T, order="C"), a, t)


def _times_own_matrix(vectors: Array, matrices: Array, which: Array) -> Array:
    """Return ``vectors[i] @ matrices[which[i]]``, by one product for each run of equal `which`."""
    result = np.empty((len(vectors), matrices.shape[2]), np.result_type(vectors, matrices))
    starts = np.flatnonzero(np.diff(which, prepend=-1))
    bounds = pairwise([*starts.tolist(), len(which)])
    for (start, stop), index in zip(bounds, which[starts].tolist(), strict=True):
        np.dot(vectors[start:stop], matrices[index], out=result[start:stop])
    return result
