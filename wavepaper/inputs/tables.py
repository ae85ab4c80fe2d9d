"""Functions given by their values, and how far those can be trusted."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .accuracy import place, span
from .values import EPS, Array, as_number, as_points

MAX_ROWS = 5_000_000
_KINDS = ("smooth", "linear", "steps")
_TERMS = 12  # of the highest polynomial between two rows
_CHUNK = 2**14
_AT = np.array([0.25, 0.5, 0.75])  # where between two rows errors are measured
_FEWEST = {"smooth": 0, "linear": 16, "steps": 64}  # rows, for a table to be samples of a curve


class BadRow(ValueError):
    """A fault in a table, which a reader can trace to its line."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(f"row {row} of the table, counting from 0: {cause}")
        self.row, self.cause = row, cause


class Table:
    """A function given by values, which serves wherever a formula or a callable does.

    Parameters
    ----------
    x : array_like
        Rising or falling, evenly or not. A repeated x marks a jump.
    values : array_like
        Real or complex, in at most 5,000,000 rows.
    kind : {"smooth", "linear", "steps"}
        How to join the rows. "smooth" takes polynomials of degree up to 11 where the digits allow,
        and elsewhere a cubic that does not overshoot. With "steps" a value holds up to the next x.
    outside : number or pair of numbers, optional
        The value beyond the table's range, or those to its left and right. Without it, a point
        there is refused.

    Attributes
    ----------
    x, values : ndarray
        With x rising.
    interval : pair of float
    error_estimate : float
        Roughly how far the table is from the function behind it, judged by its spacing and its
        digits. "linear" and "steps" count as exact, unless many rows trace a smooth curve.

    Examples
    --------
    >>> well = wp.Table([-1, 1], [-3, -3], outside=0)
    >>> well([0.5, 2])
    array([-3.,  0.])
    """

    def __init__(
        self, x: ArrayLike, values: ArrayLike, kind: str = "smooth", outside: Any = None
    ) -> None:
        if kind not in _KINDS:
            raise ValueError(f'kind must be "smooth", "linear" or "steps", not {kind!r}')
        sides = [outside] * 2 if np.ndim(outside) == 0 else list(outside)
        if len(sides) != 2:
            raise ValueError("outside must be one number, or one for each side")
        self.kind, self.outside = kind, outside
        self._sides = None if outside is None else [as_number(side, "outside") for side in sides]
        self.x, self.values = _checked(x, values)
        self.interval = float(self.x[0]), float(self.x[-1])
        with np.errstate(all="ignore"):
            self._terms, self._errors = _join(self.x, self.values, kind)
        self.error_estimate = float(self._errors.max())

    def __call__(self, x: ArrayLike) -> Array:
        x, (left, right) = as_points(x, "x"), self.interval
        slack = 8 * EPS * max(abs(left), abs(right))
        below, above = x < left - slack, x > right + slack
        if self._sides is None and (beyond := below | above).any():
            raise ValueError(
                f"{place(x[beyond][0], right - left)} is outside the table's range "
                f"{span(left, right)}; shorten the interval, or give the value there, "
                "as in outside=0"
            )
        row, z = self._locate(x)
        terms, result = np.moveaxis(self._terms[row], -1, 0), np.zeros(())
        for term in terms[::-1]:
            result = result * z + term
        result = np.where(x >= right, self.values[-1], result)
        if self._sides:
            result = np.where(below, self._sides[0], np.where(above, self._sides[1], result))
        return result[()]

    def _locate(self, x: Array) -> tuple[Array, Array]:
        x = np.clip(x, *self.interval)
        row = np.minimum(np.searchsorted(self.x, x, side="right"), len(self.x) - 1) - 1
        step = self.x[row + 1] - self.x[row]
        return row, (x - self.x[row]) / np.where(step, step, 1)

    def _doubt(self, x: Array) -> Array:
        """Return the error near x."""
        middles = self.x[:-1] + np.diff(self.x) / 2
        inside = (x >= self.interval[0]) & (x <= self.interval[1])
        return np.interp(x, middles, self._errors) * inside

    @property
    def _breaks(self) -> Array:
        """Where it is meant to have a jump or a kink."""
        meant = self.kind != "smooth" and not self.error_estimate
        return np.unique(
            np.r_[self.interval, self.x if meant else self.x[1:][np.diff(self.x) == 0]]
        )

    def __repr__(self) -> str:
        quality = f"good to about {self.error_estimate:.0e}" if self.error_estimate else "exact"
        return f"<Table of {len(self.x)} rows on {span(*self.interval)}, {self.kind}, {quality}>"


