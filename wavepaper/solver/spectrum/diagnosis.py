"""Judging modes and responses against tol, and what a warning then says."""

import numpy as np

from ...inputs import Array, real_if_possible, warn
from ...inputs.accuracy import WARNED
from .chain import heights
from .setup import FrequencyProblem
from .solving import Found

_ZERO = 3  # A frequency within so many times its error cannot be told from zero.


def is_zero(found: Found, tol: float) -> Array:
    """Tell which frequencies are zero, within their error and within tol."""
    relative = _relative(found) ** (2 if found.system.even else 1)
    return (np.abs(found.omega) <= _ZERO * found.error) & (relative <= tol)


def _relative(found: Found) -> Array:
    """Return each error over |omega|, which is first clipped to a range.

    Its top is the distance to the nearest mode, since a shape is no better, or the usual spacing if
    that is more. Its bottom is the usual spacing, or these modes' own if that is less.
    """
    spacing, size = found.system.chain.spacing / found.system.chain.r, np.abs(found.omega)
    clear_of_zero = size[size > _ZERO * found.error]
    least = min(clear_of_zero.max() / len(size), spacing) if len(clear_of_zero) > 1 else spacing
    steps = np.abs(np.diff(found.omega, prepend=np.nan, append=np.nan))
    apart = np.fmax(np.fmin(steps[:-1], steps[1:]), spacing)
    return found.error / np.clip(size, least, apart)


def judge_modes(problem: FrequencyProblem, found: Found, count: int) -> None:
    """Warn of modes that are inexact or missing."""
    relative = np.where(is_zero(found, problem.tol), 0, _relative(found)) + found.at_singular_ends
    _judge(problem, found, relative, "the modes' spacing", "they are so sensitive to rounding", "")

    size = np.abs(found.omega)
    if len(size) < count:
        warn(f"only {len(size)} of {count} modes are within reach; {_hidden(found.lost)}")
    elif len(lost := found.lost[np.abs(found.lost) < size.max()]):
        warn(f"modes may be missing; {_hidden(lost)}")


def judge_response(problem: FrequencyProblem, found: Found) -> None:
    """Warn if a response is inexact at any frequency."""
    cause = "a resonance, or many wavelengths, magnify rounding"
    cure = "move the frequency, or add some loss"
    _judge(problem, found, found.error / heights(found.states), "max|v|", cause, cure)


def _hidden(lost: Array) -> str:
    if not len(lost):
        return "the medium reflects too little to hold more, or they lie far higher"
    return (
        f"from omega = {lost[np.abs(lost).argmin()]:.3g} on, rounding hides any that decay so fast "
        "or crowd so closely; shorten the interval to where the medium reflects"
    )


def _judge(
    problem: FrequencyProblem, found: Found, errors: Array, unit: str, cause: str, cure: str
) -> None:
    """Warn if any of these relative errors is too large; with this cause, if no table is one."""
    errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
    if not (bad := errors > WARNED * problem.tol).any():
        return
    medium = problem.surveyed.profiles
    if tables := problem.surveyed.tables:
        name = max(
            sorted(tables), key=lambda name: medium[name].uncertainty / (medium[name].size or 1)
        )
        cause = f"the table for {name} is good to about {medium[name].uncertainty:.0e} only"
        cure = "give it more rows or digits"
    elif problem.singular:
        cause += f", or {problem.singular.explain('inexact mode')[0]}"
    worst, at = errors.max(), real_if_possible(found.omega[errors.argmax()])
    looser = f"raise tol to {2 * worst:.0e}" if 2 * worst < 0.9 else ""
    cures = ", or ".join(filter(None, [cure, looser])) or "do not rely on those"
    warn(
        f"{bad.sum()} of {len(bad)} frequencies miss tol = {problem.tol:g}, and at "
        f"omega = {at:.6g} the error is about {worst:.0e} of {unit}: {cause}; {cures}"
    )
