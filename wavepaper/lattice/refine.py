"""Solve, measure what fails to fit, and refine, until the tolerance is met or nothing helps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from math import ceil
from typing import NamedTuple

import numpy as np

from .alignment import breaks_of, moved, units
from .estimate import Attempt, attempt
from .grid import Grid
from .plan import HIGHEST, first_guess, most_cells, seconds
from .problem import Problem
from .uncertainty import of_moves, of_noise

Runner = Callable[[Grid], Attempt]

_CHEAP, _AFFORDABLE = 0.02, 0.8  # seconds: not worth saving, and worth spending on a rough input
_ENOUGH = 2  # The search ends at so many times tol, and a warning begins at three.
_SMOOTH_GAIN = 10  # Each refinement lowers the error of a smooth solution by more than this,
_RESOLVED = 0.03  # once that is below this.
_DIGITS_A_DEGREE, _DIGITS_A_DOUBLING = 0.75, 4  # what more order, and twice the cells, then give
_ROUGH_ORDER = 16  # For a kink inside the tiles, more cells do as much as a higher order.
_VISIBLE_JUMP = 1e-6  # of u. A smaller jump is treated like a kink.
_LOOSEST = 1e-3  # However noisy the input, the lattice is good to this.


class Outcome(NamedTuple):
    """The best attempt, and the errors that are not the lattice's own. All are absolute."""

    best: Attempt
    of_noise: float
    of_moves: float  # away from the fronts
    of_fronts: float  # just beside a jump that is not where it should be

    @property
    def error(self) -> float:
        return self.best.error + self.of_noise + self.of_moves + self.of_fronts


def refine(asked: Problem, progress: Callable[[int, float], None]) -> Outcome:
    """Solve to the problem's tolerance, or as nearly as a fair effort allows."""
    passes = count(1)

    def run(grid: Grid) -> Attempt:
        return attempt(grid, partial(progress, next(passes)))

    # Far below the noise of the input, more digits mean nothing.
    problem = replace(asked, tol=max(asked.tol, min(asked.doubt / 10, _LOOSEST)))
    guess, breaks = first_guess(problem), breaks_of(problem)
    choices = [unit for unit in units(breaks) if Grid(problem, unit, HIGHEST).allowed]
    exact = not breaks.missed(choices[-1]).any()
    size = problem.size(min(guess.r, problem.domain.t_max))
    jumps = problem.largest_jump > max(_VISIBLE_JUMP, problem.tol) * size

    if jumps and exact:
        best = _converge(guess, choices[-1:], run)
    elif jumps:  # A jump inside a tile is no better for smaller tiles, so the breaks must move.
        best = _with_moves(guess, None, run) or run(first_guess(problem, choices[-1]))
    else:
        best = _converge(guess, choices, run)
        if not exact and not _good(best):
            best = _with_moves(guess, best, run) or best

    fronts = problem.largest_jump * max(best.size / size, 1) if jumps and not exact else 0
    return Outcome(best, of_noise(best, asked.tol, run), of_moves(best, best.grid.problem), fronts)


def _good(found: Attempt) -> bool:
    return found.relative <= _ENOUGH * found.grid.problem.tol


def _converge(guess: Grid, choices: list[int], run: Runner) -> Attempt:
    """Refine from a first guess. `choices` are units of cells that hit more and more breaks."""

    def is_cheap(unit: int) -> bool:
        aligned = replace(guess, cells=ceil(guess.cells / unit) * unit)
        return aligned == guess or seconds(aligned) <= max(_CHEAP, 2 * seconds(guess))

    unit = max(filter(is_cheap, choices), default=choices[0])
    grid: Grid | None = first_guess(guess.problem, unit) if guess.cells % unit else guess
    before = np.inf
    while grid:
        last = None  # Two large lattices at once would double the memory.
        last = run(grid)
        if _good(last):
            break
        gain, before = before / last.error, last.error
        if _hopeless(last, gain):
            break
        crawling = gain < _SMOOTH_GAIN and last.relative < _RESOLVED
        if crawling and (closer := [each for each in choices if grid.cells % each]):
            unit, before = closer[0], np.inf  # A kink has met a break.
            grid = first_guess(grid.problem, unit)
        else:
            grid = _finer(last, unit, gain, crawling)
    assert last
    return last


def _hopeless(last: Attempt, gain: float) -> bool:
    """Tell whether overflow, growth, rounding or noise leaves a finer lattice nothing to gain."""
    problem = last.grid.problem
    swamped = last.rounding > _RESOLVED * problem.size(last.grid.r) and last.relative > _RESOLVED
    stalled = gain < 2 and last.error <= 1000 * last.rounding + 10 * problem.doubt * last.size
    return last.error == np.inf or last.error <= 4 * last.rounding or swamped or stalled


def _finer(last: Attempt, unit: int, gain: float, crawling: bool) -> Grid | None:
    """Return a grid of higher order or with more cells, unless that would cost too much."""
    grid, problem = last.grid, last.grid.problem
    if crawling:
        order, factor = _ROUGH_ORDER, 4.0
    else:
        digits = 1 + np.log10(last.error / max(problem.tol * last.size, last.rounding))
        order = min(grid.order + ceil(digits / _DIGITS_A_DEGREE), HIGHEST)
        digits -= _DIGITS_A_DEGREE * (order - grid.order)
        factor = np.clip(2 ** (digits / _DIGITS_A_DOUBLING), 1 if gain > _SMOOTH_GAIN else 2, 2.5)
    # As long as the error falls like that of a smooth solution, the tolerance is worth any cost.
    most = most_cells(problem, order, np.inf if gain > _SMOOTH_GAIN else _AFFORDABLE)
    cells = max(min(ceil(grid.cells * factor / unit), most // unit) * unit, grid.cells)
    worth_it = cells > 1.15 * grid.cells or (order > grid.order and not crawling)
    return Grid(problem, cells, order) if worth_it else None


def _with_moves(guess: Grid, best: Attempt | None, run: Runner) -> Attempt | None:
    """Solve with the breaks moved onto a lattice, if there is one and it beats the best so far."""
    problem = guess.problem
    order = first_guess(problem, most_cells(problem, _ROUGH_ORDER, _AFFORDABLE) or 1).order
    most = min(max(most_cells(problem, order, _AFFORDABLE), 2 * guess.cells), most_cells(problem))
    if not (found := moved(problem, guess.cells, most)):
        return None
    other, cells = found
    if best and of_moves(best, other) > best.error:
        return None
    last = _converge(first_guess(other, cells), [cells], run)
    return None if best and last.error + of_moves(last, other) > best.error else last
