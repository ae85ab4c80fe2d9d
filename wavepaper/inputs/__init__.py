"""What users give: numbers, formulas and callables."""

from .accuracy import AccuracyWarning, place, span, warn
from .ends import End
from .functions import Function, FunctionLike, as_field, as_function, is_constant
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
    "End",
    "Function",
    "FunctionLike",
    "Interval",
    "as_field",
    "as_function",
    "as_interval",
    "as_number",
    "as_order",
    "as_points",
    "as_positive",
    "as_real",
    "is_constant",
    "place",
    "real_if_possible",
    "span",
    "warn",
]
