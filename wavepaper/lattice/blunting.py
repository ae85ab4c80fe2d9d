"""How widely `solve` blunts its regular ends.

A narrower tip is more accurate, but where q has a pole it makes the cells small. The right width
depends on how fast u swings, which is known only afterwards. So it is guessed, and then checked.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..inputs import Array
from ..inputs.ends import SIDES, is_regular
from ..medium.approach import Approach, approach
from ..medium.coefficients import rough_transit
from .field import evaluate
from .posing import Given, pose
from .problem import Problem
from .refine import Outcome

_MOST_FLARE = 4.2  # Beyond this, the modes of the tiles beside a tip cancel to nothing.
_GUESS = 25  # radians in one transit
_SHARE = 0.3  # of tol that the tips may use, and of an error from which they count as its cause
_FASTEST = 2  # times the largest slope over the largest value, for the frequency that counts
_TIMES = 1009  # at which u is looked at beside a tip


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

    def given(self, omega: float = 0) -> Given:
        """Return the arguments, with tips that suit this frequency or else a usual one."""
        omega, duration = max(omega, _GUESS / self.transit), self.asked.t_max
        if None in self.asked.ends:  # The domain then closes after one transit.
            duration = min(duration, self.transit)
        tips = (each.tip(omega, _SHARE * self.asked.tol, duration) for each in self.approaches)
        return replace(self.asked, tips=tuple(tips))

    def settled(
        self, problem: Problem, outcome: Outcome, run: Callable[[Problem], Outcome]
    ) -> tuple[Problem, Outcome]:
        """Add the tips' error to an outcome. If that limits it, solve with narrower ones."""
        omega, error = self._measured(problem, outcome)
        limits = error > max(problem.tol * outcome.final.size, _SHARE * outcome.error)
        if limits and (narrower := self.given(omega)).tips != problem.tips:
            outcome = run(problem := pose(narrower))
            error = self._measured(problem, outcome)[1]
        return problem, outcome._replace(of_tips=error)

    def _measured(self, problem: Problem, outcome: Outcome) -> tuple[float, float]:
        """Return the frequency that a solution shows, and the error of its tips."""
        final, domain = outcome.final, problem.domain
        if outcome.error == np.inf or not final.size:
            return 0, 0
        omega, error = _FASTEST * final.steepness / final.size, 0.0
        for each, tip in zip(self.approaches, problem.tips, strict=True):
            t = np.linspace(0, domain.top(tip.place(np.array(tip.reach))), _TIMES)

            def u(x: Array, t: Array = t) -> Array:
                X, T = np.meshgrid(x, t)
                return evaluate(final.lattice, final.history, X.ravel(), T.ravel()).reshape(X.shape)

            waves = each.wave_errors(omega, domain.t_max)[each.rung(tip)]
            error += tip.error(u).max() + waves * final.size
        return omega, float(error)
