"""Solve, measure what fails to fit, and refine, until the tolerance is met or nothing helps.

A smooth solution gains digits with each degree, and is followed at any cost. An error that only
*crawls* down means a kink inside the tiles. Then more breaks are put on the lattice if they can be,
and otherwise the cells shrink as far as is affordable, and moving the breaks is tried.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from math import ceil
from typing import NamedTuple

import numpy as np

from ..lattice.cost import AFFORDABLE, CHEAP, most_cells, seconds
from ..lattice.grid import Grid
from ..lattice.problem import Problem
from .alignment import VISIBLE, breaks_of, moved, units
from .estimate import Attempt, attempt
from .plan import HIGHEST, first_guess, highest_order
from .uncertainty import doubt, noise_floor, of_moves, of_noise

Runner = Callable[[Grid], Attempt]

_ENOUGH = 2  # The search ends at so many times tol, and a warning begins at three.
_LOOSEST = 1e-3  # However noisy the input, the lattice is good to this.
_RESOLVED = 0.03  # Once the error of a smooth solution is below this,
_SMOOTH = 10  # each refinement divides it by more than this.
_STALLED = 2  # A refinement that gains less than this may only have stirred the noise.
_WORSE = 3  # One that loses so much has only added rounding, and is undone,
_MAGNIFIED = 1e6  # unless the error was more roundings than even a focus would make of them.
_DIGITS_A_DEGREE, _DIGITS_A_DOUBLING = 0.75, 4  # what more order, and twice the cells, then give
_SMOOTH_STEP, _ROUGH_STEP = 2.5, 4  # the most by which one refinement multiplies the cells
_WORTH_IT = 1.15  # So few more cells would change nothing,
_WORTH_A_CRAWL = 1.6  # and so few would not even halve an error that crawls.
_AT_ROUNDING, _NEAR_ROUNDING = 4, 1000  # errors that cannot fall, and that may not, in roundings
_TIGHTER = 3  # The estimate for a move is about so much nearer to the truth than that for a kink.


class Outcome(NamedTuple):
    """The final attempt, and the errors that are not the lattice's own. All are absolute."""

    final: Attempt
    of_noise: float
    of_moves: float  # away from the fronts
    of_fronts: float  # just beside a jump that is not where it should be
    of_tips: float = 0.0  # from blunting the regular ends

    @property
    def error(self) -> float:
        return self.final.error + self.of_noise + self.of_moves + self.of_fronts + self.of_tips


def refine(asked: Problem, progress: Callable[[int, float], None]) -> Outcome:
    """Solve to the problem's tolerance, or as nearly as a fair effort allows."""
    passes = count(1)

    def run(grid: Grid) -> Attempt:
        return attempt(grid, partial(progress, next(passes)))

    # A digit below the noise of the input is enough.
    problem = replace(asked, tol=max(asked.tol, min(doubt(asked) / 10, _LOOSEST)))
    guess, breaks = first_guess(problem), breaks_of(problem)
    size = problem.size(guess.first_row)
    jumps = problem.largest_jump > max(VISIBLE, problem.tol) * size
    if choices := [unit for unit in units(breaks, jumps) if Grid(problem, unit, HIGHEST).allowed]:
        final = _converge(guess, choices, run)
        if not (jumps or is_good(final)) and breaks.missed(choices[-1]).any():
            final = _with_moves(guess, final, run) or final
    else:  # A jump inside a tile is no better for smaller tiles, so the breaks must move.
        final = _with_moves(guess, None, run) or run(first_guess(problem, units(breaks, False)[0]))

    fronts = 0.0
    if not choices and breaks.missed(final.grid.cells).any():
        fronts = problem.largest_jump * max(final.size / size, 1)  # Echoes can pile it up.
    noise = of_noise(final, asked.tol, run)
    return Outcome(final, noise, of_moves(final, final.grid.problem), fronts)


def is_good(found: Attempt) -> bool:
    return found.relative <= _ENOUGH * found.grid.problem.tol


