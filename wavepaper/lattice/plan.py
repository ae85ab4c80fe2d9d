"""Choosing the number of cells and the order from q, g, h and the tolerance."""

from bisect import bisect_left
from math import ceil
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array
from .grid import Domain, Problem

MAX_CELLS = 30_000
MAX_TILES = 10**8
LOWEST, HIGHEST = 10, 22  # orders
DROP = 2  # The error is estimated with a lattice of so much lower order, which must pass too.
_ROUGH_ORDER = 16
_PROBE = 28  # points a cell
_SCOUTS = 4500  # Enough to put two in any feature as wide as 1/2000 of the interval.
_PATIENCE = 6000  # cells; by then even the narrowest smooth feature has begun to converge
_PHASE = 2.0  # the largest r sqrt|q|
_AFFORDABLE = 2_500_000  # tiles, for input that will not converge anyway
_CELL_COST = 900  # Building a cell's matrices takes as long as crossing so many tiles.


class Spot(NamedTuple):
    """The cell in which one of q, g and h is held worst."""

    name: str
    left: float
    right: float

    def describe(self, problem: Problem) -> str:
        """Say what the function does there, and where exactly."""
        found = panels.trouble(getattr(problem, self.name), self.left, self.right)
        what = "varies too fast" if found.smooth else f"is not smooth ({panels.ROUGH})"
        return f"{self.name} near x = {found.where} {what}"


class Plan(NamedTuple):
    """A lattice to try, the input that is not smooth if any, and what it will leave unresolved."""

    cells: int
    p: int
    rough: Spot | None
    misfit: float  # relative to the size of the data


