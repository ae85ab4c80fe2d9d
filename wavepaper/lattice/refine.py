"""Estimating the error, and refining until it meets the tolerance or stops falling."""

from collections.abc import Callable
from functools import partial
from itertools import count
from math import ceil
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array, place, warn
from . import plan as planning
from .grid import Lattice
from .plan import DROP, HIGHEST, Plan
from .problem import MEDIUM, SIDES, Breaks, Problem
from .sampling import sample

Reporter = Callable[[int, float], None]


class Outcome(NamedTuple):
    """A marched lattice and what is known of it."""

    lattice: Lattice
    error: float  # absolute
    size: float  # max|u|
    growth: float  # the most that a disturbance of the data grows, relative to u

    @property
    def relative(self) -> float:
        return self.error / (self.size or 1) if np.isfinite(self.error + self.size) else np.inf

    @property
    def rounding(self) -> float:
        """The error that lattices of all orders share, or may share by chance if it grows."""
        return EPS * (2 + self.lattice.rows / 2 + 2 * max(self.growth - 1, 0)) * self.size


def refine(problem: Problem, progress: Reporter | None = None) -> Outcome:
    """Solve to the problem's tolerance, or warn and return the best attempt."""
    search = _Search(problem, progress)
    with np.errstate(all="ignore"):  # Overflow is reported below, with its cause.
        while search.falls_short() and search.improve():
            pass
        best = search.best._replace(error=search.estimate())
        own, inherited = best.relative, search.from_tables()
    total = best._replace(error=best.error + inherited)
    if total.relative > 3 * problem.asked:
        name = max(problem.tables, key=problem.doubt, default="")
        if name and own <= max(10 * problem.doubt(name), total.relative - own):
            called = "phi or psi" if name == "g" and problem.domain.rectangle else name
            cause = (
                f"the table for {called} is good to about {problem.tables[name].error:.0e} only, "
                "and that limits the answer; give it more rows or digits, or raise tol"
            )
        else:
            cause = _likely_cause(problem, best, search.plan)
        asked = problem.asked
        warn(f"the error is about {total.relative:.0e} of max|u|, not tol = {asked:g}: {cause}")
    return total


