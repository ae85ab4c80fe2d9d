"""How widely `solve` blunts its regular ends.

A narrower tip is more accurate, but where q has a pole it makes the cells small. The right width
depends on how fast u swings, which is known only afterwards. So it is guessed from the data, and
then checked.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..inputs import Array
from ..inputs.ends import SIDES, is_regular
from ..medium.approach import Approach, approach
from ..medium.coefficients import rough_transit
from ..medium.profiles import CHEBYSHEV, Profile
from ..medium.tips import Tip
from .cost import AFFORDABLE, seconds
from .estimate import Attempt
from .field import Derivative, evaluate
from .plan import first_guess
from .posing import Given, pose
from .problem import Problem
from .refine import Outcome, is_good

_MOST_FLARE = 4.2  # Beyond this, the modes of the tiles beside a tip cancel to nothing.
_GUESS = 25  # radians in one transit, the least that is reckoned with
_OF_TOL = 0.3  # the share that the tips may use
_TO_BLAME = 0.3  # the share of an error from which they count as its cause
_FASTEST = 2  # times a solution's `frequency`, for the highest one that counts
_TIMES = 1009  # at which u is looked at beside a tip
_QUIET = 0.5  # Within so many rows of its middle, the end's tile has little noise.


class _Wave(NamedTuple):
    """A part of u, which the tips must suit."""

    omega: float
    height: float = 1  # as a share of u's


class _Measured(NamedTuple):
    error: float  # of a solution's tips
    waves: list[_Wave]  # that count there


@dataclass(frozen=True)
class Blunting:
    """The arguments of `solve`, and the medium on the way to each regular end."""

    asked: Given
    approaches: list[Approach]
    transit: float

    @classmethod
    def of(cls, asked: Given) -> "Blunting":
        sides = [side for side in (0, 1) if is_regular(asked.ends[side])]
        approaches = [approach(asked.in_x, asked.interval, side) for side in sides]
        for side, each in zip(sides, approaches, strict=True):
            if each.blank.flare > _MOST_FLARE:
                raise ValueError(
                    f"the impedance Z vanishes at {SIDES[side]} like the travel time to the power "
                    f"{each.blank.flare:.3g}, and the limit in time is {_MOST_FLARE}; solve for "
                    "sqrt(Z) u, which has a pole in q instead, or use wp.modes or wp.response"
                )
        return cls(asked, approaches, rough_transit(asked.in_x, asked.interval) if sides else 1)

    def posed(self) -> Problem:
        """Return the problem, with tips that suit the frequency of its largest datum or drive."""
        problem = pose(self._given([_Wave(0)]))
        # A source is integrated twice, so its own slopes say little about those of u.
        data = [each for each in problem.acting if each.name != "source"]
        if not (problem.tips and data):
            return problem
        duration = min(self.transit, problem.domain.t_max)
        main = max(data, key=lambda each: each.profile.size * problem.effect(each.name, duration))
        return self._narrowed(problem, [_Wave(_mean_frequency(main.profile))])

    def _given(self, waves: list[_Wave]) -> Given:
        """Return the arguments, with tips that suit all these waves."""
        goal, duration = _OF_TOL * self.asked.tol, self.asked.t_max
        if None in self.asked.ends:  # The domain then closes after one transit.
            duration = min(duration, self.transit)

        def tip(each: Approach, wave: _Wave) -> Tip:
            return each.tip(max(wave.omega, _GUESS / self.transit), goal / wave.height, duration)

        choices = ([tip(each, wave) for wave in waves] for each in self.approaches)
        return replace(self.asked, tips=tuple(min(c, key=attrgetter("width")) for c in choices))

    def settled(
        self, problem: Problem, outcome: Outcome, run: Callable[[Problem], Outcome]
    ) -> tuple[Problem, Outcome]:
        """Add the tips' error to an outcome. If that limits it, solve with narrower ones."""
        final, found = outcome.final, self._measured(problem, outcome)
        if found.error > max(problem.tol * final.size, _TO_BLAME * outcome.error):
            narrower = self._narrowed(problem, found.waves)
            # As in `refine`, only a smooth solution is followed at any finite cost.
            budget = np.inf if is_good(final) else AFFORDABLE
            if narrower is not problem and _cost(narrower) < budget:
                problem, outcome = narrower, run(narrower)
                found = self._measured(problem, outcome)
        return problem, outcome._replace(of_tips=found.error)

    def _narrowed(self, problem: Problem, waves: list[_Wave]) -> Problem:
        """Return the problem with tips for these waves, or itself if it has those."""
        given = self._given(waves)
        return problem if given.tips == problem.tips else pose(given)

    def _measured(self, problem: Problem, outcome: Outcome) -> _Measured:
        final, t_max = outcome.final, problem.domain.t_max
        if outcome.error == np.inf or not final.size:
            return _Measured(0, [])
        error, waves = 0.0, [_Wave(_FASTEST * final.frequency)]
        for each, tip in zip(self.approaches, problem.tips, strict=True):
            own, rung = _own_error(final, tip, _times(final, tip)), each.rung(tip)
            # Only the leak is taken at the highest frequency. Taking u's height there too would
            # overrate a strong pole's error by many digits.
            leaked = final.size * each.wave_errors(final.frequency, t_max)[rung]
            if tip.power and (wave := _nearest_wave(final, each, tip)):
                its_leak = wave.height * each.wave_errors(wave.omega, t_max)[rung]
                leaked = max(leaked, final.size * its_leak)
                waves.append(_Wave(wave.omega, min(_FASTEST**2 * wave.height, 1)))
            error += own + _FASTEST**2 * leaked
        return _Measured(float(error), waves)


def _cost(problem: Problem) -> float:
    try:
        return seconds(first_guess(problem))
    except ValueError:  # It is past the limits.
        return np.inf


def _nearest_wave(found: Attempt, way: Approach, tip: Tip) -> _Wave | None:
    """Return the wave that explains the error beside a tip, unless that is the tiles' own noise.

    A pole lets a fast wave nearer than a slow one, so even a weak one can do the most harm.
    """
    grid, t = found.grid, _times(found, tip)
    t = t[np.abs(t / grid.r % 2 - 1) < _QUIET]  # The end's tiles have their corners at even rows.
    error, rate = _own_error(found, tip, t), _own_error(found, tip, t, "t")
    if rate >= grid.fastest * error:
        return None
    omega = rate / error
    return _Wave(omega, error / found.size / way.own_errors(omega)[way.rung(tip)])


def _times(found: Attempt, tip: Tip) -> Array:
    return np.linspace(0, found.grid.problem.domain.top(tip.place(np.array(tip.reach))), _TIMES)


def _own_error(found: Attempt, tip: Tip, t: Array, kind: Derivative = "") -> float:
    """Return the largest error of u or a derivative beside a tip, at these times."""

    def blunted(x: Array) -> Array:
        X, T = np.meshgrid(x, t)
        return evaluate(found.lattice, found.history, X.ravel(), T.ravel(), kind).reshape(X.shape)

    return float(tip.error(blunted).max(initial=0))


def _mean_frequency(f: Profile) -> float:
    """Return the root of the integral of |f'|^2 over that of |f|^2. Jumps do not count."""
    steps, values = np.outer(np.diff(f.edges), np.diff(CHEBYSHEV)), f.values / f.size
    of_slopes = np.sum(np.abs(np.diff(values)) ** 2 / steps)
    return float(np.sqrt(of_slopes / np.sum(np.abs(values[:, 1:]) ** 2 * steps)))
