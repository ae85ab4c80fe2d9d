"""Solve, estimate the error, and choose the next lattice, until tol is met or nothing helps.

A smooth solution converges geometrically with the order, and is followed at any cost. Algebraic
convergence means a kink inside the tiles. Then more breaks are put on the lattice if they can be.
Otherwise the cells shrink as far as is affordable, and moving the breaks is tried.

A *unit* is a number of cells of which every multiple puts certain breaks on the lattice. A *gain*
is the factor by which a refinement has lowered the error.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count, pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from ..lattice.cost import AFFORDABLE, CHEAP, most_cells, seconds
from ..lattice.grid import Grid
from ..lattice.problem import Problem
from .alignment import breaks_of, has_jumps, moved, units
from .echo import of_echo
from .estimate import Attempt, attempt
from .plan import HIGHEST, first_guess, highest_order
from .uncertainty import noise_floor, of_moves, of_noise, relative_uncertainty

Runner = Callable[[Grid], Attempt]

_ENOUGH = 2  # The search ends at so many times tol, and a warning begins at three.
_LOOSEST = 1e-3  # However noisy the input, the lattice is good to this.
_RESOLVED = 0.03  # Above this relative error, even a smooth solution may converge slowly.
_GEOMETRIC = 10  # A smooth solution that is resolved gains more than this with each refinement.
_STALLED = 2  # A refinement that gains less than this may only have stirred the noise.
_WORSE = 3  # A refinement that loses so much near rounding level is undone.
_MAGNIFIED = 1e6  # Not even a focus makes more of the rounding error than this.
_DIGITS_A_DEGREE = 0.75  # what a smooth solution gains with each degree
_DIGITS_A_DOUBLING = 4  # what it gains with twice the cells
_SMOOTH_STEP, _ROUGH_STEP = 2.5, 4  # the most by which one refinement multiplies the cells
_LEAST_SMOOTH_STEP = 1.15  # So few more cells would change nothing.
_LEAST_ROUGH_STEP = 1.6  # With algebraic convergence, so few more would not even halve the error.
_AT_ROUNDING = 4  # An error within so many times the rounding cannot fall.
_NEAR_ROUNDING = 1000  # An error within so many times the rounding may not fall.
_A_FEW_TRIALS = 0.1  # seconds, which is what it takes to find out that a kink is the trouble
_OF_KINK = 0.02  # A kink inside the tiles leaves about this error, times its size and r.
_TIGHTER = 3  # The estimate for a move is about so much nearer to the truth than that for a kink.


class Trial(NamedTuple):
    """A lattice to try, and what its error is to be held against."""

    grid: Grid
    unit: int
    to_beat: float = np.inf  # the error from which the gain is measured; none for a fresh start
    undo_above: float = np.inf  # With a larger error than this, the lattice `before` was better.
    before: Grid | None = None


def refine(asked: Problem, progress: Callable[[int, float], None]) -> Attempt:
    """Solve to the problem's tolerance, or as nearly as a fair effort allows."""
    passes = count(1)

    def run(grid: Grid) -> Attempt:
        return attempt(grid, partial(progress, next(passes)))

    # A digit below the noise of the input is enough.
    problem = replace(asked, tol=max(asked.tol, min(relative_uncertainty(asked) / 10, _LOOSEST)))
    guess, breaks = first_guess(problem), breaks_of(problem)
    size = problem.size(guess.first_row)
    jumps = has_jumps(guess)
    choices = [unit for unit in units(breaks, jumps) if Grid(problem, unit, HIGHEST).allowed]
    if choices:
        final = _converge(guess, choices, run)
        if not (jumps or is_good(final)) and breaks.missed(choices[-1]).any():
            final = _with_moves(guess, final, run) or final
    else:  # A jump inside a tile is no better for smaller tiles, so the breaks must move.
        final = _with_moves(guess, None, run) or run(first_guess(problem, units(breaks, False)[0]))

    fronts = 0.0
    if not choices and breaks.missed(final.grid.cells).any():
        fronts = problem.largest_jump * max(final.size / size, 1)  # Echoes can pile it up.
    return final.with_errors(
        input_noise=of_noise(final, asked.tol, run),
        moved_breaks=of_moves(final, final.grid.problem),
        moved_fronts=fronts,
        echo=sum(of_echo(final, each) for each in problem.exteriors),
    )


def _converge(guess: Grid, choices: list[int], run: Runner) -> Attempt:
    """Refine from a first guess. `choices` are units that hit more and more breaks."""
    trial = first_trial(guess, choices)
    while True:
        last = run(trial.grid)
        if trial.before and last.error.of_lattice > trial.undo_above:
            return run(trial.before)
        if is_good(last) or not (following := next_trial(last, trial, choices)):
            return last
        trial = following
        del last  # Two large lattices at once would double the memory.


def first_trial(guess: Grid, choices: list[int]) -> Trial:
    """Begin with as many breaks on the lattice as cost little, or as are surely needed."""

    def is_cheap(unit: int) -> bool:
        aligned = replace(guess, cells=ceil(guess.cells / unit) * unit)
        return aligned == guess or seconds(aligned) <= max(CHEAP, 2 * seconds(guess))

    problem, breaks = guess.problem, breaks_of(guess.problem)
    allowed = problem.tol * problem.size(problem.domain.travel_time.transit)

    def is_needed(unit: int, smaller: int) -> bool:
        """Tell whether a kink that this unit adds would miss tol even in tiles of its size."""
        kinks = breaks.kink[breaks.missed(smaller) & ~breaks.missed(unit)]
        return _OF_KINK * kinks.max(initial=0) * Grid(problem, unit, HIGHEST).r > allowed

    unit = max(
        (unit for smaller, unit in pairwise(choices) if is_cheap(unit) or is_needed(unit, smaller)),
        default=choices[0],
    )
    return Trial(first_guess(guess.problem, unit) if guess.cells % unit else guess, unit)


