"""Carrying the states up the lattice, a band of levels at a time.

Arrays of states have the axes level, column, copy, segment and slot. A *segment* is a stretch of
levels; several can be swept at once if the level under each is known. The first *copy* is u. A
second has the same loads, but after each row loses its top degrees and gets an error like that of a
rounded matrix. So it shows what the lattice's errors add up to, also at a resonance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...inputs import Array
from .assembly import Lattice
from .basis import SPEED, TOP, rounding, slots
from .grid import Grid, rows_of
from .loads import Load

Product = tuple[Array, Array, Array]  # two factors, and where their product goes

SOLUTION, TRUNCATED = 0, 1  # the copies

_BAND_BYTES, _BAND_LEVELS = 2**22, (12, 64)  # A band should fit the cache, within these heights.
_SHARED_RUN = 12  # So many equal columns of a row are stepped by one product.
_FEW_VECTORS = 2  # With no more than this to a matrix, it is twice as fast to take them singly.


@dataclass(frozen=True)
class Band:
    """The states of some levels, after those of the level under them.

    Unless the ends are periodic, `states` has a spare column of zeros after the others. It is the
    neighbour on both sides of the band.
    """

    grid: Grid
    levels: Array  # with axes level and segment
    columns: Array
    states: Array

    @cached_property
    def needed(self) -> Array:
        """Whether each tile counts, with the axes level, column and segment."""
        columns = self.columns[0] + np.arange(self.states.shape[1])[:, None]
        needed = self.grid.needed(rows_of(self.levels[:, None], columns), columns)
        needed[0] = False
        return needed

    def one_level(self, index: int) -> "Band":
        """Return the band of just this one of its levels, which count from 1."""
        both = slice(index - 1, index + 1)
        return Band(self.grid, self.levels[both], self.columns, self.states[both])

    @property
    def in_window(self) -> slice:
        first = self.columns[0] - self.grid.window[0]
        return slice(first, first + len(self.columns))

    def overlaps(self, loads: list[Load]) -> Iterator[tuple[Load, slice, slice]]:
        """Yield each load that acts in the band, with its own columns there and the band's."""
        first, stop = self.columns[0], self.columns[-1] + 1
        # With periodic ends, a load's last column may be the lattice's first.
        shifts = (0, -self.grid.width) if self.grid.problem.periodic else (0,)
        lowest, highest = 2 * self.levels[0, 0], 2 * self.levels[-1, -1] + 1
        for load, shift in product(loads, shifts):
            start = load.column + shift
            low, high = max(start, first), min(start + len(load.matrices), stop)
            if low < high and load.row <= highest and load.end > lowest:
                yield load, slice(low - start, high - start), slice(low - first, high - first)

    def add(self, loads: list[Load], target: Array) -> None:
        """Add some loads to `target`, which has the axes of `states`."""
        for load, own, columns in self.overlaps(loads):
            rows = rows_of(self.levels.ravel(), self.columns[columns, None])
            added = load.signals_in(rows) @ load.matrices[own]
            added = added.reshape(len(rows), len(target), 1, *target.shape[3:])
            target[:, columns] += added.swapaxes(0, 1)


def at_rest(lattice: Lattice, copies: int, segments: int) -> Array:
    """Return *bottoms* of zeros: the states under some segments, with no axis of levels."""
    grid = lattice.grid
    return np.zeros((grid.width, copies, segments, slots(grid.order)), lattice.dtype)


def segments_at_once(lattice: Lattice) -> int:
    """Return how many segments are swept together: as many as the highest band has room for."""
    return max(_BAND_BYTES // _BAND_LEVELS[1] // at_rest(lattice, 1, 1).nbytes, 1)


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
    rows, columns = list[_Row](), np.empty(0)
    for done in range(0, count, height):
        levels = starts + np.arange(done - 1, min(done + height, count))[:, None]
        cone = 2 * (count - done)  # From so many columns away, a wave can still get there.
        band = _empty_band(lattice, levels, bottoms.shape[1], (wanted[0] - cone, wanted[1] + cone))
        if not np.array_equal(band.columns, columns):
            rows, columns = [_row(lattice, band, parity) for parity in (1, 0)], band.columns
        is_loaded = _load(band, lattice.loads.on_states)
        band.states[0, : len(columns)] = bottoms[band.in_window]
        _advance(band, rows, is_loaded)
        bottoms[band.in_window] = band.states[-1, : len(columns)]
        yield band


def _load(band: Band, loads: list[Load]) -> Array:
    """Set the states of the loaded columns to their loads, and tell which columns those are."""
    is_loaded = np.zeros(len(band.columns), bool)
    for _, _, columns in band.overlaps(loads):
        is_loaded[columns] = True
    for columns in _runs(is_loaded):
        band.states[:, columns] = 0
    band.add(loads, band.states)
    return is_loaded


def _runs(mask: Array) -> list[slice]:
    bounds = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in bounds.reshape(-1, 2)]


