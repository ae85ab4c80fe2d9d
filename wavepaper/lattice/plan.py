"""Choosing the number of cells and the order: by the waves' time scale, not the medium's detail."""

from bisect import bisect_left
from fractions import Fraction
from math import ceil
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS
from .domain import Domain
from .grid import Lattice
from .problem import DATA, MEDIUM, SIDES, Breaks, Problem
from .sampling import classify, sample
from .trial import JUDGED, PHASE, Spot, Trial

MAX_CELLS = 30_000
MAX_TILES = 10**8
MAX_PARTS = 1024  # Breaks are put on nodes if they divide the transit into so many equal parts.
DROP = 2  # The error is estimated with a lattice of so much lower order, which must pass too.
LOWEST, HIGHEST, _ROUGH_ORDER = 10, JUDGED + DROP, 16  # orders
_PATIENCE = 6000  # cells; by then even the narrowest smooth feature has begun to converge
_OPAQUE = 9.0  # PHASE for a few thin barriers, whose powers then lose four digits
# Costs, in the time that one tile takes.
_CELL_COST, _GENERAL_COST, _CHEAP, _AFFORDABLE = 900, 15_000, 200_000, 2_500_000


class Plan(NamedTuple):
    """What is known of a lattice before it is marched. Its cells are a multiple of `unit`."""

    unit: int
    spot: Spot | None  # what it leaves unresolved
    misfit: float  # and by how much, relative to the size of the data


def most_cells(domain: Domain) -> int:
    """Return the size limit for this domain, in cells."""
    return bisect_left(range(1, MAX_CELLS + 1), MAX_TILES + 1, key=domain.tiles)


def _cost(problem: Problem, cells: int) -> float:
    general = (
        "Z" in problem.varies
        and not problem.layered
        or problem.largest_jump > 0
        and "q" not in problem.constant
    )
    return problem.domain.tiles(cells) + cells * (_GENERAL_COST / 4 if general else _CELL_COST)


def affordable_cells(problem: Problem) -> int:
    """Return the most cells that can be built and marched in about a second."""
    is_complex = any(np.iscomplexobj(own.held.values) for own in problem.surveys.values())
    budget = _AFFORDABLE / (3 if is_complex else 1)
    return max(bisect_left(range(1, MAX_CELLS), budget, key=lambda n: _cost(problem, n)), 1)


def target(problem: Problem, cells: int) -> float:
    """Return the error allowed in one tile. Between two ends, it recurs with each transit."""
    domain = problem.domain
    passes = 1 + all(domain.closed) * domain.t_max / domain.transit / 4
    return max(problem.tol / passes, 2 * EPS)


def units(problem: Problem) -> list[int]:
    """Return the least numbers of cells that put more and more of the breaks on the lattice.

    First come the breaks that surely launch a kink, then those that may, and last those that can
    only reflect one, for which a column's centre will do.
    """
    counts, domain = np.arange(1, MAX_PARTS + 1), problem.domain
    least = 1
    if domain.rectangle:
        share = (domain.rectangle.apex - domain.interval[0]) / domain.transit
        least = Fraction(share).limit_denominator(MAX_PARTS).denominator
    if not problem.breaks:
        return [least]
    medium = np.concatenate([[np.inf], *(b.shares for b in problem.breaks if b.name in MEDIUM)])
    medium = np.r_[-np.inf, np.sort(medium)]
    fitting = np.tile(counts % least == 0, (3, 1))
    for each in problem.breaks:
        each = Breaks(each.name, *(part[: 2 * MAX_PARTS] for part in each[1:]))
        missed = each.missed(counts)
        if each.name in MEDIUM:
            g, h = (np.abs(problem.surveys[name].held(each.at)) for name in DATA)
            stirred = g + h * domain.transit > problem.tol * problem.size(domain.transit)
            fitting[1:] &= ~missed[:, stirred | bool(problem.source)].any(axis=1)
            fitting[2] &= ~each.missed(2 * counts).any(axis=1)
        else:
            after = np.searchsorted(medium, each.shares)
            apart = np.minimum(medium[after] - each.shares, each.shares - medium[after - 1])
            fitting &= ~missed[:, (apart > each.blur + 1e-9) | (each.name in SIDES)].any(axis=1)
    limit = most_cells(domain)
    return sorted({int(counts[row][0]) for row in fitting if row[:limit].any()}) or [least]


