"""What a source adds to the tiles that it acts on.

In such a tile, u is the sum of the basis functions and a particular solution, which comes from the
families of formal powers that the source's shapes drive. At t = 0, and at a break in t, the signals
change in the middle of an odd column's tile. The basis functions then change too, by a *kick* that
keeps u and u_t continuous. A tile's state is that of its upper half.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Array
from ..medium.half_cells import HalfCells
from ..medium.legendre import project
from ..medium.powers import formal_powers
from ..medium.profiles import Profile
from .basis import derivatives
from .columns import Columns
from .grid import Grid
from .loads import Load, Loads, in_rows
from .patch import Patch, patches
from .problem import Strip


class Particular(NamedTuple):
    """The particular solution over one patch."""

    patch: Patch
    upper: Load  # whose signals are those in the upper half of each row
    kick: Load  # whose signals are by how much those in the lower half are larger


def add_source(
    loads: Loads, grid: Grid, half_cells: HalfCells, columns: Columns
) -> list[Particular]:
    """Add each strip's loads, and return the particular solutions."""
    found, free = [], 2 * grid.order  # So many of the w_k belong to the first two families.
    for strip in grid.problem.source:
        low, high = strip.shapes.support
        half_cell = half_cells.half_cell[(half_cells.right > low) & (half_cells.left < high)]
        row, lower, upper, residual = _signals(strip.signals, grid)
        changes = (lower - upper)[: np.flatnonzero((lower != upper).any(axis=1)).max(initial=0) + 1]
        cells = half_cell[0] - half_cell[0] % 2, half_cell[-1] + 2 - half_cell[-1] % 2
        for start, stop in patches(half_cells, *cells, families=2 + len(strip.sizes)):
            patch = _driven_by(strip, grid, half_cells.take(np.arange(start, stop)))
            kind, column = columns.kind[start : stop + 1], grid.window[0] + start
            basis, dual = columns.matrices.basis[kind], columns.matrices.dual[kind, None]
            below, above = patch.waves()
            functions = below[..., :free] @ patch.by_panel(basis)
            on_lower, on_upper = _particular(below, grid.order), _particular(above, grid.order)

            # The basis functions take what the particular solutions of the row before leave on the
            # edges, less the tile's own.
            arriving = patch.products(on_upper[::-1], functions).sum(axis=1) * dual
            own = patch.products(on_lower, functions).sum(axis=1) * dual
            kick = Load(column, row, changes, np.zeros_like(own))
            at_start = _particular(patch.at_start(), grid.order)
            kick.matrices[1::2], remainder = patch.fit_start(basis[1::2], at_start)
            after = Load(column, row + 1, upper, arriving)
            loads.on_states += [after, Load(column, row, lower, -own), kick]
            if row == 0:
                loads.remainder[slice(*half_cells.bounds[[start, stop]])] -= remainder @ upper[0]

            probes = patch.at_probes(on_lower, on_upper)
            unkicked = -columns.matrices.probes[kind] @ kick.matrices.mT[:, None, None]
            for signals, values, edge in (
                (lower, probes, 0),
                (upper, probes, 1),
                (changes, unkicked, 0),
            ):
                on_edge = np.zeros_like(values)
                on_edge[:, edge] = values[:, edge]
                matrices = on_edge.reshape(len(kind), -1, signals.shape[1]).mT
                loads.on_probes.append(Load(column, row, signals, matrices))
            # What the series miss swings so fast that it does far less than their constant terms.
            # But it does not quite cancel over a diamond, and that push lasts for all the rows.
            share = grid.moment + grid.duration / grid.order**2
            loads.note("source", residual * np.abs(probes[..., :: grid.order]).max() * share)
            found.append(Particular(patch, after._replace(row=row), kick))
    return found


def _signals(profile: Profile, grid: Grid) -> tuple[int, Array, Array, Array]:
    """Return the first row in which some signals act, their series in the lower and the upper
    halves of the tiles from there on, and their residual."""
    begin, end = np.array(profile.support) / grid.r
    rows = np.arange(int(begin), min(int(end) + 2, grid.rows))
    breaks = grid.hits(profile, profile.breaks / grid.r)[0]
    split = np.isin(rows, np.append(breaks[breaks < grid.rows - 1], 0))

    lower = np.zeros((len(rows), profile.values.shape[2], grid.order), profile.values.dtype)
    parts = np.where(split[:, None], [-1, 0], [-1, 1])
    before = in_rows(profile, grid, rows[rows > 0], parts[rows > 0], grid.order)
    lower[rows > 0] = before.series.mT
    after = in_rows(profile, grid, rows[split], parts[split] + 1, grid.order)
    upper = lower.copy()
    upper[split] = after.series.mT
    residual = np.append(before.residual, after.residual)
    return int(rows[0]), lower.reshape(len(rows), -1), upper.reshape(len(rows), -1), residual


def _driven_by(strip: Strip, grid: Grid, half_cells: HalfCells) -> Patch:
    """Return a patch with a family of formal powers for each of the strip's shapes."""
    inside = strip.shapes.covers(half_cells.left, half_cells.right)
    fit = project(
        strip.shapes, half_cells.left[inside], half_cells.right[inside], half_cells.Z.shape[1]
    )
    shapes = np.zeros((*half_cells.Z.shape, len(strip.sizes)), fit.series.dtype)
    shapes[inside] = fit.at_gauss_points() / strip.sizes
    shapes *= (grid.r / half_cells.density * grid.r)[..., None]
    return Patch(half_cells, formal_powers(half_cells, grid.order, shapes))


def _particular(waves: Array, order: int) -> Array:
    """Turn the w_k of all families into the solutions for each shape and each signal P_k."""
    own = waves[..., 2 * order :]
    return (own.reshape(-1, order) @ derivatives(order)).reshape(own.shape)
