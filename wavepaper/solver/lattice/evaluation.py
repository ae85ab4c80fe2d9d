"""u and its derivatives at any points, from a marched lattice."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...inputs import Array
from ..medium.legendre import interpolation
from .assembly import Lattice
from .basis import derivatives
from .grid import Grid
from .march import History, states_of
from .patch import Patch

Derivative = Literal["", "x", "t"]
Evaluator = Callable[[Array, Array, Derivative], Array]  # `evaluate`, for one marched lattice

_LOOKED_UP = 2**17  # points whose states are in memory at a time
_SUMMED = 2048  # points that are summed at a time, in the cache


class Tiles(NamedTuple):
    """A marched lattice, seen tile by tile."""

    grid: Grid
    u: Callable[[Array, Array, Array, Array], Array]  # by travel time, t, row and column
    states: Callable[[Array, Array], Array]  # by row and column; zero where no wave has come


class _Points(NamedTuple):
    """Points by their tile and their half-cell, and their place in the tile."""

    row: Array
    column: Array
    half_cell: Array
    x: Array
    t: Array

    def take(self, chosen: Array | slice) -> "_Points":
        return _Points(*(part[chosen] for part in self))


def evaluate(
    lattice: Lattice, history: History, x: Array, t: Array, derivative: Derivative = ""
) -> Array:
    """Return u or a derivative at flat arrays of points of the domain, in the user's units."""
    time = lattice.grid.problem.time(x)
    tiles = tiles_of(lattice, history)
    row, column = lattice.grid.problem.singular.locate(
        tiles, x, time, t, for_slope=bool(derivative)
    )
    return _in_given_tiles(lattice, history, derivative, time, t, row, column)


def tiles_of(lattice: Lattice, history: History) -> Tiles:
    """Return the means to look into chosen tiles."""

    def states(row: Array, column: Array) -> Array:
        found = np.zeros((len(row), history.states.shape[-1]), lattice.dtype)
        reached = lattice.grid.needed(row, column)
        found[reached] = states_of(lattice, history, row[reached] // 2, column[reached])
        return found

    return Tiles(lattice.grid, partial(_in_given_tiles, lattice, history, ""), states)


def _in_given_tiles(
    lattice: Lattice, history: History, derivative: Derivative, *points: Array
) -> Array:
    """Return u or a derivative at points that are given by their travel time, t, row and column."""
    grid, problem = lattice.grid, lattice.grid.problem
    time, t, row, column = (each.ravel() for each in np.broadcast_arrays(*points))
    x = (time - grid.time(column)) / grid.r
    half_cell = np.where(x < 0, column - 1, column).clip(0, 2 * grid.cells - 1)
    located = _Points(row, column, half_cell, x, t / grid.r - row)

    result = np.zeros(len(x), lattice.dtype)
    reached = np.flatnonzero(grid.needed(row, column))
    reached = reached[np.argsort(row[reached], kind="stable")]
    for some in _batches(reached, _LOOKED_UP):
        some = some[np.argsort(4 * column[some] + x[some])]  # by column, and then by x
        result[some] = _in_tiles(lattice, history, located.take(some), derivative)
    if derivative == "x":  # What was summed is the flux, which is continuous where u_x is not.
        result /= problem.medium.stiffness(time.clip(*problem.domain.travel_time.ends))
    return (result / grid.r if derivative else result).reshape(points[0].shape)


def _batches(indices: Array, size: int) -> list[Array]:
    return [indices[start : start + size] for start in range(0, len(indices), size)]


def _in_tiles(lattice: Lattice, history: History, points: _Points, derivative: Derivative) -> Array:
    """Sum the basis functions and any particular solutions, at points sorted by x."""
    grid, columns = lattice.grid, lattice.columns
    states = states_of(lattice, history, points.row // 2, points.column)
    result = np.empty(len(states), lattice.dtype)
    for some in _batches(np.arange(len(states)), _SUMMED):
        own = points.take(some)
        kinds = columns.kind[own.column - grid.window[0]]
        at_node = _times(states[some], columns.matrices.basis.mT, kinds)
        result[some] = _wave_sum(columns.patch, kinds, at_node, own, derivative)

    for patch, upper, kick in lattice.particular:
        half_cells = upper.column, upper.column + patch.half_cells.count
        near = np.arange(*np.searchsorted(points.half_cell, half_cells))
        near = near[(points.row[near] >= upper.row) & (points.row[near] < upper.end)]
        for some in _batches(near, _SUMMED):
            own, column = points.take(some), points.column[some] - upper.column
            # In the lower half of a tile, the change in the signals and its kick are undone.
            change = kick.signals_in(np.where((own.t > 0) | (own.row == 0), -1, own.row))
            unkicked = -_times(change, kick.matrices, column)
            kinds = columns.kind[own.column - grid.window[0]]
            series = (upper.signals_in(own.row) + change).reshape(-1, grid.order)
            driven = (series @ derivatives(grid.order).T).reshape(change.shape)
            at_node = np.hstack([_times(unkicked, columns.matrices.basis.mT, kinds), driven])
            result[some] += _wave_sum(patch, column, at_node, own, derivative)
    return result


def _wave_sum(
    patch: Patch, column: Array, at_node: Array, points: _Points, derivative: Derivative
) -> Array:
    """Return the sum over the families and j of X_j(x) A^(j)(t), given each A's derivatives at 0.

    `column` has the points' columns in the patch.
    """
    half_cells, powers = patch.half_cells, patch.powers[:, :, :, 1 if derivative == "x" else 0]
    node = points.column - points.half_cell  # the half-cell's left one (0) or its right one (1)
    half_cell, x = column - node, points.x + node
    panel = (
        np.searchsorted(half_cells.half_cell + half_cells.start, half_cell + x, side="right") - 1
    )
    panel = panel.clip(half_cells.bounds[half_cell], half_cells.bounds[half_cell + 1] - 1)
    weights = interpolation(
        powers.shape[2], (x - half_cells.start[panel]) / half_cells.width[panel]
    )
    tables = powers.reshape(-1, powers.shape[2], powers[0, 0, 0].size)
    X = _times(weights, tables, node * len(half_cells.half_cell) + panel)

    every = 1 if half_cells.d.any() else 2  # Without damping, the odd X_j vanish.
    X = np.ascontiguousarray(X.reshape(len(x), -1, patch.order).T[::every])
    A = np.ascontiguousarray(
        at_node.reshape(len(x), -1, patch.order).T[1 if derivative == "t" else 0 :]
    )
    total = np.zeros(len(x), A.dtype)
    for m in reversed(range(len(A))):  # Horner's rule, for the terms with t^m / m!
        later = A[m::every]
        total = total * (points.t / (m + 1)) + np.einsum("jfx,jfx->x", X[: len(later)], later)
    return total


def _times(vectors: Array, matrices: Array, which: Array) -> Array:
    """Return ``vectors[i] @ matrices[which[i]]``, by one product for each run of equal `which`."""
    found = np.empty((len(vectors), matrices.shape[2]), np.result_type(vectors, matrices))
    for start, stop in pairwise([*np.flatnonzero(np.diff(which, prepend=-1)).tolist(), len(which)]):
        np.matmul(vectors[start:stop], matrices[which[start]], found[start:stop])
    return found
