"""One lattice: its stored fronts, and u at any point."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from .. import panels
from ..inputs import Array
from .columns import Columns
from .domain import Domain
from .march import Progress, leap, sweep
from .samples import Samples

_STORED_BYTES = 2**27  # Past this, only some fronts are kept and the others are recomputed.
_CHUNK = 1536  # points evaluated at a time
_PROBES = panels.rule(10).nodes  # where on each edge lattices are compared


class Lattice:
    """The solution that belongs to some samples. Front 0 is kept, and 1, 1 + stride, ... are."""

    def __init__(self, domain: Domain, samples: Samples) -> None:
        self.domain, self.samples = domain, samples
        self.cells, self.p = samples.g.shape
        self.r, self.rows = domain.transit / (2 * self.cells), domain.rows(self.cells)
        self.columns = columns = Columns(samples, self.rows)
        width, rows = int(columns.starts[-1]), self.rows
        self.stride = ceil(rows * width * columns.dtype.itemsize / _STORED_BYTES)
        # A row costs about as much as 300,000 operations on whole matrices.
        self._leaps = all(domain.closed) and width <= 2500 and rows > 500 + 16 * width**3 / 3e5
        if self._leaps:
            self.stride = 2 ** max(self.stride, int(rows**0.5) // 4).bit_length()

    def march(self, keep: list[int] | None = None, progress: Progress | None = None) -> None:
        """Store the fronts in `keep`; by default, those that evaluation and comparison need."""
        self._base, first = self.columns.first_fronts()
        regular = range(1, self.rows + 1, self.stride)
        if self._leaps:
            found = leap(self.columns, first, self.stride, max(len(regular), 2), progress)
            self._fronts, keep = found, list(range(1, 1 + len(found) * self.stride, self.stride))
        else:
            keep = sorted({1, *(keep or [*regular, *self.checked_fronts()])})
            steps, rows = [n - 1 for n in keep], np.ones(len(first), dtype=int)
            self._fronts = sweep(self.columns, first, rows, steps, 1, progress=progress)
        self._kept = np.array(keep)

    def checked_fronts(self) -> list[int]:
        """Return the fronts on which lattices are compared: the first, the last and a sample."""
        rows, last = self.rows, max(self.rows - all(self.domain.closed), 1)
        step = max(min(rows // 16, 8), rows // 100, 1)
        chosen = {
            1,
            2,
            *range(1, rows, self.stride * ceil(step / self.stride)),
            rows - 2,
            rows - 1,
            last,
        }
        # Between ends, a wave can come and go between two of those. Follow the loudest ones.
        events = [1] if any(self.domain.closed) else []
        for series, every in (*((d, 2) for d in self.samples.drives), (self.samples.signals, 1)):
            for part in () if series is None else (series, series[..., -2:]):
                events.append(every * int(np.abs(part).reshape(len(part), -1).max(axis=1).argmax()))
        for row in events:
            chosen |= {
                *range(row - 1, row + 4),
                *range(row, row + 4 * self.cells, self.cells // 4 + 1),
            }
        return sorted(n for n in chosen if 1 <= n <= last)

    def _under(self, row: Array, column: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield groups of tiles, fronts that hold their lower edges, and which front each has."""
        width = self._fronts.shape[2]
        below = np.maximum(np.searchsorted(self._kept, row, side="right") - 1, 0)
        steps = row - self._kept[below]
        if (steps < 0).any():
            yield np.flatnonzero(steps < 0), self._base, np.zeros(np.count_nonzero(steps < 0), int)
        if len(part := np.flatnonzero(steps == 0)):
            yield part, self._fronts[:, 0], below[part]
        todo = np.flatnonzero(steps > 0)
        batch = max(2**22 // (self.stride * width), 1) if self._leaps else 1
        groups = below[todo] // batch * self.columns.count + column[todo] // 1024
        order = np.argsort(groups, kind="stable")
        for part in (
            np.split(todo[order], np.flatnonzero(np.diff(groups[order])) + 1) if len(todo) else []
        ):
            blocks, block = np.unique(below[part], return_inverse=True)
            keep, step = np.unique(steps[part], return_inverse=True)
            window = None if self._leaps else (int(column[part].min()), int(column[part].max()))
            fronts = sweep(
                self.columns,
                self._fronts[blocks, 0],
                self._kept[blocks],
                keep.tolist(),
                None,
                window,
            )
            yield part, fronts.reshape(-1, width), step * len(blocks) + block

    def __call__(self, x: Array, t: Array, derivative: str = "") -> Array:
        """Return u, or its derivative in "x" or "t", at flat arrays of points of the domain."""
        along, t, count = self.domain.time(x) / self.r, t / self.r, self.columns.count
        # The cells in which the point's two characteristics meet t = 0, or would without the ends.
        first, last = (
            np.floor((along + sign * t + self.cells) / 2).astype(int) for sign in (-1, 1)
        )
        if self.samples.rays:
            middle = self.samples.rays[0] // 2
            first, last = (
                np.clip(first, -middle, middle - 1),
                np.clip(last, middle, count - middle - 1),
            )
        lowest = -self.rows if self.domain.closed[0] or self.samples.rays else 0
        highest = (
            self.cells + self.rows if self.domain.closed[1] or self.samples.rays else self.cells - 1
        )
        first = np.clip(first, lowest, min(highest, self.cells - 1))
        last = np.clip(last, np.maximum(first, 0), np.minimum(highest, count - 1 - first))
        first = np.maximum(first, -1 - last)
        over = np.maximum(last - first - self.rows + 1, 0)
        inward = first + last + 1 < self.cells
        first, last = first + over * inward, last - over * ~inward
        row, column = last - first, last + first + 1
        local, t = along - (column - self.cells), t - row

        result = np.zeros(len(x), dtype=self.columns.dtype)
        low, high = self.columns.span(row, row)
        reached = np.flatnonzero((column >= low) & (column <= high))
        column %= count if self.columns.periodic else count + 1
        for part, fronts, which in self._under(row[reached], column[reached]):
            part = reached[part]
            result[part] = self._in_tiles(
                fronts, which, row[part], column[part], local[part], t[part], derivative
            )
        if derivative == "x":
            return result * self.domain.slowness_at(np.clip(x, *self.domain.interval)) / self.r
        return result / self.r if derivative else result

    def _in_tiles(
        self,
        fronts: Array,
        which: Array,
        row: Array,
        column: Array,
        x: Array,
        t: Array,
        derivative: str,
    ) -> Array:
        """Sum each point's modes, from its tile's lower edges in ``fronts[which]``."""
        columns, result = self.columns, np.empty(len(x), dtype=fronts.dtype)
        plain = self.samples.plain[column]
        # Points with the same functions of x go together.
        order = np.argsort(np.where(plain, 2 * columns.plain.kind[column] + (x > 0), -1 - column))
        others, order = np.split(order, [np.count_nonzero(~plain)])
        pairs = np.lib.stride_tricks.sliding_window_view(fronts, 2 * self.p, axis=1)
        for part in np.array_split(order, len(order) // _CHUNK + 1) if len(order) else []:
            edges = pairs[which[part], columns.starts[column[part] - 1]]
            result[part] = columns.plain(edges, column[part], x[part], t[part], derivative)
        for own in (
            np.split(others, np.flatnonzero(np.diff(column[others])) + 1) if len(others) else []
        ):
            c = int(column[own[0]])
            for part in np.array_split(own, len(own) // _CHUNK + 1):
                inputs = self._inputs(c, fronts, which[part], row[part])
                result[part] = self._in_general(
                    c, inputs, x[part], t[part], derivative, row[part] == 0
                )
        return result

    def _in_general(
        self, c: int, inputs: Array, x: Array, t: Array, derivative: str, base: Array | None = None
    ) -> Array:
        powers, start = self.columns.powers(c), len(self.columns.slots(c))
        source = inputs[:, start : start + powers.shapes.shape[1] * self.p]
        modes = np.hstack([inputs @ self.columns.maps[c].to_modes, source])
        if base is not None and base.any():
            modes[base] = self.columns.base(c)[0][0]
        return powers(modes, x, t, derivative)

    def _inputs(self, c: int, fronts: Array, which: Array, row: Array) -> Array:
        return np.hstack(
            [fronts[which[:, None], self.columns.slots(c)], self.columns.signals(c, row)]
        )

    def probes(self) -> tuple[Array, Array, Array]:
        """Return the fronts and halves of the edges on which lattices are compared, and which of
        their points are early enough."""
        rows = np.array(self.checked_fronts())
        low, high = self.columns.span(rows - 1, rows - 1)
        low, high = np.maximum(low - 1, 0), np.minimum(high, self.columns.count - 1)
        counts = np.maximum(high - low + 1, 0)
        rows = np.repeat(rows, counts)
        halves = np.arange(len(rows)) + np.repeat(low + counts - np.cumsum(counts), counts)
        early, late = (
            np.ones((len(rows), len(_PROBES)), dtype=bool),
            rows * self.r > self.domain.t_max,
        )
        # Under row n, an edge rises to the right if its half has the parity of n + 1.
        falling = np.where((rows + halves)[late, None] % 2, -_PROBES, _PROBES)
        early[late] = (rows[late, None] - (1 + falling) / 2) * self.r <= self.domain.t_max
        return rows, halves, early

    def along(self, rows: Array, halves: Array) -> tuple[Array, Array, float]:
        """Return u along these edges, where it is known, and its largest step at a rough one."""
        columns, misfit = self.columns, 0.0
        values = np.zeros((len(rows), len(_PROBES)), dtype=columns.dtype)
        convert = panels.interpolation(self.p, _PROBES).T
        found_there = np.ones((len(rows),), dtype=bool)
        reached = np.flatnonzero(np.diff(columns.starts)[halves])
        for part, fronts, which in self._under(rows[reached], halves[reached]):
            part = reached[part]
            edges = np.lib.stride_tricks.sliding_window_view(fronts, self.p, axis=1)
            values[part] = edges[which, columns.starts[halves[part]]] @ convert
            # A rough edge holds modes, so u comes from the tile above it, if there is one.
            rough = ~columns.smooth[halves[part]]
            part, which = part[rough], which[rough]
            row = rows[part]
            above = halves[part] + (rows[part] + halves[part] + 1) % 2
            low, high = columns.span(row, row)
            known = (above >= low) & (above <= high) & (row < self.rows)
            found_there[part] = known
            x = (_PROBES + np.where(above > halves[part], -1, 1)[:, None]) / 2
            above %= columns.count + (not columns.periodic)
            for c in np.unique(above[known]).tolist():
                here = known & (above == c)
                inputs = self._inputs(c, fronts, which[here], row[here])
                misfit = np.maximum(misfit, np.abs(inputs @ columns.maps[c].misfit).max())
                inputs, at = inputs.repeat(len(_PROBES), axis=0), x[here].ravel()
                found = self._in_general(c, inputs, at, np.abs(at) - 1, "")
                values[part[here]] = found.reshape(-1, len(_PROBES))
        return values, found_there, float(misfit)

    def disturbance(self, rows: Array, halves: Array) -> float:
        """Return the size of the disturbance at the start of those of these edges that are kept."""
        if self._fronts.shape[1] == 1:
            return 0.0
        index = np.searchsorted(self._kept, rows, side="right") - 1
        known = (self._kept[index] == rows) & (np.diff(self.columns.starts)[halves] > 0)
        found = self._fronts[index[known], 1, self.columns.starts[halves[known]]]
        return float(np.abs(found).max(initial=0))
