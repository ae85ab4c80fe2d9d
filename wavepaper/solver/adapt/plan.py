"""A first guess at the cells and the order. The cells follow the waves, not the medium's detail."""

from functools import reduce
from math import ceil

import numpy as np

from ... import panels
from ...inputs import EPS, Array
from ..lattice.basis import DROPPED
from ..lattice.cost import CHEAP, is_sampled, most_cells, seconds
from ..lattice.grid import MOST_CELLS, Grid, too_big
from ..lattice.problem import Input, Problem
from ..medium.legendre import project
from ..medium.profiles import NOISE_MARGIN

LOWEST, HIGHEST = 6, 24  # orders. Above that, the basis functions' own rounding outweighs the gain.

_LOWEST_IN_LAYERS = 4  # This holds a piecewise linear u, whose kinks can make a lattice fine.
_LONG_RUN, _LONG_ORDER = 300, 18  # So many transits begin at no higher order: rounding adds up.
# A half-cell's phase is the integral of sqrt|q| over it. Its powers cancel by the exponential of
# that.
_PHASE = 2.0  # the largest phase of most half-cells, so that u swings slowly in a tile
_OPAQUE = 9.0  # the largest phase of a half-cell with a thin barrier, which loses four digits
_THIN = 8  # So many half-cells may count as thin barriers.
_DEEPEST = 20.0  # the most that a pole may add to `_OPAQUE`, which leaves three digits
MOST_GROWTH = 4.0  # the largest mean of |q| over a half-cell that can feed energy in
_END_GROWTH = 1.0  # the largest rate of a wave that an end feeds, in units of 1 / r
_PANELS_A_CELL = 100  # More of an input's panels in one cell would only take memory.
_CANCELLED = 128 * EPS  # the rounding in a tile under a source, relative to its largest u
_RECURRING = 0.25  # Between two ends, each transit adds such a share of a tile's error.
_SEEN = 0.1  # At the highest order, the estimate is about this share of the coefficient dropped.
_FALL = 16  # At that order, the error falls at least like this power of the number of cells.
_STEPS = 1.05, 4  # the least and the most by which a search multiplies the cells
_HOPELESS = 1e-4  # An input that the finest lattice holds no better is refused.
_TRIED = 8  # stretches where an input is hardest, and as many others
_DETAIL = 30  # A larger fourth Chebyshev coefficient over a cell is fine detail in the medium.
_SMOOTHER = 100  # A medium that is so many times smoother than an input has no detail for it.
_ORDER_FOR_TWICE = 0.75  # Twice the cells need about this share of the order.
_OVERSHOOT = 1.001  # Aiming just past the fewest cells ends the search for them in a few steps.
_MOST_FOR_ROUNDING = MOST_CELLS / 4  # This leaves room to refine.


def highest_order(problem: Problem) -> int:
    """Return the highest order that this problem may have."""
    return problem.singular.limit_order(HIGHEST, has_source=bool(problem.source))


