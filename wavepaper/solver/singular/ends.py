"""The answers to the solver's questions, for a problem that has singular ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from ... import inputs, panels
from ...inputs import Array, Function, Interval
from ...inputs.accuracy import WARNED
from ...inputs.ends import EndLike, is_regular
from ..lattice.evaluation import Derivative, Evaluator, Tiles
from ..lattice.grid import Grid
from ..lattice.problem import Problem
from ..lattice.separation import Field
from ..medium.coefficients import rough_wavenumbers
from ..medium.profiles import Profile
from . import corners
from .error_model import ErrorModel, build_error_model
from .interface import Coefficients, SingularEnds, Symptom, Values
from .regularization import RegularizedEnd, continues, displaced, regularized

# If the impedance vanishes faster than this power, orders above the second number cancel too much.
_STEEP, _STEEP_ORDER = 2.5, 14
_FORCED_ORDER = 12  # At any singular end, a source's particular solutions cancel above this.
_CELLS_WITH_POLE = 8  # Larger tiles would magnify the noise that rounding x puts in q.
_ROOM = 4  # For modes, the width suits so many times the expected frequency.
_SHARP = 1e-3  # It may use this share of tol, which leaves room for a resonance and for the slope.

_SUIT_THE_END = "let g, h and source/density be smooth, and behave at a regular end as modes do"
_EXPLANATIONS: dict[Symptom, tuple[str, str]] = {
    "own error": (
        "beside the regular end, u is not like the power of the distance that is natural",
        _SUIT_THE_END,
    ),
    "unresolved input": ("", _SUIT_THE_END),
    "slow convergence": (
        "a kink that the regular end focuses is the likely cause, with most error there",
        "make the data agree with the ends to more derivatives",
    ),
    "focused jump": (
        "the regular end focuses it into a spike that spoils u near there",
        "smooth the jump, or in a sphere solve for x*u, which is exact: give x*g and x*h, density "
        'and stiffness 1, and "fixed" at the centre',
    ),
    "inexact mode": ("the regular end cannot be followed more closely", ""),
}


@dataclass(frozen=True)
class RegularizedEnds(SingularEnds):
    """One or two singular ends, from left to right. The base class says what each answer means."""

    ends: tuple[RegularizedEnd, ...]
    models: Sequence[ErrorModel] = ()  # one for each; only modes and responses need them
    data_suit: bool = True

    def __bool__(self) -> bool:
        return True

    # Sampling the input

    def regularized(self, in_x: Coefficients) -> Coefficients:
        return regularized(self.ends, in_x)

    def regularized_source(self, source: Field) -> Field:
        return lambda x, t: source(displaced(self.ends, x), t)

    def surveyed(
        self, name: str, f: Function, length: float, survey: Callable[[Function, Array], Profile]
    ) -> Profile:
        graded = reduce(np.union1d, (end.edges(length) for end in self.ends), np.empty(0))
        if name not in ("q", "damping"):
            return survey(f, graded)

        # A survey is good to the rounding of the largest value, so a pole is weighted down first.
        def weight(x: Array) -> Array:
            factors = ((end.sigma(x) / length) ** 2 for end in self.ends)
            return reduce(np.multiply, factors, np.ones(1))

        profile = survey(lambda x: f(x) * weight(x), graded)
        edges = panels.merge(profile.edges, graded)
        values = profile.on_pieces(edges[:-1], edges[1:]) / weight(panels.nodes(edges))
        profile = profile.rebuilt(edges, values, edges)
        return replace(profile, noise=profile.noise / weight(profile.middles))

    def within(self, x: Array, distance: float) -> Array:
        return np.any([end.distance(x) < distance for end in self.ends], axis=0)

    # Planning and refining a lattice

    @property
    def fewest_cells(self) -> int:
        return _CELLS_WITH_POLE if any(end.power for end in self.ends) else 1

    def limit_order(self, order: int, has_source: bool) -> int:
        if has_source:
            return min(order, _FORCED_ORDER)
        return (
            min(order, _STEEP_ORDER)
            if any(end.impedance_power > _STEEP for end in self.ends)
            else order
        )

    def amplitude_bound(self, x: Array) -> Array:
        return reduce(np.multiply, (end.amplitude(x) for end in self.ends), np.ones(len(x)))

    def times(self, problem: Problem) -> Array:
        return np.array([problem.domain.travel_time.ends[end.side] for end in self.ends])

    def distance_to_infinite(self, problem: Problem, time: Array) -> Array:
        is_infinite = [bool(end.flux_factors) for end in self.ends]
        return panels.distance(time, self.times(problem)[is_infinite])

    def excluded(self, grid: Grid, time: Array) -> Array:
        return panels.distance(time, self.times(grid.problem)) < corners.EXCLUDED * grid.r

    @property
    def allow_smooth_solution(self) -> bool:
        return self.data_suit

    # Estimating the error, and explaining it

    def residuals_of_data(self, grid: Grid, u: Evaluator) -> dict[str, Array]:
        problem = grid.problem

        def misses(data: Profile, derivative: Derivative) -> Array:
            time = panels.nodes(data.edges).ravel()
            time = time[self.excluded(grid, time)]
            x = problem.domain.travel_time.place(time).clip(*problem.domain.interval)
            kept = ~continues(self.ends, x)
            return np.abs(u(x[kept], 0 * x[kept], derivative) - data(time[kept]))

        # An error in h acts on u for as long as a wave takes to leave the excluded stretch.
        lasting = min(corners.EXCLUDED * grid.r, grid.first_row)
        return {"g": misses(problem.g, ""), "h": misses(problem.h, "t") * lasting}

    def explain(self, symptom: Symptom) -> tuple[str, str]:
        return _EXPLANATIONS[symptom]

    # Evaluating a solution

    def locate(
        self, tiles: Tiles, x: Array, time: Array, t: Array, for_slope: bool
    ) -> tuple[Array, Array]:
        choice = corners.choose(self.ends, tiles, x, time, t, for_slope)
        return choice.row, choice.column

    def restored(self, u: Values, u_x: Values) -> tuple[Values, Values]:
        for end in self.ends:
            u, u_x = partial(end.restored, u), partial(end.restored_slope, u, u_x)
        return u, u_x

    def warn_of_focus(
        self,
        tiles: Tiles,
        u: Evaluator,
        x: Array,
        t: Array,
        derivative: str,
        sizes: tuple[float, float],
    ) -> None:
        grid, problem = tiles.grid, tiles.grid.problem
        time = problem.time(x)
        # The end itself lies in its own tiles. At the very moment of a focus, either will do.
        is_end = np.isin(x, [end.at for end in self.ends])
        near = (panels.distance(time, self.times(problem)) < grid.r) & ~is_end
        x, time, t = x[near], time[near], t[near]
        errors = corners.choose(self.ends, tiles, x, time, t, for_slope=bool(derivative)).error
        if problem.move:  # A front that is a little late does most harm where u is steepest.
            errors += problem.move.lateness * np.abs(u(x, t, "t"))

        error, (size, estimate) = float(errors.max(initial=0)), sizes
        if error > WARNED * max(problem.tol * size, estimate):
            effect = f"u may be off by {error / size:.0e} of max|u|"
            if derivative:
                effect = f"u_{derivative} may be wrong"
            inputs.warn(
                f"{effect} where a regular end is just focusing a kink or jump; "
                "take the end itself, or keep further from it"
            )

    # Modes and responses

    def spurious_forces(self, omega: Array) -> Iterable[tuple[Array, Array]]:
        for model, end in zip(self.models, self.ends, strict=True):
            yield end.place(model.s), model.forces(end, omega)

    def restoration_error(self, v: Values) -> Array | float:
        return sum(end.error(v) for end in self.ends)

    def pin(self, side: int) -> bool:
        return any(end.power and end.side == side for end in self.ends)

    # Storing

    def as_tuples(self) -> list[tuple[Any, ...]]:
        return [tuple(end) for end in self.ends]


def from_tuples(stored: Sequence[tuple[Any, ...]]) -> SingularEnds:
    """Return the ends that `as_tuples` has stored."""
    return (
        RegularizedEnds(tuple(RegularizedEnd(*each) for each in stored))
        if stored
        else SingularEnds()
    )


def for_frequencies(
    in_x: Coefficients,
    interval: Interval,
    conditions: tuple[EndLike, EndLike],
    tol: float,
    count: int,
    omega: float,
) -> SingularEnds:
    """Regularize any "regular" ends finely enough for so many modes, or for a response at omega."""
    models = [
        build_error_model(in_x, interval, side) for side in (0, 1) if is_regular(conditions[side])
    ]
    if not models:
        return SingularEnds()
    of_modes = rough_wavenumbers(in_x, interval).frequency(np.pi * count)
    omega = _ROOM * max(omega, of_modes if of_modes < np.inf else 0)
    ends = tuple(model.end(model.wave(omega, slope=True), _SHARP * tol) for model in models)
    return RegularizedEnds(ends, models)