class _Search:
    """The best pair of lattices so far, and the ways to a better one."""

    def __init__(self, problem: Problem, progress: Reporter | None) -> None:
        self.problem, self.progress, self.passes = problem, progress, count(1)
        self.affordable = planning.affordable_cells(problem)
        with np.errstate(all="ignore"):
            self._replan(0)

    def _replan(self, unit: int) -> None:
        coarse, self.plan = planning.plan(self.problem, unit)
        most = max(self.affordable, 0 if self.plan.spot else 2 * coarse.cells)
        self.most = min(most, planning.most_cells(self.problem.domain))
        self.best = self._attempt(coarse)

    def _marched(self, lattice: Lattice, keep: list[int] | None = None) -> Lattice:
        lattice.march(keep, self.progress and partial(self.progress, next(self.passes)))
        return lattice

    def _built(self, cells: int, p: int) -> Lattice:
        samples = sample(self.problem, cells, p, planning.target(self.problem, cells))
        return Lattice(self.problem.domain, samples)

    def _attempt(self, coarse: Lattice) -> Outcome:
        lattice = self._marched(self._built(coarse.cells, coarse.p + DROP))
        return _compare(lattice, self._marched(coarse, lattice.checked_fronts()))

    @property
    def _caution(self) -> float:
        """Past a break, the error may fall so slowly that two orders differ by only part of it."""
        return 3 if _missed(self.problem, self.best) else 1

    def falls_short(self) -> bool:
        """Tell whether the error is too large, and rounding leaves any hope."""
        best, tol = self.best, self.problem.tol
        swamped = best.growth > 100 and best.rounding > 3 * tol * best.size
        doubt = max(map(self.problem.doubt, self.problem.tables), default=0)
        hopeless = swamped or best.error <= 4 * best.rounding or best.relative < min(doubt, 3e-3)
        return 2 * tol < best.relative * self._caution < np.inf and not hopeless

    def improve(self) -> bool:
        """Align more breaks, raise the order or add cells. Tell whether to go on."""
        problem, unit, before = self.problem, self.plan.unit, self.best.relative
        earlier = cells, p = self.best.lattice.cells, self.best.lattice.p
        closer = [other for other in planning.units(problem) if other > unit]
        if closer and (before > max(1e-6, 100 * problem.tol) or p == HIGHEST):
            self._replan(closer[-1])  # A kink has met a break.
            return True
        if self.best.lattice.samples.jumps and self._caution > 1 and before > 0.03:
            return False  # A jump inside a tile is no better for smaller tiles.
        rough, excess = self._caution > 1, max(before / problem.tol, 1)
        if p < HIGHEST and not self.plan.spot:
            p = min(p + 1 + ceil(1.5 * np.log10(excess)), HIGHEST)
        else:
            factor = 2.5 if rough else np.clip(excess**0.1, 1.25, 2)
            cells = min(ceil(cells * factor / unit), self.most // unit) * unit
            if cells < 1.2 * earlier[0]:
                return False
        del self.best  # Two large lattices at once would double the memory.
        self.best = self._attempt(planning.coarse(problem, cells, p))
        # A higher order does little for a kink, but more cells still may.
        if self.best.relative < before / 2 or rough and cells <= self.affordable:
            return True
        if not self.best.relative < 2 * before:
            self.best = self._attempt(planning.coarse(problem, *earlier))
        return False

    def from_tables(self) -> float:
        """Return how far u moves when the tables do, each by its own error."""
        problem, lattice = self.problem, self.best.lattice
        if not problem.tables or self.best.relative == np.inf:
            return 0.0
        goal = planning.target(problem, lattice.cells)
        other = Lattice(problem.domain, sample(problem.jolted(), lattice.cells, lattice.p, goal))
        error = _compare(lattice, self._marched(other, lattice.checked_fronts())).error
        for name in problem.tables.keys() & {"density", "stiffness"}:  # These shift the clock too.
            x = problem.domain.points(64, panels.rule(8).nodes).ravel()
            late = np.mean(problem.tables[name].doubt(x) / problem.functions[name](x).real) / 8
            t = np.random.default_rng(0).uniform(0, 1, len(x)) * problem.domain.top(x).clip(0)
            error += late * np.abs(t * lattice(x, t, "t")).max()
        return error

    def estimate(self) -> float:
        """Return the best attempt's error, with all that two lattices alone may hide."""
        problem, best, lattice = self.problem, self.best, self.best.lattice
        if best.relative == np.inf:
            return np.inf
        # Errors from a rough spot or a growing mode have one shape, so two can agree by chance.
        # A mode that only drifts does not count.
        errors, grows = [best.error], best.growth > 100 + 10 * lattice.rows
        kinked = self._caution > 1 and best.relative > problem.tol
        if (grows or (self.plan.spot or kinked) and not problem.tables) and best.relative < 0.1:
            for p in [lattice.p - 1, lattice.p + 1][: 1 + (lattice.cells <= self.affordable)]:
                other = self._marched(self._built(lattice.cells, p), lattice.checked_fronts())
                errors.append(_compare(lattice, other).error)
        unresolved = min(max(self.plan.misfit if self.plan.spot else 0, _unseen(problem, best)), 1)
        unresolved += problem.source.error if problem.source else 0
        floors = best.rounding, unresolved * problem.size(lattice.r), sum(lattice.columns.dropped)
        return float(np.nan_to_num(np.max([np.max(errors) * self._caution, *floors]), nan=np.inf))


def _missed(problem: Problem, outcome: Outcome) -> list[Breaks]:
    """Return the breaks that are off the lattice."""
    found = []
    for each in problem.breaks:
        off = each.missed(outcome.lattice.cells * (2 if each.name in MEDIUM else 1))
        found += [Breaks(each.name, *(part[off] for part in each[1:]))] * bool(off.any())
    return found


def _unseen(problem: Problem, outcome: Outcome) -> float:
    """Return a relative error that no comparison shows: all orders lose the echo of a jump in u
    from an interface that is off the lattice."""
    echoes = [0.0]
    for each in _missed(problem, outcome):
        if each.name in ("density", "stiffness"):
            own = problem.surveys[each.name]
            off = np.isin(own.breaks, each.at)
            echoes.append((own.jumps[off] / np.abs(own.held(each.at))).max() / 4)
    return min(max(echoes), 1) * problem.largest_jump / problem.size(outcome.lattice.r)


def _compare(lattice: Lattice, other: Lattice) -> Outcome:
    """Measure u and its difference from a lattice of another order, inside the domain only."""
    domain, (rows, halves, early) = lattice.domain, lattice.probes()
    (u, ours, misfit), (v, theirs, _) = lattice.along(rows, halves), other.along(rows, halves)
    early &= (ours & theirs)[:, None]
    disturbance = other.disturbance(rows, halves)
    pairs: list[tuple[Array, Array]] = [(np.where(early, u, 0), np.where(early, v, 0))]
    if lattice.rows <= 3:  # So few edges can miss the maximum; look inside the tiles.
        x = domain.points(lattice.cells, panels.rule(9).nodes).ravel()
        for share in (0.0, 0.5, 1.0):
            t = share * np.maximum(domain.top(x), 0)
            pairs.append((lattice(x, t), other(x, t)))
    elif forced := lattice.columns.forced:  # A signal's last series is right only up to t_max.
        x = domain.points(lattice.cells, panels.rule(9).nodes)
        x = x[np.unique(np.minimum(np.array(forced) // 2, lattice.cells - 1))].ravel()
        x = x[domain.top(x) == domain.t_max]
        pairs.append((lattice(x, domain.top(x)), other(x, domain.top(x))))
    error = np.max([misfit, *(np.abs(u - v).max(initial=0) for u, v in pairs)])
    size = np.max([np.abs(lattice.samples.g).max(), *(np.abs(u).max(initial=0) for u, _ in pairs)])
    return Outcome(lattice, float(error), float(size), float(disturbance / (size or 1)))


def _likely_cause(problem: Problem, outcome: Outcome, plan: Plan) -> str:
    if not np.isfinite(outcome.error):
        return "the problem is unstable and u overflows; lower t_max"
    if outcome.growth > 1e3 and (not plan.spot or plan.misfit < outcome.relative / 1e3):
        return "the problem is unstable, so rounding errors grow with t; lower t_max or raise tol"
    if outcome.error > 30 * outcome.rounding:
        if advice := _move_breaks(problem, outcome, plan):
            return advice
        if plan.spot:
            return f"{planning.describe(problem, plan.spot)}; smooth it there, or raise tol"
        if (own := problem.in_time.get("source")) and len(own.breaks):
            at = place(own.breaks[0], problem.domain.t_max)
            return f"the source near t = {at} is not smooth; switch it smoothly, or raise tol"
    left, right = problem.domain.interval
    if abs(left + right) > 100 * (right - left):
        return "x is coarsely rounded so far from 0; shift the problem to the origin"
    if outcome.error > 1000 * outcome.rounding:
        return "the lattice cannot resolve the waves at a fair cost; lower t_max or raise tol"
    return "rounding allows no more on this domain; raise tol"


def _move_breaks(problem: Problem, outcome: Outcome, plan: Plan) -> str:
    """Name a break that is off the lattice, and a place nearby that would be on it."""
    missed, spot, domain = _missed(problem, outcome), plan.spot, problem.domain
    if spot:  # The data do not fit there, for which a column's centre is no place either.
        missed = [
            Breaks(each.name, *(part[here] for part in each[1:]))
            for each in problem.breaks
            if each.name == spot.name
            if (
                here := each.missed(outcome.lattice.cells)
                & (each.at >= spot.left)
                & (each.at <= spot.right)
            ).any()
        ]
    if not missed or sum(len(each.at) for each in problem.breaks) > planning.MAX_PARTS:
        return ""
    each = min(missed, key=lambda each: each.name in MEDIUM)
    parts = max(min(1000, planning.most_cells(domain)) // plan.unit, 1) * plan.unit
    at, share = each.at[0], np.rint(each.shares[0] * parts) / parts
    what, length = problem.label(each.name, at), float(np.ptp(domain.interval))
    if each.name in SIDES:
        length, moved = domain.t_max, share * domain.transit
    else:
        moved = float(domain.place(parts, np.array(round(share * parts)), np.array(0.0)))
        before, after = domain.slowness_at(at + np.array([-1e-9, 1e-9]) * length)
        if abs(before - after) > 1e-6 * before:  # Moving an interface changes the transit too.
            moved = at + (share - each.shares[0]) * domain.transit / (
                before - share * (before - after)
            )
    total = sum(np.count_nonzero(b.missed(parts)) for b in problem.breaks)
    others = f", and {total - 1} more likewise" if total > 1 else ""
    shown = place(round(at, 9 - ceil(np.log10(length))) + 0.0, length / 100)
    return (
        f"{what} = {shown} is not smooth, and kinks that start or reflect there miss the lattice. "
        f"Breaks are exact if they divide the travel time into at most {planning.MAX_PARTS} equal "
        f"parts; move this one to {moved:.15g}{others}, smooth it, or raise tol"
    )
