"""How widely `solve` blunts its regular ends.

A narrower tip is more accurate, but where q has a pole it makes the cells small. The right width
depends on how fast u swings, which is known only afterwards. So it is guessed from the data, and
then checked.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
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


class _Measured(NamedTuple):
    error: float  # of a solution's tips
    omega: float  # the highest frequency that counts there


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
        problem = pose(self._given())
        # A source is integrated twice, so its own slopes say little about those of u.
        data = [each for each in problem.acting if each.name != "source"]
        if not (problem.tips and data):
            return problem
        duration = min(self.transit, problem.domain.t_max)
        main = max(data, key=lambda each: each.profile.size * problem.effect(each.name, duration))
        return self._narrowed(problem, _mean_frequency(main.profile))

    def _given(self, omega: float = 0) -> Given:
        """Return the arguments, with tips that suit this frequency or else a usual one."""
        omega, duration = max(omega, _GUESS / self.transit), self.asked.t_max
        if None in self.asked.ends:  # The domain then closes after one transit.
            duration = min(duration, self.transit)
        tips = (each.tip(omega, _OF_TOL * self.asked.tol, duration) for each in self.approaches)
        return replace(self.asked, tips=tuple(tips))

    def settled(
        self, problem: Problem, outcome: Outcome, run: Callable[[Problem], Outcome]
    ) -> tuple[Problem, Outcome]:
        """Add the tips' error to an outcome. If that limits it, solve with narrower ones."""
        final, found = outcome.final, self._measured(problem, outcome)
        if found.error > max(problem.tol * final.size, _TO_BLAME * outcome.error):
            narrower = self._narrowed(problem, found.omega)
            # As in `refine`, only a smooth solution is followed at any cost.
            is_worth_it = is_good(final) or seconds(first_guess(narrower)) < AFFORDABLE
            if narrower is not problem and is_worth_it:
                problem, outcome = narrower, run(narrower)
                found = self._measured(problem, outcome)
        return problem, outcome._replace(of_tips=found.error)

    def _narrowed(self, problem: Problem, omega: float) -> Problem:
        """Return the problem with tips for this frequency, or itself if it has those."""
        given = self._given(omega)
        return problem if given.tips == problem.tips else pose(given)

    def _measured(self, problem: Problem, outcome: Outcome) -> _Measured:
        final, t_max = outcome.final, problem.domain.t_max
        if outcome.error == np.inf or not final.size:
            return _Measured(0, 0)
        error, omega = 0.0, _FASTEST * final.frequency
        for each, tip in zip(self.approaches, problem.tips, strict=True):
            own = tip.error(partial(_at_all_times, final, tip, "")).max()
            # Only the leak is taken at the highest frequency. Taking u's height there too would
            # overrate a strong pole's error by many digits.
            leaked = final.size * each.wave_errors(final.frequency, t_max)[each.rung(tip)]
            if tip.power and own:
                # A pole lets a fast wave nearer than a slow one, so even a weak one can do most.
                its_rate = tip.error(partial(_at_all_times, final, tip, "t")).max()
                its_omega = min(its_rate / own, final.grid.fastest)
                leaked = max(leaked, own * each.wave_for_own(tip, its_omega, t_max))
                omega = max(omega, its_omega)
            error += own + _FASTEST**2 * leaked
        return _Measured(float(error), omega)


def _at_all_times(found: Attempt, tip: Tip, kind: Derivative, x: Array) -> Array:
    """Return the blunted u or a derivative beside a tip, with a row for each time."""
    last = found.grid.problem.domain.top(tip.place(np.array(tip.reach)))
    X, T = np.meshgrid(x, np.linspace(0, last, _TIMES))
    return evaluate(found.lattice, found.history, X.ravel(), T.ravel(), kind).reshape(X.shape)


def _mean_frequency(f: Profile) -> float:
    """Return the root of the integral of |f'|^2 over that of |f|^2. Jumps do not count."""
    steps, values = np.outer(np.diff(f.edges), np.diff(CHEBYSHEV)), f.values / f.size
    of_slopes = np.sum(np.abs(np.diff(values)) ** 2 / steps)
    return float(np.sqrt(of_slopes / np.sum(np.abs(values[:, 1:]) ** 2 * steps)))
