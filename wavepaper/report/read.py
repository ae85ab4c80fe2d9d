"""Notebook parameters, which arrive as numbers or as text. Each reader takes a value and a name."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..inputs import Array, FunctionLike, as_field
from ..inputs import as_function as function
from ..inputs import as_number as number
from ..inputs import as_order as order
from ..inputs import as_positive as positive
from ..inputs import as_real as real
from ..powers import FormalPowers

__all__ = [
    "basis",
    "function",
    "given",
    "number",
    "numbers",
    "order",
    "positive",
    "real",
    "solution",
]


def given(value: Any) -> bool:
    """Tell whether an optional parameter has a value: None, "None" and "" stand for none."""
    return value is not None and not (isinstance(value, str) and value.strip() in ("", "None"))


def numbers(value: Any, name: str) -> list[float]:
    """Read real numbers from a list, or from text such as "0, 2*pi" or "[0, 1]"."""
    if isinstance(value, str):
        text = value.strip()
        bracketed = (
            text[:1] in "([" and text[-1:] in ")]" and not re.search(r"^[^(]*\)", text[1:-1])
        )
        value = [part for part in (text[1:-1] if bracketed else text).split(",") if given(part)]
    return [real(part, f"each of {name}") for part in np.ravel(value).tolist() if given(part)]


def basis(q: FunctionLike, f: FunctionLike | None, b: float, n: int) -> FormalPowers:
    """Return the powers on [-b, b] of f, scaled to f(0) = 1, or of q if no f is given."""
    if f is None or not given(f):
        return FormalPowers.from_potential(q, (-b, b), n)
    unscaled = function(f, "f")
    at_zero = unscaled(np.zeros(())) or 1  # A zero is refused below, with its cause.
    return FormalPowers(lambda x: unscaled(x) / at_zero, (-b, b), n)


def solution(value: Any, name: str) -> Callable[[Array, Array], Array]:
    """Read a number, a formula in x and t, or a callable of both."""
    return as_field(value, name)
