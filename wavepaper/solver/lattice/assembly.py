"""All that a march needs, built from a grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..medium.half_cells import cut
from .columns import Columns, build_columns
from .grid import Grid
from .loads import Loads, add_characteristics, add_drives, add_jumps, add_start, note_remainder
from .sources import Particular, add_source
from .unresolved import note_growth

# A panel has two more points than the order, so that a fit leaves a residual to measure. With fewer
# than this, it could not hold the formal powers to rounding.
_FEWEST_POINTS = 16


class Lattice(NamedTuple):
    grid: Grid
    columns: Columns
    loads: Loads
    particular: list[Particular]
    dtype: np.dtype


def assemble(grid: Grid) -> Lattice:
    """Cut the grid's window into panels, and build its columns and what acts on them."""
    problem, points = grid.problem, max(grid.order + 2, _FEWEST_POINTS)
    half_cells = cut(problem.medium, grid.nodes, grid.r, points, [s.shapes for s in problem.source])
    left, right = (
        problem.singular.excluded(grid, ends) for ends in (half_cells.left, half_cells.right)
    )
    half_cells = replace(half_cells, in_fit=~(left & right))
    columns = build_columns(grid, half_cells)
    dtype = np.result_type(columns.matrices.step, *(each.profile.values for each in problem.inputs))
    loads = Loads(np.zeros((len(half_cells.half_cell), 2 * points), dtype))
    if problem.domain.rectangle:
        add_characteristics(loads, grid, half_cells, columns)
    elif problem.g.size or problem.h.size:
        add_start(loads, grid, half_cells, columns)
    add_drives(loads, grid, columns)
    add_jumps(loads, grid, half_cells, columns)
    particular = add_source(loads, grid, half_cells, columns)
    note_remainder(loads, grid, half_cells)
    note_growth(loads, grid, half_cells)
    return Lattice(grid, columns, loads, particular, dtype)
