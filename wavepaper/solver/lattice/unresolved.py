"""How much the *unresolved* high frequencies grow: the parts of the data and drives that fits miss.

The march never carries them, so it cannot show that they grow where the impedance Z falls, as it
does in a narrowing horn. They grow like Z^(-1/2), but feel no detail below 1 / omega. Those of a
source are integrated twice, and do little.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ... import panels
from ...inputs import Array
from ..medium.half_cells import HalfCells
from ..medium.legendre import gauss, project
from ..medium.profiles import HELD, NOISE_MARGIN, Profile
from .grid import Grid
from .loads import Loads
from .problem import SIDES

NEGLIGIBLE = 1e-13  # A relatively smaller part of u is rounding, and its growth is counted as such.

_FUNNEL = 10  # If Z varies less, the margin between a warning and the promise covers the growth.
_AT_JUMP = np.log(2)  # However far Z falls at once, a wave at most doubles.
_OCTAVES = 2.0 ** np.arange(24)  # the values of omega r for which the growth is worked out


class _Unresolved(NamedTuple):
    """The largest value and slope of what is missed, on each of some stretches."""

    height: Array
    slope: Array


def note_growth(loads: Loads, grid: Grid, half_cells: HalfCells) -> None:
    """Raise the residuals to the most that they grow to within their reach."""
    if half_cells.Z.max() < _FUNNEL * half_cells.Z.min():
        return
    problem, points = grid.problem, half_cells.Z.shape[1]
    growth = _growth(grid, half_cells)
    # Rounding grows in the same way, and is counted elsewhere.
    grown = np.sqrt(half_cells.Z.max() / half_cells.Z.max(axis=1))
    rounding = NEGLIGIBLE * problem.size(grid.first_row) * grown

    def note(name: str, unresolved: _Unresolved, panel: Array | int) -> None:
        omega_r = unresolved.slope / np.where(unresolved.height, unresolved.height, np.inf) * grid.r
        octave = np.searchsorted(_OCTAVES[:-1], omega_r)
        # An unresolved wave in h or in a slope moves u for about one radian.
        lasting = np.minimum(grid.r / omega_r.clip(1, _OCTAVES[-1]), grid.first_row)
        height = unresolved.height * problem.effect(name, lasting) - rounding[panel]
        loads.note(name, height * growth[octave, panel])

    # The panels' series miss a part of g and h, and the basis functions miss a part of those
    # series.
    widths, every = half_cells.right - half_cells.left, np.arange(len(half_cells.half_cell))
    remainder = (
        loads.remainder.reshape(-1, points, 2) * half_cells.in_fit[:, None, None] / [1, grid.r]
    )
    slopes = gauss(points).derivative @ remainder / widths[:, None, None]
    for k, (name, data) in enumerate({"g": problem.g, "h": problem.h}.items()):
        note(name, _missed(data, half_cells.left, half_cells.right, points), every)
        note(name, _Unresolved(*np.abs([remainder[..., k], slopes[..., k]]).max(axis=2)), every)

    t = np.minimum(np.arange(0, grid.rows + 1, 2) * grid.r, problem.domain.t_max)
    for name, end, outermost in zip(SIDES, problem.ends, (0, -1), strict=True):
        if end and end.drive:
            note(name, _missed(end.drive, t[:-1], t[1:], grid.order), outermost)


def _growth(grid: Grid, half_cells: HalfCells) -> Array:
    """Return the most that a wave grows, by its octave and the panel that it starts from."""
    logs = -np.log(half_cells.Z.ravel()) / 2
    # That overrates a large jump. But with those cut down, many layers can add up to too much.
    cut_down = np.cumsum(np.diff(logs, prepend=logs[0]).clip(-_AT_JUMP, _AT_JUMP))
    return np.exp(np.minimum(_rise(grid, half_cells, logs), _rise(grid, half_cells, cut_down)))


def _rise(grid: Grid, half_cells: HalfCells, values: Array) -> Array:
    """Return by octave and panel the most that some values at the Gauss points rise in reach."""
    x, middles = (
        (half_cells.half_cell[:, None] + half_cells.x).ravel(),
        half_cells.half_cell + half_cells.x.mean(axis=1),
    )
    offsets = 1 / _OCTAVES[:, None]
    felt = np.minimum(*(np.interp(middles + sign * offsets, x, values) for sign in (-1, 1)))
    by_half_cell = np.maximum.reduceat(felt, half_cells.bounds[:-1], axis=1)
    reach = 2 * min(grid.rows - 1, half_cells.count) + 1
    highest = maximum_filter1d(
        by_half_cell, reach, mode="wrap" if grid.problem.periodic else "nearest"
    )
    return highest[:, half_cells.half_cell] - np.interp(middles, x, values)


def _missed(f: Profile, left: Array, right: Array, terms: int) -> _Unresolved:
    """Return what a series on each stretch misses, beyond the noise."""
    noise = (f.noise + HELD * f.heights) * panels.POINTS**2 / np.diff(f.edges)
    slope = Profile(f.edges, f.derivative().values, noise)
    fits = (project(each, left, right, terms) for each in (f, slope))
    return _Unresolved(*(np.maximum(fit.residual - NOISE_MARGIN * fit.noise, 0) for fit in fits))