def next_trial(last: Attempt, trial: Trial, choices: list[int]) -> Trial | None:
    """Return what to try after a trial that has missed the tolerance, if anything is worth it."""
    error, problem = last.error.of_lattice, last.grid.problem
    gain = trial.to_beat / error
    if is_limited(last, gain):
        return None
    finer = finer_grid(last, trial.unit, gain)
    unmet = [unit for unit in choices if unit > trial.unit and last.grid.cells % unit]
    if unmet:
        aligned = first_guess(problem, unmet[0])
        if not finer or is_better_aligned(last, gain, aligned, finer):
            return Trial(aligned, unmet[0])  # afresh, with more breaks hit
    if not finer:
        return None
    # After algebraic convergence the step is so long that it must gain twice the digits.
    to_beat = error / _GEOMETRIC if is_algebraic(last, gain) else error
    if unmet or not may_be_rounding(last):  # With a break off the lattice, it can rise by chance.
        return Trial(finer, trial.unit, to_beat)
    return Trial(finer, trial.unit, to_beat, undo_above=_WORSE * error, before=last.grid)


def is_better_aligned(last: Attempt, gain: float, aligned: Grid, finer: Grid) -> bool:
    """Tell whether a lattice that hits more breaks is the cheaper way to the tolerance."""
    if seconds(aligned) < max(_A_FEW_TRIALS, seconds(finer)):
        return True
    # A kink inside the tiles leaves an error in proportion to their size.
    problem = last.grid.problem
    cells = ceil(last.grid.cells * last.relative / problem.tol)
    unaligned = Grid(problem, min(cells, aligned.cells), highest_order(problem))
    return is_algebraic(last, gain) and seconds(aligned) <= seconds(unaligned)


def is_good(found: Attempt) -> bool:
    """Tell whether the lattice's own error meets the tolerance."""
    return found.relative <= _ENOUGH * found.grid.problem.tol


def is_algebraic(last: Attempt, gain: float) -> bool:
    """Tell whether the error falls too slowly for a smooth solution that is resolved."""
    return gain < _GEOMETRIC and last.relative < _RESOLVED


def may_be_rounding(last: Attempt) -> bool:
    """Tell whether the error is small enough to be magnified rounding, or the input's noise."""
    return last.error.of_lattice < _MAGNIFIED * last.error.rounding + noise_floor(last)


def is_limited(last: Attempt, gain: float) -> bool:
    """Tell whether overflow, growth, rounding or noise leaves a finer lattice nothing to gain."""
    error, rounding = last.error.of_lattice, last.error.rounding
    if error == np.inf or error <= _AT_ROUNDING * rounding:
        return True
    data_size = last.grid.problem.size(last.grid.r)
    if rounding > _RESOLVED * data_size and last.relative > _RESOLVED:  # Growth has swamped u.
        return True
    return gain < _STALLED and error <= _NEAR_ROUNDING * rounding + noise_floor(last)


def finer_grid(last: Attempt, unit: int, gain: float) -> Grid | None:
    """Return a grid of higher order or with more cells, unless that would cost too much."""
    grid, problem = last.grid, last.grid.problem
    is_geometric = gain > _GEOMETRIC
    if is_algebraic(last, gain):
        order, factor = highest_order(problem), float(_ROUGH_STEP)
        least_factor = _LEAST_ROUGH_STEP
    else:
        order, factor = order_and_factor(last)
        factor = factor if is_geometric else _SMOOTH_STEP
        least_factor = _LEAST_SMOOTH_STEP
    at_any_cost = is_geometric and problem.singular.allow_smooth_solution
    most = most_cells(problem, order, budget=np.inf if at_any_cost else AFFORDABLE)
    multiples = min(ceil(grid.cells * factor / unit), most // unit)
    cells = max(multiples * unit, grid.cells)
    if cells > least_factor * grid.cells or (is_geometric and order > grid.order):
        return Grid(problem, cells, order)
    return None


def order_and_factor(last: Attempt) -> tuple[int, float]:
    """Return the order and the factor on the cells that a smooth solution needs.

    They aim for a digit to spare, and take from more cells what the order cannot give.
    """
    grid, error = last.grid, last.error
    share_to_reach = max(grid.problem.tol / last.relative, error.rounding / error.of_lattice)
    digits = 1 - np.log10(share_to_reach)
    order = min(grid.order + ceil(digits / _DIGITS_A_DEGREE), highest_order(grid.problem))
    digits -= _DIGITS_A_DEGREE * (order - grid.order)
    return order, min(2 ** (digits / _DIGITS_A_DOUBLING), _SMOOTH_STEP)


def _with_moves(guess: Grid, rival: Attempt | None, run: Runner) -> Attempt | None:
    """Solve with the breaks moved onto a lattice, if there is one and it beats the `rival`."""
    problem = guess.problem
    # So many cells need only a low order, at which still more are affordable.
    order = first_guess(problem, most_cells(problem, HIGHEST, AFFORDABLE)).order
    affordable = max(most_cells(problem, order, AFFORDABLE), 2 * guess.cells)
    if not (found := moved(problem, guess.cells, min(affordable, most_cells(problem)))):
        return None
    other, cells = found
    if rival and _TIGHTER * of_moves(rival, other) > rival.error.of_lattice:
        return None
    last = _converge(first_guess(other, cells), [cells], run)
    if rival and last.error.of_lattice + of_moves(last, other) > rival.error.of_lattice:
        return None
    return last
