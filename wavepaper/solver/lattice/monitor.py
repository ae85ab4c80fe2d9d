"""Measure a march as it goes, since most of its states are not kept."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...inputs import Array
from .assembly import Lattice
from .basis import TOP
from .grid import rows_of
from .patch import PROBES
from .sweep import SOLUTION, TRUNCATED, Band, products

_ASTRAY = 0.1  # of a row, by which a probe may be off, since it is put on a Gauss point
_LEFT, _RIGHT = 0, 1  # the sides of a tile


class _Tiles(NamedTuple):
    """The tiles of a band that count, as flat arrays."""

    row: Array
    column: Array
    flat: Array  # along the last axis of `_at_probes`


@dataclass
class Monitor:
    """The largest values seen so far, at a few *probes* on each edge of each tile."""

    lattice: Lattice
    size: float  # of u, up to t_max
    peak: tuple[int, int] = (0, 0)  # the row and the column where that was
    steepness: float = 0.0  # its slope along the edges
    edge_jump: float = 0.0  # in u, from one tile to the next
    # The distance from u to its truncated copy. Without such a copy, it is the top degrees of u.
    truncation: float = 0.0

    def watch(self, band: Band) -> None:
        """Raise the values to what this band shows."""
        if band.states.shape[2] > TRUNCATED:
            difference = band.states[:, :, TRUNCATED] - band.states[:, :, SOLUTION]
        else:
            difference = np.zeros_like(band.states[:, :, SOLUTION])
            difference[..., TOP] = band.states[:, :, SOLUTION, :, TOP]
        self.truncation = largest_term(self.lattice, band, difference, self.truncation)

        lower, upper = _at_probes(self.lattice, band)  # each by side, probe and tile
        level, column, segment = np.nonzero(band.needed)
        tiles = _Tiles(
            row=rows_of(band.levels[level, segment], band.columns[0] + column),
            column=band.columns[0] + column,
            flat=np.ravel_multi_index((column, level, segment), _layout(band)),
        )
        self._watch_edges(band, tiles, lower, upper)
        self._watch_values(band, tiles, upper.take(tiles.flat, axis=2))

    def _watch_edges(self, band: Band, tiles: _Tiles, lower: Array, upper: Array) -> None:
        """Compare each lower edge with the upper edge of the neighbour that shares it."""
        _, levels, segments = _layout(band)
        one_level, one_column = segments, levels * segments  # as steps in a tile's index
        # Row 0 has no tiles under it. Those under an odd row are of its own level, and those under
        # an even row are one level down.
        own, row = tiles.flat[tiles.row > 0], tiles.row[tiles.row > 0]
        in_row_below = np.where(row % 2, own, own - one_level)
        neighbours = {_LEFT: in_row_below - one_column, _RIGHT: in_row_below + one_column}
        for side, neighbour in neighbours.items():
            # The index wraps around, to the spare column or across periodic ends.
            shared_edge = upper[1 - side].take(neighbour, axis=1, mode="wrap")
            jumps = lower[side].take(own, axis=1) - shared_edge
            self.edge_jump = np.abs(jumps).max(initial=self.edge_jump)

    def _watch_values(self, band: Band, tiles: _Tiles, u: Array) -> None:
        """Note the size and the slope of u, given on the upper edges by side, probe and tile."""
        grid = band.grid
        slopes = np.abs(np.diff(u, axis=1)).max(axis=2, initial=0) / (grid.r * np.diff(PROBES))
        self.steepness = slopes.max(initial=self.steepness)
        if tiles.row.max(initial=0) + 1 > grid.duration:  # The last row reaches past t_max.
            latest = tiles.row + np.array([PROBES, 1 - PROBES])[..., None] + _ASTRAY
            u = np.where(latest <= grid.duration, u, 0)
        sizes = np.abs(u).max(axis=(0, 1))
        if not sizes.max(initial=0) <= self.size:  # A NaN counts as larger.
            self.size, k = sizes.max(), sizes.argmax()
            self.peak = tiles.row[k], tiles.column[k]


def _layout(band: Band) -> tuple[int, int, int]:
    """Return the numbers of columns, levels and segments, in the order of a tile's index."""
    levels, columns, _, segments, _ = band.states.shape
    return columns, levels, segments


def _at_probes(lattice: Lattice, band: Band) -> Array:
    """Return u with the axes lower or upper edge, side, probe, and tile."""
    height, width, _, segments, size = band.states.shape
    table = lattice.columns.matrices.probes
    kind = np.resize(lattice.columns.kind[band.in_window], width)  # any kind for the spare column
    states = band.states[:, :, SOLUTION].swapaxes(0, 1).copy().reshape(width, -1, size)
    # Its axes are column, level and segment together, and all of a tile's probes together.
    u = np.empty((width, height * segments, table[0].size // size), lattice.dtype)
    for operands in products(table.reshape(len(table), -1, size), kind, states, u):
        np.matmul(*operands)
    band.add(lattice.loads.on_probes, u.reshape(width, height, 1, segments, -1).swapaxes(0, 1))
    return np.ascontiguousarray(u.reshape(-1, u.shape[2]).T).reshape(2, 2, len(PROBES), -1)


def largest_term(lattice: Lattice, band: Band, states: Array, so_far: float) -> float:
    """Return the most that one basis function adds to u in these states, or `so_far` if more."""
    moduli, kind = np.abs(states), lattice.columns.kind[band.in_window]
    moduli[~band.needed] = 0
    by_column = moduli.max(axis=(0, 2))[: len(kind)]  # by column and slot
    return (by_column * lattice.columns.matrices.heights[kind]).max(initial=so_far)
