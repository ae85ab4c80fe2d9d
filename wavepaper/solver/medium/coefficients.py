"""Surveying all the inputs that depend on x, and carrying them into travel time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import panels
from ...inputs import (
    Array,
    Function,
    FunctionLike,
    Interval,
    as_function,
    as_number,
    as_real,
    is_constant,
    place,
    span,
)
from ...inputs.functions import NotFinite
from ...inputs.tabulation import inexact_tables
from ..singular.interface import Coefficients, SingularEnds
from .half_cells import Medium
from .legendre import gauss
from .profiles import Profile
from .survey import TooFine, survey
from .travel_time import TravelTime

_VANISHING = 1e-13  # A density or stiffness so far below its largest value counts as zero.
_ROUGH_POINTS = 32
_POSITIVE = "density", "stiffness"


class Surveyed(NamedTuple):
    travel_time: TravelTime
    profiles: dict[str, Profile]  # in travel time
    hints: Array  # in x, with the breaks that were found
    tables: set[str]  # the inputs that call a table with an error

    @property
    def medium(self) -> Medium:
        return Medium(*(self.profiles[name] for name in Medium._fields))


def as_coefficients(given: dict[str, FunctionLike]) -> Coefficients:
    """Read a user's inputs. A constant becomes a number, and any other a function."""
    return {
        name: (as_number if is_constant(value) else as_function)(value, name)
        for name, value in given.items()
    }


def as_hints(breaks: ArrayLike, interval: Interval) -> Array:
    """Read the places that a user wants looked at."""
    hints = np.unique([as_real(x, "each of breaks") for x in np.ravel(np.array(breaks, object))])
    if len(outside := hints[(hints < interval[0]) | (hints > interval[1])]):
        raise ValueError(f"breaks has {outside[0]}, which is outside {span(*interval)}; drop it")
    return hints


def sampled(value: Function | complex, x: Array) -> Array:
    """Return the values of a function or of a constant."""
    return value(x) if callable(value) else np.full(np.shape(x), value)


def rough_transit(in_x: Coefficients, interval: Interval) -> float:
    """Return the travel time to a digit or so, from points that keep off the ends."""
    x = np.interp(gauss(_ROUGH_POINTS).nodes, [0, 1], interval)
    slowness = np.sqrt(np.abs(sampled(in_x["density"], x) / sampled(in_x["stiffness"], x)))
    return float(gauss(_ROUGH_POINTS).weights @ slowness * (interval[1] - interval[0]))


def surveyed(
    in_x: Coefficients, interval: Interval, hints: Array, singular: SingularEnds
) -> Surveyed:
    """Survey the medium and any data, regularized at any singular ends."""
    profiles, in_x = {}, singular.regularized(in_x)
    for name, value in in_x.items():
        if callable(value):
            found = _held(name, value, interval, hints, singular)
        else:
            found = Profile.constant(value, interval)
        profiles[name] = _positive(name, found, singular) if name in _POSITIVE else found
        # The inputs often break together, and should then do so at the very same x.
        hints = np.union1d(hints, found.breaks[found.position_error < found.resolution])
    travel_time = TravelTime.of(profiles["density"], profiles["stiffness"])
    carried = {name: travel_time.carry(each) for name, each in profiles.items()}
    return Surveyed(travel_time, carried, hints, inexact_tables(in_x, interval))


def _held(
    name: str, function: Function, interval: Interval, hints: Array, singular: SingularEnds
) -> Profile:
    try:
        function(np.array(interval))  # The survey stays inside, and would miss a pole at an end.
    except NotFinite as error:
        also = ', or make that end "regular"' if name in Medium._fields else ""
        raise ValueError(f"{error}{also}") from None
    length, positive = interval[1] - interval[0], name in _POSITIVE

    def plain_survey(f: Function, graded: Array) -> Profile:
        return survey(f, interval, hints, positive=positive, graded=graded)

    try:
        return singular.surveyed(name, function, length, plain_survey)
    except TooFine as error:
        raise TooFine(f"{name} near x = {error} varies too fast") from None


def _positive(name: str, profile: Profile, singular: SingularEnds) -> Profile:
    """Return a density or stiffness as a real profile, if it vanishes only at a singular end."""
    x, values, length = panels.nodes(profile.edges), profile.values, np.ptp(profile.edges)
    near = singular.within(profile.middles, length / 2)  # There a panel's own size is the measure.
    least = _VANISHING * np.where(near, profile.heights, profile.heights[~near].max(initial=0))
    if (bad := (values.imag != 0) | (values.real <= least[:, None])).any():
        value, cure = values[bad][0], "change it there, or leave that part out of the interval"
        if value.imag:
            cure = "give a loss as damping"
        elif value.real >= 0:
            cure = f"below {_VANISHING:g} of its largest value it counts as zero, so {cure}"
            if not singular and (bad[0, 0] or bad[-1, -1]):
                cure += '; if it goes to zero like a power, make that end "regular"'
        raise ValueError(
            f"{name} must be real and positive, but is {value:.3g} near "
            f"x = {place(x[bad][0], length)}; {cure}"
        )
    return replace(profile, values=values.real)
