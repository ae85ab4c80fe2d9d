"""What users give: numbers, formulas and callables."""

from .accuracy import AccuracyWarning, place, span, warn
from .functions import Function, FunctionLike, as_function
from .values import (
    EPS,
    Array,
    Interval,
    as_interval,
    as_number,
    as_order,
    as_points,
    as_positive,
    as_real,
    real_if_possible,
)

__all__ = [
    "AccuracyWarning",
    "Array",
    "EPS",
    "Function",
    "FunctionLike",
    "Interval",
    "as_function",
    "as_interval",
    "as_number",
    "as_order",
    "as_points",
    "as_positive",
    "as_real",
    "place",
    "real_if_possible",
    "span",
    "warn",
]
