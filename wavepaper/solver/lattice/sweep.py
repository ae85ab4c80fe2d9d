"""Carrying the states up the lattice, a band of levels at a time.

Arrays of states have the axes level, column, copy, segment and slot. A *segment* is a stretch of
levels; several can be swept at once if the level under each is known. The first *copy* is u. A
second has the same loads, but after each row loses its top degrees and gets an error like that of a
rounded matrix. So it shows what the lattice's errors add up to, also at a resonance.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...inputs import Array
from .assembly import Lattice
from .basis import SPEED, TOP, rounding, slots
from .grid import Grid, rows_of
from .loads import Load

SOLUTION, TRUNCATED = 0, 1  # the copies

_BAND_BYTES, _BAND_LEVELS = 2**21, (12, 64)  # A band should fit the cache, within these heights.
_SHARED_RUN = 12  # So many equal columns of a row are stepped by one product.


class Band(NamedTuple):
    """The states of some levels, after those of the level under them.

    Unless the ends are periodic, `states` has a spare column of zeros after the others. It is the
    neighbour on both sides of the band.
    """

    grid: Grid
    levels: Array  # with axes level and segment
    columns: Array
    states: Array
    needed: Array  # whether each tile counts, with axes level, column and segment

    @property
    def in_window(self) -> slice:
        first = self.columns[0] - self.grid.window[0]
        return slice(first, first + len(self.columns))

    def add(self, loads: list[Load], target: Array) -> None:
        """Add some loads to `target`, which has the axes of `states`."""
        first, stop = self.columns[0], self.columns[-1] + 1
        # With periodic ends, a load's last column may be the lattice's first.
        shifts = (0, -self.grid.width) if self.grid.problem.periodic else (0,)
        lowest, highest = 2 * self.levels[0, 0], 2 * self.levels[-1, -1] + 1
        for load, shift in product(loads, shifts):
            start = load.column + shift
            low, high = max(start, first), min(start + len(load.matrices), stop)
            if low < high and load.row <= highest and load.end > lowest:
                rows = rows_of(self.levels.ravel(), np.arange(low, high)[:, None])
                added = load.signals_in(rows) @ load.matrices[low - start : high - start]
                added = added.reshape(high - low, len(target), 1, *target.shape[3:])
                target[:, low - first : high - first] += added.swapaxes(0, 1)


def at_rest(lattice: Lattice, copies: int, segments: int) -> Array:
    """Return *bottoms* of zeros: the states under some segments, with no axis of levels."""
    grid = lattice.grid
    return np.zeros((grid.width, copies, segments, slots(grid.order)), lattice.dtype)


def segments_at_once(lattice: Lattice) -> int:
    """Return how many segments are swept together: as many as the lowest band has room for."""
    return max(_BAND_BYTES // _BAND_LEVELS[0] // at_rest(lattice, 1, 1).nbytes, 1)


def sweep(
    lattice: Lattice,
    bottoms: Array,
    starts: Array,
    count: int,
    wanted: tuple[float, float] = (-np.inf, np.inf),
) -> Iterator[Band]:
    """Sweep segments of `count` levels from the rising levels `starts`, and update their `bottoms`.

    Columns are skipped that the waves have not reached, or that cannot affect the `wanted` ones.
    """
    height = int(np.clip(_BAND_BYTES // bottoms.nbytes, *_BAND_LEVELS))
    for done in range(0, count, height):
        levels = starts + np.arange(done - 1, min(done + height, count))[:, None]
        cone = 2 * (count - done)  # From so many columns away, a wave can still get there.
        band = _empty_band(lattice, levels, bottoms.shape[1], (wanted[0] - cone, wanted[1] + cone))
        band.add(lattice.loads.on_states, band.states)
        band.states[0, : len(band.columns)] = bottoms[band.in_window]
        _advance(lattice, band)
        bottoms[band.in_window] = band.states[-1, : len(band.columns)]
        yield band


def _empty_band(lattice: Lattice, levels: Array, copies: int, within: tuple[float, float]) -> Band:
    """Return a band of zeros, over those columns `within` that its levels need."""
    grid = lattice.grid
    if grid.problem.periodic:
        columns = with_spare = np.arange(grid.width)
    else:
        lows, highs = grid.span(2 * levels[1:, :, None] + [0, 1])
        first = int(max(lows.min() - 1, within[0], grid.window[0]))
        last = int(min(highs.max() + 1, within[1], grid.window[1]))
        columns, with_spare = np.arange(first, last + 1), np.arange(first, last + 2)
    needed = grid.needed(rows_of(levels[:, None], with_spare[:, None]), with_spare[:, None])
    needed[0] = False
    shape = len(levels), len(with_spare), copies, levels.shape[1], slots(grid.order)
    return Band(grid, levels, columns, np.zeros(shape, lattice.dtype), needed)


class _Row(NamedTuple):
    """How to find the odd or the even tiles of each level in a band."""

    tiles: slice
    lag: int  # The tiles below are so many levels down,
    below: Array  # and have these places among that level's states: left and right for each.
    steps: list[tuple[slice, Array]]


def _row(lattice: Lattice, band: Band, parity: int) -> _Row:
    _, width, copies, segments, _ = band.states.shape
    tiles = slice((parity - band.columns[0]) % 2, len(band.columns), 2)
    places = np.arange(width * copies * segments).reshape(width, -1)
    neighbours = (np.arange(width)[tiles, None] + [-1, 1]) % width
    kind = lattice.columns.kind[band.in_window][tiles]
    steps = runs(lattice.columns.matrices.step, kind, lattice.dtype)
    # Odd columns rest on the level before, and even ones on the odd columns of their own.
    return _Row(tiles, parity, places[neighbours].mT.copy(), steps)


def _advance(lattice: Lattice, band: Band) -> None:
    """Add to each tile's state the step from the two tiles below it."""
    height, _, copies, _, size = band.states.shape
    rows, leaks = [_row(lattice, band, parity) for parity in (1, 0)], rounding(band.grid.order)
    for level, row in product(range(1, height), rows):
        pairs = band.states[level - row.lag].reshape(-1, size).take(row.below, axis=0)
        own = band.states[level, row.tiles]
        own += times(row.steps, pairs.reshape(*row.below.shape[:2], 2 * size)).reshape(own.shape)
        if copies > 1:
            second = own[:, TRUNCATED]
            second[..., TOP] = 0
            second[..., SPEED] += second @ leaks


