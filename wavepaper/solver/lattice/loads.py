"""What the data and the drives add to the states of certain tiles, and how well those hold them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...inputs import Array
from ..medium.half_cells import HalfCells
from ..medium.legendre import Projection, continued, gauss, project
from ..medium.profiles import Profile
from . import jumps
from .columns import Columns
from .grid import Grid
from .patch import patches
from .problem import SIDES

_SLOW_DEGREE = 8  # What a continued series changes swings like this degree, and so acts for longer.


class Load(NamedTuple):
    """Each tile from a column and a row on gets its row's signals times its column's matrix."""

    column: int
    row: int
    signals: Array
    matrices: Array
    rows_each: int = 1  # 2 if there is one set of signals for each level

    @property
    def end(self) -> int:
        """The first row that it no longer acts on."""
        return self.row + self.rows_each * len(self.signals)

    def signals_in(self, rows: Array) -> Array:
        index = (rows - self.row) // self.rows_each
        acting = (rows >= self.row) & (rows < self.end)
        return np.where(acting[..., None], self.signals.take(index, axis=0, mode="clip"), 0)


@dataclass
class Loads:
    """All that acts on a lattice."""

    # What the basis and a source leave of the data, with the axes panel and (point, g or h).
    remainder: Array
    on_states: list[Load] = field(default_factory=list)
    on_probes: list[Load] = field(default_factory=list)  # the part of u that is in no state
    residuals: dict[str, float] = field(default_factory=dict)  # what each input's does to u

    def note(self, name: str, errors: Array) -> None:
        self.residuals[name] = float(errors.max(initial=self.residuals.get(name, 0)))


def in_rows(signal: Profile, grid: Grid, rows: Array, part: Array, terms: int) -> Projection:
    """Return a signal's Legendre series in the times of these rows.

    Each is right only on the part of its [-1, 1] between a pair of `part`, and up to t_max.
    """
    low, high = part[:, 0] + 0 * rows, np.minimum(part[:, 1], grid.duration - rows)
    fit = project(signal, (rows + low) * grid.r, (rows + high) * grid.r, terms)
    for k in np.flatnonzero(high - low < 2):
        fit.series[k], change = continued(fit.series[k], fit.residual[k], low[k], high[k])
        fit.residual[k] += change * max(grid.order / _SLOW_DEGREE, 1)
    return fit


def add_start(loads: Loads, grid: Grid, half_cells: HalfCells, columns: Columns) -> None:
    """Fit the tiles of row 0 to g and h: each is Section 5's Cauchy problem on its cell."""
    problem, first, points = grid.problem, grid.window[0], half_cells.Z.shape[1]
    for start, stop in patches(half_cells, grid.reach[0] - 1 - first, grid.reach[1] + 1 - first):
        own, kind = half_cells.take(np.arange(start, stop)), columns.kind[start:stop]
        g, h = (project(data, own.left, own.right, points) for data in (problem.g, problem.h))
        wanted = np.stack([g.at_gauss_points(), grid.r * h.at_gauss_points()], axis=2)
        patch, bases = columns.patch.take(kind), columns.matrices.basis[kind[1::2]]
        states, remainder = patch.fit_start(bases, wanted.reshape(len(wanted), -1, 1))
        by_column = states.repeat(2, axis=0)  # The even ones have no tile in row 0.
        loads.on_states.append(Load(first + start + 1, 0, np.ones((1, 1)), by_column))
        loads.remainder[slice(*half_cells.bounds[[start, stop]])] += remainder[..., 0]
        loads.note("g", g.residual)
        loads.note("h", grid.r * h.residual * np.minimum(own.width, grid.moment))


def note_remainder(loads: Loads, grid: Grid, half_cells: HalfCells) -> None:
    """Add to the residuals what is left of the data at t = 0."""
    in_g, in_h = (
        np.abs(loads.remainder.reshape(len(half_cells.half_cell), -1, 2)).max(axis=1).T
        * half_cells.in_fit
    )
    for name, errors in ("g", in_g), ("h", in_h * np.minimum(half_cells.width, grid.moment)):
        loads.note(name, errors + loads.residuals.get(name, 0))


def add_characteristics(loads: Loads, grid: Grid, half_cells: HalfCells, columns: Columns) -> None:
    """Let the data on two characteristics stand for the tiles that would lie below them."""
    kept, apex, rule = columns.matrices, grid.apex, gauss(half_cells.Z.shape[1])
    for start, stop in patches(half_cells, 0, apex) + patches(half_cells, apex, half_cells.count):
        own, kind = half_cells.take(np.arange(start, stop)), columns.kind[start : stop + 1]
        fit = project(grid.problem.g, own.left, own.right, len(rule.nodes))
        loads.note("g", fit.residual)
        u, patch = fit.at_gauss_points()[..., 0], columns.patch.take(kind[:-1])
        data = np.stack(2 * [patch.weighted(u, u @ rule.derivative.T / own.width[:, None])])

        # Over each half-cell, the data are the outer lower edge of the tile that is nearer to the
        # apex.
        outer = 1 if start >= apex else 0
        functions = patch.waves()[0] @ patch.by_panel(kept.basis[kind])
        states = patch.products(data, functions)[:, outer, 0] * kept.dual[kind]
        # They are also the inner upper edge of a tile outside, two rows under its column's first.
        probes = patch.at_probes(np.zeros_like(data), data)
        probes[:, :, outer] = 0
        rows = np.abs(np.arange(start, stop + 1) - apex) + 1
        loads.on_states.append(_once_each(start, rows, states))
        loads.on_probes.append(_once_each(start, rows - 2, probes.reshape(len(rows), -1)))


def _once_each(column: int, rows: Array, values: Array) -> Load:
    """Return the load that gives each column from this one on its values, in its row alone."""
    signals = np.eye(len(rows))
    return Load(column, rows.min(), signals, signals[rows - rows.min(), :, None] * values[:, None])


def add_drives(loads: Loads, grid: Grid, columns: Columns) -> None:
    """Put each drive's series into the slots that its end keeps for it."""
    for side, states in columns.drives.items():
        if (end := grid.problem.ends[side]) and end.drive:
            name, rows = SIDES[side], np.arange(1, grid.rows, 2)
            fit = in_rows(end.drive, grid, rows, np.array([[-1, 1]]), len(states))
            loads.on_states.append(Load(grid.window[side], 0, fit.series[..., 0], states[None], 2))
            loads.note(name, fit.residual * grid.problem.effect(name, grid.r * grid.moment))


def add_jumps(loads: Loads, grid: Grid, half_cells: HalfCells, columns: Columns) -> None:
    """Put the jumps that the input starts into their slots."""
    for column, levels, sizes in jumps.starts(grid, half_cells):
        signals = np.zeros((np.ptp(levels) + 1, 2), sizes.dtype)
        np.add.at(signals, levels - levels.min(), sizes)
        launch = columns.matrices.launch[columns.kind[column - grid.window[0]]]
        loads.on_states.append(Load(column, 2 * levels.min(), signals, launch[None], 2))
