"""Which tile to sum in the sliver where a tile's corner touches a singular end, at t = row r.

The errors of that *corner tile* blow up toward the end, so the end's tile above or below may be
continued in its place. That in turn is wrong if a front runs between the two. Both errors show:

- The two tiles should agree on their common edge, so the jump in u across it is the corner tile's
  error.
- On the ray from the corner through the point, that error shrinks outward, and what a kink adds
  does not. So the least difference between the two tiles on that ray bounds the error of the end's.

A true jump in u also shows on that edge, and grows toward its focus as an error does. Its height is
known from the tile's state, so it can be told apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...inputs import EPS, Array
from ..lattice.basis import LEFT_JUMP, RIGHT_JUMP
from ..lattice.evaluation import Tiles
from ..lattice.unresolved import NEGLIGIBLE
from .regularization import RegularizedEnd, continues

_ON_RAY = 8  # points, from the one asked for to where a tile's corner can be trusted
_CLEARLY = 2  # Differences that are within this factor of each other may have one cause.
# A tile whose corner touches a singular end has basis functions that blow up there. Within this
# share of r from the end, the fits leave its edges out. Three times as much would let the march
# gain energy, if Z vanishes like a cube.
EXCLUDED = 0.003


class Choice(NamedTuple):
    """For each point the tile to sum, and the error that the solution's estimate does not cover."""

    row: Array
    column: Array
    error: Array


def choose(
    ends: Sequence[RegularizedEnd], tiles: Tiles, x: Array, time: Array, t: Array, for_slope: bool
) -> Choice:
    """Return the tiles for flat arrays of points, whose x is also given as a travel time.

    For a slope, the error is that in u that would spoil it as much in the middle of a tile.
    """
    grid = tiles.grid
    found = Choice(*grid.locate(time, t), np.zeros(len(t)))
    is_inner_column = (found.column > 0) & (found.column < 2 * grid.cells)
    if (at := grid.problem.singular.excluded(grid, time) & is_inner_column).any():
        chosen = _in_corners(ends, tiles, x[at], t[at], found.row[at], for_slope)
        found.row[at], found.column[at], found.error[at] = chosen
    return found


def _in_corners(
    ends: Sequence[RegularizedEnd], tiles: Tiles, x: Array, t: Array, row: Array, for_slope: bool
) -> Choice:
    grid, problem = tiles.grid, tiles.grid.problem
    along, t_corner = grid.column(problem.time(x)), row * grid.r
    is_left = along < grid.cells
    end_column, inward = np.where(is_left, 0, 2 * grid.cells), np.where(is_left, 1, -1)
    is_above = (row == 0) | ((t >= t_corner) & (row + 1 < grid.rows))
    upward = np.where(is_above, 1, -1)
    # The first axis runs outward along the ray, from the point that was asked for.
    distances = np.geomspace(np.maximum(np.abs(along - end_column), EPS), EXCLUDED, _ON_RAY)
    weights = 1 / (distances * grid.order**2) if for_slope else 1

    def differences(t_on_ray: Array) -> Array:
        ray = grid.time(end_column + inward * distances), t_on_ray
        return weights * np.abs(
            tiles.u(*ray, row, end_column + inward) - tiles.u(*ray, row + upward, end_column)
        )

    on_edge = differences(t_corner + upward * distances * grid.r)
    on_ray = differences(t_corner + (t - t_corner) * distances / distances[0])
    jumps = weights * _jumps(ends, tiles, row, is_left, distances)
    is_a_jump = _CLEARLY * jumps[0] > on_edge[0]
    corner_error = np.where(is_a_jump, 0, on_edge.max(axis=0))
    end_error = np.maximum(on_ray.min(axis=0), jumps[0])

    # The points from which u is continued to the very end must all be in the end's tile.
    in_corner = (end_error > _CLEARLY * corner_error) & ~continues(ends, x)
    return Choice(
        row=np.where(in_corner, row, row + upward),
        column=np.where(in_corner, end_column + inward, end_column),
        error=np.where(in_corner, corner_error, end_error),
    )


def _jumps(
    ends: Sequence[RegularizedEnd], tiles: Tiles, row: Array, is_left: Array, distances: Array
) -> Array:
    """Return about how high a jump is that runs toward the end. It goes like Z^(-1/2)."""
    grid = tiles.grid
    states = tiles.states(row, np.where(is_left, 1, 2 * grid.cells - 1))
    at_node = np.abs(np.where(is_left, states[:, LEFT_JUMP], states[:, RIGHT_JUMP]))
    power = np.where(is_left, ends[0].impedance_power, ends[-1].impedance_power) / 2
    far_away = at_node / (2 * grid.cells) ** power  # its height at the other end
    return (
        np.where(far_away < NEGLIGIBLE * grid.problem.size(grid.r), 0, at_node) / distances**power
    )
