"""What a lattice costs, which decides how far a rough input is followed."""

from bisect import bisect_left

import numpy as np

from .basis import slots
from .grid import FINEST, Grid
from .problem import Problem

CHEAP, AFFORDABLE = 0.02, 0.6  # seconds: not worth saving, and worth spending on a rough input

# Microseconds on the benchmarks' machine, from timing `attempt` at several orders. They are good to
# a factor of two, and are fixed so that the same problem gets the same lattice on any machine.
_ROW, _TILE, _PANEL = 15, 0.25, 40  # whatever the order
_SAMPLED_TILE = 0.04  # in the place of `_TILE`, most of which is for watching
_SHARED, _UNSHARED, _SOURCE = 3e-4, 5e-4, 3e-4  # for a tile, times the square of its slots
_BUILT = 1.4e-3  # for a panel, times the cube of the slots
_COMPLEX = 3  # times as long
_PROPAGATOR_SET_UP = 500  # Building a propagator takes at least as long as so many levels.
_LEVEL_PRODUCTS = 2e5  # Its size cubed, over this, is the number of levels that it takes besides.
_WIDEST_PROPAGATOR = 1600  # slots in a row, for which a matrix over the whole row is still handy
_WIDE = 64  # cells, which is as many as a band has levels
_LOW_ORDER = 8  # Up to this, the terms of a basis function hardly cancel.
WATCHED_TILES = 10**6  # A run by propagator has about so many of its tiles watched.


def uses_propagator(grid: Grid) -> bool:
    """Tell whether a lattice is so long and narrow that one matrix for many levels pays."""
    size = (grid.cells + 1) * slots(grid.order)
    pays = grid.levels > _PROPAGATOR_SET_UP + size**3 / _LEVEL_PRODUCTS
    return all(grid.problem.domain.closed) and size <= _WIDEST_PROPAGATOR and pays


def is_sampled(grid: Grid) -> bool:
    """Tell whether it is enough to watch a level or two in each transit.

    In uniform layers nothing scatters inside a tile. So no error is made in just one place and
    time, and what a wave carries can be seen anywhere on its way.
    """
    return grid.cells >= _WIDE and grid.is_layered and not uses_propagator(grid)


def copies_for(grid: Grid) -> int:
    """Return 2 if the march needs its truncated copy, and otherwise 1.

    In uniform layers a step passes a polynomial wave on unchanged, but for what q and the damping
    do. So that copy would differ from u by about the top degrees of u, which can be read off. At a
    low order, its model of rounding adds nothing either.
    """
    return 1 if grid.order <= _LOW_ORDER and is_sampled(grid) else 2


def seconds(grid: Grid) -> float:
    """Return about how long a lattice takes."""
    problem, size = grid.problem, slots(grid.order)
    breaks = max(len(each.breaks) for each in problem.medium)
    varying = sum(np.diff(each.edges) @ ~each.flat for each in problem.medium) / (2 * grid.r)
    unshared = min((varying + 3 * breaks) / grid.cells, 1)  # A break has three cells of its own.
    terms = max((len(strip.sizes) for strip in problem.source), default=0)
    loaded = grid.reach[1] - grid.reach[0] + 2  # Each is fitted to the data, shared or not.
    panels = loaded + (unshared + terms) * grid.width + 2 * breaks + 4 * terms * len(problem.source)
    tile = size**2 * (_SHARED + _UNSHARED * unshared + _SOURCE * terms) * copies_for(grid) / 2
    tile += _SAMPLED_TILE if is_sampled(grid) else _TILE
    marching = grid.tiles * tile + grid.rows * _ROW
    if uses_propagator(grid):
        forced = any(each.in_time for each in problem.acting)
        marching = tile * (grid.tiles if forced else min(grid.tiles, WATCHED_TILES))
    total = marching + panels * (_PANEL + _BUILT * size**3)
    is_complex = any(np.iscomplexobj(each.profile.values) for each in problem.inputs)
    return 1e-6 * total * (_COMPLEX if is_complex else 1)


def most_cells(problem: Problem, order: int = 1, budget: float = np.inf) -> int:
    """Return the most cells that keep to the limits, and at this order to a budget in seconds."""

    def too_many(cells: int) -> bool:
        grid = Grid(problem, cells, order)
        return not grid.allowed or (budget < np.inf and seconds(grid) > budget)

    return max(bisect_left(range(1, FINEST + 1), True, key=too_many), 1)
