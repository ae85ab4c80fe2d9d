"""Which tile to sum in the sliver where a tile's corner touches a regular end, at t = row r.

That tile's own errors blow up toward the corner, so the end's tile above or below may be continued
in its place. That in turn is wrong if a front runs between the two. Both errors can be measured:

- The two tiles should agree on their common edge, so their *seam* is the error of the first.
- What a kink adds does not fall outward, on the ray from the corner through the point. So the
  least *gap* between the tiles on that ray bounds the error of the second.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..inputs import EPS, Array
from ..medium.tips import continues
from .alignment import VISIBLE
from .grid import AT_TIP, Grid

InTiles = Callable[[Array, Array, Array, Array], Array]  # u by travel time, t, row and column

_ON_RAY = 8  # points, from the one asked for to where a tile's corner can be trusted
_CLEARLY = 2  # A gap of up to so many times the seam may be the same error, and no front.


class Choice(NamedTuple):
    """For each point the tile to sum, and the error of u that the estimate does not cover."""

    row: Array
    column: Array
    doubt: Array


def choose(grid: Grid, u: InTiles, x: Array, time: Array, t: Array) -> Choice:
    """Return the tiles for flat arrays of points, whose x is also given as a travel time."""
    found = Choice(*grid.locate(time, t), np.zeros(len(t)))
    if grid.problem.tips:
        at = grid.at_tips(time) & (found.column > 0) & (found.column < 2 * grid.cells)
        if at.any():
            chosen = _in_corners(grid, u, x[at], time[at], t[at], found.row[at])
            found.row[at], found.column[at], found.doubt[at] = chosen
    return found


def _in_corners(grid: Grid, u: InTiles, x: Array, time: Array, t: Array, row: Array) -> Choice:
    problem, along, t_corner = grid.problem, grid.column(time), row * grid.r
    end = np.where(along < grid.cells, 0, 2 * grid.cells)
    inward = np.where(end, -1, 1)
    is_above = (row == 0) | ((t >= t_corner) & (row + 1 < grid.rows))
    upward = np.where(is_above, 1, -1)
    distances = np.geomspace(np.maximum(np.abs(along - end), EPS), AT_TIP, _ON_RAY)

    def gaps(t_on_ray: Array) -> Array:
        ray = grid.time(end + inward * distances), t_on_ray
        return np.abs(u(*ray, row, end + inward) - u(*ray, row + upward, end))

    on_ray = gaps(t_corner + (t - t_corner) * distances / distances[0])
    if problem.largest_jump > VISIBLE * problem.size(grid.r):
        # A jump opens the seam, and grows toward its focus as an error does. It is assumed.
        of_own, of_end = np.zeros(len(t)), on_ray.max(axis=0)
    else:
        of_own = gaps(t_corner + upward * distances * grid.r).max(axis=0)
        of_end = on_ray.min(axis=0)
    # Restoring u at the very end needs one that is smooth.
    is_own = (of_end > _CLEARLY * of_own) & ~continues(problem.tips, x)
    own, of_the_end = (row, end + inward, of_own), (row + upward, end, of_end)
    return Choice(*(np.where(is_own, a, b) for a, b in zip(own, of_the_end, strict=True)))
