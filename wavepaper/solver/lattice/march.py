"""Marching a whole lattice, and finding the state of any tile afterwards.

`sweep` explains segments and copies. An array `bottoms` has the states in the level under each of
some segments, with the axes column, copy, segment and slot.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, isqrt
from typing import NamedTuple

import numpy as np

from ...inputs import Array
from .assembly import Lattice
from .cost import WATCHED_TILES, copies_for, is_sampled, uses_propagator
from .grid import Grid
from .sweep import SOLUTION, Band, at_rest, segments_at_once, sweep

Watcher = Callable[[Band], None]

_STORED_BYTES = 2**27  # Past this, only some levels are kept, and the others are swept again.
_HIGHER = 1.01  # A peak is looked at if it is so many times as high as the last one.


class History(NamedTuple):
    """The solution's states in the level under each multiple of `stride`."""

    states: Array  # with the axes multiple, column and slot
    stride: int


def march(lattice: Lattice, copies: int, watch: Watcher) -> History:
    """March so many copies up the lattice, and show the bands to `watch`."""
    grid, bottoms = lattice.grid, at_rest(lattice, copies, 1)
    if uses_propagator(grid):
        return _march_by_propagator(lattice, copies, watch)

    stride = ceil(grid.levels * bottoms[:, 0].nbytes / _STORED_BYTES)
    kept = np.zeros((grid.levels // stride + 1, *bottoms[:, 0, 0].shape), lattice.dtype)
    watch = _Sample(lattice, watch) if is_sampled(grid) else watch
    for band in sweep(lattice, bottoms, np.zeros(1, dtype=int), grid.levels):
        watch(band)
        first, last = band.levels[[0, -1], 0] + 1
        new = slice(first // stride + 1, last // stride + 1)
        states = band.states[new.start * stride - first :: stride, : len(band.columns)]
        kept[new, band.in_window] = states[:, :, SOLUTION, 0]
    return History(kept, stride)


class _Sample:
    """Shows a watcher the start, the strongest loads and the end, and a few levels between them."""

    def __init__(self, lattice: Lattice, watch: Watcher) -> None:
        self._watch, self._peak = watch, 0.0
        self._in_full = np.append(_loaded_rows(lattice)[1] // 2, lattice.grid.levels - 1)
        self._spacing = lattice.grid.cells // 2  # in levels: half of a transit

    def __call__(self, band: Band) -> None:
        first, last = band.levels[[0, -1], 0] + 1
        if ((self._in_full >= first) & (self._in_full < last)).any():
            self._watch(band)
        elif last // self._spacing > first // self._spacing:
            self._watch(band.one_level(last - first))

        # Where two waves meet, u has a brief peak. At a low order, the first slot shows it.
        slots = slice(1 if copies_for(band.grid) == 1 else None)
        sizes = np.abs(band.states[1:, :, SOLUTION, 0, slots]).max(axis=(1, 2))
        if sizes.max() > _HIGHER * self._peak:
            self._peak = sizes.max()
            self._watch(band.one_level(1 + int(sizes.argmax())))


def _march_by_propagator(lattice: Lattice, copies: int, watch: Watcher) -> History:
    """March a long, narrow lattice by a *propagator*: one matrix for a whole segment.

    What the loads add within each segment is found for many segments at once. A sample of the
    segments is then swept in full, to be watched.
    """
    grid, stride = lattice.grid, _stride(lattice.grid)
    count = ceil(grid.levels / stride)
    loaded, loudest = (np.unique(rows // (2 * stride)) for rows in _loaded_rows(lattice))
    loaded = loaded[loaded < count]

    added = at_rest(lattice, copies, len(loaded))
    _swept(lattice, added, stride * loaded, stride)
    bottoms = at_rest(lattice, copies, count + 1)
    bottoms[:, :, loaded + 1] = added
    _carry_on(lattice, bottoms, stride)

    spread = np.linspace(0, count - 1, WATCHED_TILES // (stride * grid.width) + 2).astype(int)
    watched = np.unique(np.concatenate([spread, loudest, loudest + 1]).clip(0, count - 1))
    _swept(lattice, bottoms[:, :, watched], stride * watched, stride, watch)
    return History(bottoms[:, SOLUTION].swapaxes(0, 1).copy(), stride)


def _stride(grid: Grid) -> int:
    """Return the levels in a segment.

    About the square root of the number of levels balances the work of the propagator against that
    of the sweeps.

    It is a prime, and so no multiple of a string's period, at which rounding would resonate.
    """
    stride = max(isqrt(grid.levels) // 2, 2 * grid.cells + 1)
    while any(stride % k == 0 for k in range(2, stride)):
        stride += 1
    return stride


def _carry_on(lattice: Lattice, bottoms: Array, stride: int) -> None:
    """Add to each segment's bottom what becomes of the one before it, `stride` levels on.

    A segment rests on the even columns alone, so the others need not be right. Their states are
    taken apart into a constant and the rest, so that the propagator too treats a constant exactly.
    """
    even = bottoms[::2]
    width, copies, count, size = even.shape
    parts = np.eye(width * size)
    parts[0, ::size] = 1
    apart = 2 * np.eye(len(parts)) - parts  # its inverse
    for copy, one_level in enumerate(_a_level_on(lattice, copies, parts)):
        matrix = np.linalg.matrix_power(one_level @ apart, stride)
        states = even[:, copy].swapaxes(0, 1).reshape(count, -1) @ apart
        for k in range(count - 1):
            states[k + 1] += states[k] @ matrix
        even[:, copy] = (states @ parts).reshape(count, width, size).swapaxes(0, 1)


def _swept(
    lattice: Lattice, bottoms: Array, starts: Array, count: int, watch: Watcher = lambda _: None
) -> None:
    """Sweep any number of segments, some at a time."""
    at_once = segments_at_once(lattice)
    for some in (slice(k, k + at_once) for k in range(0, len(starts), at_once)):
        for band in sweep(lattice, bottoms[:, :, some], starts[some], count):
            watch(band)


def _a_level_on(lattice: Lattice, copies: int, states: Array) -> Array:
    """Return for each copy what some states of the even columns are a level higher, unloaded."""
    count, bottoms = len(states), at_rest(lattice, copies, len(states))
    bottoms[::2] = states.reshape(count, 1, len(bottoms[::2]), -1).transpose(2, 1, 0, 3)
    # By a level as high as the lattice is wide, the waves have reached every column.
    _swept(
        lattice._replace(loads=replace(lattice.loads, on_states=[])),
        bottoms,
        np.full(count, lattice.grid.width),
        1,
    )
    return bottoms[::2].transpose(1, 2, 0, 3).reshape(copies, count, -1)


def _loaded_rows(lattice: Lattice) -> tuple[Array, Array]:
    """Return the rows that have any load, and those where each is largest and roughest."""
    loaded, loudest = [np.zeros(1, dtype=int)], [0]
    for load in lattice.loads.on_states:
        rows = load.row + load.rows_each * np.arange(len(load.signals))
        sizes = np.abs(load.signals).max(axis=1)
        loaded.append(rows[sizes > 0])
        loudest += [rows[sizes.argmax()], rows[np.abs(load.signals[:, -1]).argmax()]]
    return np.concatenate(loaded), np.array(loudest)


def states_of(lattice: Lattice, history: History, level: Array, column: Array) -> Array:
    """Return the states of these tiles."""
    first = lattice.grid.window[0]
    column = first + (column - first) % lattice.grid.width
    if history.stride == 1:
        return history.states[level + 1, column - first]

    found = np.empty((len(level), history.states.shape[-1]), lattice.dtype)
    segments, place = np.unique(level // history.stride, return_inverse=True)
    at_once = segments_at_once(lattice)
    for start in range(0, len(segments), at_once):
        own = segments[start : start + at_once]
        ours = np.flatnonzero((place >= start) & (place < start + at_once))
        bottoms = history.states[own].swapaxes(0, 1)[:, None]
        count = (level[ours] % history.stride).max() + 1
        wanted = column[ours].min(), column[ours].max()
        for band in sweep(lattice, bottoms, own * history.stride, count, wanted=wanted):
            above = level[ours] - band.levels[0, place[ours] - start]
            here = (above > 0) & (above < len(band.levels))
            across, segment = column[ours[here]] - band.columns[0], place[ours[here]] - start
            found[ours[here]] = band.states[above[here], across, SOLUTION, segment]
    return found
