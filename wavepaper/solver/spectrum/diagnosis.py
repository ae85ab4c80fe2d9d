"""Judging modes and responses against tol, and what a warning then says."""

from itertools import compress

import numpy as np

from ...inputs import Array, real_if_possible, warn
from ...inputs.accuracy import WARNED, looser_tol
from ..medium.exterior import explain
from .chain import heights
from .setup import FrequencyProblem
from .solving import Found

_ZERO = 3  # A frequency within so many times its error cannot be told from zero.


def is_zero(found: Found, tol: float) -> Array:
    """Tell which frequencies are zero, within their error and within tol."""
    relative = (found.error / _scale(found)) ** (2 if found.system.even else 1)
    return (np.abs(found.omega) <= _ZERO * found.error) & (relative <= tol)


def _scale(found: Found) -> Array:
    """Return what each mode's error is measured against: |omega|, clipped to a range.

    Its top is the distance to the nearest mode, since a shape is no better, or the usual spacing if
    that is more. Its bottom is the usual spacing, or these modes' own if that is less.
    """
    spacing, size = found.system.chain.spacing / found.system.chain.r, np.abs(found.omega)
    clear_of_zero = size[size > _ZERO * found.error]
    least = min(clear_of_zero.max() / len(size), spacing) if len(clear_of_zero) > 1 else spacing
    steps = np.abs(np.diff(found.omega, prepend=np.nan, append=np.nan))
    apart = np.fmax(np.fmin(steps[:-1], steps[1:]), spacing)
    return np.clip(size, least, apart)


def judge_modes(problem: FrequencyProblem, found: Found, count: int) -> None:
    """Warn of modes that are inexact or missing."""
    scale, unit = _scale(found), "the modes' spacing"
    errors = np.where(is_zero(found, problem.tol), 0, found.error / scale) + found.at_singular_ends
    cause = _cause(problem, "they are so sensitive to rounding", "")
    _judge(problem, found, errors, unit, *cause)
    _judge_echoes(problem, found, scale, unit)

    size = np.abs(found.omega)
    if len(size) < count:
        warn(f"only {len(size)} of {count} modes are within reach; {_hidden(found.lost)}")
    elif len(lost := found.lost[np.abs(found.lost) < size.max()]):
        warn(f"modes may be missing; {_hidden(lost)}")


def judge_response(problem: FrequencyProblem, found: Found) -> None:
    """Warn if a response is inexact at any frequency."""
    scale, cure = heights(found.states), "move the frequency, or add some loss"
    cause = _cause(problem, "a resonance, or many wavelengths, magnify rounding", cure)
    _judge(problem, found, found.error / scale, "max|v|", *cause)
    _judge_echoes(problem, found, scale, "max|v|")


def _judge_echoes(problem: FrequencyProblem, found: Found, scale: Array, unit: str) -> None:
    echoes = found.echoes / scale
    is_loud = [(each > problem.tol).any() for each in echoes]
    _judge(
        problem, found, echoes.sum(axis=0), unit, *explain([*compress(problem.exteriors, is_loud)])
    )


def _hidden(lost: Array) -> str:
    if not len(lost):
        return "the medium reflects too little to hold more, or they lie far higher"
    return (
        f"from omega = {lost[np.abs(lost).argmin()]:.3g} on, rounding hides any that decay so fast "
        "or crowd so closely; shorten the interval to where the medium reflects"
    )


def _cause(problem: FrequencyProblem, cause: str, cure: str) -> tuple[str, str]:
    """Return this cause and cure, unless a table or a singular end is likelier."""
    medium = problem.surveyed.profiles
    if tables := problem.surveyed.tables:
        name = max(sorted(tables), key=lambda n: medium[n].uncertainty / (medium[n].size or 1))
        cause = f"the table for {name} is good to about {medium[name].uncertainty:.0e} only"
        return cause, "give it more rows or digits"
    if problem.singular:
        cause += f", or {problem.singular.explain('inexact mode')[0]}"
    return cause, cure


def _judge(
    problem: FrequencyProblem, found: Found, errors: Array, unit: str, cause: str, cure: str
) -> None:
    """Warn if any of these relative errors is too large."""
    errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
    if not (bad := errors > WARNED * problem.tol).any():
        return
    worst, at = errors.max(), real_if_possible(found.omega[errors.argmax()])
    cures = ", or ".join(filter(None, [cure, looser_tol(worst)])) or "do not rely on those"
    warn(
        f"{bad.sum()} of {len(bad)} frequencies miss tol = {problem.tol:g}, and at "
        f"omega = {at:.6g} the error is about {worst:.0e} of {unit}: {cause}; {cures}"
    )