class _Survey(NamedTuple):
    """How well cells of one size hold the input, as errors relative to the size of the data."""

    cells: int
    errors: Array  # by degree: the largest Chebyshev coefficient from there on
    crowded: bool  # Much of the interval is unresolved, not only a few points.
    worst: Spot
    cells_for_q: float

    @property
    def misfit(self) -> float:
        """What no order would fit. A jump spreads over all coefficients, and so shows small."""
        return 16 * max(self.errors[-3] - 1e-14, 0)

    @property
    def error(self) -> float:
        return max(self.errors[HIGHEST - DROP], self.misfit)

    @property
    def smooth(self) -> bool:
        """Whether the coefficients fall faster than any modest power of the degree."""
        return self.errors[HIGHEST - DROP] <= self.errors[(HIGHEST - DROP) // 2] / 300


def most_cells(domain: Domain) -> int:
    """Return the size limit for this domain, in cells."""
    return bisect_left(range(1, MAX_CELLS + 1), MAX_TILES + 1, key=domain.tiles)


def affordable_cells(problem: Problem) -> int:
    """Return the most cells that can be built and marched in about a second."""
    x = problem.points(4, panels.rule(4).nodes)
    complex_input = any(np.iscomplexobj(part(x)) for part in (problem.q, problem.g, problem.h))
    budget = _AFFORDABLE / (3 if complex_input else 1)
    return bisect_left(range(1, MAX_CELLS), budget, key=lambda n: problem.tiles(n) + _CELL_COST * n)


def plan(problem: Problem, tol: float) -> Plan:
    """Return the coarsest lattice that should reach `tol`, or refuse a problem that is too big."""
    limit, affordable = most_cells(problem), affordable_cells(problem)
    target = max(tol / 2, 2 * EPS)
    cells = smooth_cells = 1  # The second is what the input needs apart from its rough spots.
    q = problem.q(problem.points(16, panels.rule(_PROBE).nodes))
    for_q, tried = _cells_for(problem, q), []
    while True:
        if for_q > limit:
            raise _too_big(f"the size of q calls for {for_q:.3g} cells", limit)
        cells = max(cells, ceil(for_q))
        tried.append(survey := _survey(problem, cells, target))
        for_q = max(for_q, survey.cells_for_q / 1.05)
        # A spline's knots also sink below rounding at last, but all degrees sink together.
        converging = survey.smooth and survey.errors[LOWEST] > 1e-12
        smooth_cells = max(cells if converging or survey.crowded else smooth_cells, ceil(for_q))
        if for_q > cells:
            continue
        if survey.error <= target and cells <= max(affordable, 2 * smooth_cells):
            p = max(int(np.argmax(survey.errors <= target)) + DROP, LOWEST)
            if survey.smooth:
                return Plan(cells, p, None, survey.misfit)
            return Plan(cells, max(p, _ROUGH_ORDER), survey.worst, survey.misfit)
        if cells == limit and (survey.crowded or survey.smooth and survey.error > 100 * target):
            raise _too_big(survey.worst.describe(problem), limit)
        hopeless = cells > max(_PATIENCE, 4 * smooth_cells)
        if survey.error <= target or cells == limit or hopeless:
            return _rough_plan(tried, smooth_cells, affordable)
        cells = min(ceil(cells * np.clip((survey.error / target) ** (1 / 14), 1.12, 2)), limit)


def _rough_plan(tried: list[_Survey], smooth_cells: int, affordable: int) -> Plan:
    """Refine as far as is affordable, unless all that is left is noise."""
    cells = max(affordable, smooth_cells)
    for survey in tried:
        if smooth_cells <= survey.cells < cells and survey.error < min(3 * tried[-1].error, 1e-6):
            cells = survey.cells
    # Finer surveys may have met a spike that the chosen lattice will step over.
    worst = max([s for s in tried[:-1] if s.cells >= cells] + tried[-1:], key=lambda s: s.error)
    p = HIGHEST if cells < max(2 * smooth_cells, affordable) else _ROUGH_ORDER
    return Plan(cells, p, worst.worst, worst.misfit)


def _cells_for(domain: Domain, q: Array) -> float:
    return float(domain.b * np.sqrt(np.abs(q).max()) / _PHASE)


def _too_big(cause: str, limit: int) -> ValueError:
    return ValueError(
        f"the problem is too big: {cause}, and this domain allows {limit:,} cells (the limits are "
        f"{MAX_CELLS:,} cells and {MAX_TILES:,} tiles); shorten the interval or lower t_max"
    )


def _survey(problem: Problem, cells: int, target: float) -> _Survey:
    r, rule = problem.b / cells, panels.rule(_PROBE)
    x = problem.points(cells, rule.nodes)
    functions = {"q": problem.q, "g": problem.g, "h": problem.h}
    values = {name: function(x) for name, function in functions.items()}
    size = {name: np.abs(samples).max() for name, samples in values.items()}
    reach = min(r, problem.t_max)  # how long h acts before u spreads or swings back
    data = max(size["g"], reach * size["h"], 1e-290)
    # What a coefficient does to u. That of q is integrated twice at a high frequency.
    weights = {"q": r * r / 30, "g": 1 / data, "h": reach / data}

    tails, slack = {}, {}
    for name, weight in weights.items():
        series = np.abs(values[name] @ rule.to_series.T)
        jitter = np.abs(x[:, :1]) / r * series[:, 1:4].sum(axis=1, keepdims=True)  # from rounding x
        noise = EPS * (4 * size[name] + 2 * jitter)
        tails[name], slack[name] = weight * np.maximum(series - noise, 0), series[:, -4:] + noise

    # Before wide cells are accepted, look between their points.
    if cells < _SCOUTS / 16 and all(t[:, HIGHEST - DROP :].max() <= target for t in tails.values()):
        count = ceil(_SCOUTS / cells)
        local = (2 * np.arange(count) + 1.236) / count - 1
        between, scouts = panels.interpolation(_PROBE, local).T, problem.points(cells, local)
        weights["q"] = problem.t_max * problem.b / 1000  # A thin barrier acts for the whole time.
        for name, function in functions.items():
            misfit = np.abs(values[name] @ between - function(scouts)).max(axis=1)
            missed = misfit > 30 * slack[name].max(axis=1)
            with np.errstate(over="ignore"):
                tails[name][missed] += np.minimum(weights[name] * misfit[missed, None], 1)

    errors = np.max([tail.max(axis=0) for tail in tails.values()], axis=0)
    # Even for constant input, u swings or grows in t at the rate sqrt|q|.
    swing = np.cumprod(np.r_[1, r * np.sqrt(size["q"]) / 2 / np.arange(1, _PROBE)])
    errors = np.maximum(errors, swing / 8 if swing[1] < _PHASE else 0)
    by_cell = {name: tail[:, HIGHEST - DROP :].max(axis=1) for name, tail in tails.items()}
    worst = max(by_cell, key=lambda name: by_cell[name].max())
    around = np.clip(x[by_cell[worst].argmax(), [0, -1]] + [-r / 8, r / 8], *problem.interval)
    return _Survey(
        cells,
        np.maximum.accumulate(errors[::-1])[::-1],
        bool(np.count_nonzero(by_cell[worst] > 1e-3) > max(cells / 8, 50)),
        Spot(worst, *around),
        _cells_for(problem, values["q"]),
    )
