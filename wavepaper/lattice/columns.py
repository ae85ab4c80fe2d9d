"""The matrices of all columns of a lattice, and its first front.

Tile (n, c) is centred at time n on column c, with n + c odd. A *front* holds u on the zigzag of
edges between two rows, half by half; front n lies under row n. A tile reads its part of one front
and writes the same part of the next.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array
from . import general, tiles
from .general import Powers
from .maps import Maps, goursat_maps
from .plain import Plain
from .samples import Half, Samples, gauss

_FAINT = 1e-14  # A part of the source so much below its largest is left out.
_KEPT_POWERS = 64
_SHARED_RUN = 8  # So many equal columns of a row share one matrix.


class Run(NamedTuple):
    """Columns `first`, `first` + 2, ... `last`, with a matrix each or one for all."""

    first: int
    last: int
    matrices: Array
    free_step: Array | None = (
        None  # to be added, and summed apart so that a small q keeps its digits
    )


class Columns:
    """Only those columns are built that the data reach, from `reach[0]` to `reach[1]` at t = 0."""

    def __init__(self, samples: Samples, rows: int) -> None:
        self.samples, self.rows, self.p = samples, rows, samples.g.shape[1]
        self.count, self.periodic = len(samples.q), isinstance(samples.ends[0], str)
        # A plain neighbour has found its half smooth by its own test.
        self.smooth = samples.plain[1:] | samples.plain[:-1]
        self.smooth[[j for j, half in samples.halves.items() if half.smooth]] = True
        self._level = _FAINT * max(
            (np.abs(h.s).max(initial=0) for h in samples.halves.values()), default=0
        )
        self._alike: dict[int, int] = {}
        self._powers: dict[int, Powers] = {}
        self._bases: dict[int, tuple[Array, float]] = {}
        self._first_edges: dict[int, Array] = {}
        self._find_reach()
        spans = np.array(self.span(np.arange(rows), np.arange(rows)))
        spans = spans[:, spans[0] <= spans[1]]
        self.used = np.arange(spans[0].min(), spans[1].max() + 1 - self.periodic)
        self.general = self.used[~samples.plain[self.used]]
        slots = np.zeros(self.count, dtype=int)
        reached = slice(max(self.used[0] - 1, 0), self.used[-1] + 1)
        slots[reached] = 2 - self.smooth[reached]
        self.starts = np.r_[0, np.cumsum(slots)] * (self.p + samples.jumps)  # of halves in a front

    def _find_reach(self) -> None:
        samples, cells = self.samples, self.count // 2
        if samples.rays:
            self.reach, self.dropped = (samples.rays[0] + 1, samples.rays[0] - 1), (0, 0)
            return
        sizes = np.abs(samples.g).max(axis=1) + np.abs(samples.h).max(axis=1)
        for j, half in samples.halves.items():
            forced = np.abs(half.s).max(initial=0) > self._level
            sizes[j // 2] += np.inf if forced else np.abs(half.g).max() + np.abs(half.h).max()
        sizes[[0, -1]] += [np.inf if self.periodic or d is not None else 0 for d in samples.drives]
        sums = np.cumsum(sizes), np.cumsum(sizes[::-1])
        first, last = (min(int(np.sum(s <= samples.negligible)), cells - 1) for s in sums)
        last = min(last, cells - 1 - first)
        self.reach = 2 * first + 1, self.count - 1 - 2 * last
        self.dropped = sums[0][first - 1] if first else 0, sums[1][last - 1] if last else 0

    def span(self, earliest: Any, latest: Any) -> tuple[Any, Any]:
        """Return the first and last column that these rows need."""
        left, right = (end is None for end in self.samples.ends)
        # Data on two characteristics have come so far before the open ends begin to close in.
        leads = (
            (self.samples.rays[0], self.count - self.samples.rays[0])
            if self.samples.rays
            else (0, 0)
        )
        return (
            np.maximum(self.reach[0] - latest, (earliest + 1 - leads[0]) * left),
            np.minimum(self.reach[1] + latest, self.count - (earliest + 1 - leads[1]) * right),
        )

    def halves(self, c: int) -> dict[int, int]:
        """Return a column's halves by their side."""
        pairs = ((-1, c - 1), (1, c))
        return {s: j % self.count for s, j in pairs if self.periodic or 0 <= j < self.count}

    def slots(self, c: int) -> Array:
        """Return where in a front a column's edges are."""
        return np.concatenate([np.arange(*self.starts[j : j + 2]) for j in self.halves(c).values()])

    def _twin(self, c: int) -> int:
        """Return the first column met that has the same matrices as this one."""
        own = self.halves(c).values()
        halves: list[Half] = [self.samples.halves[j] for j in own]
        if len(own) < 2 or not self.smooth[[*own]].all() or any(h.s.any() for h in halves):
            return c
        parts = [part for h in halves for part in (h.cuts, h.Z / halves[0].Z[0, 0], h.d, h.q)]
        return self._alike.setdefault(hash(b"".join(part.tobytes() for part in parts)), c)

    def powers(self, c: int) -> Powers:
        """Return a general column's X_j. They are large, so only the latest few are kept."""
        c = self._twin(c % self.count if self.periodic else c)
        if not (found := self._powers.pop(c, None)):
            own = self.halves(c)
            halves = {side: self.samples.halves[j] for side, j in own.items()}
            found = Powers(
                halves, self.smooth[[*own.values()]], self.p, self.samples.jumps, self._level
            )
        self._powers[c] = found
        if len(self._powers) > _KEPT_POWERS:
            del self._powers[next(iter(self._powers))]
        return found

    def _neighbours(self, c: int) -> dict[int, int]:
        """Return the columns under this one's rough edges, by side."""
        return {side: c + side for side, j in self.halves(c).items() if not self.smooth[j]}

    @cached_property
    def maps(self) -> dict[int, Maps]:
        """The general columns' matrices."""
        maps: dict[int, Maps] = {}
        for c in self.general.tolist():
            if (twin := self._twin(c)) not in maps:
                rough = self._neighbours(twin)
                below = [
                    self.powers(rough[side]).left_on(-side) if side in rough else None
                    for side in self.halves(twin)
                ]
                end = self.samples.ends[c > 0] if len(below) < 2 else None
                maps[twin] = goursat_maps(self.powers(twin), below, end)
            maps[c] = maps[twin]
            if c % 2 and self.reach[0] <= c <= self.reach[1]:  # while its powers are at hand
                self._first_edges[c] = self.base(c)[0] @ self.powers(twin).upper
        return maps

    @cached_property
    def _shapes(self) -> dict[int, Array]:
        if self.samples.signals is None:
            return {}
        near = {c + k for c in self.general.tolist() for k in (0, *self._neighbours(c))}
        pairs = ((c, [self.samples.halves[j] for j in self.halves(c).values()]) for c in near)
        return {c: general.local_shapes(halves, self._level).conj().T for c, halves in pairs}

    def signals(self, c: int, rows: Array) -> Array:
        """Return the rest of the inputs of a general column's tiles in these rows."""
        samples, parts = self.samples, [np.zeros((*rows.shape, 0))]
        if samples.signals is not None:
            for other, lag in (c, 0), *((other, 1) for other in self._neighbours(c).values()):
                series = (
                    self._shapes[other] @ samples.signals[np.minimum(rows - lag, self.rows - 1)]
                )
                parts.append(series.reshape(*rows.shape, series.shape[-2] * self.p))
        if len(self.halves(c)) < 2:
            drive = samples.drives[c > 0]
            parts.append(
                np.zeros((*rows.shape, self.p))
                if drive is None
                else drive[np.minimum(rows // 2, len(drive) - 1)]
            )
        return np.concatenate(parts, axis=-1)

    @cached_property
    def forced(self) -> list[int]:
        """The columns that a source or a drive acts on."""
        driven = [
            c for c, d in zip((0, self.count), self.samples.drives, strict=True) if d is not None
        ]
        fed = {c + k for c, shapes in self._shapes.items() if len(shapes) for k in (-1, 0, 1)}
        fed |= {0} if self.periodic and self.count - 1 in fed else set()
        return [c for c in self.general.tolist() if c in driven or c in fed]

    @cached_property
    def plain(self) -> Plain:
        wanted = self.used[self.samples.plain[self.used]]
        return Plain(self.samples.q, wanted, self.samples.tol, self.rows)

    @cached_property
    def dtype(self) -> np.dtype:
        samples = self.samples
        parts = [samples.q, samples.g, samples.h, samples.signals, *samples.drives, *samples.ends]
        parts += [part for half in list(samples.halves.values())[:1] for part in half[1:7]]
        return np.result_type(*(part for part in parts if isinstance(part, np.ndarray)))

    @cached_property
    def runs(self) -> tuple[list[Run], list[Run]]:
        """The runs of the even and the odd rows, but for the column that joins periodic ends."""
        found: tuple[list[Run], list[Run]] = ([], [])
        plain, free = self.plain, tiles.shape(self.p).free_step
        for parity, runs in enumerate(found):
            own = self.used[(self.used % 2 != parity) & (self.used >= self.periodic)]
            if not len(own):
                continue
            kinds, sizes = plain.kind[own].copy(), np.zeros(len(own), dtype=int)
            for k in np.flatnonzero(~self.samples.plain[own]):
                kinds[k], sizes[k] = id(self.maps[own[k]]), self.maps[own[k]].step.shape[1]
            alike = np.cumsum(np.diff(kinds, prepend=-1) != 0)
            shared = np.where(np.bincount(alike)[alike] >= _SHARED_RUN, alike, 0)
            cuts = np.flatnonzero((np.diff(shared) != 0) | (np.diff(sizes) != 0)) + 1
            for a, b in zip([0, *cuts], [*cuts, len(own)], strict=True):
                chosen = slice(a, a + 1 if shared[a] else b)
                if sizes[a]:
                    matrices = np.array([self.maps[c].step[: sizes[a]] for c in own[chosen]])
                else:
                    matrices = plain.scatters(kinds[chosen])
                if shared[a] or b == a + 1 and sizes[a]:
                    matrices = matrices[0]
                if shared[a] and not sizes[a]:
                    change, matrices = matrices.sum(axis=0), free + matrices
                    if EPS * self.rows**2 > self.samples.tol / 16:
                        matrices = tiles.balanced(matrices, np.ones(len(free)), change)
                extra = None if sizes[a] or shared[a] else free.astype(self.dtype)
                if extra is not None and EPS * self.rows**1.5 < 2 * self.samples.tol:
                    matrices, extra = matrices + free, None
                runs.append(
                    Run(int(own[a]), int(own[b - 1]), np.asarray(matrices, self.dtype), extra)
                )
        return found

    def _fit_base(self, c: int) -> tuple[Array, float]:
        """Return a general base triangle's coefficients, and how far they are from the data."""
        samples, powers, data = self.samples, self.powers(c), []
        for side in powers.sides:
            half = samples.halves[c - (side.sign < 0)]
            both = np.stack([half.g.ravel(), half.h.ravel()])[:, :: side.sign, None]
            if samples.disturbance is not None:
                ramp = np.interp(side.sign * side.x, [-1, 1], self._disturbance[c // 2 :][:2])
                both = np.concatenate([both, np.stack([ramp, 0 * ramp])[..., None]], axis=-1)
            data.append(both)
        source = np.zeros(0) if samples.signals is None else powers.signals(samples.signals[0])
        modes, misfit = powers.start(data, source)
        return np.vstack([modes, np.outer(source, np.arange(modes.shape[1]) == 0)]).T, misfit

    def base(self, c: int) -> tuple[Array, float]:
        if c not in self._bases:
            self._bases[c] = self._fit_base(c)
        return self._bases[c]

    def misfits(self) -> Array:
        """Return how far the general base triangles are from the data, cell by cell."""
        if self.samples.rays:
            return self.on_rays[1].reshape(-1, 2).max(axis=1)
        found, cells = np.zeros(self.count // 2), self._cells[~self.samples.plain[self._cells]]
        found[cells // 2] = [self.base(c)[1] for c in cells.tolist()]
        return found

    @property
    def _cells(self) -> Array:
        return np.arange(self.reach[0], self.reach[1] + 1, 2)

    @cached_property
    def _disturbance(self) -> Array:
        """What was left out of the data disturbs u too, and by far more than a rounding unit."""
        values = self.samples.disturbance.copy()
        values[[self.reach[0] // 2, self.reach[1] // 2 + 1]] += np.divide(self.dropped, 2 * EPS)
        return values

    @cached_property
    def on_rays(self) -> tuple[Array, Array]:
        """The data on two characteristics, and any disturbance, laid out like fronts; and how far
        each half is from its data."""
        samples, p, (apex, values) = self.samples, self.p, self.samples.rays
        misfits, nodes = np.zeros(self.count), (panels.rule(p).nodes + 1) / 2
        edges = np.zeros((1 + (samples.disturbance is not None), self.starts[-1]), self.dtype)
        slots = self.starts[:-1, None] + np.arange(p)
        edges[0, slots] = values
        if samples.disturbance is not None:
            along = (np.arange(self.count)[:, None] + nodes) / 2
            edges[1, slots] = np.interp(along, np.arange(self.count // 2 + 1), samples.disturbance)
        ends = np.array(values[:, [0, -1]])
        for j, half in samples.halves.items():
            rule, sign = gauss(half.g.shape[1]), 1 if j >= apex else -1
            x = (half.cuts[:-1, None] + np.diff(half.cuts)[:, None] * rule.nodes).ravel()
            if self.smooth[j]:
                basis = panels.interpolation(p, 2 * x - 1)
            else:  # It stands for the tile outside, whose upper edge it would be.
                basis = self.powers(j + (sign > 0)).left_on(-sign).u[::sign]
                edges[1:, self.starts[j] : self.starts[j + 1]] = 0
            weights = np.sqrt(np.diff(half.cuts)[:, None] * rule.weights).reshape(-1, 1)
            found = np.linalg.lstsq(weights * basis, weights[:, 0] * half.g.ravel(), rcond=1e-14)[0]
            edges[0, self.starts[j] : self.starts[j] + len(found)] = found
            misfits[j] = np.abs((basis @ found - half.g.ravel()) * (weights[:, 0] > 3e-6)).max()
            ends[j] = rule.to_chebyshev[0] @ half.g[0], rule.to_chebyshev[-1] @ half.g[-1]
        if samples.jumps:  # Each edge carries the step in the data at its lower end.
            steps = ends[1:, 0] - ends[:-1, 1]
            edges[0, self.starts[1:] - 1] = np.r_[-steps[: apex - 1], 0, 0, steps[apex:]]
        return edges, misfits

    def impose(self, fronts: Array, offset: int, row: int) -> None:
        """Put the data on the outermost edges under this row. The fronts begin at `offset`."""
        apex = self.samples.rays[0]
        for j in apex - row, apex + row - 1:
            if 0 <= j < self.count and offset <= self.starts[j] < offset + fronts.shape[1]:
                start, stop = self.starts[j : j + 2]
                fronts[:, start - offset : stop - offset] = self.on_rays[0][
                    : len(fronts), start:stop
                ]

    def first_fronts(self) -> Array:
        """Return fronts 0 and 1, for u and for any disturbance. Only plain cells have a front 0."""
        samples, p = self.samples, self.p
        disturbed = samples.disturbance is not None
        if disturbed and not len(self.general):
            disturbed = not self.plain.stable(self.used, self.rows)
        fronts = np.zeros((2, 1 + disturbed, self.starts[-1]), dtype=self.dtype)
        if samples.rays:
            self.impose(fronts[1], 0, 1)
            return fronts
        cells = self._cells[samples.plain[self._cells]]
        g, h = samples.g[cells // 2][None], samples.h[cells // 2][None]
        if disturbed:
            low, high = (self._disturbance[cells // 2 + k, None] for k in (0, 1))
            g = np.stack([g[0], low + (high - low) * (panels.rule(p).nodes + 1) / 2])
            h = np.concatenate([h, 0 * h])
        fronts[:, :, self.starts[cells - 1, None] + np.arange(2 * p)] = self.plain.start(
            cells, g, h
        )
        for c in self.maps.keys() & self._first_edges.keys():
            fronts[1][:, self.slots(c)] = self._first_edges[c]
        if samples.jumps:  # Between two cells, u starts from their mean by impedance.
            halves = [samples.halves[j] for j in range(self.count)]
            ends = gauss(halves[0].Z.shape[1]).to_chebyshev[[0, -1]]
            g, Z = (
                np.array([[ends[0] @ each[0], ends[1] @ each[-1]] for each in values])
                for values in ([half.g for half in halves], [half.Z for half in halves])
            )
            left = np.arange(1, self.count - 1 + self.periodic, 2)
            left = left[(left >= self.used[0] - 1) & (left < self.used[-1] + self.periodic)]
            right = (left + 1) % self.count
            share = (g[left, 1] - g[right, 0]) / (Z[left, 1] + Z[right, 0])
            fronts[1, 0, self.starts[left + 1] - 1] = share * Z[right, 0]
            fronts[1, 0, self.starts[right + 1] - 1] = -share * Z[left, 1]
        return fronts
