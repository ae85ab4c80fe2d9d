"""Joining a table's rows by polynomials, and judging how far those are from the curve behind it."""

import numpy as np

from .values import EPS, Array

_TERMS = 12  # of the highest polynomial between two rows
_CHUNK = 2**14  # rows at a time
_ROUNDING = 256 * EPS  # of the largest value; a polynomial's error below this is no error
_STALLED = 10  # Where more rows stop helping, as at a kink, the error is so many last changes more.
_POWERS = np.vander([0.25, 0.5, 0.75], _TERMS, increasing=True).T  # where errors are measured


def join(x: Array, y: Array, kind: str) -> tuple[Array, Array, Array]:
    """Return a polynomial in z from 0 to 1 for each two rows, its error, and the x of corners."""
    if np.iscomplexobj(y):
        real, imag = join(x, y.real, kind), join(x, y.imag, kind)
        return real[0] + 1j * imag[0], np.hypot(real[1], imag[1]), np.union1d(real[2], imag[2])
    terms, errors = _smooth(x, y)
    if kind == "smooth":
        return terms, errors, np.empty(0)
    steps, rises, rounding = np.diff(x), np.diff(y), _ROUNDING * np.abs(y).max()
    if kind == "steps":
        own, turns = y[:-1, None], rises[:-1] != 0
    else:
        own = np.column_stack([y[:-1], rises])
        turns = np.abs(np.diff(rises / steps)) * np.maximum(steps[1:], steps[:-1]) > rounding
    errors += np.abs(terms @ _POWERS - own @ _POWERS[: own.shape[1]]).max(axis=1)
    return own, np.where((steps > 0) & (errors > rounding), errors, 0), x[1:-1][turns]


def _smooth(x: Array, y: Array) -> tuple[Array, Array]:
    rows, steps, rises = np.arange(len(x) - 1), np.diff(x), np.diff(y)
    starts = np.flatnonzero(np.r_[True, steps == 0])  # of the pieces between jumps
    piece = np.searchsorted(starts, rows, side="right") - 1
    first, last = starts[piece], np.r_[starts[1:], len(x)][piece] - 1
    terms, (errors, stall) = np.zeros((len(rows), _TERMS)), np.zeros((2, len(rows)))
    for start in range(0, len(rows), _CHUNK):
        part = slice(start, start + _CHUNK)
        found = _polynomials(x, y, rows[part], first[part], last[part])
        terms[part], errors[part], stall[part] = found
    rounding, unexplained = _ROUNDING * np.abs(y).max(), np.zeros(len(rows))
    if errors.max() > rounding:  # Only an exact polynomial shows that few digits are all there are.
        unit = _last_digit(y)
        of_digits = np.maximum(unit[1:], unit[:-1]) / 2
        unexplained = np.where(errors > of_digits + rounding, _STALLED * stall * errors, 0)
        errors = np.maximum(errors, of_digits)

    # Where the polynomials do not settle, or differ from it by noise, take a monotone cubic.
    slopes = np.where(steps, rises / steps, np.nan)
    lefts, rights = np.append(np.nan, slopes), np.append(slopes, np.nan)
    before = np.where(np.isnan(lefts), rights, lefts)
    after = np.where(np.isnan(rights), lefts, rights)
    at_rows = np.where(np.sign(before) * np.sign(after) > 0, 2 / (1 / before + 1 / after), 0)
    a, b = at_rows[:-1] * steps, at_rows[1:] * steps
    cubic = np.column_stack([y[:-1], a, 3 * rises - 2 * a - b, a + b - 2 * rises])
    gap = np.abs(terms @ _POWERS - cubic @ _POWERS[:4]).max(axis=1)
    tame = ~(gap > np.where(errors > rounding, 2 * errors, -1))  # also where the gap is NaN
    terms[tame, :4], terms[tame, 4:], errors[tame] = cubic[tame], 0, np.fmax(errors, gap)[tame]
    errors += unexplained
    return terms, np.where((steps > 0) & (errors > rounding), np.fmin(errors, np.ptp(y)), 0)


def _polynomials(x: Array, y: Array, rows: Array, first: Array, last: Array) -> tuple[Array, ...]:
    """Add rows from both sides in Newton's way, and stop where the last two changed least.

    One row would not do, since symmetry alone can keep it from changing anything.
    `P` is the polynomial through the rows from `low` to `high`, and `product` vanishes at them.
    Both have the axes power and row. The error is taken as three times that last change. The third
    result is the last change over that of four rows before, or 1 if that is less.
    """
    step, low, high = x[rows + 1] - x[rows], rows, rows + 1
    P, product = np.zeros((2, _TERMS + 1, len(rows)))
    P[0], P[1], product[1], product[2] = y[rows], y[rows + 1] - y[rows], -1, 1
    best, least, changes = P.copy(), np.where(last - first > 1, np.inf, 0), []
    one_back = two_back = P.copy()
    for degree in range(2, _TERMS):
        down = (low > first) & ((degree % 2 == 0) | (high >= last))
        more = down | (high < last)
        one_back, two_back = np.where(more, P, one_back), np.where(more, one_back, two_back)
        low, high = low - down, high + (more & ~down)
        new = np.where(down, low, high)
        z = (x[new] - x[rows]) / step
        value, scale = (np.polyval(each[: degree + 1][::-1], z) for each in (P, product))
        P += np.where(more, (y[new] - value) / scale, 0) * product
        product = np.roll(product, 1, axis=0) - z * product
        if degree % 2:
            change = 3 * np.abs(_POWERS.T @ (P - two_back)[:_TERMS]).max(axis=0)
            has_grown = last - first >= degree - 1
            changes.append(np.where(has_grown, change, 0))
            better = (change < least) & has_grown
            best[:, better], least[better] = P[:, better], change[better]
    stall = np.nan_to_num(changes[-1] / changes[-3]).clip(max=1)
    return best[:_TERMS].T, np.where(step > 0, least, 0), stall


def _last_digit(y: Array) -> Array:
    """Return the unit of each value's last digit, if all have one format, as %.3f or %.3e."""
    size = np.abs(y)
    power = np.floor(np.log10(np.where(size > 1e-290, size, 1)))
    mantissa, digits = size / 10**power, np.full(len(y), 17)
    for count in range(14, 0, -1):
        scaled = mantissa * 10.0 ** (count - 1)
        digits[np.abs(scaled - np.rint(scaled)) <= 4 * EPS * scaled] = count
    finest = (power - digits + 1)[size > 0].min(initial=0)
    unit = 10.0 ** np.maximum(np.where(size > 0, power - digits.max() + 1, finest), finest)
    single = digits.max() > 9 and (y.astype(np.float32) == y).all()
    return np.maximum(unit, 2.0**-23 * size * single)
