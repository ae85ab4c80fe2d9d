"""What a function owes to the tables that it calls: their jumps and kinks, and their error.

The function may be a table, arithmetic on tables, or a user's ``lambda x: R(2 * x) ** 2``. Nothing
is assumed of its form. We listen to the tables while it runs, and change what they answer.
"""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from .inputs import Array, Function, Interval, Table, warn
from .inputs.tables import MOST_BREAKS, calls, doubt

Marks = Callable[[Table], Array]  # some places in each table, in rising order

_PROBES, _MOST_PROBES = 2001, 200_000
_INSIDE = 1e-9 * np.pi  # of the length. It keeps the probes off round numbers, where 0/0 lurks.
_CROWDINGS = 3  # So many times the probes are spaced anew, to leave about one row in each gap.
_PROMISED = 1e-10  # of a function's size, by the most accurate of the paper's functions
_HALVINGS = 56  # These take the space between two probes below the rounding of x.


class Tabulated(NamedTuple):
    """What the tables behind a function make of it."""

    breaks: Array
    probes: Array  # points between which there is at most about one row
    doubt: Function  # the error at each x


def inexact_tables(functions: Mapping[str, object], interval: Interval) -> dict[str, bool]:
    """Name the inputs that call tables with an error. Tell of each if too many breaks caused it."""
    probes, found = _probes(interval), {}
    for name, function in functions.items():
        if callable(function) and (tables := _inexact(calls(function, probes))):
            found[name] = any(table.kind != "smooth" for table in tables)
    return found


def tabulated(function: Function, interval: Interval) -> Tabulated | None:
    """Return what a function gets from tables on this interval, or None if it calls none."""
    probes = _probes(interval)
    if not (heard := calls(function, probes)):
        return None
    inexact = {table._identity: table for table in _inexact(heard)}

    def breaks(table: Table) -> Array:
        return table._walls if table._identity in inexact else table._breaks

    found = _crossings(function, np.union1d(probes, interval), breaks)
    for table in _called_piecemeal(heard, probes):
        found = np.union1d(found, breaks(table))
    for _ in range(_CROWDINGS):
        rows = np.append(0, _passed(function, probes, lambda table: table.x).clip(1).cumsum())
        probes = np.interp(np.linspace(0, rows[-1], min(rows[-1], _MOST_PROBES) + 1), rows, probes)
    return Tabulated(found, probes, partial(doubt, function, inexact.values()))


def warn_of_tables(function: Function, name: str, interval: Interval, error: float = 0) -> None:
    """Warn if tables leave a function in doubt by more than `error`, and in its first ten digits.

    This is for the paper's own functions, which have no estimate to add the doubt to.
    """
    if found := tabulated(function, interval):
        worst, size = found.doubt(found.probes).max(), np.abs(function(found.probes)).max()
        if worst > max(error, _PROMISED * size):
            warn(
                f"the table for {name} is good to about {worst:.0e}, and the result holds only for "
                "the curve that is drawn through its rows; give it more rows or more digits"
            )


def _probes(interval: Interval) -> Array:
    return np.interp(np.linspace(_INSIDE, 1 - np.e * _INSIDE, _PROBES), [0, 1], interval)


def _called_piecemeal(heard: list[tuple[Table, Array]], x: Array) -> list[Table]:
    """Return the tables that get x itself, but a point or a part at a time, as in np.piecewise."""
    parts: dict[Hashable, tuple[Table, list[Array]]] = {}
    for table, argument in heard:
        if argument.shape[:1] != x.shape:
            parts.setdefault(table._identity, (table, []))[1].append(argument.ravel())
    return [table for table, each in parts.values() if np.isin(np.concatenate(each), x).all()]


def _inexact(heard: list[tuple[Table, Array]]) -> list[Table]:
    """Return the tables that are smooth, or are used over more breaks than can be followed."""
    found = []
    for key, table in {table._identity: table for table, _ in heard}.items():
        arguments = [np.atleast_1d(at) for other, at in heard if other._identity == key]
        before = [np.searchsorted(table._breaks, at) for at in arguments]
        # An argument such as t % 1 passes the same breaks many times.
        passed = max(np.abs(np.diff(each, axis=0)).sum(axis=0).max() for each in before)
        crowded = max(passed, np.ptp(np.concatenate(before, axis=None))) > MOST_BREAKS
        if table._errors.any() and (table.kind == "smooth" or crowded):
            found.append(table)
    return found


def _passed(function: Function, x: Array, marks: Marks) -> Array:
    """Return the most marks that any table's argument passes from each x to the next."""
    counts = np.zeros(len(x) - 1, dtype=int)
    for table, argument in calls(function, x):
        if argument.shape[:1] == x.shape:
            before = np.searchsorted(marks(table), argument, side="right").reshape(len(x), -1)
            counts = np.maximum(counts, np.abs(np.diff(before, axis=0)).max(axis=1))
    return counts


def _crossings(function: Function, x: Array, marks: Marks) -> Array:
    """Return the x at which a table's argument reaches a mark, by bisection between these.

    If there are far more than a solver follows, they are left rough; only their number counts.
    """
    for _ in range(_HALVINGS):
        crossed = _passed(function, x, marks) > 0
        left, right = x[:-1][crossed], x[1:][crossed]
        if len(left) > 2 * MOST_BREAKS or not len(left):
            break
        x = np.unique([left, (left + right) / 2, right])
    return right
