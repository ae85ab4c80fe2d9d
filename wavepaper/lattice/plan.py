"""A first guess at the cells and the order. The cells follow the waves, not the medium's detail."""

from bisect import bisect_left
from dataclasses import replace
from functools import reduce
from math import ceil

import numpy as np

from .. import panels
from ..inputs import EPS, Array
from ..medium.legendre import project
from .grid import MOST_CELLS, Grid, too_big
from .modes import DROPPED, slots
from .problem import Input, Problem

LOWEST, HIGHEST = 6, 24  # orders. Above that, the modes' own rounding outweighs the gain.

_PHASE = 2.0  # the largest integral of sqrt|q| over most halves, so that u swings slowly in a tile
_GAIN = 4.0  # the largest mean of |q| over a half, where q can feed energy in, for slow growth
_OPAQUE, _THIN = 9.0, 8  # the phase over a few thin barriers, whose powers then lose four digits
_PANELS_A_CELL = 100  # More of an input's panels in one cell would only take memory.
_TRIED = 8  # of the cells where an input is hardest, and as many others
_DETAIL = 30  # Medium whose fourth Chebyshev coefficient would be so large is fine detail.
_SEEN = 0.1  # At the highest order, the estimate is about this share of the coefficient dropped.
_FALL = 16  # Errors at the highest order fall at least like this power of the number of cells.
_WORTH = 0.8  # Another grid is tried if it promises to take only such a share of the time.
_HOPELESS = 1e-3  # An input that the finest lattice holds no better is refused.
_CANCELLED = 8 * EPS  # the rounding in a tile, relative to its largest u


def seconds(grid: Grid) -> float:
    """Return about how long a lattice takes on a machine of today, by a fit to measured times."""
    problem, size = grid.problem, slots(grid.order)
    breaks = max(len(each.breaks) for each in problem.medium)
    varying = sum(np.diff(each.edges) @ ~each.flat for each in problem.medium) / (2 * grid.r)
    unshared = min((varying + 3 * breaks) / grid.cells, 1)
    terms = max((len(strip.sizes) for strip in problem.source), default=0)
    built = (0.3 + unshared + terms) * np.ptp(grid.window) + 2 * breaks
    tile = 0.2 + size**2 * (3e-4 + 5e-4 * unshared + 3e-4 * terms)
    microseconds = grid.tiles * tile + built * (25 + size**3 / 700) + 15 * grid.rows
    is_complex = any(np.iscomplexobj(each.profile.values) for each in problem.inputs)
    return 1e-6 * microseconds * (3 if is_complex else 1)


def most_cells(problem: Problem, order: int = HIGHEST, budget: float = np.inf) -> int:
    """Return the most cells that keep to the limits, and to a budget in seconds."""

    def too_many(cells: int) -> bool:
        grid = Grid(problem, cells, order)
        return not grid.allowed or (budget < np.inf and seconds(grid) > budget)

    return bisect_left(range(1, MOST_CELLS + 1), True, key=too_many)


