"""The banded linear system for the states at all nodes, at many frequencies at once.

It has two equations for each panel, and two for the ends. Eliminating the fluxes would leave the
tridiagonal matrix of notebook 11. Keeping them avoids its poles, and its cancellation in thin
panels and at low frequencies.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...inputs import Array, real_if_possible
from .chain import Chain

# Panels times frequencies at a time. A shot loops over the panels, and so wants many frequencies;
# all else is fastest within the cache.
SHOT, _CACHED = 2**21, 2**15
_TINY = 1e-100  # It stands for a zero that must be divided by, so that all stays finite.


class EndCondition(NamedTuple):
    """(a + c z) v + b flux = 0 at an end, or the drive."""

    a: complex
    b: complex
    c: complex


class Roots(NamedTuple):
    """The z at which a system has a mode."""

    z: Array  # from the lowest up
    root_error: Array  # how far the search may have missed each
    lost: Array  # places where rounding hides whether there is a root


def z_of(eigenvalue: Array) -> Array:
    """Return the z for which omega has a positive real part, or else a positive imaginary one."""
    return -1j * np.sqrt(eigenvalue + 0j)


@dataclass(frozen=True)
class System:
    """A chain with a condition at each end, or with None if it is periodic.

    The left end is side 0 and the right one side 1, so the index -side gives an end's own node.
    """

    chain: Chain
    ends: tuple[EndCondition, EndCondition] | None

    @cached_property
    def even(self) -> bool:
        """Whether it depends on z^2 alone."""
        return not (self.chain.damping.any() or any(end.c for end in self.ends or ()))

    @cached_property
    def real(self) -> bool:
        """Whether its roots come in pairs z and conj(z)."""
        return not any(np.imag(each).any() for each in (*self.chain.medium, self.ends or ()))

    @property
    def lossless(self) -> bool:
        return self.even and self.real

    def with_echo(self, share: float) -> "System":
        """Return it with the dashpots off by this share, so that no end is without reflection."""
        if not self.ends:
            return self
        left, right = (end._replace(c=end.c * (1 + share)) for end in self.ends)
        return System(self.chain, (left, right))

    def batches(self, count: int, size: int = _CACHED) -> Iterator[slice]:
        """Cut so many frequencies into as many at a time as is good for the memory."""
        step = max(size // len(self.chain), 1)
        return (slice(start, start + step) for start in range(0, count, step))

    def determinant(self, z: Array) -> tuple[Array, Array]:
        """Return the phase and the logarithm of the modulus of an entire function of z."""
        phase, size = np.empty(len(z), complex), np.empty(len(z))
        for some in self.batches(len(z), SHOT):
            pivots = self.shot(z[some]) if self.ends else self.pivots(z[some])
            moduli = np.abs(pivots)
            phase[some], size[some] = (pivots / moduli).prod(axis=0), np.log(moduli).sum(axis=0)
        return phase, size

    def pivots(self, z: Array) -> Array:
        """Return factors of the banded matrix's determinant, with a last axis for z."""
        return np.hstack([self.factored(z[some]).pivots() for some in self.batches(len(z))])

    def shot(self, z: Array) -> Array:
        """Follow the solution that meets the left condition, or on a ring vanishes there.

        Returns factors whose product is its failure to meet the right one: v at the first node, its
        growth from each node to the next, and what is left of the condition for a unit of v.
        """
        left, right = self.ends or (EndCondition(1, 0, 0),) * 2
        on_left, on_right = (real_if_possible(end.a + end.c * z) for end in (left, right))
        if left.b:
            first, ratio = np.full(len(z), left.b), -on_left / left.b  # That is the flux over v.
        else:
            first, ratio = on_left * _TINY, self.chain.flux_unit[0] / _TINY  # It stands for v = 0.
        growths = []
        for m in self.chain.transfers(z):  # It acts on a unit of v, and the ratio as its flux.
            growths.append(m[0, 0] + m[0, 1] * ratio + _TINY)
            ratio = (m[1, 0] + m[1, 1] * ratio) / growths[-1]
        return np.array([first, *growths, on_right + right.b * ratio])

    @cached_property
    def _layout(self) -> tuple[Array, Array, Array]:
        """The column of each unknown, the row of each equation, and the unknowns' units.

        The equations are the panels' pairs, and last the ends' pair. A ring's nodes go in the
        order 0, n, 1, n - 1, ..., so that neighbours stay close and the matrix is still banded.
        A flux is in its panel's own unit Z, or the pivots would be poor where that is small.
        """
        count, pair = len(self.chain), np.arange(2)
        node, Z = np.arange(count + 1), self.chain.flux_unit
        if self.ends:
            place, last = node, Z[-1]
            rows = np.vstack([2 * node[:-1, None] + 1 + pair, [0, 2 * count + 1]])
        else:
            place, last = np.minimum(2 * node, 2 * (count - node) + 1), Z[0]
            rows = 2 * np.append(np.minimum(place[:-1], place[1:]) + 1, 0)[:, None] + pair
        return 2 * place[:, None] + pair, rows, np.stack([np.ones(count + 1), [*Z, last]], axis=1)

    def factored(self, z: Array) -> "Factors":
        """Return the LU factors of one banded matrix, which has a block for each z."""
        columns, rows, units = self._layout
        # Each entry has its rows, its columns, and its values with a last axis for z.
        in_units = units[:-1, None] / units[1:, :, None]
        entries = [
            (rows[:-1, :, None], columns[:-1, None], self.chain.transfer(z) * in_units[..., None]),
            (rows[:-1], columns[1:], np.full((1, 1, 1), -1)),
        ]
        row_units = np.vstack([units[1:], units[0]])
        if self.ends:
            for side, (a, b, c) in enumerate(self.ends):
                row_units[-1, side] = size = max(abs(a), abs(b) * units[-side, 1], abs(c))
                values = np.array([a + c * z, b * units[-side, 1] + 0 * z]) / size
                entries.append((rows[-1, side], columns[-side], real_if_possible(values)))
        else:
            entries += [(rows[-1], columns[0], np.full((1, 1), -1))]
            entries += [(rows[-1], columns[-1], np.ones((1, 1)))]

        below = max((i - j).max() for i, j, _ in entries)
        above = max((j - i).max() for i, j, _ in entries)
        dtype = np.result_type(*(values for _, _, values in entries))
        band = np.zeros((len(z), rows.size, 2 * below + above + 1), dtype)
        for i, j, values in entries:
            band[:, j, below + above + i - j] = np.moveaxis(values, -1, 0)
        factor = linalg.get_lapack_funcs("gbtrf", (band,))
        lu, swaps, _ = factor(band.reshape(-1, band.shape[2]).T, below, above, overwrite_ab=True)
        lu[below + above][lu[below + above] == 0] = _TINY
        return Factors(lu, swaps, below, above, columns, rows, units, row_units)


