"""The errors that come from the problem's description, and that no lattice would lower."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...inputs import EPS
from ..lattice.evaluation import evaluate
from ..lattice.grid import Grid
from ..lattice.problem import Input, Problem
from ..medium.half_cells import Medium
from ..medium.profiles import Profile
from .estimate import EXCITED_SHARE, Attempt

_COMPARED = 3000  # points, at which the effect of noise is measured
_SHOWN = 10  # Noise can show in the estimate up to so many times its first guess.
_UNMEASURED = 0.5  # of tol. Noise that should do less than this needs no second solve.
_OF_ROUNDED_X = 1e-8  # Up to so much mean relative noise comes from rounding x, and cancels.
_IN_MEDIUM = 0.5  # The share of its noise that acts there, where errors of both signs cancel.


def uncertainty_of(problem: Problem, each: Input) -> float:
    """Return a first guess of what an input's noise does to u, relatively."""
    noise, t_max = each.profile.uncertainty, problem.domain.t_max
    if not noise:
        return 0.0
    if each.name not in Medium._fields:
        duration = min(t_max, problem.domain.travel_time.transit)
        return noise * problem.effect(each.name, duration) / problem.size(duration)
    acts = {"q": t_max**2, "damping": t_max}.get(each.name, np.inf)
    return noise * min(
        1 / max(each.profile.size, noise), acts / problem.medium.density.values.min()
    )


def relative_uncertainty(problem: Problem) -> float:
    """Return the largest such guess among the inputs."""
    return max(uncertainty_of(problem, each) for each in problem.inputs)


def noise_floor(found: Attempt) -> float:
    """Return the error below which the inputs' noise may be its cause."""
    return (
        _SHOWN
        * relative_uncertainty(found.grid.problem)
        * (found.size + EXCITED_SHARE * found.disturbance)
    )


def of_moves(found: Attempt, problem: Problem) -> float:
    """Return what a problem's moves, and the rounding of x far from zero, do to a solution."""
    left, right = problem.reach
    lateness, strain = 2 * EPS * max(left, -right, 0), 0.0
    if problem.move:
        lateness += problem.move.lateness
        strain = problem.move.strain if problem.source else 0  # It changes how much a source gives.
    return float(np.nan_to_num(lateness * found.steepness + strain * found.size))


def _build_up(grid: Grid, each: Input) -> float:
    """Return about by what factor the effect of an input's noise builds up over the run."""
    problem = grid.problem
    if each.name in Medium._fields or each.name in problem.tables or problem.singular:
        return grid.rows
    # Other noise acts once on each passing wave, which then grows where the impedance falls.
    passes = 1 + problem.domain.t_max / problem.domain.travel_time.transit
    # Rounding has random signs, and adds up like a random walk. What a source's shapes omit does
    # not.
    is_random = each.name != "source" or each.in_time
    # A wave goes like Z^(-1/2), and Z is the root of the density times the stiffness.
    factors = problem.medium.density, problem.medium.stiffness
    contrast = np.prod([factor.size / factor.values.min() for factor in factors]) ** (1 / 4)
    return min((np.sqrt(passes) if is_random else passes) * contrast, grid.rows)


def of_noise(final: Attempt, tol: float, run: Callable[[Grid], Attempt]) -> float:
    """Return how far u moves when the inputs do, each by its own noise or its table's error."""
    grid, problem, domain = final.grid, final.grid.problem, final.grid.problem.domain
    if final.error.of_lattice == np.inf:
        return 0.0
    # Noise in the density or the stiffness counts beside their own value, however small that is.
    noisy = problem.medium.density, problem.medium.stiffness
    slower = sum(np.average(p.noise / p.heights, weights=np.diff(p.edges)) for p in noisy)
    bound = max(uncertainty_of(problem, each) * _build_up(grid, each) for each in problem.inputs)
    bound *= final.growth
    if bound < _UNMEASURED * max(tol, final.relative) and slower < _OF_ROUNDED_X:
        return bound * final.size

    def perturbed(each: Input) -> Profile:
        if each.name == "source" and not each.in_time:  # The terms left out of it are smooth.
            return each.profile.perturbed(1)
        if each.name not in problem.tables:  # Rounding and the like have random signs.
            return each.profile.perturbed(random.uniform(-0.5, 0.5, each.profile.values.shape))
        if each.in_time:  # Half of it swings with the signal, since that may meet a resonance.
            return each.profile.perturbed((1 + np.sign(each.profile.values.real)) / 2)
        return each.profile.perturbed(_IN_MEDIUM if each.name in Medium._fields else 1)

    random = np.random.default_rng(0)
    other = run(replace(grid, problem=problem.changed(perturbed)))
    across, up = random.uniform(size=(2, _COMPARED))
    time = grid.time(np.interp(across, [0, 1], grid.window))
    x = domain.travel_time.place(time).clip(*domain.interval)
    t = domain.bottom(x) + up * (domain.top(x) - domain.bottom(x))
    u, v = (evaluate(each.lattice, each.history, x, t) for each in (final, other))
    # Noise in those two also changes the travel time, by half as much.
    of_travel_time = _IN_MEDIUM * slower / 2 * domain.t_max * final.steepness
    # One perturbation can miss a growing mode.
    of_growth = EXCITED_SHARE * relative_uncertainty(problem) * final.growth * final.size
    return float(np.abs(u - v).max() + of_travel_time + of_growth)
