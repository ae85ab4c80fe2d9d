"""What a warning says: how large the error is, its likely cause, and what will cure it."""

from dataclasses import replace
from functools import partial

import numpy as np

from ... import panels
from ...inputs.accuracy import WARNED, looser_tol
from ..lattice.cost import most_cells
from ..lattice.problem import SIDES, Problem
from ..medium.exterior import explain
from ..medium.half_cells import Medium
from .alignment import MOST_PARTS, breaks_of, has_jumps
from .echo import of_echo
from .estimate import Attempt
from .uncertainty import noise_floor, uncertainty_of

_MINOR = 1000  # A part of the error that is so much smaller than the whole is not its cause.
_ROUNDED = 30  # An error within so many times the rounding is put down to that.
_DRIFT = 10  # Growth by so much a row may be a steady drift, which is no instability.
_FAINT = 1e-11  # Noise below this share of an input is rounding, and no fault of the input.
_FAR = 100  # An interval so many lengths from zero loses digits that matter.


def diagnose(final: Attempt, problem: Problem) -> str:
    """Return the warning for the problem that was asked, or nothing if its tolerance was met."""
    error, move = final.error, final.grid.problem.move
    if error.total == np.inf:
        return "the problem is unstable and u overflows; lower t_max"
    relative = error.total / (final.size or 1)
    if relative <= WARNED * problem.tol:
        return ""
    if error.moved_fronts and move:
        elsewhere = replace(error, moved_fronts=0).total
        return (
            f"the fronts may be early or late by up to {move.lateness:.1e} in t, and away from "
            f"them the error is about {elsewhere / final.size:.0e} of max|u|: u has "
            f"jumps, and {_off_the_lattice(final, problem)}. These were moved a little"
        )
    cause, cure = _cause(final, problem)
    if problem.singular and error.echo < error.total / 2 and (jump := _jump(final, problem)):
        # The focus inflates max|u|, so no looser tol would make the answer useful.
        cause, cure = problem.singular.explain("focused jump")
        return f"u may be off by {error.total:.0e}: it has a jump from {jump}, and {cause}; {cure}"
    cures = list(filter(None, [cure, looser_tol(relative)]))
    message = f"the error is about {relative:.0e} of max|u|, not tol = {problem.tol:g}: {cause}"
    return f"{message}; {', or '.join(cures)}" if cures else message


def _cause(final: Attempt, problem: Problem) -> tuple[str, str]:
    """Return the cause of the largest part of the error, and a cure if there is a sure one."""
    error, (left, right) = final.error, problem.domain.interval
    noisy = max(problem.inputs, key=partial(uncertainty_of, problem))
    by_noise = error.of_lattice < max(error.input_noise, noise_floor(final))
    missed = breaks_of(problem).missed(final.grid.cells).any()
    moved = missed and final.grid.problem.move
    # Unless breaks were moved, that part of the error is only the rounding of x.
    by_rounding = not moved and error.of_lattice < max(
        error.moved_breaks, _ROUNDED * error.rounding
    )
    by_residual = error.residual > error.of_lattice / _MINOR

    if error.echo > error.total / 2:
        least = min(problem.tol * final.size, error.echo / 2)
        return explain([each for each in problem.exteriors if of_echo(final, each) >= least])
    if error.singular_ends > error.total / 2:
        return problem.singular.explain("own error")
    if by_noise and noisy.name in problem.tables:
        called = "phi or psi" if noisy.name == "g" and problem.domain.rectangle else noisy.name
        cause = f"the table for {called} is good to about {noisy.profile.uncertainty:.0e} only"
        return f"{cause}, and that limits the answer", "give it more rows or digits"
    if final.growth > _MINOR + _DRIFT * final.grid.rows and (by_noise or not by_residual):
        return "the problem is unstable, so rounding errors grow with t", "lower t_max"
    if (by_noise or by_rounding) and abs(left + right) / 2 > _FAR * (right - left):
        return "x is coarsely rounded so far from 0", "shift the problem to the origin"
    if by_rounding and not by_noise:
        return "rounding allows no more on this domain", ""
    if missed:
        return _off_the_lattice(final, problem), ""
    if by_noise and (share := noisy.profile.uncertainty / noisy.profile.size) < _FAINT:
        return f"{noisy.name} can be held to about {share:.0e} of its size only", ""
    if by_noise:
        return f"{problem.roughest(noisy)} is not smooth ({panels.ROUGH})", ""
    if by_residual:
        worst = max(
            problem.acting, key=lambda each: (error.residuals.get(each.name, 0), each.in_time)
        )
        if len(worst.profile.breaks):
            return f"{problem.roughest(worst)} is not smooth ({panels.ROUGH})", "smooth it there"
        _, cure = problem.singular.explain("unresolved input")
        return f"{problem.roughest(worst)} varies too fast", cure
    for name, rate in zip(SIDES, problem.end_rates, strict=True):
        if abs(rate) * final.grid.r > final.grid.order:
            return f"the condition at {name} relaxes in {1 / abs(rate):.0e}, too fast to follow", ""
    if problem.singular:
        return problem.singular.explain("slow convergence")
    return "the lattice cannot resolve the waves at a fair cost", ""


def _jump(final: Attempt, problem: Problem) -> str:
    """Name the largest jump in u that the input starts, if there is one."""
    if not has_jumps(final.grid):
        return ""
    for name, jump in zip(SIDES, problem.corner_jumps, strict=True):
        if abs(jump) == problem.largest_jump:
            return f"g and the condition at {name}, which disagree"
    sharp = [
        each for each in problem.acting if each.name in ("g", *SIDES) and each.profile.jumps.any()
    ]
    name, profile, in_time = max(sharp, key=lambda each: np.abs(each.profile.jumps).max())
    return problem.spot(name, profile.breaks[np.abs(profile.jumps).argmax()], in_time)


def _off_the_lattice(final: Attempt, problem: Problem) -> str:
    """Name a break that the lattice misses, and the rule for being hit."""
    breaks = breaks_of(problem)
    breaks = breaks.take(breaks.missed(final.grid.cells))
    first = np.lexsort((np.isin(breaks.name, Medium._fields), ~breaks.sharp))[0]  # the likeliest
    spot = problem.spot(str(breaks.name[first]), breaks.at[first], breaks.in_time[first])
    return (
        f"{spot} is not smooth. Such breaks are exact only if together they divide the travel time "
        f"into at most {min(MOST_PARTS, most_cells(problem)):,} equal parts"
    )
