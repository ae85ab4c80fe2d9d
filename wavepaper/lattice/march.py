"""Carrying fronts up the lattice, row by row, and several at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..inputs import Array
from .columns import Columns, Run

_BAND = 24  # rows swept at a time, each as wide as the widest of them needs
_BLOCK_BYTES = 2**22  # A wide band is swept in blocks whose matrices stay in the cache.

Progress = Callable[[float], None]


def sweep(
    columns: Columns,
    fronts: Array,
    rows: Array,
    keep: list[int],
    forced: int | None = None,
    window: tuple[int, int] | None = None,
    progress: Progress | None = None,
) -> Array:
    """March `fronts`, which lie under `rows`, and return them after each number of steps in `keep`.

    The rows are all even or all odd. Only the first `forced` fronts feel drives and sources, by
    default all. With a `window`, only the edges under those columns are wanted in the end.
    """
    kept = np.zeros((len(keep), *fronts.shape), dtype=columns.dtype)
    places, last, starts = {step: k for k, step in enumerate(keep)}, max(keep), columns.starts
    fronts, earliest, latest = fronts.astype(columns.dtype), int(rows.min()), int(rows.max())
    if 0 in places:
        kept[places[0]] = fronts
    own = sum(run.matrices.nbytes for runs in columns.runs for run in runs)
    block = max(_BLOCK_BYTES * len(columns.used) // max(own, 1), 4 * _BAND)
    if own < 4 * _BLOCK_BYTES or columns.periodic:
        block = columns.count + 1
    for bottom in range(0, last, _BAND):
        count = min(_BAND, last - bottom)
        low, high = map(int, columns.span(earliest + bottom, latest + bottom + count - 1))
        if columns.samples.rays:  # The next edges of the data lie just outside.
            low, high = low - 1, high + 1
        low, high = max(low, columns.used[0]), min(high, columns.used[-1])
        if window and not columns.periodic:
            low, high = max(low, window[0] - last + bottom), min(high, window[1] + last - bottom)
        before = fronts.copy() if high - low >= block else fronts
        for a in range(low, high + 1, block):
            # Blocks overlap by what one band can spoil, and each keeps only its own part.
            b = min(a + block - 1, high)
            outer = max(a - count - 1, low), min(b + count + 1, high)
            band = _Band(columns, before, *outer, rows[:forced] + bottom, earliest + bottom, count)
            ours = slice(starts[max(a - 1, 0)], starts[min(b + 1, columns.count)])
            theirs = slice(ours.start - band.offset, ours.stop - band.offset)
            for step in range(count):
                found = band.advance(step)
                if bottom + step + 1 in places:
                    kept[places[bottom + step + 1], :, ours] = found[:, theirs]
            fronts[:, ours] = found[:, theirs]
        if progress:
            progress((bottom + count) / last)
        if not np.isfinite(fronts).all():
            kept[np.array(keep) > bottom] = np.nan
            break
    return kept


class _Band:
    """Columns `low` to `high` over `count` rows, with two fronts that take turns as the input."""

    def __init__(
        self,
        columns: Columns,
        fronts: Array,
        low: int,
        high: int,
        forced: Array,
        row: int,
        count: int,
    ) -> None:
        self.columns, self.row, starts = columns, row, columns.starts
        self.offset = starts[max(low - 1, 0)]
        part = fronts[:, self.offset : starts[min(high + 1, columns.count)]]
        self.pair = part.copy(), part.copy()
        self.steps: list[list[Any]] = [[], []]
        for turn, steps in enumerate(self.steps):
            for run in columns.runs[(row + turn) % 2]:
                if run.first <= high and run.last >= low:
                    steps += self._views(run, low, high, turn)
        self.forces = None
        if len(forced) and (inside := [c for c in columns.forced if low <= c <= high]):
            slots = [columns.slots(c) - self.offset for c in inside]
            self.slots = np.unique(np.concatenate(slots))
            self.forces = np.zeros((count, len(forced), len(self.slots)), dtype=columns.dtype)
            for c, own in zip(inside, slots, strict=True):
                own_rows = np.arange((row + c + 1) % 2, count, 2)
                response = columns.maps[c].step[len(own) :]
                forces = columns.signals(c, own_rows[:, None] + forced) @ response
                self.forces[(row + c + 1) % 2 :: 2, :, np.searchsorted(self.slots, own)] = forces

    def _views(self, run: Run, low: int, high: int, turn: int) -> list[Any]:
        skipped = max(low - run.first + 1, 0) // 2
        first = run.first + 2 * skipped
        if (count := (min(run.last, high) - first) // 2 + 1) <= 0:
            return []
        start, size = self.columns.starts[max(first - 1, 0)] - self.offset, run.matrices.shape[-1]
        source, target = (
            self.pair[k % 2][:, start : start + count * size].reshape(-1, count, size)
            for k in (turn, turn + 1)
        )
        by_column = source.transpose(1, 0, 2), target.transpose(1, 0, 2)
        if run.matrices.ndim == 2:
            source, target = by_column if len(source) > count else (source, target)
            return [(source, run.matrices, target, None)]
        steps: list[Any] = [
            (by_column[0], run.matrices[skipped : skipped + count], by_column[1], None)
        ]
        if run.free_step is not None:
            steps.append((source, run.free_step, np.empty_like(source), target))
        return steps

    def advance(self, step: int) -> Array:
        """Cross one row, and return the front above it."""
        for source, matrices, target, total in self.steps[step % 2]:
            np.matmul(source, matrices, out=target)
            if total is not None:
                total += target
        below, above = self.pair[step % 2], self.pair[1 - step % 2]
        if self.columns.periodic and (self.row + step) % 2:
            slots = self.columns.slots(0)
            above[:, slots] = below[:, slots] @ self.columns.maps[0].step[: len(slots)]
        if self.forces is not None:
            above[: self.forces.shape[1], self.slots] += self.forces[step]
        if self.columns.samples.rays:
            self.columns.impose(above, self.offset, self.row + step + 1)
        return above


def leap(
    columns: Columns, first: Array, stride: int, count: int, progress: Progress | None
) -> Array:
    """Return fronts 1, 1 + stride, ... of a narrow lattice with two ends, by one matrix a stride.

    What drives and sources add within each stride is found for many strides at once.
    """
    width, late = first.shape[1], np.array([2 * columns.count + 1])  # The data have spread by then.
    matrix = np.linalg.matrix_power(sweep(columns, np.eye(width), late, [2], 0)[0], stride // 2)
    fronts = np.zeros((count, *first.shape), dtype=columns.dtype)
    rows, busy = 1 + stride * np.arange(count - 1), np.zeros(count - 1, dtype=bool)
    for series, step in (*((d, 2) for d in columns.samples.drives), (columns.samples.signals, 1)):
        if series is not None:
            sizes = np.abs(series).reshape(len(series), -1).max(axis=1)
            loud = np.flatnonzero(sizes > 1e-20 * sizes.max()) * step
            busy[np.clip((loud[:, None] + [-1, 0]) // stride, 0, count - 2)] = True
    parts = np.array_split(np.flatnonzero(busy), np.count_nonzero(busy) * width // 2**16 + 1)
    for k, part in enumerate(parts if busy.any() else []):
        fronts[part + 1, 0] = sweep(columns, np.zeros((len(part), width)), rows[part], [stride])[0]
        if progress:
            progress((k + 1) / (len(parts) + 1))
    fronts[0] = first
    for k in range(1, count):
        fronts[k] += fronts[k - 1] @ matrix
    if progress:
        progress(1)
    return fronts
