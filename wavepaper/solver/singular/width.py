"""How widely `solve` regularizes its regular ends.

A narrower width is more accurate, but where q has a pole it makes the cells small. The right width
depends on how u moves beside the end, which is known only afterwards. So that motion is first
guessed from the data, and then measured.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from ...inputs.ends import SIDES, is_regular
from ..adapt.estimate import Attempt
from ..adapt.plan import first_guess
from ..adapt.refine import is_good
from ..lattice.cost import AFFORDABLE, seconds
from ..lattice.problem import Problem
from ..medium.coefficients import WITHOUT_MASS, rough_wavenumbers
from ..medium.profiles import CHEBYSHEV, Profile
from ..setup import Arguments, set_up
from . import diagnostics
from .ends import RegularizedEnds
from .error_model import ErrorModel, Motion, build_error_model
from .regularization import RegularizedEnd

_MOST_IMPEDANCE_POWER = 4.2  # Beyond this, the bases of the tiles beside an end cancel to nothing.
_LEAST_RADIANS = 25  # in one transit. The ends suit at least so fast a wave.
_OF_TOL = 0.3  # the share that the ends may use
_TO_BLAME = 0.25  # the share of an error from which they count as its cause
_CLEARLY = 2  # A solution with narrower ends is kept if its error is so many times smaller.
_UNSUITED = 10  # Data that miss s^nu by so many times tol get only an affordable effort.


@dataclass(frozen=True)
class WidthSearch:
    """The arguments of `solve`, and the medium on the way to each regular end."""

    asked: Arguments
    models: list[ErrorModel]
    transit: float

    @classmethod
    def of(cls, asked: Arguments) -> "WidthSearch":
        sides = [side for side in (0, 1) if is_regular(asked.ends[side])]
        models = [build_error_model(asked.in_x, asked.interval, side) for side in sides]
        for side, model in zip(sides, models, strict=True):
            if (power := model.template.impedance_power) > _MOST_IMPEDANCE_POWER:
                raise ValueError(
                    f"the impedance Z vanishes at {SIDES[side]} like the travel time to the power "
                    f"{power:.3g}, and the limit in time is {_MOST_IMPEDANCE_POWER}; solve for "
                    "sqrt(Z) u, which has a pole in q instead, or use wp.modes or wp.response"
                )
        if not (transit := rough_wavenumbers(asked.in_x, asked.interval).transit):
            raise ValueError(f"density must be real and positive, but is 0; {WITHOUT_MASS}")
        return cls(asked, models, transit)

    def set_up(self) -> Problem:
        """Return the problem, with widths that suit the frequency of its largest datum or drive."""
        problem = self._with(self._ends_for(omega=0))
        # A source is integrated twice, so its own slopes say little about those of u. And a drive
        # that has no time to go even half the way to a singular end does not matter there.
        ignored = ["source", *(SIDES if self.asked.t_max < self.transit / 2 else ())]
        data = [each for each in problem.acting if each.name not in ignored]
        if not data:
            return problem
        duration = min(self.transit, problem.domain.t_max)
        main = max(data, key=lambda each: each.profile.size * problem.effect(each.name, duration))
        ends = self._ends_for(_mean_frequency(main.profile))
        return problem if ends == _ends_of(problem) else self._with(ends)

    def settled(
        self, problem: Problem, first: Attempt, run: Callable[[Problem], Attempt]
    ) -> tuple[Problem, Attempt]:
        """Add the ends' error to a solution. While that limits it, try narrower widths."""
        best, motions = self._judged(first)
        with suppress(ValueError):  # Narrower ones may be past the limits.
            while narrower := self._narrowed(problem, best, motions):
                found, motions = self._judged(run(narrower))
                if not _CLEARLY * found.error.total < best.error.total:
                    break
                problem, best = narrower, found
        return problem, best

    def _judged(self, final: Attempt) -> tuple[Attempt, list[Motion]]:
        """Return a solution with its ends' error, and how u moves beside each."""
        error, motions = 0.0, []
        if final.error.total == np.inf or not final.size:
            return final, []
        for model, end in zip(self.models, _ends_of(final.grid.problem), strict=True):
            motion = diagnostics.motion(final, model, end, self.asked.source)
            # What is seen at the end includes the lattice's own error, which is counted already.
            local = max(diagnostics.seen_error(final, end) - final.error.of_lattice, 0)
            error += local + float(model.radiated_error(motion, end.width)) * final.size
            motions.append(motion)
        return final.with_errors(singular_ends=error), motions

    def _narrowed(self, problem: Problem, last: Attempt, motions: list[Motion]) -> Problem | None:
        """Return the problem with widths for these motions, if those are needed and worth it."""
        if not last.error.singular_ends > max(
            problem.tol * last.size, _TO_BLAME * last.error.total
        ):
            return None
        ends = tuple(
            min(end, model.end(motion, _OF_TOL * problem.tol), key=attrgetter("width"))
            for end, model, motion in zip(_ends_of(problem), self.models, motions, strict=True)
        )
        if ends == _ends_of(problem):
            return None
        narrower = self._with(ends)
        is_affordable = seconds(first_guess(narrower)) < AFFORDABLE
        # As in `refine`, only a smooth solution is followed at any cost. If the data did not suit
        # the last widths, then that lattice was not refined far enough to tell.
        may_be_smooth = is_good(last) or not problem.singular.allow_smooth_solution
        is_smooth = may_be_smooth and narrower.singular.allow_smooth_solution
        return narrower if is_affordable or is_smooth else None

    def _with(self, ends: tuple[RegularizedEnd, ...]) -> Problem:
        problem = set_up(replace(self.asked, singular=RegularizedEnds(ends)))
        data_mismatch = sum(
            diagnostics.data_mismatch(problem, end, self.asked.source) for end in ends
        )
        data_suit = data_mismatch <= _UNSUITED * problem.tol
        return replace(problem, singular=RegularizedEnds(ends, data_suit=data_suit))

    def _ends_for(self, omega: float) -> tuple[RegularizedEnd, ...]:
        omega, duration = max(omega, _LEAST_RADIANS / self.transit), self.asked.t_max
        if None in self.asked.ends:  # The domain then closes after one transit.
            duration = min(duration, self.transit)
        goal = _OF_TOL * self.asked.tol
        return tuple(model.end(model.wave(omega, duration), goal) for model in self.models)


def _ends_of(problem: Problem) -> tuple[RegularizedEnd, ...]:
    assert isinstance(problem.singular, RegularizedEnds)
    return problem.singular.ends


def _mean_frequency(f: Profile) -> float:
    """Return the root of the integral of |f'|^2 over that of |f|^2. Jumps do not count."""
    steps, values = np.outer(np.diff(f.edges), np.diff(CHEBYSHEV)), f.values / f.size
    of_slopes = np.sum(np.abs(np.diff(values)) ** 2 / steps)
    return float(np.sqrt(of_slopes / np.sum(np.abs(values[:, 1:]) ** 2 * steps)))