class Factors(NamedTuple):
    """What LAPACK made of a system's matrix, and where that has which unknown and equation."""

    lu: Array
    swaps: Array
    below: int
    above: int
    columns: Array
    rows: Array
    units: Array
    row_units: Array

    def pivots(self) -> Array:
        """Return factors of the determinant, with a last axis for z."""
        signs = np.where(self.swaps == np.arange(len(self.swaps)), 1, -1)
        return (signs * self.lu[self.below + self.above]).reshape(-1, self.rows.size).T

    def solve(self, loads: Array) -> Array:
        """Return the states for these right-hand sides. Both have the axes node, part and z.

        A panel's pair is by how much the state drops at its far end, and the last is the drives.
        """
        if np.iscomplexobj(loads) and not np.iscomplexobj(self.lu):
            return self.solve(loads.real) + 1j * self.solve(loads.imag)
        sides = np.empty((loads.shape[2], self.rows.size), self.lu.dtype)
        sides[:, self.rows] = np.moveaxis(loads, -1, 0) / self.row_units
        substitute = linalg.get_lapack_funcs("gbtrs", (self.lu,))
        found = substitute(self.lu, self.below, self.above, sides.ravel(), self.swaps)[0]
        return np.moveaxis(found.reshape(sides.shape)[:, self.columns] * self.units, 0, -1)
