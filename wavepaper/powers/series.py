"""Taylor coefficients of an analytic function, from Cauchy's integral over circles.

On a circle of radius r the FFT gives each coefficient c_k r^k to one rounding unit of the largest.
So each is taken from the circle on which it is among the largest, and keeps nearly all its digits.
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..inputs import EPS, Array, Interval

# The first search doubles the radius, from far below the interval's length to far above it.
_OCTAVES = 2.0 ** np.arange(-36, 14)
# Near a singularity the radius must be within a tenth of it, since its 60th power counts.
_STEPS_PER_OCTAVE = 8
_COARSE, _FINE = 256, 2048  # points on a circle, in the first search and in the second
_ANALYTIC = 1e-11  # the most that a circle's values may hold of what no power series has
_INSIDE = np.array([-0.5, -0.2, 0, 0.2, 0.5])  # where a series is held against real values


class Series(NamedTuple):
    """Coefficients of the powers of (x - x0) / unit, with their absolute errors."""

    coefficients: Array
    errors: Array


def taylor_series(
    function: Callable[..., Any],
    x0: float,
    unit: float,
    interval: Interval,
    count: int,
    log: bool = False,
) -> Series | None:
    """Return so many coefficients of a function or of its logarithm, if it is analytic at x0."""
    k = np.arange(count)

    def on_circles(radii: Iterable[float], points: int) -> dict[float, Series]:
        """Go outward until a circle holds a singularity."""
        found = {}
        for radius in radii:
            if not (circle := _circle(function, x0, radius * unit, interval, points, log)):
                break
            scales = radius ** -k.astype(float)
            found[radius] = Series(circle[0][:count] * scales, circle[1] * scales)
        return found

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        # A radius that is lost in the rounding of x0 shows nothing.
        coarse = on_circles(_OCTAVES[_OCTAVES * unit > 1e-4 * abs(x0)], _COARSE)
        if not coarse:
            return None
        # The lowest orders are as good on any small circle, so the finer search passes them over.
        first = min(coarse, key=lambda radius: coarse[radius].errors[min(3, count - 1)]) / 2
        octaves = np.log2(4 * max(coarse) / first)
        radii = first * 2 ** np.arange(0, octaves, 1 / _STEPS_PER_OCTAVE)
        circles = [*coarse.values(), *on_circles(radii, _FINE).values()]
    coefficients, errors = np.array([c[0] for c in circles]), np.array([c[1] for c in circles])
    best = np.where(np.isfinite(coefficients), np.nan_to_num(errors, nan=np.inf), np.inf).argmin(
        axis=0
    )
    return Series(coefficients[best, k], errors[best, k])


def _circle(
    function: Callable[..., Any],
    x0: float,
    radius: float,
    interval: Interval,
    points: int,
    log: bool,
) -> tuple[Array, float] | None:
    """Return the c_k radius^k and their common error, if it is analytic in the circle."""
    z = x0 + radius * np.exp(2j * np.pi * np.arange(points) / points)
    x = np.clip(x0 + radius * _INSIDE, *interval)
    try:
        values = np.broadcast_to(np.asarray(function(z), dtype=complex), z.shape)
        real_values = np.broadcast_to(np.asarray(function(x), dtype=complex), x.shape)
    except Exception:  # It takes real numbers only, or only those of its interval.
        return None
    if log:
        values = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values))
    series = fft.fft(values) / points
    # A logarithm is off by a rounding unit even where it is small.
    size = np.sqrt(np.mean(np.abs(values) ** 2)) + log
    # The second half stands for negative powers, which an analytic function has none of.
    error = max(np.abs(series[points // 2 :]).max(), EPS * size / 2)
    if not error <= _ANALYTIC * size < np.inf:
        return None
    # Some functions are smooth on each circle and still not analytic, as |x|^2 is.
    summed = np.polynomial.polynomial.polyval((x - x0) / radius, series[:64])
    misses = np.abs(np.exp(summed) / real_values - 1 if log else summed - real_values).max()
    if not misses <= _ANALYTIC * size:
        return None
    return series, max(error, misses / 8)