def plan(problem: Problem, unit: int = 0) -> tuple[Lattice, Plan]:
    """Return the lower of the coarsest two lattices that should reach the tolerance."""
    limit, choices = most_cells(problem.domain), units(problem)
    least = need = _cells_for_medium(problem, limit)  # The first is for all but the rough spots.
    unit, p, before = unit or choices[0], LOWEST, np.inf
    while True:
        # Breaks go on the lattice whenever that is cheap, or hardly dearer than going on.
        for choice in choices:
            if choice > unit and (choice <= 2 * need or _cost(problem, choice) < _CHEAP / 4):
                unit, need, p = choice, least, LOWEST
        cells = min(ceil(need / unit), max(limit // unit, 1)) * unit
        goal, trial = target(problem, cells), Trial(problem, cells, _detail_is_dear(problem))
        error, spot = trial.errors[HIGHEST - DROP], trial.spot
        if error > goal:
            least = need
            if cells + unit > limit and (trial.crowded or error > 1e-3):
                raise too_big(describe(problem, spot), limit)
        else:  # Polynomials hold the smooth parts. The formal powers judge the rest.
            p = max(p, int(np.argmax(trial.errors <= goal)) + DROP)
            lattice = coarse(problem, cells, p)
            if finer := _finer_is_cheaper(problem, lattice, limit):
                need = finer
                continue
            misfits = lattice.columns.misfits() / problem.size(lattice.r)
            if (error := float(misfits.max())) <= 3 * goal + 3e-14 + 4 * trial.noise:
                return lattice, Plan(unit, spot if trial.noise > goal else None, trial.noise)
            spot, converging, before = (
                _spot_in(problem, cells, int(misfits.argmax())),
                error < before / 30,
                error,
            )
            if converging and p < HIGHEST:
                p = HIGHEST
                if error < 1e-4:
                    continue

        rough = any(b.name == spot.name and spot.holds(b.at).any() for b in problem.breaks)
        patience = affordable_cells(problem) if rough else max(_PATIENCE, 4 * least)
        if cells + unit <= limit and (cells < patience or trial.crowded):
            factor = np.clip((error / goal) ** (1 / 14), 1.12, 2.5)
            need = ceil(cells * (4 if rough and cells > 50 else factor))
            need = need if trial.crowded else min(need, patience)
        elif choices[-1] > unit:
            unit, need, p = min(c for c in choices if c > unit), least, LOWEST
        else:
            lattice = coarse(
                problem, cells, _ROUGH_ORDER if rough and cells > 2 * least else HIGHEST
            )
            fit = lattice.columns.misfits().max() / problem.size(lattice.r)
            return lattice, Plan(unit, spot, float(max(fit, 16 * trial.errors[lattice.p])))


def coarse(problem: Problem, cells: int, p: int) -> Lattice:
    """Return the lattice with which that of order p is compared."""
    return Lattice(problem.domain, sample(problem, cells, p - DROP, target(problem, cells), True))


def _finer_is_cheaper(problem: Problem, lattice: Lattice, limit: int) -> int:
    """Return a number of cells for which enough columns turn plain to pay for it, or 0."""

    def cost(cells: int) -> float:
        plain = classify(problem, cells, lattice.p, target(problem, cells))[1]
        return problem.domain.tiles(cells) + _CELL_COST * cells + _GENERAL_COST * np.sum(~plain)

    if (
        len(lattice.samples.halves) <= 2
        or problem.varies
        or problem.layered
        or lattice.samples.jumps
    ):
        return 0
    trials = [ceil(lattice.cells * factor) for factor in (1, 1.3, 2, 4)]
    best = min((cells for cells in trials if cells <= limit), key=cost)
    return best if best > lattice.cells else 0


def _cells_for_medium(problem: Problem, limit: int) -> int:
    """Return the fewest cells over which q and the damping do not act too strongly."""
    domain, integrals = problem.domain, []
    for name in ("q", "damping"):
        if problem.surveys[name].size:
            held = problem.surveys[name].held
            x, values = panels.nodes(held.edges), held.values / problem.surveys["density"].size
            if "density" not in problem.constant:
                values = held.values / problem.functions["density"](x).real
            time = domain.time(x).ravel() / domain.transit + 0.5
            # Only a positive q can be thin and strong at no cost: it keeps the waves out.
            gains = np.hypot(np.minimum(values.real, 0), values.imag)
            for part, most in (np.abs(values), _OPAQUE), (gains, 1.5 * PHASE):
                rates = np.sqrt(part).ravel() * domain.transit
                total = np.r_[0, np.cumsum(np.diff(time) * (rates[1:] + rates[:-1]) / 2)]
                integrals.append((name, time, total, most))
    cells = 2 if limit > 1 else 1
    while cells <= limit:
        excess, r = 1.0, domain.transit / (2 * cells)
        for name, time, total, most in integrals:
            acts = np.diff(np.interp(np.linspace(0, 1, 2 * cells + 1), time, total))
            acts = np.sort(acts / np.sqrt(r) if name == "damping" else acts)
            excess = max(excess, acts[-1] / most, acts[max(-9, -1 - cells // 4)] / PHASE)
        if excess <= 1.001:
            return cells
        cells = ceil(cells * max(excess, 1.03))
    raise too_big(f"q, the damping and t_max call for {cells:.3g} cells or more", limit)


def too_big(cause: str, limit: int) -> ValueError:
    return ValueError(
        f"the problem is too big: {cause}, and this domain allows {limit:,} cells (the limits are "
        f"{MAX_CELLS:,} cells and {MAX_TILES:,} tiles); shorten the interval or lower t_max"
    )


def describe(problem: Problem, spot: Spot) -> str:
    """Say what an input does in this spot, and where exactly."""
    if spot.name == "source":
        return "the source varies too fast, or is not smooth in t"
    found = panels.trouble(problem.functions[spot.name], spot.left, spot.right)
    what = "varies too fast" if found.smooth else f"is not smooth ({panels.ROUGH})"
    return f"{problem.label(spot.name, float(found.where))} = {found.where} {what}"


def _detail_is_dear(problem: Problem) -> bool:
    """Tell whether cells as fine as the medium's smooth detail would cost more than a moment."""
    finest = problem.domain.transit
    for name, own in problem.surveys.items():
        if name not in DATA and own.fine.any():
            finest = min(finest, np.diff(problem.domain.time(own.held.edges))[own.fine].min())
    return _cost(problem, ceil(problem.domain.transit / (3 * finest + 1e-300))) > _CHEAP


def _spot_in(problem: Problem, cells: int, cell: int) -> Spot:
    """Blame a break in this cell or beside it, or else the input with the finest panel there."""
    index = np.array([max(cell - 1, 0), min(cell + 1, cells - 1)])
    left, right = problem.domain.place(
        cells, index, np.array([0.7 * (cell > 0), 1 - 0.7 * (cell < cells - 1)])
    )

    def finest(name: str) -> float:
        own = problem.surveys[name]
        near = (own.held.edges[1:] >= left) & (own.held.edges[:-1] <= right)
        broken = ((own.breaks >= left) & (own.breaks <= right)).any()
        return -1.0 if broken else np.diff(own.held.edges)[near].min()

    return Spot(min(problem.surveys, key=finest), left, right)
