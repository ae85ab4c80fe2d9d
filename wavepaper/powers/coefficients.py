"""The coefficients (48) of a generalized Taylor polynomial, in two ways.

Each returns a matrix with a row for each order. Its first column has the coefficients, and the
others have them with their errors drawn afresh, so that the spread shows the error of any sum.
"""

import numpy as np
from scipy.special import factorial

from ..inputs import Array, Function, unchecked
from .derivatives import Window
from .formal import FormalPowers
from .series import Series, taylor_series

_TRIALS = 4
_WIDTHS = 1, 0.97, 0.93  # of the first window. Much narrower ones would have larger errors.


def _trials(values: Array, errors: Array, random: np.random.Generator) -> Array:
    signs = random.choice([-1.0, 1.0], (len(values), _TRIALS + 1))
    signs[:, 0] = 0
    return values[:, None] + np.nan_to_num(errors)[:, None] * signs


def by_cauchy_integrals(g: Function, basis: FormalPowers, n: int) -> Array | None:
    """Apply d^2/dx^2 - q to the Taylor series of g (Remark 7), if both g and q have one."""
    unit = basis._reach
    if not (medium := basis._potential_series):
        return None
    if not (series := taylor_series(unchecked(g), basis.x0, unit, basis.interval, n + 2)):
        return None
    random = np.random.default_rng(0)
    data, media = (_trials(*_without_noise(each), random).T for each in (series, medium))
    f0 = basis.f(basis.x0)
    columns = []
    with np.errstate(all="ignore"):
        for even, given in zip(data, media, strict=True):
            if basis._knows_q:
                q, steepness = given * unit**2, basis.slope * unit
            else:  # With p = (log f)', q is p' + p^2.
                p = np.polynomial.polynomial.polyder(given)
                q = np.polynomial.polynomial.polyder(p) + np.convolve(p, p)[: len(p) - 1]
                steepness = p[0]
            columns.append(_coefficients(even, q, steepness)[: n + 1])
        k = np.arange(n + 1.0)[:, None]
        return np.transpose(columns) / unit**k / f0 ** (-1.0) ** k


def _without_noise(series: Series) -> Series:
    """Take a coefficient that is within its error for zero, as it nearly always is."""
    is_noise = np.abs(series.coefficients) <= 2 * series.errors
    return Series(np.where(is_noise, 0, series.coefficients), series.errors)


def _coefficients(even: Array, q: Array, steepness: complex) -> list[complex]:
    """Return d_k g(x0) / k!, from the series of g and of q, and from f'/f at x0."""
    found: list[complex] = []
    while len(even) >= 2:  # It is the series of d_k g / k!, for an even k.
        k = len(found)
        found += [even[0], (even[1] - steepness * even[0]) / (k + 1)]
        j = np.arange(2, len(even))
        even = (j * (j - 1) * even[2:] - np.convolve(q, even)[: len(j)]) / ((k + 1) * (k + 2))
    return found


def by_windows(g: Function, basis: FormalPowers, n: int) -> Array:
    """Differentiate real values. The trials have other windows, and so other errors."""
    return np.column_stack([_closing_in(g, basis, n, share * basis._reach) for share in _WIDTHS])


def _closing_in(g: Function, basis: FormalPowers, n: int, half: float) -> Array:
    """Halve a window about x0 again and again, and take each order from the one that suits it."""
    x0 = basis.x0
    values, errors = np.zeros(n + 1), np.full(n + 1, np.inf)
    idle, at_x0 = 0, g(np.array(x0))
    for _ in range(60):
        window = Window(g, basis, n, x0 - half, x0 + half, 256)
        x = np.clip(x0 + half * np.array([0, -0.1, -0.04, 0.04, 0.1]), *basis.interval)
        found, doubts, _ = window.measure(x)
        found, doubts = found[:, 0], doubts.max(axis=1)
        # A window has stepped over something if it misses g(x0), or disagrees with a smaller one.
        blind = abs(found[0] - at_x0) > 30 * doubts[0]
        better = (doubts < errors / 1.5) | (np.abs(found - values) > 30 * (doubts + errors))
        values, errors = np.where(better, found, values), np.where(better, doubts, errors)
        errors = errors + (np.inf if blind else 0)
        idle = idle + 1 if window.resolved and not better[min(n, 1) :].any() else 0
        half /= 2
        if idle == 3 or half < 1e-12 * abs(x0):
            break
    values[0], k = at_x0, np.arange(n + 1)
    divisors = factorial(k) * basis.f(x0) ** (-1.0) ** k
    return np.nan_to_num(values) / divisors
