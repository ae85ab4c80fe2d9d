"""What a regular end makes of the *ripples*: the parts of the data and drives that the fits miss.

The march never carries them, so it cannot show that they grow on their way to the end. They do so
like Z^(-1/2), until they turn back at a travel time of about (1 + nu) / omega from it. A source's
ripples are integrated twice, and do little.
"""

from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import Array
from ..medium.halves import Halves
from ..medium.legendre import gauss, project
from ..medium.profiles import HELD, NOISE_MARGIN, Profile
from .corners import UNMEANT
from .grid import Grid
from .loads import Loads
from .problem import SIDES, Problem


class _Ripples(NamedTuple):
    """The largest value and slope of what is missed, on each of some stretches."""

    height: Array
    slope: Array


def note_focused(loads: Loads, grid: Grid, halves: Halves) -> None:
    """Raise the misfits to what they become at the regular ends that they reach."""
    problem, points = grid.problem, halves.Z.shape[1]
    # In Z^(1/2) u, which a wave keeps on its way, rounding is about the same everywhere.
    rounding = UNMEANT * problem.size(grid.r) * np.sqrt(halves.Z.max())

    def note(name: str, ripples: _Ripples, places: Array, starts: Array) -> None:
        omega = np.maximum(ripples.slope / (ripples.height + np.finfo(float).tiny), 1 / grid.r)
        height = ripples.height * problem.effect(name, 1 / omega)
        kept = height * np.sqrt(_impedance(problem, places)) - rounding
        for tip, end in zip(problem.tips, problem.tip_times, strict=True):
            distance = np.abs(places - end)
            turn = end + tip.inward * np.minimum((1 + np.real(tip.power)) / omega, distance)
            focused = kept / np.sqrt(_impedance(problem, turn))
            loads.note(name, focused[starts + distance < problem.domain.t_max])

    # The panels' series miss a part of g and h, and the modes miss a part of those series.
    middles, widths = (halves.left + halves.right) / 2, halves.right - halves.left
    residual = loads.residual.reshape(-1, points, 2) * halves.seen[:, None, None] / [1, grid.r]
    slopes = gauss(points).derivative @ residual / widths[:, None, None]
    for k, (name, data) in enumerate({"g": problem.g, "h": problem.h}.items()):
        by_modes = _Ripples(*np.abs([residual[..., k], slopes[..., k]]).max(axis=2))
        for ripples in by_modes, _missed(data, halves.left, halves.right, points):
            note(name, ripples, middles, starts=-widths / 2)  # Its near side has a head start.

    t = np.minimum(np.arange(0, grid.rows + 1, 2) * grid.r, problem.domain.t_max)
    for name, end, place in zip(SIDES, problem.ends, problem.domain.clock.ends, strict=True):
        if end and end.drive:
            note(name, _missed(end.drive, t[:-1], t[1:], grid.order), np.array(place), t[:-1])


def _missed(f: Profile, left: Array, right: Array, terms: int) -> _Ripples:
    """Return what a series on each stretch misses, beyond the noise."""
    noise = (f.noise + HELD * f.heights) * panels.POINTS**2 / np.diff(f.edges)
    slope = Profile(f.edges, f.derivative().values, noise)
    fits = (project(each, left, right, terms) for each in (f, slope))
    return _Ripples(*(np.maximum(fit.misfit - NOISE_MARGIN * fit.noise, 0) for fit in fits))


def _impedance(problem: Problem, time: Array) -> Array:
    return np.sqrt(problem.medium.density(time) * problem.medium.stiffness(time))
