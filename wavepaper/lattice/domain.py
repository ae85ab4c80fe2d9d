"""The domain of a solution, and the travel time in which the lattice is evenly spaced."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array, Interval
from ..panels import Piecewise


class Rectangle(NamedTuple):
    """The x of three corners of what data on two characteristics determine."""

    left: float
    apex: float
    right: float


@dataclass(frozen=True)
class Domain:
    """The interval up to `t_max`, less what a wave from an open end could have reached.

    `slowness` is sqrt(density / stiffness). A place on a lattice of so many `pieces` of equal
    travel time is given as the index of a piece and a fraction of it.
    """

    interval: Interval
    t_max: float
    closed: tuple[bool, bool] = (False, False)
    slowness: float | Piecewise = 1.0
    rectangle: Rectangle | None = None  # If given, the domain is this instead.

    @cached_property
    def _clock(self) -> Piecewise:
        assert isinstance(self.slowness, Piecewise)
        edges, values = self.slowness.edges, self.slowness.values
        within = values @ panels.rule().integral.T * np.diff(edges)[:, None] / 2
        before = np.cumsum(np.r_[0, within[:-1, -1]], dtype=np.longdouble).astype(float)
        return Piecewise(edges, before[:, None] + within)

    @cached_property
    def transit(self) -> float:
        """The time that a wave takes from end to end."""
        if isinstance(self.slowness, Piecewise):
            return float(self._clock.values[-1, -1])
        return (self.interval[1] - self.interval[0]) * self.slowness

    def slowness_at(self, x: Array) -> Array:
        if isinstance(self.slowness, Piecewise):
            return self.slowness(x)
        return np.full(np.shape(x), self.slowness)

    def time(self, x: Array) -> Array:
        """Return the travel time to x from the middle, where it is most precise."""
        if isinstance(self.slowness, Piecewise):
            return self._clock(np.clip(x, *self.interval)) - self.transit / 2
        return (x - (self.interval[0] + self.interval[1]) / 2) * self.slowness

    def place(self, pieces: int, index: Array, fraction: Array) -> Array:
        """Return x at so many pieces and such a fraction of the next from the left end."""
        left, right = self.interval
        if not isinstance(self.slowness, Piecewise):
            start = np.where(
                index, (left + right) / 2 + (index - pieces / 2) * self._step(pieces), left
            )
            return np.clip(start + fraction * self._step(pieces), left, right)
        wanted, clock = (index + fraction) * (self.transit / pieces), self._clock
        panel = np.searchsorted(clock.values[1:, 0], wanted)
        low, high = clock.edges[panel], clock.edges[panel + 1]
        x = np.interp(wanted, clock.values.ravel(), panels.nodes(clock.edges).ravel())
        for _ in range(3 * (np.ptp(self.slowness.values, axis=1).max() > 0)):  # Newton's method
            x = np.clip(x - (clock(x) - wanted) / self.slowness(x), low, high)
        return x

    def locate(self, pieces: int, x: Array) -> tuple[Array, Array]:
        """Return the piece that holds x, and the fraction of it."""
        along = (self.time(x) / self.transit + 0.5) * pieces
        index = np.clip(np.floor(along), 0, pieces - 1).astype(int)
        if isinstance(self.slowness, Piecewise):
            return index, along - index
        return index, (x - self.place(pieces, index, 0 * x)) / self._step(pieces)

    def _step(self, pieces: int) -> float:
        return (self.interval[1] - self.interval[0]) / pieces

    def points(self, pieces: int, local: Array) -> Array:
        """Return the points `local` of [-1, 1] on each piece."""
        return self.place(pieces, np.arange(pieces)[:, None], (local + 1) / 2)

    def top(self, x: Array) -> Array:
        """Return the last time of the domain above x."""
        if self.rectangle:
            left, apex, right = self.rectangle
            return np.minimum((x - left) + (apex - left), (right - x) + (right - apex))
        time, top = self.time(x), np.full(np.shape(x), self.t_max)
        for closed, sign in zip(self.closed, (1, -1), strict=True):
            top = top if closed else np.minimum(top, self.transit / 2 + sign * time)
        return top

    def bottom(self, x: Array) -> Array:
        """Return the first time."""
        return np.abs(x - self.rectangle.apex) if self.rectangle else np.zeros(np.shape(x))

    def apex(self, cells: int) -> int:
        """Return the column in which the rectangle begins."""
        assert self.rectangle
        return 2 * round(cells * (self.rectangle.apex - self.interval[0]) / self.transit)

    def contains(self, x: Array, t: Array) -> Array:
        """Tell which points are inside, or miss only by rounding."""
        left, right = self.interval
        slack = 4 * EPS * max(abs(left), abs(right))
        within = (x >= left - slack) & (x <= right + slack)
        slack = slack * self.transit / (right - left) + 4 * EPS * self.t_max
        slack += 32 * EPS * self.transit * isinstance(self.slowness, Piecewise)
        x = np.where(within, x, left)
        return within & (t >= self.bottom(x) - slack) & (t <= self.top(x) + slack)

    def rows(self, cells: int) -> int:
        """Return the number of rows of tiles that reach into the domain."""
        if self.rectangle:
            return 2 * cells
        rows = ceil(2 * cells * self.t_max / self.transit * (1 - 4 * EPS)) + 1
        return rows if all(self.closed) else min(rows, cells * (1 + any(self.closed)))

    def tiles(self, cells: int) -> int:
        """Return the number of tiles in those rows, roughly."""
        if self.rectangle:
            return max(self.apex(cells) * (2 * cells - self.apex(cells)), cells)
        rows = self.rows(cells)
        return rows * (4 * cells - (rows - 1) * (2 - sum(self.closed))) // 4
