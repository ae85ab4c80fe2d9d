"""Users' numbers, intervals and points, checked and brought into one form."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .accuracy import place
from .formulas import parse

Array = NDArray[Any]
Interval = tuple[float, float]

EPS = float(np.finfo(float).eps)


def as_number(value: Any, name: str) -> complex:
    """Read a finite number such as 3, "5i" or "pi/2". A real one comes back as a float."""
    with np.errstate(all="ignore"):
        number = parse(value, name, ())() if isinstance(value, str) else value
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number.item()
    if isinstance(number, bool) or not isinstance(number, numbers.Number):
        raise ValueError(f"{name} must be a number, not {value!r}")
    result = complex(number)  # type: ignore[call-overload]
    if not np.isfinite(result):
        raise ValueError(f"{name} must be finite, not {value}")
    return result if result.imag else result.real


def as_numbers(values: Any, name: str, most: int) -> Array:
    """Read up to `most` finite numbers into a flat array."""
    given = np.ravel(values)
    if len(given) > most:
        raise ValueError(f"{name} has {len(given):,} values, and the limit is {most:,}; give fewer")
    if given.dtype.kind in "iufc" and np.isfinite(given).all():  # Singly, many would take long.
        return real_if_possible(given.astype(np.result_type(given, float)))
    return np.array([as_number(each, name) for each in np.ravel(np.array(values, object))])


def as_real(value: Any, name: str) -> float:
    """Read a real number."""
    number = as_number(value, name)
    if number.imag:
        raise ValueError(f"{name} must be real, not {value}")
    return number.real


def as_positive(value: Any, name: str) -> float:
    """Read a real number above zero."""
    number = as_real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def as_tolerance(value: Any) -> float:
    """Read a relative error."""
    if (tol := as_positive(value, "tol")) >= 1:
        raise ValueError(f"tol is relative to max|u| and must be below 1, not {tol:g}")
    return tol


def as_order(value: Any, name: str, most: int = 200) -> int:
    """Read a whole number from 0 to `most`."""
    number = as_real(value, name)
    if number < 0:
        raise ValueError(f"{name} cannot be negative; give a whole number from 0, not {value}")
    if number > most or number != int(number):
        raise ValueError(f"{name} must be a whole number from 0 to {most}, not {value}")
    return int(number)


def as_interval(value: Any) -> Interval:
    """Read a pair of increasing real numbers."""
    if isinstance(value, str) or np.shape(value) != (2,):
        raise ValueError(f"interval must be a pair such as (-2, 2), not {value!r}")
    left, right = (as_real(end, "each end of the interval") for end in value)
    if not left < right:
        raise ValueError(f"interval must have its smaller end first, and some length: {value!r}")
    return left, right


def as_points(x: ArrayLike, name: str, interval: Interval | None = None) -> Array:
    """Read real coordinates; with `interval`, refuse any that miss it by more than rounding."""
    if np.iscomplexobj(x):
        raise ValueError(f"{name} must be real")
    points = np.asarray(x, dtype=float)
    if interval is None:
        return points
    left, right = interval
    slack = 8 * EPS * max(abs(left), abs(right))
    outside = ~((points >= left - slack) & (points <= right + slack))
    if outside.any():
        first = points[outside][0]
        gap = min(abs(first - left), abs(first - right), right - left)
        raise ValueError(
            f"{name} = {place(first, gap)} is outside the interval "
            f"[{place(left, gap)}, {place(right, gap)}]; build the object on a longer one"
        )
    return np.asarray(np.clip(points, left, right))


def real_if_possible(values: Array) -> Array:
    """Drop an imaginary part that is exactly zero."""
    return values if np.imag(values).any() else np.real(values)
