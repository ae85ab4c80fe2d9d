"""Taylor coefficients of an analytic function, from Cauchy's integral over circles.

On a circle of radius r the FFT gives each coefficient c_k r^k to one rounding unit of the largest.
So each is taken from the circle on which it is among the largest, and keeps nearly all its digits.
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from ..inputs import EPS, Array, Interval

# The first search doubles the radius, from far below the interval's length to far above it.
_OCTAVES = 2.0 ** np.arange(-36, 14)
# Near a singularity the radius must be within a tenth of it, since its 60th power counts.
_STEPS_PER_OCTAVE = 8
_COARSE, _FINE = 256, 2048  # points on a circle, in the first search and in the second
_ANALYTIC = 1e-11  # the most that a circle's values may hold of what no power series has
_SMALLEST = 1e-4  # On circles below this, any smooth function passes for analytic.
# A series is held against real values at these shares of the radius. Up to a half, 64 terms do.
_INSIDE, _TERMS = np.array([-0.5, -0.2, 0, 0.2, 0.5]), 64


class Series(NamedTuple):
    """Coefficients of the powers of (x - x0) / unit, with their absolute errors."""

    coefficients: Array
    errors: Array

    def cleaned(self) -> Array:
        """Return the coefficients, with 0 for one that is within its error, as it mostly is."""
        return np.where(np.abs(self.coefficients) <= 2 * self.errors, 0, self.coefficients)


def taylor_series(
    function: Callable[..., Any], x0: float, unit: float, interval: Interval, count: int
) -> Series | None:
    """Return so many coefficients of a function, if it is analytic at x0."""
    k = np.arange(count)

    def on_circles(radii: Iterable[float], points: int) -> dict[float, Series]:
        """Go outward until a circle holds a singularity."""
        found = {}
        for radius in radii:
            if not (circle := _circle(function, x0, radius * unit, interval, points)):
                break
            scaled, error = circle
            found[radius] = Series(scaled[:count] / radius**k, error / radius**k)
        return found

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        # A radius that is lost in the rounding of x0 shows nothing.
        coarse = on_circles(_OCTAVES[_OCTAVES * unit > _SMALLEST * abs(x0)], _COARSE)
        if max(coarse, default=0) < _SMALLEST:
            return None
        # Orders up to 2 are as good on any small circle, so the finer search begins for order 3.
        first = min(coarse, key=lambda radius: coarse[radius].errors[:4][-1]) / 2
        octaves = np.log2(4 * max(coarse) / first)
        radii = first * 2 ** np.arange(0, octaves, 1 / _STEPS_PER_OCTAVE)
        circles = [*coarse.values(), *on_circles(radii, _FINE).values()]
    return _best_of(circles)


def _best_of(candidates: list[Series]) -> Series:
    """Take each coefficient from the series that has it most accurately."""
    coefficients = np.array([series.coefficients for series in candidates])
    errors = np.array([series.errors for series in candidates])
    errors[~(np.isfinite(coefficients) & np.isfinite(errors))] = np.inf
    best, k = errors.argmin(axis=0), np.arange(errors.shape[1])
    return Series(coefficients[best, k], errors[best, k])


def _circle(
    function: Callable[..., Any], x0: float, radius: float, interval: Interval, points: int
) -> tuple[Array, float] | None:
    """Return the c_k radius^k and their common error, if it is analytic in the circle."""
    z = x0 + radius * np.exp(2j * np.pi * np.arange(points) / points)
    x = np.clip(x0 + radius * _INSIDE, *interval)
    try:
        values = np.broadcast_to(np.asarray(function(z), dtype=complex), z.shape)
        real_values = np.broadcast_to(np.asarray(function(x), dtype=complex), x.shape)
    except Exception:  # It takes real numbers only, or only those of its interval.
        return None
    series, size = fft.fft(values) / points, np.sqrt(np.mean(np.abs(values) ** 2))
    # The second half stands for negative powers, which an analytic function has none of.
    error = max(np.abs(series[points // 2 :]).max(), EPS * size / 2)
    # Some functions are smooth on each circle and still not analytic, as |x|^2 is.
    missed = np.abs(Polynomial(series[:_TERMS])((x - x0) / radius) - real_values).max()
    if not (error <= _ANALYTIC * size < np.inf and missed <= _ANALYTIC * size):
        return None
    return series, max(error, missed / 8)  # That sum has the errors of about eight terms.


def potential_series(
    f: Callable[..., Any], x0: float, unit: float, interval: Interval, count: int
) -> tuple[Series, complex] | None:
    """Return the series of q = f''/f and the value of f'/f at x0, in that unit, if f is analytic.

    Dividing the series of f'' by that of f would stop at the nearest complex zero of f, which q
    need not share. So their quotient is taken on circles, which go past it.
    """
    if not (of_f := taylor_series(f, x0, unit, interval, count + 2)):
        return None
    c = of_f.cleaned()[1] / of_f.coefficients[0]

    def quotient(rest: Series | None, rate: complex) -> Series | None:
        """Return the series of q for the f that is exp(rate s) times the rest."""
        if not rest:
            return None
        p = Polynomial(rest.cleaned())
        second = p.deriv(2) + 2 * rate * p.deriv() + rate**2 * p
        return taylor_series(lambda s: second(s) / p(s), 0, 1, (-1, 1), count)

    # Where f is near an exponential, its series cancels on half of each circle, and the rest's not.
    rest = taylor_series(
        lambda z: f(z) * np.exp(-c * (z - x0) / unit), x0, unit, interval, count + 2
    )
    found = [series for series in (quotient(of_f, 0), quotient(rest, c)) if series]
    return (_best_of(found), c) if found else None
