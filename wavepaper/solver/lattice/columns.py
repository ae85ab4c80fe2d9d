"""One matrix for each column, which takes the states of the two tiles below to a tile's own.

A diamond is a Goursat problem: the tiles below give u on its two lower edges. Its basis functions
are made orthogonal in the energy that crosses those edges, and the step is then a projection onto
them.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ...inputs import EPS, Array
from ..medium.half_cells import HalfCells
from ..medium.powers import formal_powers
from . import jumps
from .basis import JUMPS, LEFT_JUMP, RIGHT_JUMP, ScaledBoundary, end_basis, inner_basis
from .grid import Grid
from .patch import Patch, patches

_MARGIN = 2  # A column's step depends on so many half-cells to each side.
_OUTERMOST = 0, -1  # the index of the column or half-cell at the left end, and at the right
_MOST_PASSES = 3  # of Cholesky QR
# roundings for each basis function, which is safely more than a Gram matrix's own error
_SHIFT = 100
_MOST_CANCELLED = 3  # If orthogonal basis functions cancel no more than this, one pass is enough.


class Matrices(NamedTuple):
    """What is kept of some columns, along the first axis."""

    step: Array  # to a state, from those below it on the left and on the right, end to end
    basis: Array
    probes: Array  # to u at the probes, from a state
    heights: Array  # each basis function's largest value there
    launch: Array  # the two states that a unit jump across the left or right lower edge causes
    dual: Array  # one over the energy of each fitted basis function, and zero for the other slots


class Columns(NamedTuple):
    """The columns of a grid's window. Equal ones share an entry of `matrices`, their `kind`.

    A column's kind is also the index in `patch` of the half-cell to its right.
    """

    kind: Array
    matrices: Matrices
    patch: Patch  # the half-cells between the kinds
    drives: dict[int, Array]  # for each side with an end, the states that the drives P_k cause


def build_columns(grid: Grid, half_cells: HalfCells) -> Columns:
    """Return the columns at the nodes of the window's half-cells."""
    count, ends, scales = half_cells.count, list[ScaledBoundary | None]([None, None]), {}
    for side, end in enumerate(grid.problem.ends):
        if end and grid.has_end(side):
            # With coefficients near 1, a drive's slots are in the units of u, as the others are.
            scaled = np.array([end.a, end.b / grid.r, end.c / grid.r])
            scales[side] = np.abs(scaled).max()
            ends[side] = ScaledBoundary(*scaled / scales[side])
    lead = _MARGIN if grid.problem.periodic else 0
    half_cells = half_cells.take(np.arange(-lead, count + lead) % count)

    # Of a run of equal half-cells, only those near its two ends are needed.
    same_as_next = np.pad(half_cells.repeats(), _MARGIN)
    kept = ~sliding_window_view(same_as_next, 2 * _MARGIN).all(axis=1)
    kind = np.append(0, np.cumsum(kept))[lead : lead + count + 1]
    half_cells = half_cells.take(np.flatnonzero(kept))
    everything = Patch(half_cells, formal_powers(half_cells, grid.order))

    dtype = np.result_type(everything.powers, *(np.array(end) for end in ends if end))
    stores, drives = list[Array](), dict[int, Array]()
    for start, stop in patches(half_cells, 0, half_cells.count):
        low, high = max(start - _MARGIN, 0), min(stop + _MARGIN, half_cells.count)
        own = [ends[0] if low == 0 else None, ends[1] if high == half_cells.count else None]
        parts, found = _build(everything.take(np.arange(low, high)), own, dtype)
        stores = stores or [np.empty((half_cells.count + 1, *p.shape[1:]), p.dtype) for p in parts]
        for store, part in zip(stores, parts, strict=True):
            store[start : stop + 1] = part[start - low : stop + 1 - low]
        drives |= {side: states / scales[side] for side, states in found.items()}
    return Columns(kind, Matrices(*stores), everything, drives)


