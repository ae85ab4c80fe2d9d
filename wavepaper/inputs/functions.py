"""Users' functions, given as numbers, formulas or callables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .accuracy import span, warn
from .formulas import parse
from .tables import Table
from .values import Array, as_number, real_if_possible

Function = Callable[[Array], Array]
FunctionLike = complex | str | Callable[..., Any]


class Tabulated(NamedTuple):
    """What a function that comes from a `Table` knows of itself."""

    breaks: Array
    error: float
    doubt: Function  # the error near each x


def tabulated(function: Any) -> Tabulated | None:
    """Return what a function knows of the table behind it, if there is one."""
    if isinstance(function, Table):
        return Tabulated(function._breaks, function.error_estimate, function._doubt)
    return getattr(function, "_tabulated", None)


def with_table(function: Function, known: Tabulated | None) -> Function:
    """Let a function of our own making pass on what the one inside it knows."""
    function._tabulated = known  # type: ignore[attr-defined]
    return function


def as_function(value: FunctionLike, name: str, variable: str = "x") -> Function:
    """Make a number, a formula in x or a callable into a function of arrays with finite values."""
    if isinstance(value, str):
        source = parse(value, name, (variable,))
    elif callable(value):
        source = value
    elif np.ndim(value) == 0 and value is not None:
        constant = as_number(value, name)
        return lambda x: np.full(np.shape(x), constant)
    else:
        raise ValueError(
            f"{name} must be a number, a formula in {variable} or a callable; "
            "for tabulated values pass wp.Table(x, values)"
        )

    knots, known = _spline_knots(source), tabulated(source)

    def function(x: ArrayLike) -> Array:
        nonlocal knots
        points = np.asarray(x, dtype=float).ravel()
        # Half a step beyond the table is no worse than inside it, and cell centres need that.
        if len(knots) > 1 and (
            (points < 1.501 * knots[0] - 0.501 * knots[1]).any()
            or (points > 1.501 * knots[-1] - 0.501 * knots[-2]).any()
        ):
            warn(
                f"{name} is a spline through a table on {span(knots[0], knots[-1])}, and means "
                "nothing beyond it; shorten the interval or extend the table"
            )
            knots = knots[:0]
        with np.errstate(all="ignore"):  # Overflow on the way to a finite value is harmless.
            try:
                values = source(points) if known else _sample(source, points, name)
            except ValueError as error:
                if known:
                    raise ValueError(f"{name} at {variable} = {error}") from None
                raise
        values = values.astype(complex if np.iscomplexobj(values) else float, copy=False)
        if not (finite := np.isfinite(values)).all():
            raise ValueError(
                f"{name} is not finite at {variable} = {points[~finite][0]:.15g}; "
                "give it a finite value there, or leave that point out of the interval"
            )
        return values.reshape(np.shape(x))

    return with_table(function, known)


def is_constant(value: FunctionLike) -> bool:
    """Tell whether a function is given as a number, or as a formula without a variable."""
    try:
        as_number(value, "it")
    except ValueError:
        return False
    return True


def as_field(value: FunctionLike, name: str) -> Callable[[Array, Array], Array]:
    """Make a number, a formula in x and t, or a callable of both into a function of arrays."""
    if tabulated(value):
        steady = as_function(value, name)
        return lambda x, t: steady(x) + 0 * t
    if not (callable(value) or isinstance(value, str)):
        value = repr(as_number(value, name))
    source = parse(value, name, ("x", "t")) if isinstance(value, str) else value

    def field(x: Array, t: Array) -> Array:
        shape = np.broadcast_shapes(np.shape(x), np.shape(t))
        with np.errstate(all="ignore"):
            try:
                pair = (
                    (x, t) if isinstance(value, str) else map(np.array, np.broadcast_arrays(x, t))
                )
                values = np.broadcast_to(source(*pair), shape) + 0.0
            except (TypeError, ValueError):  # It may take scalars only.
                try:
                    values = real_if_possible(np.vectorize(source, [complex])(x, t))
                except (ArithmeticError, TypeError, ValueError) as error:
                    raise ValueError(
                        f"{name} gives no number ({error}); it must take x and t, and return one"
                    ) from error
        if not (finite := np.isfinite(values)).all():
            at = ", ".join(f"{np.broadcast_to(part, shape)[~finite][0]:.12g}" for part in (x, t))
            raise ValueError(f"{name} is not finite everywhere, as at (x, t) = ({at}); check it")
        return values

    return field


def _spline_knots(source: Any) -> Array:
    """Return the knots of one of scipy's interpolants, if it runs on beyond them unasked."""
    if (
        not any(kind.__module__.startswith("scipy.interpolate") for kind in type(source).__mro__)
        or getattr(source, "extrapolate", True) in ("periodic", False)
        or getattr(source, "ext", None)
        or not isinstance(getattr(source, "fill_value", "extrapolate"), str)
    ):
        return np.empty(0)
    if hasattr(source, "get_knots"):
        return np.unique(source.get_knots())
    if hasattr(source, "t"):
        return np.unique(source.t[source.k : len(source.t) - source.k])
    return np.unique(getattr(source, "x", getattr(source, "xi", [])))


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
                f"{name} gives no number at x = {point:.15g} ({error}); it must take one x and "
                "return one number, and numpy's functions survive overflow where math's do not"
            ) from error
    return real_if_possible(values)