def _checked(x: Any, values: Any) -> tuple[Array, Array]:
    """Return copies with x rising."""
    try:
        x = np.array(as_points(x, "x"))
        values = np.array(values, dtype=complex if np.iscomplexobj(values) else float)
    except (TypeError, ValueError):
        raise ValueError("a table's x must be real numbers, and its values numbers") from None
    if x.ndim != 1 or x.shape != values.shape:
        raise ValueError(
            f"x and values must be flat and equally long, not {x.shape} and {values.shape}"
        )
    if not 2 <= len(x) <= MAX_ROWS:
        raise ValueError(f"a table needs from 2 to {MAX_ROWS:,} rows, not {len(x):,}")
    if len(bad := np.flatnonzero(~((np.abs(x) < 1e300) & (np.abs(values) < 1e300)))):
        raise BadRow(int(bad[0]), "it is not finite; give it a value, or remove it")
    steps = np.sign(np.diff(x))
    direction = np.sign(steps.sum()) or steps[np.abs(steps).argmax()]
    if not direction:
        raise ValueError("a table needs two different x")
    if len(bad := np.flatnonzero(steps == -direction)):
        raise BadRow(
            int(bad[0]) + 1,
            f"x turns back at {x[bad[0] + 1]}; sort the rows, or choose another column for x",
        )
    if len(bad := np.flatnonzero((steps[1:] == 0) & (steps[:-1] == 0))):
        raise BadRow(int(bad[0]) + 2, f"x = {x[bad[0]]} comes three times; a jump takes two rows")
    return (x, values) if direction > 0 else (x[::-1].copy(), values[::-1].copy())


def _join(x: Array, y: Array, kind: str) -> tuple[Array, Array]:
    """Return a polynomial in z from 0 to 1 for each pair of rows, and its error."""
    if np.iscomplexobj(y):
        (real, one), (imaginary, other) = (_join(x, part, kind) for part in (y.real, y.imag))
        return real + 1j * imaginary, np.hypot(one, other)
    rows, steps, rises = np.arange(len(x) - 1), np.diff(x), np.diff(y)
    starts = np.flatnonzero(np.r_[True, steps == 0])  # of the pieces between jumps
    piece = np.searchsorted(starts, rows, side="right") - 1
    first, last = starts[piece], np.r_[starts[1:], len(x)][piece] - 1
    terms, errors = np.zeros((len(rows), _TERMS)), np.zeros(len(rows))
    for start in range(0, len(rows), _CHUNK):
        part = slice(start, start + _CHUNK)
        terms[part], errors[part] = _polynomials(x, y, rows[part], first[part], last[part])
    rounding = 256 * EPS * np.abs(y).max()
    if errors.max() > rounding:  # Only an exact polynomial shows that few digits are all there are.
        unit = _last_digit(y)
        errors = np.maximum(errors, np.maximum(unit[1:], unit[:-1]) / 2)

    # Where the polynomials do not settle, or differ from it by noise, take a monotone cubic.
    slopes = np.where(steps, rises / steps, np.nan)
    lefts, rights = np.append(np.nan, slopes), np.append(slopes, np.nan)
    before, after = (
        np.where(np.isnan(lefts), rights, lefts),
        np.where(np.isnan(rights), lefts, rights),
    )
    at_rows = np.where(np.sign(before) * np.sign(after) > 0, 2 / (1 / before + 1 / after), 0)
    a, b = at_rows[:-1] * steps, at_rows[1:] * steps
    cubic = np.column_stack([y[:-1], a, 3 * rises - 2 * a - b, a + b - 2 * rises])
    powers = np.vander(_AT, _TERMS, increasing=True).T
    gap = np.abs(terms @ powers - cubic @ powers[:4]).max(axis=1)
    tame = ~(gap > np.where(errors > rounding, 2 * errors, -1))
    terms[tame, :4], terms[tame, 4:], errors[tame] = cubic[tame], 0, np.fmax(errors, gap)[tame]
    errors = np.where((steps > 0) & (errors > rounding), np.fmin(errors, np.ptp(y)), 0)
    if kind == "smooth":
        return terms, errors
    own = np.column_stack([y[:-1], rises * (kind == "linear")])
    if len(x) < _FEWEST[kind] or errors.mean() > 0.02 * np.ptp(y) or np.median(last - first) < 8:
        return own, 0 * errors
    gap = np.abs(terms @ powers - own @ powers[:2]).max(axis=1)
    return own, np.where((steps > 0) & (gap + errors > rounding), gap + errors, 0)


def _polynomials(x: Array, y: Array, rows: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """Add rows from both sides in Newton's way, and stop where the last two changed least."""
    step, low, high = x[rows + 1] - x[rows], rows, rows + 1
    P, product = np.zeros((2, _TERMS + 1, len(rows)))
    P[0], P[1], product[1], product[2] = y[rows], y[rows + 1] - y[rows], -1, 1
    best, least = P.copy(), np.where(last - first > 1, np.inf, 0)
    powers = np.vander(_AT, _TERMS + 1, increasing=True)
    for degree in range(2, _TERMS):
        if degree % 2 == 0:
            earlier = P.copy()
        down = (low > first) & ((degree % 2 == 0) | (high >= last))
        more = down | (high < last)
        low, high = low - down, high + (more & ~down)
        new = np.where(down, low, high)
        z = (x[new] - x[rows]) / step
        value, scale = (np.polyval(each[: degree + 1][::-1], z) for each in (P, product))
        P += np.where(more, (y[new] - value) / scale, 0) * product
        product = np.roll(product, 1, axis=0) - z * product
        if degree % 2:
            change = 3 * np.abs(powers @ (P - earlier)).max(axis=0)
            better = (change < least) & (last - first >= degree - 1)
            best[:, better], least[better] = P[:, better], change[better]
    return best[:_TERMS].T, np.where(step > 0, least, 0)


def _last_digit(y: Array) -> Array:
    """Return the unit of each value's last digit, had all so many decimals or so many digits."""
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