def _empty_band(lattice: Lattice, levels: Array, copies: int, within: tuple[float, float]) -> Band:
    """Return a band over those columns `within` that its levels need. Its states are not set."""
    grid = lattice.grid
    if grid.problem.periodic:
        columns = with_spare = np.arange(grid.width)
    else:
        lows, highs = grid.span(2 * levels[1:, :, None] + [0, 1])
        first = int(max(lows.min() - 1, within[0], grid.window[0]))
        last = int(min(highs.max() + 1, within[1], grid.window[1]))
        columns, with_spare = np.arange(first, last + 1), np.arange(first, last + 2)
    shape = len(levels), len(with_spare), copies, levels.shape[1], slots(grid.order)
    states = np.empty(shape, lattice.dtype)
    states[:, len(columns) :] = 0
    return Band(grid, levels, columns, states)


class _Row(NamedTuple):
    """How to find the odd or the even tiles of each level in a band.

    Its two buffers serve for all levels, so that the products between them are set up only once.
    """

    tiles: slice  # among the band's columns
    lag: int  # how many levels down the tiles below are
    below: Array  # their places among that level's states, by tile, (copy, segment) and side
    pairs: Array  # the buffer for their states, which has those axes and then slot
    found: Array  # the buffer for the new states, by tile, copy, segment and slot
    products: list[Product]  # from the first buffer to the second


def _row(lattice: Lattice, band: Band, parity: int) -> _Row:
    _, width, copies, segments, size = band.states.shape
    tiles = slice((parity - band.columns[0]) % 2, len(band.columns), 2)
    places = np.arange(width * copies * segments).reshape(width, -1)
    below = places[(np.arange(width)[tiles, None] + [-1, 1]) % width].mT.copy()
    count, vectors, _ = below.shape
    pairs = np.empty((count, vectors, 2, size), lattice.dtype)
    found = np.empty((count, copies, segments, size), lattice.dtype)
    steps = products(
        lattice.columns.matrices.step,
        lattice.columns.kind[band.in_window][tiles],
        pairs.reshape(count, vectors, 2 * size),
        found.reshape(count, vectors, size),
    )
    # Odd columns rest on the level before, and even ones on the odd columns of their own.
    return _Row(tiles, parity, below, pairs, found, steps)


def _advance(band: Band, rows: list[_Row], is_loaded: Array) -> None:
    """Add to each tile's load the step from the two tiles below it."""
    height, _, copies, _, size = band.states.shape
    with_loads = [(row, _runs(is_loaded[row.tiles])) for row in rows]
    by_level, leaks = band.states.reshape(height, -1, size), rounding(band.grid.order)
    for level, (row, loaded) in product(range(1, height), with_loads):
        # No index is out of range, but in its default mode `take` would write to a copy first.
        by_level[level - row.lag].take(row.below, axis=0, out=row.pairs, mode="clip")
        for operands in row.products:
            np.matmul(*operands)
        own = band.states[level, row.tiles]
        for some in loaded:
            row.found[some] += own[some]
        if copies > 1:
            second = row.found[:, TRUNCATED]
            second[..., TOP] = 0
            second[..., SPEED] += second @ leaks
        own[...] = row.found


def products(table: Array, kind: Array, vectors: Array, found: Array) -> list[Product]:
    """Return the calls of `np.matmul` that apply each column's matrix to its vectors.

    `vectors` and `found` have the axes column, vector and entry. A column's matrix is
    ``table[kind]``, and a long run of equal ones takes a single product.
    """
    is_common = np.bincount(kind)[kind] >= _SHARED_RUN
    shared = np.where(is_common, kind, -1)  # All the rarer kinds count as one.
    bounds = np.flatnonzero(np.diff(shared, prepend=-2, append=-2))
    calls = []
    for start, stop in pairwise(bounds):
        source, target = vectors[start:stop], found[start:stop]
        if is_common[start]:
            matrix = table[kind[start]].T.astype(found.dtype, copy=False)
            inputs, outputs = matrix.shape
            calls.append((source.reshape(-1, inputs), matrix, target.reshape(-1, outputs)))
            continue
        matrices = _gathered(table, kind[start:stop]).astype(found.dtype, copy=False)
        if source.shape[1] > _FEW_VECTORS:
            calls.append((source, matrices.mT, target))
        else:
            calls.append((matrices[:, None], source[..., None], target[..., None]))
    return calls


def _gathered(table: Array, kind: Array) -> Array:
    """Return ``table[kind]``, as a view and not a copy if the kinds are evenly spaced."""
    gaps = set(np.diff(kind).tolist())
    if len(gaps) == 1 and 0 not in gaps:
        return table[kind[0] : kind[-1] + 1 : gaps.pop()]
    return table[kind]