def runs(table: Array, kind: Array, dtype: np.dtype) -> list[tuple[slice, Array]]:
    """Divide some columns into runs with one matrix for all, and runs with one for each."""
    shared, found = np.where(np.bincount(kind)[kind] >= _SHARED_RUN, kind, -1), []
    for start, stop in pairwise(np.flatnonzero(np.append(shared, -2) != np.append(-2, shared))):
        own = kind[start:stop]
        if shared[start] >= 0:
            matrices = table[own[0]]
        elif len(gaps := set(np.diff(own).tolist())) == 1 and 0 not in gaps:  # a view, not a copy
            matrices = table[own[0] : own[-1] + 1 : gaps.pop()]
        else:
            matrices = table[own]
        found.append((slice(start, stop), matrices.astype(dtype, copy=False)))
    return found


def times(runs: list[tuple[slice, Array]], vectors: Array) -> Array:
    """Apply the runs' matrices to some vectors for each column."""
    size = runs[0][1].shape[-2] if runs else vectors.shape[2] // 2
    found = np.empty((*vectors.shape[:2], size), vectors.dtype)
    for run, matrices in runs:
        own, target = vectors[run], found[run]
        if matrices.ndim == 2:
            np.matmul(own.reshape(-1, own.shape[2]), matrices.T, target.reshape(-1, size))
        elif own.shape[1] > 2:
            np.matmul(own, matrices.mT, target)
        else:  # With so few vectors to a matrix, it is twice as fast to take them singly.
            np.matmul(matrices[:, None], own[..., None], target[..., None])
    return found
