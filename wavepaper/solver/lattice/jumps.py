"""Jumps in u, which run along the tiles' edges from vertex to vertex.

A tile's state has two slots for them: by how much u, at its lowest vertex, lies above u in the tile
across its left and its right lower edge. They depend on nothing but the jumps below.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Array
from ..medium.half_cells import HalfCells
from ..medium.legendre import gauss
from .basis import ScaledBoundary
from .grid import Grid
from .patch import Patch


class Start(NamedTuple):
    """Jumps that the input starts in one column."""

    column: int
    levels: Array
    sizes: Array  # for each level, on the left and the right edge


def along_edges(patch: Patch) -> tuple[Array, Array]:
    """Follow a unit jump from each node. It goes like Z^(-1/2) exp(-1/2 of the integral of d).

    Returns that on the lower edges, as `Patch.waves` would, and at each half-cell's far node.
    """
    half_cells, rule = patch.half_cells, gauss(patch.half_cells.Z.shape[1])
    width, half_cell = half_cells.width[:, None], half_cells.half_cell
    before = np.append(0, np.cumsum(width * half_cells.d @ rule.weights))
    whole = np.diff(before[half_cells.bounds])
    earlier = before[:-1] - before[half_cells.bounds[half_cell]]  # over its earlier panels
    so_far = earlier[:, None] + width * half_cells.d @ rule.integral.T
    damped = np.stack([so_far, whole[half_cell, None] - so_far])

    u = np.sqrt(half_cells.Z_at_ends[:, half_cell, None] / half_cells.Z) * np.exp(-damped / 2)
    steepness = np.log(half_cells.Z / half_cells.Z[:, :1]) @ rule.derivative.T / width
    slope = -u * np.stack([steepness + half_cells.d, steepness - half_cells.d]) / 2
    survival = np.sqrt(half_cells.Z_at_ends / half_cells.Z_at_ends[::-1]) * np.exp(-whole / 2)
    return patch.weighted(u, slope), survival


def scattering(half_cells: HalfCells, survival: Array, ends: list[ScaledBoundary | None]) -> Array:
    """Return the jumps that leave each node, for a unit jump that set out from either neighbour.

    If jumps a and b arrive from the left and the right, u at the node rises by
    2 (Z_left a + Z_right b) / (Z_left + Z_right). That less a leaves to the left, and less b to the
    right. The axes are column, where it comes from, and where it goes.
    """
    Z = np.column_stack([half_cells.Z_at_ends[1, :-1], half_cells.Z_at_ends[0, 1:]])
    inner = (2 * Z / Z.sum(axis=1, keepdims=True))[:, :, None] - np.eye(2)
    left, right = ends[0].echo(1) if ends[0] else 0, ends[1].echo(-1) if ends[1] else 0
    matrices = np.concatenate([[np.diag([0, left])], inner, [np.diag([right, 0])]])
    arriving = np.column_stack([np.append(0, survival[0]), np.append(survival[1], 0)])
    return arriving[:, :, None] * matrices


def starts(grid: Grid, half_cells: HalfCells) -> list[Start]:
    """Return the jumps from those breaks of g and of the drives that are on the lattice."""
    problem, (first, last), found = grid.problem, grid.window, []
    nodes, which = grid.hits(problem.g, grid.column(problem.g.breaks))
    inner = (nodes > first) & (nodes < last)
    rises = dict(zip(nodes[inner], problem.g.jumps[which[inner]], strict=True))
    if problem.periodic:
        rises[0] = problem.corner_jumps[1]
    for node, rise in rises.items():
        if problem.domain.rectangle:  # It leaves along the other characteristic.
            level, shares = abs(node - grid.apex) // 2, [1, 0] if node > grid.apex else [0, -1]
        else:  # At the node, u starts from the mean of its sides, weighted by their impedances.
            Z_left, Z_right = half_cells.Z_at_ends[[1, 0], [node - first - 1, node - first]]
            level, shares = 0, [Z_right / (Z_left + Z_right), -Z_left / (Z_left + Z_right)]
        found.append(Start(node, np.array([level]), rise * np.array([shares])))

    for side, end in enumerate(problem.ends):
        if end and not end.b and grid.has_end(side):
            levels, sizes = np.zeros(1, dtype=int), np.array([problem.corner_jumps[side]])
            if end.drive:
                rows, which = grid.hits(end.drive, end.drive.breaks / grid.r)
                levels = np.append(levels, rows // 2)
                sizes = np.append(sizes, end.drive.jumps[which] / end.a)
            inner_edge = [0, 1] if side == 0 else [1, 0]
            found.append(Start(grid.window[side], levels, np.outer(sizes, inner_edge)))
    return [start for start in found if start.sizes.any()]
