"""Marching one lattice, and adding up what fails to fit.

Each tile solves the equation exactly. So the only errors are

- the misfit of the data, drives and source, which was measured on their own panels;
- the steps of u across the tiles' edges;
- what those add up to, which the truncated copy of the march shows;
- rounding, and what growth makes of it and of the misfit, which the march of a disturbance shows.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from ... import panels
from ...inputs import EPS, Array
from ..lattice.assembly import Lattice, assemble
from ..lattice.basis import slots
from ..lattice.evaluation import Derivative, evaluate
from ..lattice.grid import AT_TIP, Grid, rows_of
from ..lattice.march import History, march
from ..lattice.patch import PROBES
from ..lattice.sweep import SOLUTION, TRUNCATED, Band, runs, times
from ..singular.regularization import continues

WAKING = 0.01  # About this share of an error that swings fast wakes a growing mode.

_GROWTH_ORDER = 5  # This follows any growing mode well enough, in cells that suit the medium.
_SEED = np.array([4, 1, 1])  # the rounding units by which the three lowest modes of a load are off
_AROUND = np.linspace(-2, 2, 17)  # from the middle of the tile with the largest u at its probes
_ASTRAY = 0.1  # of a row, by which a probe may be off, since it is put on a Gauss point
_FEW_ROWS = 3  # With no more than this, the probes may all miss the largest u.


@dataclass
class Attempt:
    """A marched lattice, and the largest values that were seen at its tiles' probes."""

    lattice: Lattice
    history: History = field(init=False)
    size: float = 0.0  # of u, up to t_max
    peak: tuple[int, int] = (0, 0)  # the row and the column where that was
    steepness: float = 0.0  # its slope along the edges
    seam: float = 0.0  # the step in u from one tile to the next
    gap: float = 0.0  # between u and its truncated copy
    disturbance: float = 0.0  # what became of one that was as large as the loads

    @property
    def grid(self) -> Grid:
        return self.lattice.grid

    @property
    def misfit(self) -> float:
        return sum(self.lattice.loads.misfits.values())

    @property
    def growth(self) -> float:
        return max(self.disturbance / (self.size or 1), 1)

    @property
    def rounding(self) -> float:
        """The error that no finer lattice would lower. Each row adds half a rounding unit."""
        units = 1 + self.grid.rows / 2 + self.growth
        return units * EPS * self.size + self.grid.problem.left_out * self.growth

    @property
    def woken(self) -> float:
        """What grows out of the misfit. Both copies have it, so their gap does not show it."""
        loads = self.grid.problem.size(self.grid.first_row)
        return WAKING * self.misfit * self.disturbance / loads

    @property
    def error(self) -> float:
        """The estimate of the largest absolute error, which is infinite if u overflows."""
        total = float(self.misfit + self.seam + self.gap + self.woken + self.rounding)
        return total if np.isfinite(total) else np.inf

    @property
    def relative(self) -> float:
        return self.error / (self.size or 1) if self.error < np.inf else np.inf


def attempt(grid: Grid, progress: Callable[[float], None] = lambda _: None) -> Attempt:
    """Build and march a grid's lattice."""
    lattice = assemble(grid)
    found = Attempt(lattice, size=grid.problem.g.size)

    def watch(band: Band) -> None:
        _watch(found, band)
        progress(min((band.levels[-1, -1] + 1) / grid.levels, 0.99))

    found.history = march(lattice, 2, watch)
    found.size = np.abs(_near_the_peak(found)).max(initial=found.size)
    if grid.problem.tips:
        _note_data_at_tips(found)
    if len(grid.problem.gains):
        march(disturbed := _disturbed(lattice), 1, partial(_watch_growth, found, disturbed))
    progress(1)
    return found


def _near_the_peak(found: Attempt) -> Array:
    """Return u where it may be larger than at the probes, which are on the tiles' edges alone."""
    grid, domain = found.grid, found.grid.problem.domain
    row, column = found.peak
    across, up = np.reshape(np.meshgrid(_AROUND, _AROUND), (2, -1))
    along, t = column + across, (row + up) * grid.r
    if grid.rows <= _FEW_ROWS:
        whole = np.linspace(*grid.window, 2 * grid.width)
        along, t = np.append(along, whole), np.append(t, np.full(len(whole), domain.t_max))
    x = domain.clock.place(grid.time(along).clip(*domain.clock.ends)).clip(*domain.interval)
    return evaluate(found.lattice, found.history, x, t.clip(domain.bottom(x), domain.top(x)))


