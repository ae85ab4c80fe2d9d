"""Users' numbers, intervals and functions, checked and brought into one form."""

import inspect
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .formulas import parse

Array = NDArray[Any]
Function = Callable[[Array], Array]
FunctionLike = complex | str | Callable[..., Any]
Interval = tuple[float, float]

EPS = float(np.finfo(float).eps)


class AccuracyWarning(UserWarning):
    """The accuracy asked for was not reached. The message gives the likely cause."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("wavepaper."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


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
        raise ValueError(
            f"{name} = {points[outside][0]:g} is outside the interval [{left:g}, {right:g}]; "
            "build the object on a longer one"
        )
    return np.asarray(np.clip(points, left, right))


def real_if_possible(values: Array) -> Array:
    """Drop an imaginary part that is exactly zero."""
    return values if np.imag(values).any() else np.real(values)


def as_function(value: FunctionLike, name: str) -> Function:
    """Make a number, a formula in x or a callable into a function of arrays with finite values."""
    if isinstance(value, str):
        source = parse(value, name)
    elif callable(value):
        source = value
    elif np.ndim(value) == 0 and value is not None:
        constant = as_number(value, name)
        return lambda x: np.full(np.shape(x), constant)
    else:
        raise ValueError(
            f"{name} must be a number, a formula in x or a callable; "
            "for tabulated values pass scipy.interpolate.CubicSpline(x, values)"
        )

    def function(x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=float).ravel()
        with np.errstate(all="ignore"):  # Overflow on the way to a finite value is harmless.
            values = _sample(source, points, name)
        values = values.astype(complex if np.iscomplexobj(values) else float, copy=False)
        if not (finite := np.isfinite(values)).all():
            raise ValueError(
                f"{name} is not finite at x = {points[~finite][0]:.12g}; "
                "give it a finite value there, or leave that point out of the interval"
            )
        return values.reshape(np.shape(x))

    return function


def _sample(source: Callable[..., Any], points: Array, name: str) -> Array:
    try:
        values = np.asarray(source(points.copy()))
        if values.dtype.kind in "biufc":
            if values.shape == points.shape:
                return values
            # One number for an array is a constant, or else an accidental sum over the points.
            probes = points[:: len(points) // 7 + 1]
            if values.ndim == 0 and all(source(point) == values for point in probes):
                return np.full(points.shape, values)
    except Exception:  # It may take scalars only. A true fault shows again below.
        pass
    values = np.empty(len(points), dtype=complex)
    for index, point in enumerate(points):
        try:
            values[index] = complex(np.asarray(source(point)).item())
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(
                f"{name} gives no number at x = {point:.12g} ({error}); it must take one x and "
                "return one number, and numpy's functions survive overflow where math's do not"
            ) from error
    return real_if_possible(values)
