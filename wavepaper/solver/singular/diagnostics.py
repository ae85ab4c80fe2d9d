"""What the data and a marched solution do beside a regularized end."""

from functools import partial

import numpy as np

from ...inputs import Array
from ..adapt.estimate import Attempt
from ..lattice.evaluation import evaluate
from ..lattice.problem import Problem
from ..lattice.separation import Field
from .error_model import ErrorModel, Motion, unit_wave
from .regularization import RegularizedEnd

_TIMES = 1009  # at which u and the source are looked at: enough to catch a passing pulse, cheaply
_MOVED = 32  # widths, beyond which regularizing moves next to nothing
_NUMEROV = 1, 10, 1  # the weights of u_tt at three times, in the second difference of u


def data_mismatch(problem: Problem, end: RegularizedEnd, source: Field | None) -> float:
    """Return about how far g, h and the source keep u from beginning like s^nu, relatively."""
    duration = min(problem.domain.travel_time.transit, problem.domain.t_max)
    crossing = min(np.ptp(problem.time(end.place(np.array([0, end.width])))), duration)
    of_g = end.error(lambda x: problem.g(problem.time(x)))
    of_h = end.error(lambda x: problem.h(problem.time(x)))
    total = of_g + of_h * crossing
    if source:
        pushed = partial(_source_over_density, problem, source, _times(problem))
        total += end.error(pushed).max() * crossing**2
    return float(total) / problem.size(duration)


def seen_error(final: Attempt, end: RegularizedEnd) -> float:
    """Return the largest absolute error of u beside the end itself."""
    return float(np.nanmax(end.error(partial(_regularized_u, final, _times(final.grid.problem)))))


def motion(final: Attempt, model: ErrorModel, end: RegularizedEnd, source: Field | None) -> Motion:
    """Measure u and its derivatives in t, by differences over a radian of the fastest wave."""
    problem = final.grid.problem
    fastest, t_max = final.grid.fastest, problem.domain.t_max
    step = min(1 / fastest, t_max / 2)
    t = np.add.outer(step * np.arange(3), np.linspace(0, t_max - 2 * step, _TIMES))
    s, measured_at = np.unique(model.s.clip(end.width, _MOVED * end.width), return_inverse=True)

    x = end.place(s)
    before, u, after = _regularized_u(final, t, x)
    u_t, u_tt = (after - before) / (2 * step), (after - 2 * u + before) / step**2
    if source:  # It is regularized along with the density, so what it adds to u_tt does no harm.
        pushed = _source_over_density(problem, source, t, x)
        u_tt = u_tt - np.average(pushed, axis=0, weights=_NUMEROV)
    sizes = np.fmax.reduce(np.abs([after, u_t, u_tt]), axis=1) / final.size
    sizes = np.fmin(sizes, np.outer(unit_wave(fastest), sizes[0]))  # Anything faster is noise.

    # Inside the width, which is one of the places, u falls at least as the fastest wave does.
    amplitude = model.wave(fastest).sizes[0]
    falling = np.minimum(amplitude / amplitude[model.s == end.width], 1)
    return Motion(sizes[:, measured_at] * falling, fastest, t_max)


def _times(problem: Problem) -> Array:
    return np.linspace(0, problem.domain.t_max, _TIMES)


def _regularized_u(final: Attempt, t: Array, x: Array) -> Array:
    """Return u with the axes of t and then one for x. It is NaN where an open end has closed in."""
    X, T = np.broadcast_arrays(x, t[..., None])
    inside = final.grid.problem.domain.top(x) >= T
    u = np.full(X.shape, np.nan, final.lattice.dtype)
    u[inside] = evaluate(final.lattice, final.history, X[inside], T[inside])
    return u


def _source_over_density(problem: Problem, source: Field, t: Array, x: Array) -> Array:
    """Return it regularized, with the axes of t and then one for x."""
    X, T = np.broadcast_arrays(x, t[..., None])
    return problem.singular.regularized_source(source)(X, T) / problem.medium.density(
        problem.time(x)
    )
