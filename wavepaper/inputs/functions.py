"""Users' functions, given as numbers, formulas or callables."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .formulas import parse
from .values import Array, as_number, real_if_possible

Function = Callable[[Array], Array]
FunctionLike = complex | str | Callable[..., Any]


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
