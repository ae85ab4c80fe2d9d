"""The rules that choose the next lattice, each on an error that is made up for it."""

from dataclasses import FrozenInstanceError, fields, replace

import numpy as np
import pytest

from wavepaper.solver.adapt import refine
from wavepaper.solver.adapt.estimate import ErrorEstimate, attempt
from wavepaper.solver.adapt.plan import HIGHEST
from wavepaper.solver.lattice.grid import Grid
from wavepaper.solver.setup import Arguments, set_up

CELLS, ORDER, TOL = 12, 10, 1e-10


def with_error(truncation, rounding=1e-16):
    in_x = dict(q=0.0, damping=0.0, density=1.0, stiffness=1.0, g=np.cos, h=0.0)
    found = attempt(Grid(set_up(Arguments(in_x, (-1, 1), 1, TOL)), CELLS, ORDER))
    return replace(found, error=ErrorEstimate({}, 0, truncation, 0, rounding), size=1.0)


def after(last, error_before=np.inf, choices=(1,)):
    return refine.next_trial(last, refine.Trial(last.grid, 1, error_before), list(choices))


def test_the_estimate_is_frozen_and_counts_each_part_once():
    parts = 2.0 ** np.arange(1, len(fields(ErrorEstimate)))
    error = ErrorEstimate({"g": 0.25, "h": 0.75}, *parts)
    assert error.total == 1 + parts.sum()
    assert error.of_lattice == 1 + parts[:4].sum()
    with pytest.raises(FrozenInstanceError):
        error.rounding = 0


def test_an_overflow_is_an_infinite_error_and_ends_the_search():
    assert with_error(np.nan).relative == np.inf
    assert after(with_error(np.nan)) is None


def test_the_search_ends_before_a_warning_would_begin():
    assert refine.is_good(with_error(TOL)) and not refine.is_good(with_error(3 * TOL))


def test_a_small_miss_raises_the_order_alone():
    grid = after(with_error(1e-8)).grid
    assert grid.cells == CELLS and ORDER < grid.order < HIGHEST


def test_algebraic_convergence_takes_many_more_cells():
    assert after(with_error(1e-5), error_before=3e-5).grid.cells >= 3 * CELLS


def test_algebraic_convergence_first_puts_more_breaks_on_the_lattice():
    trial = after(with_error(1e-5), error_before=3e-5, choices=[1, 7])
    assert trial.unit == 7 and trial.grid.cells % 7 == 0


def test_nothing_is_tried_at_rounding_level():
    assert after(with_error(1e-9, rounding=1e-9)) is None


def test_a_trial_near_rounding_level_can_be_undone():
    last = with_error(1e-8, rounding=1e-12)
    trial = after(last)
    assert trial.before == last.grid and last.error.total < trial.undo_above < np.inf
