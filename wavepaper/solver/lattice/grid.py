"""Where the tiles of one lattice are, which of them are needed, and how many there may be.

In units of r, the travel time across a half-cell, the nodes are the integers from 0 to 2 * cells.
Tile (n, c) is the diamond |x - c| + |t - n| <= 1, for n + c odd. It stands in *row* n and *column*
c. Rows 2k and 2k + 1 together make *level* k, which has one tile in every column.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor
from typing import Any

import numpy as np

from ...inputs import Array
from ..medium.profiles import Profile
from .problem import Problem

MOST_CELLS = 30_000  # that the waves reach
FINEST = 10**7  # cells in the whole interval; in more, x itself is rounded too coarsely
MOST_TILES = 10**8
MOST_FORCED_ROWS = 5_000_000  # A drive or a source takes memory for each row.

_NEARLY = 1e-12  # t_max gets no further row for so small a share of itself.


def too_big(cause: str) -> ValueError:
    return ValueError(
        f"the problem is too big: {cause}, and the limits are {MOST_CELLS:,} cells where the waves "
        f"reach, {FINEST:,} in all, {MOST_TILES:,} tiles, and {MOST_FORCED_ROWS:,} rows under a "
        "drive or source; shorten the interval or lower t_max"
    )


@dataclass(frozen=True)
class Grid:
    """A problem's lattice of so many cells, with `order` formal powers in each family."""

    problem: Problem
    cells: int
    order: int

    @cached_property
    def r(self) -> float:
        return self.problem.domain.travel_time.transit / (2 * self.cells)

    @cached_property
    def duration(self) -> float:
        """t_max in units of r."""
        return self.problem.domain.t_max / self.r

    @cached_property
    def rows(self) -> int:
        return ceil(self.duration * (1 - _NEARLY)) + 1

    @property
    def levels(self) -> int:
        return (self.rows + 1) // 2

    @property
    def moment(self) -> float:
        """How long a residual acts on u, in rows: about a radian of the fastest wave."""
        return min(2 / self.order, self.duration)

    @property
    def first_row(self) -> float:
        """The time for which row 0 is needed, which is less than r in a very brief run."""
        return min(self.r, self.problem.domain.t_max)

    @cached_property
    def _anchor(self) -> tuple[int, float]:
        """The node nearest to zero and its travel time. Measured from it, least is rounded."""
        left = self.problem.domain.travel_time.ends[0]
        column = min(max(round(-left / self.r), 0), 2 * self.cells)
        return column, float(left + column * np.longdouble(self.r))

    def time(self, column: Any) -> Array:
        """Return the travel time at nodes, or between them."""
        anchor, time = self._anchor
        return time + (column - anchor) * self.r

    def column(self, time: Any) -> Array:
        """The inverse of `time`."""
        anchor, at = self._anchor
        return anchor + (time - at) / self.r

    @cached_property
    def apex(self) -> int:
        """The column in which data on two characteristics begin."""
        rectangle = self.problem.domain.rectangle
        assert rectangle
        nearest = 2 * round(float(self.column(self.problem.time(np.array(rectangle.apex)))) / 2)
        return min(max(nearest, 2), 2 * self.cells - 2)

    @cached_property
    def reach(self) -> tuple[int, int]:
        """The first and the last column of row 0 from which waves start."""
        if self.problem.domain.rectangle:
            return self.apex + 1, self.apex - 1  # It is empty, and in row 1 just the apex.
        low, high = (float(self.column(each)) / 2 for each in self.problem.reach)
        first = min(max(floor(low), 0), self.cells - 1)
        return 2 * first + 1, 2 * min(max(ceil(high), first + 1), self.cells) - 1

    @cached_property
    def _leads(self) -> tuple[float, float]:
        """The rows at which each end begins to close in."""
        if self.problem.domain.rectangle:
            return self.apex, 2 * self.cells - self.apex
        left, right = (np.inf if closed else 0 for closed in self.problem.domain.closed)
        return left, right

    def span(self, row: Array) -> tuple[Array, Array]:
        """Return the first and last column of the domain that the waves have reached in a row."""
        lost_left, lost_right = (np.maximum(row + 1 - lead, 0).astype(int) for lead in self._leads)
        low = np.maximum(self.reach[0] - row, lost_left)
        return low, np.minimum(self.reach[1] + row, 2 * self.cells - lost_right)

    def needed(self, row: Array, column: Array) -> Array:
        """Tell which tiles are marched."""
        low, high = self.span(row)
        return (column >= low) & (column <= high) & (row < self.rows)

    @cached_property
    def window(self) -> tuple[int, int]:
        """Two even columns, at the ends or else just outside all needed tiles."""
        if self.problem.domain.rectangle:
            return 0, 2 * self.cells
        low, high = self.span(np.arange(min(self.rows, 2 * self.cells + 2, 2 * MOST_CELLS + 2)))
        first, last = low[low <= high].min() - 1, high[low <= high].max() + 1
        return max(int(first - first % 2), 0), min(int(last + last % 2), 2 * self.cells)

    def has_end(self, side: int) -> bool:
        """Tell whether the window reaches a condition on the left (0) or the right (1)."""
        return bool(self.problem.ends[side]) and self.window[side] == (0, 2 * self.cells)[side]

    @property
    def nodes(self) -> Array:
        """The travel times of the window's nodes."""
        return self.time(np.arange(self.window[0], self.window[1] + 1))

    @property
    def width(self) -> int:
        """The number of columns in the window. Periodic ends share one."""
        return self.window[1] - self.window[0] + (0 if self.problem.periodic else 1)

    @cached_property
    def tiles(self) -> float:
        """The number of needed tiles, roughly."""
        low, high = self.span(np.linspace(0, self.rows - 1, 33))
        return self.rows * float(np.maximum(high - low + 1, 0).mean()) / 2

    @property
    def allowed(self) -> bool:
        """Whether it keeps to the limits."""
        if any(each.in_time for each in self.problem.acting) and self.rows > MOST_FORCED_ROWS:
            return False
        return (
            self.cells <= FINEST and self.tiles <= MOST_TILES and self.width <= 2 * MOST_CELLS + 1
        )

    @cached_property
    def is_layered(self) -> bool:
        """Whether the medium is constant in each half-cell."""
        return all(
            each.flat.all()
            and (
                np.abs(self.time(np.rint(self.column(each.edges))) - each.edges) <= each.resolution
            ).all()
            for each in self.problem.medium
        )

    def hits(self, profile: Profile, along: Array) -> tuple[Array, Array]:
        """Return the even nodes or rows that a profile's breaks are on, and which breaks those are.

        `along` has the breaks in units of r.
        """
        nearest = 2 * np.rint(along / 2).astype(int)
        hit = np.flatnonzero(
            np.abs(along - nearest) * self.r <= profile.position_error + profile.resolution
        )
        found, first = np.unique(nearest[hit], return_index=True)
        return found, hit[first]

    @property
    def fastest(self) -> float:
        """About the highest frequency that the march carries without an error as large as it."""
        return self.order / (2 * self.r)

    def locate(self, time: Array, t: Array) -> tuple[Array, Array]:
        """Return the row and the column of the tile that holds each point of the domain."""
        x, t = np.clip(self.column(time), 0, 2 * self.cells), np.clip(t / self.r, 0, self.rows - 1)
        # The cells in which the point's two characteristics meet t = 0, or would without the ends.
        first, last = np.floor((x - t) / 2), np.floor((x + t) / 2)
        # A point on the domain's rim, or just past it, is given to a tile inside:
        if self.problem.domain.rectangle:  # on the two characteristics,
            first, last = np.minimum(first, self.apex // 2 - 1), np.maximum(last, self.apex // 2)
        first = np.maximum(first, -self._leads[0] / 2)  # where the open ends close in,
        last = np.minimum(last, self.cells - 1 + self._leads[1] / 2)
        last = np.minimum(last, 2 * self.cells - 1 - first)  # at the right end,
        last = np.maximum(last, first.clip(0, self.cells - 1))  # at t = 0,
        first = np.minimum(first, last)
        row, column = (last - first).astype(int), (first + last + 1).astype(int)
        return np.where(row < self.rows, row, row - 2), column  # and at a vertex on the top.


def rows_of(level: Array, column: Array) -> Array:
    """Return the row of a level's tile in each column."""
    return 2 * level + 1 - column % 2
