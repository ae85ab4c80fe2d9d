"""Which tile to sum in the sliver where a tile's corner touches a regular end, at t = row r.

The errors of that *corner tile* blow up toward the end, so the end's tile above or below may be
continued in its place. That in turn is wrong if a front runs between the two. Both errors show:

- The two tiles should agree on their common edge, so the *seam* there is the corner tile's error.
- On the ray from the corner through the point, that error shrinks outward, and what a kink adds
  does not. So the least *gap* between the two tiles on that ray bounds the error of the end's.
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
_FADED = 0.1  # A jump that the end has focused is at least this share of the largest.


class Choice(NamedTuple):
    """For each point the tile to sum, and the error that the solution's estimate does not cover."""

    row: Array
    column: Array
    doubt: Array


def choose(grid: Grid, u: InTiles, x: Array, time: Array, t: Array, for_slope: bool) -> Choice:
    """Return the tiles for flat arrays of points, whose x is also given as a travel time.

    For a slope, the doubt is the error in u that would spoil it as much in the middle of a tile.
    """
    found = Choice(*grid.locate(time, t), np.zeros(len(t)))
    if grid.problem.tips:
        at = grid.at_tips(time) & (found.column > 0) & (found.column < 2 * grid.cells)
        if at.any():
            chosen = _in_corners(grid, u, x[at], t[at], found.row[at], for_slope)
            found.row[at], found.column[at], found.doubt[at] = chosen
    return found


def _in_corners(grid: Grid, u: InTiles, x: Array, t: Array, row: Array, for_slope: bool) -> Choice:
    problem, along, t_corner = grid.problem, grid.column(grid.problem.time(x)), row * grid.r
    end = np.where(along < grid.cells, 0, 2 * grid.cells)
    inward = np.where(end, -1, 1)
    is_above = (row == 0) | ((t >= t_corner) & (row + 1 < grid.rows))
    upward = np.where(is_above, 1, -1)
    distances = np.geomspace(np.maximum(np.abs(along - end), EPS), AT_TIP, _ON_RAY)

    def differences(t_on_ray: Array) -> Array:
        ray = grid.time(end + inward * distances), t_on_ray
        return np.abs(u(*ray, row, end + inward) - u(*ray, row + upward, end))

    seams = differences(t_corner + upward * distances * grid.r)
    gaps = differences(t_corner + (t - t_corner) * distances / distances[0])
    # A jump opens the seam, and grows toward its focus as an error does. All of it counts as gap.
    has_jumps = problem.largest_jump > VISIBLE * problem.size(grid.r)
    is_jump = has_jumps & (seams[-1] > _FADED * problem.largest_jump)
    weights = 1 / (distances * grid.order**2) if for_slope else 1
    seam = np.where(is_jump, 0, (weights * seams).max(axis=0))
    gap = np.where(is_jump, (weights * gaps)[0], (weights * gaps).min(axis=0))

    # The points from which u is continued to the very end must all be in the end's tile.
    in_corner = (gap > _CLEARLY * seam) & ~continues(problem.tips, x)
    return Choice(
        row=np.where(in_corner, row, row + upward),
        column=np.where(in_corner, end + inward, end),
        doubt=np.where(in_corner, seam, gap),
    )
