"""Points that fill the paper's domains, for measuring errors and drawing pictures."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import Array, Interval, as_real, span


class Wave(Protocol):
    """What pictures need of the result of `solve`."""

    interval: Interval
    t_max: float
    _domain: Any  # the solver's `Domain`, which the paper's notebooks do without

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array: ...


class Mesh(NamedTuple):
    """The points of a rectangular grid that lie in a domain, as flat arrays `x` and `t`."""

    xs: Array
    ts: Array
    inside: Array

    @property
    def x(self) -> Array:
        return np.broadcast_to(self.xs, self.inside.shape)[self.inside]

    @property
    def t(self) -> Array:
        return np.broadcast_to(self.ts[:, None], self.inside.shape)[self.inside]

    def to_grid(self, values: Array) -> Array:
        """Lay values at the points out on the grid, t along the rows and NaN outside."""
        grid = np.full(self.inside.shape, np.nan, dtype=np.result_type(values, float))
        grid[self.inside] = values
        return grid


def _within(b: float, xs: Array, ts: Array) -> Array:
    return np.abs(xs) + np.abs(ts[:, None]) <= b * (1 + 4e-16)


def triangle(b: float, t_max: float | None = None, count: int = 201) -> Mesh:
    """Return the triangle over [-b, b], cut off at `t_max`, with `count` points on its base."""
    xs, ts = np.linspace(-b, b, count), np.linspace(0, min(t_max or b, b), count // 2 + 1)
    return Mesh(xs, ts, _within(b, xs, ts))


def diamond(b: float, count: int = 121) -> Mesh:
    """Return the square ``|x| + |t| <= b``."""
    xs = np.linspace(-b, b, count)
    return Mesh(xs, xs, _within(b, xs, xs))


def square(b: float, count: int = 81) -> Mesh:
    """Return the square in which x and t range over [-b, b]."""
    xs = np.linspace(-b, b, count)
    return Mesh(xs, xs, np.ones((count, count), dtype=bool))


def domain(u: Wave, count: int = 201) -> Mesh:
    """Return the domain of a solution, with `count` points along its interval."""
    xs, ts = np.linspace(*u.interval, count), np.linspace(0, u.t_max, count // 2 + 1)
    return Mesh(xs, ts, u._domain.contains(*np.meshgrid(xs, ts)))


def times(u: Wave, x: float, count: int = 2001) -> Array:
    """Return evenly spaced times at which a solution is known at x, `count` or 200 a transit."""
    region, at = u._domain, np.array(as_real(x, "x"))
    if not (region.contains(at, region.bottom(at)) and region.top(at) > region.bottom(at)):
        raise ValueError(f"x = {x} must lie inside the interval {span(*u.interval)}")
    count = int(np.clip(200 * u.t_max / region.travel_time.transit, count, 100_001))
    return np.linspace(region.bottom(at), region.top(at), count)