def first_guess(problem: Problem, unit: int = 1) -> Grid:
    """Return a cheap grid that should reach the tolerance, with a multiple of `unit` cells."""
    domain, rates = problem.domain, _Rates(problem)
    transits = domain.t_max / domain.travel_time.transit if all(domain.closed) else 0
    goal = max(problem.tol / (1 + _RECURRING * transits), 4 * EPS)
    highest = min(highest_order(problem), HIGHEST if transits < _LONG_RUN else _LONG_ORDER)

    def tried(cells: float) -> tuple[Grid, float]:
        """Return so many cells, or the limit, with the order that they need, and their error."""
        grid = Grid(problem, ceil(cells / unit) * unit, HIGHEST)
        if not grid.allowed:
            grid = Grid(problem, max(most_cells(problem) // unit, 1) * unit, HIGHEST)
        of_inputs = [_coefficients(grid, each) for each in problem.acting]
        held = np.max([np.zeros(HIGHEST), *of_inputs], axis=0)
        sizes = _with_swing(held, rates.swing(grid))[: highest - DROPPED]
        degree = 1 + np.count_nonzero(sizes > goal)  # the first that is small enough, as they fall
        lowest = _LOWEST_IN_LAYERS if is_sampled(grid) else LOWEST
        order = int(np.clip(degree + DROPPED, lowest, highest))
        return Grid(problem, grid.cells, order), _SEEN * sizes[-1]

    before, (grid, error) = 0, tried(_fewest_cells(problem, rates))
    while error > goal and grid.cells > before:
        before = grid.cells
        grid, error = tried(before * np.clip((error / goal) ** (1 / _FALL), *_STEPS))
    if error > max(goal, _HOPELESS):
        worst = max(problem.acting, key=lambda each: _coefficients(grid, each)[-1])
        raise too_big(f"{problem.roughest(worst)} varies too fast")
    # Twice the cells are cheaper if building takes longest.
    if seconds(Grid(problem, 2 * grid.cells, int(_ORDER_FOR_TWICE * grid.order))) < seconds(grid):
        return min(grid, tried(2 * grid.cells)[0], key=seconds)
    return grid


class _Rates:
    """How fast q, the damping and the ends make u swing or grow, whatever the data."""

    def __init__(self, problem: Problem) -> None:
        parts = problem.medium.q, problem.medium.damping, problem.medium.density
        edges, fractions = reduce(panels.merge, (p.edges for p in parts)), np.linspace(0, 1, 6)
        self.time = (edges[:-1, None] + np.diff(edges)[:, None] * fractions).ravel()
        q, damping, density = (p.on_pieces(edges[:-1], edges[1:], fractions) for p in parts)
        self.terms = (np.array([q, damping]) / density).reshape(2, -1)
        # A negative q grows at its root, but a negative damping at its full rate.
        self.growth_rates = np.hypot(np.minimum(self.terms.real, 0), self.terms.imag) * [[1], [2]]
        # Where the medium is infinite at an end, u has too little weight to gain from it.
        self.from_infinite = problem.singular.distance_to_infinite(problem, self.time)
        self.height = problem.singular.amplitude_bound(problem.domain.travel_time.place(self.time))
        self.of_ends = max(abs(rate) if np.real(rate) > 0 else 0 for rate in problem.end_rates)

    def integrals(self, grid: Grid, q_and_damping: Array, power: float) -> Array:
        """Return the integrals of a power of |q| + |d| over the half-cells."""
        rate = ([grid.r**2, grid.r] @ np.abs(q_and_damping)) ** power / grid.r
        total = np.append(0, np.cumsum(np.diff(self.time) * (rate[1:] + rate[:-1]) / 2))
        return np.diff(np.interp(grid.nodes, self.time, total))

    def swing(self, grid: Grid) -> float:
        """Return the radians a row, but for poles and a few thin barriers, which keep waves out."""
        phases = np.sort(self.integrals(grid, self.terms * self.height, 1 / 2))
        return max(phases[-1 - min(_THIN, len(phases) // _THIN)], self.of_ends * grid.r)

    def opacity(self, grid: Grid) -> float:
        """Return the largest ratio of a half-cell's phase to that which it can afford.

        Cancelling spoils only the u that is there, and nothing in the sliver that fits leave out.
        """
        fitted = ~grid.problem.singular.excluded(grid, self.time)
        phases = self.integrals(grid, self.terms * fitted, 1 / 2)
        at_nodes = np.interp(grid.nodes, self.time, self.height).clip(np.exp(-_DEEPEST))
        depths = -np.log(np.maximum(at_nodes[1:], at_nodes[:-1]))
        return float(np.max(phases / (_OPAQUE + depths)))

    def excess(self, grid: Grid) -> float:
        """Return about by what factor the cells are too large."""
        weight = np.minimum(self.from_infinite / grid.r, 1)
        growth = self.integrals(grid, self.growth_rates * weight, 1).max()
        of_growth = max(np.sqrt(growth / MOST_GROWTH), self.of_ends * grid.r / _END_GROWTH)
        return max(self.swing(grid) / _PHASE, self.opacity(grid), of_growth)


def _fewest_cells(problem: Problem, rates: _Rates) -> float:
    """Return the fewest cells for the medium, for the rounding at early times, and for memory."""
    grid = Grid(problem, problem.singular.fewest_cells, HIGHEST)
    while grid.allowed and (excess := rates.excess(grid)) > 1 + 1e-9:
        grid = Grid(problem, ceil(grid.cells * excess * _OVERSHOOT), HIGHEST)
    if not grid.allowed:
        raise too_big(f"q, the damping, the ends and t_max call for {grid.cells:.3g} cells or more")

    # If t_max is far below r, then u up to t_max could be lost in the rounding of later times.
    cells, transit = float(grid.cells), problem.domain.travel_time.transit
    allowed = max(problem.tol / _CANCELLED, 1) * problem.size(problem.domain.t_max)
    while problem.size(transit / (2 * cells)) > allowed and cells < _MOST_FOR_ROUNDING:
        cells *= _STEPS[0]
    # A drive must be continued through its row, so that is better no longer than t_max.
    brief = Grid(problem, ceil(transit / (2 * problem.domain.t_max)), HIGHEST)
    if any(each.in_time for each in problem.acting) and brief.allowed and seconds(brief) < CHEAP:
        cells = max(cells, brief.cells)
    panels_in_x = max(len(each.profile.values) for each in problem.inputs if not each.in_time)
    return max(cells, panels_in_x / _PANELS_A_CELL)


def _coefficients(grid: Grid, each: Input) -> Array:
    """Return how large an input's Legendre coefficients are from each degree on, relative to u."""
    problem, fit = grid.problem, project(each.profile, *_stretches(grid, each), HIGHEST)
    sizes = np.abs(fit.series).max(axis=2)
    sizes[:, -1] += fit.residual
    noise = NOISE_MARGIN * (fit.noise + 4 * EPS * each.profile.size)
    largest = (sizes - noise[:, None]).max(axis=0, initial=0)
    if each.name == "source":  # It is integrated twice.
        largest = np.append([largest[0]] * 2, largest[:-2] / np.arange(2, HIGHEST) ** 2)
    elif problem.is_rate(each.name):
        largest = np.append(largest[0], largest[:-1] / np.arange(1, HIGHEST))
    scale = problem.effect(each.name, grid.r) / problem.size(grid.first_row)
    return scale * np.maximum.accumulate(largest[::-1])[::-1]


def _stretches(grid: Grid, each: Input) -> tuple[Array, Array]:
    """Return the ends of a few stretches as wide as a cell, around an input's hardest panels.

    Near a break or a singular end, and over fine detail in the medium, the data are not like
    polynomials, but the basis may hold them all the same. So the stretches shrink to keep their
    distance from those, and the march judges the rest.
    """
    problem, profile, middles = grid.problem, each.profile, each.profile.middles
    # Along a characteristic, a half-cell spans what a cell does at t = 0.
    width = grid.r if problem.domain.rectangle else 2 * grid.r
    detail = max(_DETAIL / width**4, profile.roughness.max() / profile.size / _SMOOTHER)
    avoided = [profile.breaks]
    if not each.in_time:
        avoided.append(problem.singular.times(problem))
        for part in problem.medium:
            avoided += [part.breaks, part.middles[part.roughness > detail * part.size]]
    radii = np.minimum(panels.distance(middles, np.concatenate(avoided)), width) / 2

    hardest = np.argsort(-profile.roughness * radii**4)[:_TRIED]
    chosen = np.append(hardest, np.arange(0, len(middles), len(middles) // _TRIED + 1))
    chosen = chosen[np.unique(middles[chosen] // (width / 2), return_index=True)[1]]  # no repeats
    chosen = chosen[radii[chosen] > profile.resolution]
    first, last = profile.edges[[0, -1]]
    right = np.minimum(np.maximum(middles - radii, first) + 2 * radii, last)
    return np.maximum(right - 2 * radii, first)[chosen], right[chosen]


def _with_swing(coefficients: Array, swing: float) -> Array:
    """Return the coefficients of u in t, from degree 1 to the first that the second march drops.

    The m-th coefficient of a wave with frequency w is about (w/2)^m / m!, and q adds to w^2.
    """
    m = np.arange(1, HIGHEST - DROPPED + 1)
    of_swing = swing / 2 / np.cumprod(m, dtype=float) ** (1 / m)
    return np.hypot(coefficients[m] ** (1 / m), of_swing) ** m
