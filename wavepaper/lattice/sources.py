"""What a source adds to the tiles that it acts on.

In such a tile, u is the sum of the modes and a particular solution, which comes from the families
of formal powers that the source's shapes drive. In an odd column it is the one that is at rest at
the tile's middle time. So the signals may change there, at t = 0 or at a break, and one state still
serves both halves of the tile.
"""

from typing import NamedTuple

import numpy as np

from ..inputs import Array
from ..medium.halves import Halves
from ..medium.legendre import project
from ..medium.powers import formal_powers
from ..medium.profiles import Profile
from .columns import Columns
from .grid import Grid
from .loads import Load, Loads, in_rows
from .modes import derivatives
from .patch import Patch, patches
from .problem import Strip


class Particular(NamedTuple):
    """The particular solution over one patch, for the lower and the upper halves of its tiles.

    The loads' matrices give the modes that bring it to rest, as derivatives at the node.
    """

    patch: Patch
    lower: Load
    upper: Load


def add_source(loads: Loads, grid: Grid, halves: Halves, columns: Columns) -> list[Particular]:
    """Add each strip's loads, and return the particular solutions."""
    found = []
    for strip in grid.problem.source:
        low, high = strip.shapes.support
        half = halves.half[(halves.right > low) & (halves.left < high)]
        first_row, lower, upper, misfit = _signals(strip.signals, grid)
        cells = half[0] - half[0] % 2, half[-1] + 2 - half[-1] % 2
        for start, stop in patches(halves, *cells, families=2 + len(strip.sizes)):
            patch = _driven_by(strip, grid, halves.take(np.arange(start, stop)))
            kind, column = columns.kind[start : stop + 1], grid.window[0] + start
            basis, dual = columns.matrices.basis[kind], columns.matrices.dual[kind, None]
            rest, on_lower, on_upper, modes = _at_rest(patch, basis)

            # The modes take what the particular solutions of the row before leave on the edges,
            # less the tile's own.
            own = patch.products(on_lower, modes).sum(axis=1) * dual
            below = patch.products(on_upper[::-1], modes).sum(axis=1) * dual
            loads.on_states.append(Load(column, first_row, lower, -own))
            loads.on_states.append(Load(column, first_row + 1, upper, below))
            for edge, signals in enumerate((lower, upper)):
                probes = patch.at_probes(on_lower, on_upper)
                probes[:, 1 - edge] = 0
                probes = probes.reshape(len(kind), -1, signals.shape[1]).mT
                loads.on_probes.append(Load(column, first_row, signals, probes))
            # What the series miss swings so fast that it does far less than their constant terms.
            loads.note("source", misfit * np.abs(probes[:, :: grid.order]).max() * grid.moment)
            halves_of_tiles = (Load(column, first_row, each, rest) for each in (lower, upper))
            found.append(Particular(patch, *halves_of_tiles))
    return found


def _signals(profile: Profile, grid: Grid) -> tuple[int, Array, Array, Array]:
    """Return the first row in which some signals act, their series in the lower and the upper
    halves of the tiles from there on, and their misfit."""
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
    misfit = np.append(before.misfit, after.misfit)
    return int(rows[0]), lower.reshape(len(rows), -1), upper.reshape(len(rows), -1), misfit


def _driven_by(strip: Strip, grid: Grid, halves: Halves) -> Patch:
    """Return a patch with a family of formal powers for each of the strip's shapes."""
    inside = strip.shapes.covers(halves.left, halves.right)
    fit = project(strip.shapes, halves.left[inside], halves.right[inside], halves.Z.shape[1])
    shapes = np.zeros((*halves.Z.shape, len(strip.sizes)), fit.series.dtype)
    shapes[inside] = fit.at_gauss_points() / strip.sizes
    shapes *= (grid.r / halves.density * grid.r)[..., None]
    return Patch(halves, formal_powers(halves, grid.order, shapes))


def _at_rest(patch: Patch, basis: Array) -> tuple[Array, Array, Array, Array]:
    """Make the particular solution for each shape and each signal P_k.

    Returns what brings them to rest, them on the lower and the upper edges, and the modes on the
    lower ones.
    """
    free = 2 * patch.order  # the w_k of the first two families

    def driven(waves: Array) -> Array:
        own = waves[..., free:]
        return (own.reshape(-1, patch.order) @ derivatives(patch.order)).reshape(own.shape)

    states = patch.fit_start(basis[1::2], driven(patch.at_start()))[0]
    rest = np.zeros((len(basis), states.shape[1], free), states.dtype)
    rest[1::2] = -states @ basis[1::2].mT
    below, above = patch.waves()
    lower, upper = (driven(w) + w[..., :free] @ patch.by_panel(rest).mT for w in (below, above))
    return rest, lower, upper, below[..., :free] @ patch.by_panel(basis)