def first_guess(problem: Problem, unit: int = 1) -> Grid:
    """Return a cheap grid that should reach the tolerance, with a multiple of `unit` cells."""
    domain, rates = problem.domain, _Rates(problem)
    # Between two ends, the same errors recur with each transit.
    passes = 1 + domain.t_max / domain.clock.transit / 4 if all(domain.closed) else 1
    goal = max(problem.tol / passes, 4 * EPS)

    def tried(cells: float) -> tuple[Grid, float]:
        """Return so many cells with the order that they need, and their error at the highest."""
        grid = Grid(problem, ceil(cells / unit) * unit, HIGHEST)
        held = [_coefficients(grid, each) for each in problem.acting]
        errors = _with_swing(np.max([np.zeros(HIGHEST), *held], axis=0), rates.swing(grid))
        order = np.count_nonzero(errors > goal) + DROPPED
        return replace(grid, order=int(np.clip(order, LOWEST, HIGHEST))), _SEEN * errors[-1]

    grid, error = tried(_fewest_cells(problem, rates))
    while error > goal:
        cells = ceil(grid.cells * np.clip((error / goal) ** (1 / _FALL), 1.05, 4) / unit) * unit
        if not replace(grid, cells=cells).allowed:
            grid, error = tried(max(most_cells(problem) // unit, 1) * unit)
            if error > _SEEN * _HOPELESS:
                worst = max(problem.acting, key=lambda each: _coefficients(grid, each)[-1])
                raise too_big(f"{problem.roughest(worst)} varies too fast")
            return grid
        grid, error = tried(cells)
    # Where building takes most of the time, twice the cells are cheaper for their lower order.
    doubled = Grid(problem, 2 * grid.cells, grid.order * 3 // 4)
    if doubled.allowed and seconds(doubled) < _WORTH * seconds(grid):
        return min(grid, tried(doubled.cells)[0], key=seconds)
    return grid


def _with_swing(coefficients: Array, swing: float) -> Array:
    """Return the coefficients of u in t, up to the highest degree that the second march drops.

    The m-th coefficient of a wave with frequency w is about (w/2)^m / m!, and q adds to w^2.
    """
    m = np.arange(1, HIGHEST - DROPPED + 1)
    of_swing = swing / 2 / np.cumprod(m, dtype=float) ** (1 / m)
    return np.append(np.inf, np.hypot(coefficients[m] ** (1 / m), of_swing) ** m)


class _Rates:
    """How fast q, the damping and the ends make u swing or grow, whatever the data."""

    def __init__(self, problem: Problem) -> None:
        profiles, fractions = problem.medium[:3], np.linspace(0, 1, 6)
        edges = reduce(panels.merge, (each.edges for each in profiles))
        self.time = (edges[:-1, None] + np.diff(edges)[:, None] * fractions).ravel()
        q, damping, density = (
            each.on_pieces(edges[:-1], edges[1:], fractions) for each in profiles
        )
        self.all = (np.array([q, damping]) / density).reshape(2, -1)
        self.gains = np.hypot(np.minimum(self.all.real, 0), self.all.imag)
        self.of_ends = max(abs(rate) if np.real(rate) > 0 else 0 for rate in problem.end_rates)

    def integrals(self, grid: Grid, q_and_damping: Array, power: float) -> Array:
        """Return the integrals of a power of |q| + |d| over the halves, in rising order."""
        rate = ([grid.r**2, grid.r] @ np.abs(q_and_damping)) ** power / grid.r
        total = np.append(0, np.cumsum(np.diff(self.time) * (rate[1:] + rate[:-1]) / 2))
        nodes = grid.time(np.arange(grid.window[0], grid.window[1] + 1))
        return np.sort(np.diff(np.interp(nodes, self.time, total)))

    def swing(self, grid: Grid) -> float:
        """Return the radians a row, but for a few thin barriers, which keep the waves out."""
        phases = self.integrals(grid, self.all, 1 / 2)
        return max(phases[-1 - min(_THIN, len(phases) // 8)], self.of_ends * grid.r)

    def excess(self, grid: Grid) -> float:
        """Return about by what factor the cells are too large."""
        thin = self.integrals(grid, self.all, 1 / 2)[-1]
        gain = self.integrals(grid, self.gains, 1)[-1]
        return max(self.swing(grid) / _PHASE, thin / _OPAQUE, np.sqrt(gain / _GAIN))


def _fewest_cells(problem: Problem, rates: _Rates) -> int:
    """Return the fewest cells for the medium, for memory, and for the rounding at early times."""
    grid = Grid(problem, 1, HIGHEST)
    while grid.allowed and (excess := rates.excess(grid)) > 1.001:
        grid = Grid(problem, ceil(grid.cells * max(excess, 1.03)), HIGHEST)
    if not grid.allowed:
        raise too_big(f"q, the damping, the ends and t_max call for {grid.cells:.3g} cells or more")

    # If t_max is far below r, then u up to t_max could be lost in the rounding of later times.
    cells, t_max = grid.cells, problem.domain.t_max
    allowed = max(problem.tol / _CANCELLED, 1) * problem.size(t_max)
    while problem.size(Grid(problem, cells, HIGHEST).r) > allowed and cells < MOST_CELLS / 4:
        cells = ceil(1.2 * cells)
    panels_in_x = max(len(each.profile.values) for each in problem.inputs if not each.in_time)
    return max(cells, panels_in_x // _PANELS_A_CELL)


def _coefficients(grid: Grid, each: Input) -> Array:
    """Return how large an input's Legendre coefficients are from each degree on, relative to u.

    They are taken over a cell's width around its hardest panels. Near a break, and over fine
    detail in the medium, the data are not like polynomials, but the modes may hold them all the
    same. So the stretches keep their distance from those, and the march judges the rest.
    """
    problem, profile = grid.problem, each.profile
    # Along a characteristic, a half spans what a cell does at t = 0.
    width = grid.r if problem.domain.rectangle else 2 * grid.r
    avoided = [profile.breaks, np.array([-np.inf, np.inf])]
    # Medium that is far smoother than the input is no excuse for it.
    detail = max(_DETAIL / width**4, profile.roughness.max() / profile.size / 100)
    for part in () if each.in_time else problem.medium:
        avoided += [part.breaks, part.middles[part.roughness > detail * part.size]]
    walls = np.sort(np.concatenate(avoided))
    after = np.searchsorted(walls, profile.middles)
    reach = np.minimum(walls[after] - profile.middles, profile.middles - walls[after - 1])
    reach = np.minimum(reach, width) / 2

    ranked = np.argsort(-profile.roughness * reach**4)
    chosen = np.append(ranked[:_TRIED], np.arange(0, len(ranked), len(ranked) // _TRIED + 1))
    chosen = chosen[np.unique(profile.middles[chosen] // (width / 2), return_index=True)[1]]
    reach, (first, last) = reach[chosen] + profile.hair, profile.edges[[0, -1]]
    left = np.clip(profile.middles[chosen] - reach, first, np.maximum(last - 2 * reach, first))
    right = np.minimum(left + 2 * reach, last)

    fit = project(profile, left, right, HIGHEST)
    sizes = np.abs(fit.series).max(axis=2, initial=0)
    sizes[:, -1] += fit.misfit
    noise = 4 * fit.noise + 16 * EPS * profile.size
    largest = (sizes - noise[:, None]).max(axis=0, initial=0)
    scale = problem.effect(each.name, grid.r) / problem.size(min(grid.r, problem.domain.t_max))
    if each.name == "source":  # It is integrated twice.
        largest = np.append([largest[0]] * 2, largest[:-2] / np.arange(2, HIGHEST) ** 2)
    return scale * np.maximum.accumulate(largest[::-1])[::-1]