def _converge(guess: Grid, choices: list[int], run: Runner) -> Attempt:
    """Refine from a first guess. `choices` are units of cells that hit more and more breaks."""

    def is_cheap(unit: int) -> bool:
        aligned = replace(guess, cells=ceil(guess.cells / unit) * unit)
        return aligned == guess or seconds(aligned) <= max(CHEAP, 2 * seconds(guess))

    unit = max(filter(is_cheap, choices), default=choices[0])
    last = run(first_guess(guess.problem, unit) if guess.cells % unit else guess)
    to_beat = np.inf  # A first attempt counts as a smooth improvement.
    while not is_good(last):
        improvement = to_beat / last.error
        if _hopeless(last, improvement):
            break
        unmet = [each for each in choices if each > unit and last.grid.cells % each]
        finer, crawls = _finer(last, unit, improvement), _crawls(last, improvement)
        # After a crawl the step is so long that it must gain twice the digits.
        to_beat = last.error / _SMOOTH if crawls else last.error
        if unmet and (crawls or not finer):  # Start afresh, with more breaks on the lattice.
            unit, finer, to_beat = unmet[0], first_guess(guess.problem, unmet[0]), np.inf
        if not finer:
            break
        coarser, its_error = last.grid, last.error
        # With a break off the lattice, the error may also rise by chance.
        may_be_rounding = not unmet and last.error < _MAGNIFIED * last.rounding + noise_floor(last)
        del last  # Two large lattices at once would double the memory.
        last = run(finer)
        if may_be_rounding and last.error > _WORSE * its_error:
            return run(coarser)
    return last


def _crawls(last: Attempt, improvement: float) -> bool:
    return improvement < _SMOOTH and last.relative < _RESOLVED


def _hopeless(last: Attempt, improvement: float) -> bool:
    """Tell whether overflow, growth, rounding or noise leaves a finer lattice nothing to gain."""
    problem = last.grid.problem
    swamped = last.rounding > _RESOLVED * problem.size(last.grid.r) and last.relative > _RESOLVED
    floor = _NEAR_ROUNDING * last.rounding + noise_floor(last)
    stalled = improvement < _STALLED and last.error <= floor
    return last.error == np.inf or last.error <= _AT_ROUNDING * last.rounding or swamped or stalled


def _finer(last: Attempt, unit: int, improvement: float) -> Grid | None:
    """Return a grid of higher order or with more cells, unless that would cost too much."""
    grid, problem, smooth = last.grid, last.grid.problem, improvement > _SMOOTH
    if _crawls(last, improvement):
        order, factor, least = highest_order(problem), float(_ROUGH_STEP), _WORTH_A_CRAWL
    else:  # Aim for a digit to spare, and take from more cells what the order cannot give.
        digits = 1 - np.log10(max(problem.tol / last.relative, last.rounding / last.error))
        order = min(grid.order + ceil(digits / _DIGITS_A_DEGREE), highest_order(problem))
        digits -= _DIGITS_A_DEGREE * (order - grid.order)
        factor = min(2 ** (digits / _DIGITS_A_DOUBLING), _SMOOTH_STEP) if smooth else _SMOOTH_STEP
        least = _WORTH_IT
    most = most_cells(problem, order, np.inf if smooth and problem.suits_tips else AFFORDABLE)
    cells = max(min(ceil(grid.cells * factor / unit), most // unit) * unit, grid.cells)
    if cells > least * grid.cells or (smooth and order > grid.order):
        return Grid(problem, cells, order)
    return None


def _with_moves(guess: Grid, rival: Attempt | None, run: Runner) -> Attempt | None:
    """Solve with the breaks moved onto a lattice, if there is one and it beats the `rival`."""
    problem = guess.problem
    # So many cells need only a low order, at which still more are affordable.
    order = first_guess(problem, most_cells(problem, HIGHEST, AFFORDABLE)).order
    most = min(max(most_cells(problem, order, AFFORDABLE), 2 * guess.cells), most_cells(problem))
    if not (found := moved(problem, guess.cells, most)):
        return None
    other, cells = found
    if rival and _TIGHTER * of_moves(rival, other) > rival.error:
        return None
    last = _converge(first_guess(other, cells), [cells], run)
    return None if rival and last.error + of_moves(last, other) > rival.error else last
