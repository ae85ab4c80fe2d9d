"""What users give: numbers, formulas, callables, tables and conditions."""

from .accuracy import AccuracyWarning, place, span, warn
from .ends import End
from .functions import Function, FunctionLike, as_field, as_function, is_constant, unchecked
from .table_files import read_table
from .tables import Table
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
    as_tolerance,
    real_if_possible,
)
