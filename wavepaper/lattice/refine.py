"""Estimating the error, and refining until it meets the tolerance or stops falling."""

from collections.abc import Callable
from functools import partial
from itertools import count
from math import ceil
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array, warn
from . import tiles
from .grid import Lattice, Problem
from .march import sweep
from .plan import DROP, HIGHEST, Plan, affordable_cells, most_cells, plan

Reporter = Callable[[int, float], None]


class Outcome(NamedTuple):
    """A marched lattice and what is known of it."""

    lattice: Lattice
    error: float  # absolute
    size: float  # max|u|
    growth: float = 1  # the most that a disturbance of the data grows, relative to u

    @property
    def relative(self) -> float:
        return self.error / (self.size or 1) if np.isfinite(self.error + self.size) else np.inf


def refine(problem: Problem, tol: float, progress: Reporter | None = None) -> Outcome:
    """Solve to `tol` relative to max|u|, or warn and return the best attempt."""
    first = plan(problem, tol)
    passes = count(1)

    def marched(cells: int, p: int, keep: list[int] | None = None) -> Lattice:
        lattice = problem.lattice(cells, p)
        lattice.march(keep, progress and partial(progress, next(passes)))
        return lattice

    def attempt(cells: int, p: int) -> Outcome:
        lattice = marched(cells, p)
        return _compare(lattice, marched(cells, p - DROP, lattice.checked_fronts()))

    most = affordable = affordable_cells(problem)
    if not first.rough:
        most = min(max(most, 2 * first.cells), most_cells(problem))
    with np.errstate(all="ignore"):  # Overflow is reported below, with its cause.
        best = attempt(first.cells, first.p)
        goal = tol / 2 if first.rough else 2 * tol
        while goal < best.relative < np.inf and best.error > 4 * _rounding(best):
            cells, p = best.lattice.cells, best.lattice.p
            if p < HIGHEST and not first.rough:
                p = min(p + 1 + ceil(1.5 * np.log10(best.relative / tol)), HIGHEST)
            elif cells * 1.2 < most:
                factor = 3 if first.rough else np.clip((best.relative / tol) ** 0.1, 1.25, 2)
                cells = min(ceil(cells * factor), most)
            else:
                break
            earlier, before = (best.lattice.cells, best.lattice.p), best.relative
            del best  # Two large lattices at once would double the memory.
            best = attempt(cells, p)
            # Errors from a rough spot fall erratically, so one poor step does not end the search.
            if not (best.relative < before / 2 or first.rough and first.misfit < tol):
                best = best if best.relative < 2 * before else attempt(*earlier)
                break

        best = best._replace(growth=_growth(best))
        # Errors from a rough spot or a growing mode have one shape, so two can agree by chance.
        if (first.rough or best.growth > 100) and best.relative < np.inf:
            lattice = best.lattice
            keep = lattice.checked_fronts()
            orders = [lattice.p + 1] + [lattice.p - 1] * (lattice.cells <= affordable)
            others = [_compare(lattice, marched(lattice.cells, p, keep)) for p in orders]
            error = np.max([best.error, *(other.error for other in others)])
            best = best._replace(error=float(error) * (2 if first.rough else 1))
    if best.relative < np.inf:
        unresolved = min(first.misfit, 1) * _data_size(best.lattice)
        error = max(best.error, _rounding(best), unresolved)
    else:
        error = np.inf
    best = best._replace(error=error)
    if best.relative > 3 * tol:
        warn(
            f"the error is about {best.relative:.0e} of max|u|, not tol = {tol:g}: "
            f"{_likely_cause(best, first, problem)}"
        )
    return best


def _rounding(outcome: Outcome) -> float:
    """Return the error that lattices of all orders share, from rounding r and r^2 q."""
    return EPS * (2 + outcome.lattice.rows / 2 + 2 * max(outcome.growth - 1, 0)) * outcome.size


def _data_size(lattice: Lattice) -> float:
    _, g, h = lattice.samples
    return float(max(np.abs(g).max(), min(lattice.r, lattice.domain.t_max) * np.abs(h).max()))


def _compare(lattice: Lattice, other: Lattice) -> Outcome:
    """Measure u and its difference from a lattice of another order, inside the domain only."""
    domain, p = lattice.domain, lattice.p
    convert = panels.interpolation(other.p, panels.rule(p).nodes).T
    height = 1 - np.abs(tiles.shape(p).x)
    pairs: list[tuple[float, float]] = []

    def note(u: Array, v: Array) -> None:
        pairs.append((np.abs(u - v).max(initial=0), np.abs(u).max(initial=0)))

    for n in lattice.checked_fronts()[1:]:  # Front 0 lies below t = 0.
        inside = (n - 1 + height) * lattice.r <= domain.t_max
        u, v = (front.reshape(-1, 2 * p) for front in (lattice.front(n), other.front(n) @ convert))
        note(u, v) if inside.all() else note(u[:, inside], v[:, inside])
    if lattice.rows <= 3:  # So few edges can miss the maximum; look inside the tiles.
        x = domain.points(lattice.cells, panels.rule(9).nodes).ravel()
        for share in (0.0, 0.5, 1.0):
            t = share * np.clip(domain.b - np.abs(x - domain.centre), 0, domain.t_max)
            note(lattice(x, t), other(x, t))
    errors, sizes = np.array(pairs).T
    size = np.maximum(sizes.max(), np.abs(lattice.samples[1]).max())
    return Outcome(lattice, float(errors.max()), float(size))


def _growth(outcome: Outcome) -> float:
    """March a disturbance that is everywhere as large as the data, and return its size over u's.

    Two marches of u itself can agree on a growing mode by chance. This one cannot miss the mode:
    it has one sign, like the lowest mode of a real q, and is otherwise random.
    """
    lattice = outcome.lattice
    q, g, h = lattice.samples
    if np.isrealobj(q) and q.min() >= 0 or not 0 < outcome.size < np.inf:
        return 1
    local = np.maximum(
        np.abs(g).max(axis=1), min(lattice.r, lattice.domain.t_max) * np.abs(h).max(axis=1)
    )
    at_cuts = np.maximum(np.append(local, 0), np.append(0, local)) / outcome.size
    at_cuts *= np.random.default_rng(0).uniform(0, 2, len(at_cuts))
    ramp = (panels.rule(lattice.p).nodes + 1) / 2
    disturbance = at_cuts[:-1, None] + np.diff(at_cuts)[:, None] * ramp
    start = lattice.columns.first_front(disturbance, 0 * h)
    fronts = sweep(lattice.columns, start, 0, 0, lattice.checked_fronts()[1:])
    return float(np.nan_to_num(np.abs(fronts.values).max(), nan=np.inf))


def _likely_cause(outcome: Outcome, first: Plan, problem: Problem) -> str:
    if not np.isfinite(outcome.error):
        return "the problem is unstable and u overflows; lower t_max"
    if outcome.growth > 1e3 and first.misfit < outcome.relative / 1e3:
        return "the problem is unstable, so rounding errors grow with t; lower t_max or raise tol"
    if first.rough and outcome.error > 30 * _rounding(outcome):
        return f"{first.rough.describe(problem)}; smooth it there, or raise tol"
    domain = outcome.lattice.domain
    if abs(domain.centre) > 100 * domain.b:
        return "x is coarsely rounded so far from 0; shift the problem to the origin"
    return "rounding allows no more on this domain; raise tol"
