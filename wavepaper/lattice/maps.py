"""The Goursat problem of a tile in a general medium, as matrices from its lower edges."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg

from ..inputs import Array
from . import tiles
from .general import Powers, Traces, fitter


class Maps(NamedTuple):
    """Matrices that act on a tile's inputs: a row of its lower edges, and then its signals."""

    to_modes: Array
    step: Array  # to the upper edges
    misfit: Array | None  # to the jump in u across the lower edges, if those are rough


def goursat_maps(powers: Powers, below: list[Traces | None], end: Any) -> Maps:
    """Fit a tile's modes to what the tiles below it leave on its lower edges.

    `below` has their families on each rough edge, and None for a smooth one. `end` has the
    coefficients of an end's condition. The signals are the tile's own source, that of each tile
    in `below`, and an end's drive.
    """
    p, sides, upper, jumps = powers.p, powers.sides, powers.upper, powers.jumps
    slots = [(1 if under is None else 2) * (p + jumps) for under in below]
    own = upper.shape[0] - 2 * p
    lent = [0 if under is None else under.u.shape[1] - 2 * p for under in below]
    starts = np.cumsum([0, *slots, own, *lent, 0 if end is None else p])
    inputs = np.eye(starts[-1])
    edges, (source, *borrowed, drive) = (
        [inputs[a:b] for a, b in zip(starts[:-1], starts[1:], strict=True)][part]
        for part in (slice(len(sides)), slice(len(sides), None))
    )
    arriving = []
    for side, under, edge, theirs in zip(sides, below, edges, borrowed, strict=True):
        pick = edge[:p] if under is None else np.vstack([edge[: 2 * p], theirs])
        arriving.append(Traces(*(part @ pick for part in under or side.polynomials)))

    carried = []
    if jumps:
        # The last number of an edge is how far u there lies above u in the tile under the corner.
        above = [edge[-1] for edge in edges]
        if end is None:
            Z = [side.at_ends(side.Z.ravel())[0] for side in sides]
            sizes = [2 * (Z[0] * above[0] + Z[1] * above[1]) / sum(Z) - each for each in above]
        elif end[1] or end[2]:
            outward = -sides[0].sign * end[1]
            sizes = [(outward - end[2]) / (outward + end[2]) * above[0]]
        else:
            sizes = [(-1.0) ** np.arange(p) @ drive / end[0] - sides[0].at_ends(arriving[0].u)[0]]
        for k, (side, size) in enumerate(zip(sides, sizes, strict=True)):
            shape = side.jump()
            arriving[k] = Traces(
                arriving[k].u + shape.u * size, arriving[k].slope + shape.slope * size
            )
            carried.append(side.at_ends(shape.u)[1] * size)

    lower = [each[0] for each in powers.edges]
    matrix = np.vstack([side.weighted(traces) for side, traces in zip(sides, lower, strict=True)])
    targets = np.vstack(
        [side.weighted(traces) for side, traces in zip(sides, arriving, strict=True)]
    )
    rounding = np.diag(sum(each[2] for each in powers.edges))
    known = np.vstack([np.zeros((2 * p, len(inputs))), source])
    if end is None:
        modes = fitter(matrix[:, : 2 * p], rounding)(targets - matrix @ known)
    else:
        allowed, driven = _meeting(end, p)
        known = np.vstack([driven @ drive, source])
        modes = fitter(matrix[:, : 2 * p] @ allowed, rounding @ allowed)(targets - matrix @ known)
        modes = allowed @ modes + known[: 2 * p]
    everything = np.vstack([modes, source])
    step = everything.T @ upper
    for k, values in enumerate(carried):
        step = step.astype(np.result_type(step, values))
        step[:, starts[k + 1] - 1] = values
    if end is None and not (any(below) and any(side.half.q.any() for side in sides)):
        ones, change = np.zeros((2, len(step.T)), dtype=step.dtype)
        for side, under, start in zip(sides, below, starts, strict=False):
            ones[start : start + (1 if under else p)] = 1
            change[start : start + p] = 0 if under else side.steady()
        square = step[: len(ones)]
        square[:] = tiles.balanced(square, ones.real, change - change @ square)
    void = not any(side.half.q.any() or side.half.d.any() or (side.Z != 1).any() for side in sides)
    if jumps and void and end is None and not (any(below) or own):
        # Between jumps u is often constant, and would round the same way in every tile.
        values = np.vstack([edge[:p] + size for edge, size in zip(edges, sizes, strict=True)])
        step[:, np.r_[:p, p + 1 : 2 * p + 1]] = values.T @ tiles.shape(p).free_step
    misfit = None
    if any(below):
        pairs = zip(lower, arriving, strict=True)
        misfit = np.vstack([mine.u[::5] @ everything - given.u[::5] for mine, given in pairs]).T
    return Maps(modes.T, step, misfit)


def _meeting(end: Array, p: int) -> tuple[Array, Array]:
    """Return the combinations of modes that meet an end's condition, and one for each drive T_k."""
    in_time = np.vstack([chebyshev.chebder(np.eye(p)), np.zeros(p)])
    condition = np.hstack([end[0] * np.eye(p) + end[2] * in_time, end[1] * np.eye(p)])
    # Without u_x, a condition with u_t is an equation in t, which leaves its starting value free.
    count = p - bool(end[2] and not end[1])
    u, sizes, vh = linalg.svd(condition[:count])
    driven = vh[:count].conj().T / sizes @ u.conj().T
    return vh[count:].conj().T, np.pad(driven, ((0, 0), (0, p - count)))
