"""Reading, surveying and checking all the inputs that depend on x."""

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
    as_numbers,
    is_constant,
    place,
    real_if_possible,
    span,
)
from ...inputs.functions import NotFinite
from ...inputs.tabulation import inexact_tables
from ..singular.interface import Coefficients, SingularEnds
from .half_cells import Medium
from .legendre import gauss
from .profiles import Profile
from .survey import MOST_PANELS, TooFine, survey
from .wavenumbers import Wavenumbers

_VANISHING = 1e-13  # A density or stiffness so far below its largest value counts as zero.
_ROUGH_POINTS = 32
_MOST_HINTS = MOST_PANELS  # Each makes a panel.
_POSITIVE = "density", "stiffness"
WITHOUT_MASS = "wp.modes and wp.response take a density of zero"
_OR_REGULAR = (
    ', or make that end "regular", which keeps u bounded there, and at a pole of q makes it vanish'
)


class Surveyed(NamedTuple):
    profiles: dict[str, Profile]  # in x
    hints: Array  # with the breaks that were found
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
    hints = np.unique(as_numbers(breaks, "breaks", _MOST_HINTS))
    if np.iscomplexobj(hints):
        raise ValueError(f"each of breaks must be real, not {hints[hints.imag != 0][0]}")
    if len(outside := hints[(hints < interval[0]) | (hints > interval[1])]):
        raise ValueError(f"breaks has {outside[0]}, which is outside {span(*interval)}; drop it")
    return hints


def sampled(value: Function | complex, x: Array) -> Array:
    """Return the values of a function or of a constant."""
    return value(x) if callable(value) else np.full(np.shape(x), value)


def rough_wavenumbers(in_x: Coefficients, interval: Interval) -> Wavenumbers:
    """Return them at a few points that keep off the ends, which gives a phase to a digit or so."""
    rule = gauss(_ROUGH_POINTS)
    x, weights = np.interp(rule.nodes, [0, 1], interval), rule.weights * (interval[1] - interval[0])
    return Wavenumbers.of(weights, *(sampled(in_x[name], x) for name in Medium._fields))


def surveyed(
    in_x: Coefficients, interval: Interval, hints: Array, singular: SingularEnds, in_time: bool
) -> Surveyed:
    """Survey the medium and any data, regularized at any singular ends.

    A problem `in_time` needs a travel time, and so a density and a stiffness that are positive.
    """
    profiles, in_x = {}, singular.regularized(in_x)
    for name, value in in_x.items():
        if callable(value):
            found = _held(name, value, interval, hints, singular)
        else:
            found = Profile.constant(value, interval)
        if name in _POSITIVE:
            found = replace(found, values=real_if_possible(found.values))
            _check_sign(name, found, singular, in_time)
        profiles[name] = found
        # The inputs often break together, and should then do so at the very same x.
        hints = np.union1d(hints, found.breaks[found.position_error < found.resolution])
    return Surveyed(profiles, hints, inexact_tables(in_x, interval))


def _held(
    name: str, function: Function, interval: Interval, hints: Array, singular: SingularEnds
) -> Profile:
    try:
        function(np.array(interval))  # The survey stays inside, and would miss a pole at an end.
    except NotFinite as error:
        raise ValueError(f"{error}{_OR_REGULAR if name in Medium._fields else ''}") from None
    length, positive = interval[1] - interval[0], name in _POSITIVE

    def plain_survey(f: Function, graded: Array) -> Profile:
        return survey(f, interval, hints, positive=positive, graded=graded)

    try:
        return singular.surveyed(name, function, length, plain_survey)
    except TooFine as error:
        raise TooFine(f"{name} near x = {error} varies too fast") from None


def _check_sign(name: str, profile: Profile, singular: SingularEnds, in_time: bool) -> None:
    """Refuse a density or stiffness that is negative, or zero or complex where it may not be."""
    x, values, length = panels.nodes(profile.edges), profile.values, np.ptp(profile.edges)
    near = singular.within(profile.middles, length / 2)  # There a panel's own size is the measure.
    zero = _VANISHING * np.where(near, profile.heights, profile.heights[~near].max(initial=0))
    is_zero, is_complex = np.abs(values) <= zero[:, None], values.imag != 0
    is_negative = (values.real < 0) & ~is_complex & ~is_zero

    def refuse(where: Array, rule: str, cure: str) -> None:
        if where.any():
            spot = f"{values[where][0]:.3g} near x = {place(x[where][0], length)}"
            raise ValueError(f"{name} must {rule}, but is {spot}; {cure}")

    may_vanish = name == "density" and not in_time
    rule = "be real and positive" if in_time else "be positive or complex"
    change = "change it there, or leave that part out of the interval"
    refuse(is_negative, "not be negative" if may_vanish else rule, change)
    if in_time:
        refuse(is_complex, rule, "give a loss as damping, or use wp.response or wp.modes")
    if not may_vanish:
        cure = f"below {_VANISHING:g} of its largest value it counts as zero, so {change}"
        if is_zero[0, 0] or is_zero[-1, -1]:
            cure += (
                '; if it goes to zero like a power, make that end "regular", which lets no flux '
                'through it, like "free" and unlike "fixed"'
            )
        refuse(is_zero, rule, f"{cure}; {WITHOUT_MASS}" if name == "density" else cure)
