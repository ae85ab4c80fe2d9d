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
_LEAST_RADIANS = 25  # in one transit. The tips suit at least so fast a wave.
_OF_TOL = 0.3  # the share that the tips may use
_TO_BLAME = 0.3  # the share of an error from which they count as its cause
_CLEARLY = 2  # A second solution is kept if its error is so many times smaller.
_FASTEST = 2  # times a solution's `frequency`, for the highest one that counts
_MARGIN = _FASTEST**2  # what that does to a leak, which grows like the frequency squared
_ROUNDED = 10  # Beside a tip, rounding is up to so many times its estimate.
_TIMES = 1009  # at which u is looked at beside a tip
_QUIET = 0.5  # Within so many rows of its middle, the end's tile has little noise.


class _Wave(NamedTuple):
    """A part of u, which a tip must suit."""

    omega: float
    height: float = 1  # roughly, and relative to max|u|


class _Measured(NamedTuple):
    """A tip's absolute error, and the waves that cause it."""

    error: float
    waves: list[_Wave]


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
        for side, way in zip(sides, approaches, strict=True):
            if way.blank.flare > _MOST_FLARE:
                raise ValueError(
                    f"the impedance Z vanishes at {SIDES[side]} like the travel time to the power "
                    f"{way.blank.flare:.3g}, and the limit in time is {_MOST_FLARE}; solve for "
                    "sqrt(Z) u, which has a pole in q instead, or use wp.modes or wp.response"
                )
        return cls(asked, approaches, rough_transit(asked.in_x, asked.interval) if sides else 1)

    def posed(self) -> Problem:
        """Return the problem, with tips that suit the frequency of its largest datum or drive."""
        problem = pose(replace(self.asked, tips=self._tips_for(omega=0)))
        # A source is integrated twice, so its own slopes say little about those of u. And a drive
        # counts only if there is time to come near the other end.
        ignored = ["source", *(SIDES if self.asked.t_max < self.transit / 2 else ())]
        data = [each for each in problem.acting if each.name not in ignored]
        if not (problem.tips and data):
            return problem
        duration = min(self.transit, problem.domain.t_max)
        main = max(data, key=lambda each: each.profile.size * problem.effect(each.name, duration))
        tips = self._tips_for(_mean_frequency(main.profile))
        return problem if tips == problem.tips else pose(replace(self.asked, tips=tips))

    def settled(
        self, problem: Problem, outcome: Outcome, run: Callable[[Problem], Outcome]
    ) -> tuple[Problem, Outcome]:
        """Add the tips' error to an outcome. If that limits it, try narrower ones."""
        final, measured = outcome.final, self._measured(problem, outcome)
        first = outcome._replace(of_tips=sum(each.error for each in measured))
        if not first.of_tips > max(problem.tol * final.size, _TO_BLAME * outcome.error):
            return problem, first
        tips = tuple(map(self._narrowed, self.approaches, problem.tips, measured))
        # As in `refine`, only a smooth solution is followed at any cost.
        budget = np.inf if is_good(final) else AFFORDABLE
        if tips == problem.tips or not (narrower := self._within(budget, tips)):
            return problem, first
        second = run(narrower)
        second = second._replace(of_tips=sum(m.error for m in self._measured(narrower, second)))
        return (narrower, second) if _CLEARLY * second.error < first.error else (problem, first)

    def _measured(self, problem: Problem, outcome: Outcome) -> list[_Measured]:
        """Measure each tip, unless u overflows or is zero."""
        if outcome.error == np.inf or not outcome.final.size:
            return []
        pairs = zip(self.approaches, problem.tips, strict=True)
        return [_measure(outcome.final, way, tip) for way, tip in pairs]

    def _narrowed(self, way: Approach, tip: Tip, measured: _Measured) -> Tip:
        """Return a tip that suits all the waves that were found, and is no wider than this one."""
        choices = tip, *(self._tip(way, wave) for wave in measured.waves)
        return min(choices, key=attrgetter("width"))

    def _within(self, budget: float, tips: tuple[Tip, ...]) -> Problem | None:
        """Return the problem with these tips, unless it would take more seconds than the budget."""
        try:
            problem = pose(replace(self.asked, tips=tips))
            return problem if seconds(first_guess(problem)) < budget else None
        except ValueError:  # It is past the limits.
            return None

    def _tips_for(self, omega: float) -> tuple[Tip, ...]:
        return tuple(self._tip(way, _Wave(omega)) for way in self.approaches)

    def _tip(self, way: Approach, wave: _Wave) -> Tip:
        omega, duration = max(wave.omega, _LEAST_RADIANS / self.transit), self.asked.t_max
        if None in self.asked.ends:  # The domain then closes after one transit.
            duration = min(duration, self.transit)
        return way.tip(omega, _OF_TOL * self.asked.tol / wave.height, duration)


def _measure(final: Attempt, way: Approach, tip: Tip) -> _Measured:
    """Add up the error beside a tip, which can be seen, and that which its leak sends out."""
    domain, waves = final.grid.problem.domain, [_Wave(_FASTEST * final.frequency)]
    t = np.linspace(0, domain.top(tip.place(np.array(tip.reach))), _TIMES)

    def leak(wave: _Wave) -> float:
        return wave.height * way.wave_errors(wave.omega, domain.t_max)[way.rung(tip)]

    # At the highest frequency itself, a strong pole's leak would be overrated by many digits.
    leaked = leak(_Wave(final.frequency))
    if tip.power and (beside := _wave_beside(final, way, tip, t)):
        leaked = max(leaked, leak(beside))
        waves.append(_Wave(beside.omega, min(_MARGIN * beside.height, 1)))
    return _Measured(float(_seen_error(final, tip, t) + _MARGIN * leaked * final.size), waves)


def _wave_beside(final: Attempt, way: Approach, tip: Tip, t: Array) -> _Wave | None:
    """Return the wave that explains the error beside a pole, if any does.

    A pole lets a fast wave nearer than a slow one, so even a weak one can do the most harm.
    """
    grid = final.grid
    if t[-1] > grid.r:  # Keep off the even rows, where the end's tiles have their corners.
        middles = t - t % (2 * grid.r) + grid.r
        quiet = middles + _QUIET * (t - middles)
        t = quiet[quiet <= t[-1]]
    error, rate = _seen_error(final, tip, t), _seen_error(final, tip, t, "t")
    # Rounding is no wave, and nor is what swings faster than the tiles can hold.
    if error <= _ROUNDED * final.rounding or (omega := rate / error) > grid.fastest:
        return None
    return _Wave(omega, error / final.size / way.near_errors(omega)[way.rung(tip)])


def _seen_error(final: Attempt, tip: Tip, t: Array, kind: Derivative = "") -> float:
    """Return the largest error of u or a derivative beside a tip, at these times."""

    def blunted(x: Array) -> Array:
        X, T = np.meshgrid(x, t)
        return evaluate(final.lattice, final.history, X.ravel(), T.ravel(), kind).reshape(X.shape)

    return float(tip.error(blunted).max())


def _mean_frequency(f: Profile) -> float:
    """Return the root of the integral of |f'|^2 over that of |f|^2. Jumps do not count."""
    steps, values = np.outer(np.diff(f.edges), np.diff(CHEBYSHEV)), f.values / f.size
    of_slopes = np.sum(np.abs(np.diff(values)) ** 2 / steps)
    return float(np.sqrt(of_slopes / np.sum(np.abs(values[:, 1:]) ** 2 * steps)))