def _note_data_at_tips(found: Attempt) -> None:
    """Hold u against the data beside the regular ends, where the fits have left those out."""
    grid, problem = found.grid, found.grid.problem
    for name, data, kind in ("g", problem.g, ""), ("h", problem.h, "t"):
        time = panels.nodes(data.edges).ravel()
        time = time[grid.at_tips(time)]
        x = problem.domain.clock.place(time).clip(*problem.domain.interval)
        kept = ~continues(problem.tips, x)
        time, x = time[kept], x[kept]
        u = evaluate(found.lattice, found.history, x, 0 * x, cast(Derivative, kind))
        lasting = min(AT_TIP * grid.r, grid.first_row) if kind else 1
        found.lattice.loads.note(name, np.abs(u - data(time)) * lasting)


def _disturbed(lattice: Lattice) -> Lattice:
    """Return the lattice with its lowest modes alone, and a disturbance in the place of each load.

    That is as large as the load, uneven, and of one sign like the lowest mode of a real q.
    """
    size, kept = slots(lattice.grid.order), lattice.columns.matrices
    loads = replace(lattice.loads, on_states=[])
    low = np.r_[: slots(_GROWTH_ORDER) - 2, size - 2, size - 1]  # with the two jumps
    step = kept.step[:, low[:, None], np.append(low, size + low)]
    kept = kept._replace(step=step, heights=kept.heights[:, low])
    for load in lattice.loads.on_states:
        uneven = 1 + np.sin((load.column + np.arange(len(load.matrices))) ** 2) / 2
        seeds = np.zeros((*load.matrices.shape[:2], len(low)))
        seeds[..., :3] = (np.abs(load.matrices).max(axis=2) * uneven[:, None])[..., None] * _SEED
        loads.on_states.append(load._replace(signals=np.abs(load.signals), matrices=seeds))
    grid = replace(lattice.grid, order=_GROWTH_ORDER)
    return Lattice(grid, lattice.columns._replace(matrices=kept), loads, [], step.dtype)


def _watch_growth(found: Attempt, lattice: Lattice, band: Band) -> None:
    found.disturbance = _largest(lattice, band, band.states[:, :, 0], found.disturbance)


def _watch(found: Attempt, band: Band) -> None:
    """Raise an attempt's findings to what this band shows."""
    grid, (height, _, _, segments, _) = band.grid, band.states.shape
    gaps = band.states[:, :, TRUNCATED] - band.states[:, :, SOLUTION]
    found.gap = _largest(found.lattice, band, gaps, found.gap)

    lower, upper = _at_probes(found.lattice, band)
    level, column, segment = np.nonzero(band.needed)
    rows = rows_of(band.levels[level, segment], band.columns[0] + column)
    a_level, a_column = segments, height * segments  # strides along the last axis of `lower`
    tiles = column * a_column + level * a_level + segment
    # The tiles under an odd row's are of its own level, and those under an even one's are not.
    own, under = tiles[rows > 0], np.where(rows % 2, tiles, tiles - a_level)[rows > 0]
    # The first column's left neighbour is the last: the spare one, or that across periodic ends.
    for side, shift in enumerate((-a_column, a_column)):
        steps = lower[side].take(own, 1) - upper[1 - side].take(under + shift, 1, mode="wrap")
        found.seam = np.abs(steps).max(initial=found.seam)

    u = upper.take(tiles, axis=2)
    slopes = np.abs(np.diff(u, axis=1)).max(axis=2, initial=0) / (grid.r * np.diff(PROBES))
    found.steepness = slopes.max(initial=found.steepness)
    if rows.max(initial=0) + 1 > grid.duration:
        latest = rows + np.array([PROBES, 1 - PROBES])[..., None] + _ASTRAY
        u = np.where(latest <= grid.duration, u, 0)
    sizes = np.abs(u).max(axis=(0, 1))
    if not sizes.max(initial=0) <= found.size:
        found.size, k = sizes.max(), sizes.argmax()
        found.peak = rows[k], band.columns[0] + column[k]


def _at_probes(lattice: Lattice, band: Band) -> Array:
    """Return u with axes lower or upper edge, side, probe, and (column, level, segment)."""
    height, width, _, segments, size = band.states.shape
    table = lattice.columns.matrices.probes
    kind = np.resize(lattice.columns.kind[band.in_window], width)  # any kind for the spare column
    states = band.states[:, :, SOLUTION].swapaxes(0, 1).reshape(width, -1, size)
    u = times(runs(table.reshape(len(table), -1, size), kind, lattice.dtype), states)
    band.add(lattice.loads.on_probes, u.reshape(width, height, 1, segments, -1).swapaxes(0, 1))
    return np.ascontiguousarray(u.reshape(-1, u.shape[2]).T).reshape(2, 2, len(PROBES), -1)


def _largest(lattice: Lattice, band: Band, states: Array, so_far: float) -> float:
    """Return the most that any one mode adds to u in these states, or `so_far` if that is more."""
    moduli, kind = np.abs(states), lattice.columns.kind[band.in_window]
    moduli[~band.needed] = 0
    by_column = moduli.max(axis=(0, 2))[: len(kind)]
    return (by_column * lattice.columns.matrices.heights[kind]).max(initial=so_far)