def _build(
    patch: Patch, ends: list[ScaledBoundary | None], dtype: np.dtype
) -> tuple[Matrices, dict]:
    """Return a patch's matrices and `drives`. Its outer columns stay empty, but for ends."""
    basis, fitted, driven = _first_bases(patch, ends, dtype)
    below, above = patch.waves()
    lower = below @ patch.by_panel(basis)
    unit_jumps, survival = jumps.along_edges(patch)
    lower[0, ..., RIGHT_JUMP], lower[1, ..., LEFT_JUMP] = -unit_jumps[..., 0]
    lower, basis, dual = _orthogonal(patch, lower, basis, fitted)
    upper = above @ patch.by_panel(basis)

    # Swapping each half-cell's two tiles pairs a lower edge with the neighbour's upper edge. The
    # axes are column, left or right neighbour, its slot, and the column's own slot.
    step = patch.products(upper[::-1], lower)
    step *= dual[:, None, None]
    _keep_constants(step, patch.products(upper[::-1, ..., :1] - lower[..., :1], lower), dual)

    launch = _caused_by(JUMPS, patch, lower, dual)
    passed_on = jumps.scattering(patch.half_cells, survival, ends) @ launch
    step[:, 0, RIGHT_JUMP], step[:, 1, LEFT_JUMP] = passed_on[:, 0], passed_on[:, 1]
    step = step.reshape(len(step), -1, step.shape[-1]).mT  # as `Matrices` has it

    probes = patch.at_probes(lower, upper)
    matrices = Matrices(step, basis, probes, np.abs(probes).max(axis=(1, 2, 3)), launch, dual)
    return matrices, {
        side: _caused_by(slots, patch, lower, dual)[_OUTERMOST[side]]
        for side, slots in driven.items()
    }


def _first_bases(
    patch: Patch, ends: list[ScaledBoundary | None], dtype: np.dtype
) -> tuple[Array, Array, dict[int, Array]]:
    """Return each column's first basis and its fitted slots, and each end's driven slots."""
    count, inner, driven = patch.half_cells.count + 1, inner_basis(patch.order), {}
    basis = np.tile(inner.basis.astype(dtype), (count, 1, 1))
    fitted = np.pad(np.tile(inner.fitted, (count - 2, 1)), ((1, 1), (0, 0)))
    for side, (end, outer) in enumerate(zip(ends, _OUTERMOST, strict=True)):
        if end:
            Z = patch.half_cells.Z_at_ends[side, outer]
            basis[outer], fitted[outer], driven[side] = end_basis(end, Z, patch.order)
    return basis, fitted, driven


def _caused_by(given: Array | slice, patch: Patch, lower: Array, dual: Array) -> Array:
    """Return the states with a 1 in these slots, and what the fitted slots make up for it."""
    overlap = patch.products(lower[..., given], lower).sum(axis=1)
    return np.eye(dual.shape[1])[given] - overlap * dual[:, None]


def _orthogonal(patch: Patch, lower: Array, basis: Array, fitted: Array) -> tuple[Array, ...]:
    """Make each column's fitted basis functions orthogonal on its lower edges, by Cholesky QR.

    They keep their order of degree, and all get the energy of the first, which stays as it is.
    Returns them on the edges, their basis, and the `dual` of `Matrices`.
    """
    columns, first = np.arange(len(fitted)), fitted.argmax(axis=1)
    both = fitted[:, :, None] & fitted[:, None]
    for _ in range(_MOST_PASSES):
        gram = patch.products(lower, lower).sum(axis=1).conj()
        energy = np.where(fitted.any(axis=1), gram[columns, first, first].real, 1)
        gram = np.where(both, gram / energy[:, None, None], np.eye(fitted.shape[1]))
        change = np.array([_inverse_factor(each) for each in gram])
        lower, basis = lower @ patch.by_panel(change), basis @ change
        cancelled = change.diagonal(0, 1, 2).real * np.sqrt(gram.diagonal(0, 1, 2).real)
        if cancelled.max() < _MOST_CANCELLED:
            break
    return lower, basis, fitted / energy[:, None]


def _inverse_factor(gram: Array) -> Array:
    """Return the inverse of the upper Cholesky factor."""
    factor, invert = linalg.get_lapack_funcs(("potrf", "trtri"), (gram,))
    triangle, failed = factor(gram)
    if failed:  # It is singular to rounding. A shift gives a start that the next pass can improve.
        triangle = factor(gram + np.diag(_SHIFT * len(gram) * EPS * gram.diagonal()))[0]
    return invert(triangle)[0]


def _keep_constants(step: Array, differences: Array, dual: Array) -> None:
    """Set the two rows for the first function so that their sum has no rounding error of its own.

    That basis function is 1 where q = 0. An error in its step would act like a potential, which a
    slow wave adds up twice over the rows. `differences` has the products with the change in that
    basis function from the tiles below, which keeps its digits however small it is.
    """
    total = differences.sum(axis=(1, 2)) * dual
    total[:, 0] += 1
    columns = np.flatnonzero(dual[:, 0])
    side = np.where(columns == 0, 1, 0)  # The first column has no tile below on its left.
    step[columns, side, 0] = total[columns] - step[columns, 1 - side, 0]
