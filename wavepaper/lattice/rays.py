"""Posing a problem with data on two characteristics, so that these are lines of the lattice."""

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from ..inputs import EPS, Function, Interval
from ..inputs.functions import Tabulated, tabulated, with_table
from .domain import Rectangle
from .problem import Problem
from .samples import gauss


def on_rays(
    q: Function, phi: Function, psi: Function, interval: Interval, apex: float, tol: float
) -> Problem:
    """Return the problem, with phi and psi joined as its g."""
    left, right = interval
    size = max(
        np.abs(f(np.linspace(apex, end, 257))).max() for f, end in ((phi, right), (psi, left))
    )
    gap = (phi(np.array(apex)) - psi(np.array(apex))).item()
    known = [found for found in map(tabulated, (phi, psi)) if found]
    if abs(gap) > max(tol, 1e-14) * size + 2 * sum(found.error for found in known):
        raise ValueError(
            f"phi and psi must agree at the apex x = {apex:g}, but phi - psi is {gap:.3g} there; "
            f"add {gap:.17g} to psi, or move the pulse further from the apex"
        )
    wide = _widened(interval, apex)
    outer = _extended(phi, apex, right, wide[1]), _extended(psi, apex, left, wide[0])

    def joined(on_right: Function, on_left: Function, shift: complex) -> Function:
        return lambda x: np.where(
            x >= apex, on_right(np.maximum(x, apex)), on_left(np.minimum(x, apex)) + shift
        )

    g = joined(*outer, gap)
    if known:
        one, other = (found.doubt if (found := tabulated(f)) else np.zeros_like for f in (phi, psi))
        breaks = np.concatenate([found.breaks for found in known])
        g = with_table(
            g, Tabulated(breaks, max(found.error for found in known), joined(one, other, 0))
        )
    wide_q = with_table(
        _extended(_extended(q, left, right, wide[1]), right, left, wide[0]), tabulated(q)
    )
    functions: dict[str, Function] = {
        "q": wide_q,
        "damping": np.zeros_like,
        "density": np.ones_like,
    }
    functions |= {"stiffness": np.ones_like, "g": g, "h": np.zeros_like}
    constant, rectangle = set(functions) - {"q", "g"}, Rectangle(left, apex, right)
    return Problem(
        functions,
        constant,
        None,
        (None, None),
        wide,
        right - left,
        np.array([apex]),
        tol,
        rectangle,
    )


def _widened(interval: Interval, apex: float) -> Interval:
    """Lengthen one side by as little as it takes for the apex to be at a simple fraction."""
    sides, parts = np.array([apex - interval[0], interval[1] - apex]), np.arange(2, 1025)
    before = np.clip(np.rint(parts * sides[0] / sides.sum()), 1, parts - 1)
    counts = np.column_stack([before, parts - before])
    wide = counts * (sides / counts).max(axis=1, keepdims=True)
    extra = wide.sum(axis=1) / sides.sum() - 1
    if extra.min() < 1e-14 + 4 * EPS * np.abs(interval).max() / sides.sum():
        return interval
    best = wide[extra[:127].argmin() if extra[:127].min() < 1e-3 else extra.argmin()]
    return min(apex - best[0], interval[0]), max(apex + best[1], interval[1])


def _extended(function: Function, start: float, end: float, beyond: float) -> Function:
    """Continue a function past `end` by a tame polynomial. Nothing there can reach the domain, but
    the tiles on its rim straddle it, and need something smooth."""
    if beyond == end:
        return function
    length, decay = (start - end) / 4, 2.0 ** -np.arange(18)
    for _ in range(12):
        x = end + length * gauss(40).nodes
        window, values = sorted([beyond, end + length]), function(x)
        matrix = chebyshev.chebvander((2 * x - sum(window)) / np.ptp(window), 17) * decay
        series = Chebyshev(np.linalg.lstsq(matrix, values, rcond=4e-15)[0] * decay, window)
        if np.abs(series(x) - values).max() <= 1e-13 * np.abs(values).max() + 1e-300:
            break
        length /= 2
    nearest, sign = (np.minimum, 1) if beyond > end else (np.maximum, -1)
    return lambda x: np.where(
        sign * (x - end) > 0, series(np.clip(x, window[0], window[1])), function(nearest(x, end))
    )
