"""The medium as a chain of short panels, each of which has an exact transfer matrix.

The unit of time is the travel time r across the widest panel, and z = -i omega r. For A = exp(z t),
the sum in `medium.powers` is a power series in z: that of the paper's Theorem 5. At a panel's far
end it takes the *state*, which is v and its flux Z v', from one node to the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from ...inputs import Array, real_if_possible
from ..medium.half_cells import Medium, cut
from ..medium.legendre import gauss, interpolation
from ..medium.powers import on_panels

# The largest |z| that a chain is built for. `cut` keeps sqrt|q| below 2, so v then turns by less
# than pi in a panel, and has at most one zero there.
REACH = 2.0
MOST_PANELS = 30_000

_POINTS, _ORDER = 16, 24  # in a panel, and terms of the series; both leave only rounding
_EVALUATED, _BLOCK = 2048, 16  # points, and panels, at a time


@dataclass(frozen=True)
class Chain:
    """The panels between `edges` in travel time, with the medium at their Gauss points."""

    edges: Array
    r: float
    Z: Array
    q: Array
    d: Array
    stiffness: Array

    @classmethod
    def of(cls, medium: Medium, omega: float) -> "Chain":
        """Return a chain for frequencies up to omega."""
        first, last = medium.density.edges[[0, -1]]
        count = max(ceil(omega * (last - first) / REACH), 1)
        r = (last - first) / count
        half_cells = cut(medium, np.linspace(first, last, count + 1), r, _POINTS)
        edges, stiffness = np.append(half_cells.left, last), half_cells.Z**2 / half_cells.density
        return cls(edges, r, half_cells.Z, half_cells.q, half_cells.d, stiffness)

    def __len__(self) -> int:
        return len(self.Z)

    def part(self, first: int, last: int) -> "Chain":
        """Return the chain from one node to another."""
        own = {name: getattr(self, name)[first:last] for name in ("Z", "q", "d", "stiffness")}
        return replace(self, edges=self.edges[first : last + 1], **own)

    @cached_property
    def width(self) -> Array:
        return np.diff(self.edges) / self.r

    @cached_property
    def spacing(self) -> float:
        """The usual distance in z from one mode to the next."""
        return float(np.pi / self.width.sum())

    @cached_property
    def mass(self) -> Array:
        """The weights that integrate the density times values at the Gauss points, over r."""
        return self.Z * gauss(_POINTS).weights * self.width[:, None]

    @cached_property
    def powers(self) -> Array:
        """The axes are panel, point (and last the far end), value or flux, family, and j."""
        return on_panels(self.width[:, None], self.Z, self.q, self.d, _ORDER)

    def _monomials(self, z: Array) -> Array:
        terms = np.vander(z, _ORDER, increasing=True).T
        if not self.d.any():  # The odd X_j vanish, which keeps a lossless problem real.
            terms[1::2] = 0
        return real_if_possible(terms).copy()

    @cached_property
    def _at_ends(self) -> Array:  # This and the next are in one piece, which products need.
        return self.powers[:, -1].copy()

    @cached_property
    def _at_points(self) -> Array:
        return self.powers[:, :-1, 0].copy()

    def transfer(self, z: Array) -> Array:
        """Return the panels' 2 x 2 matrices, with a last axis for z."""
        return _series(self._at_ends, self._monomials(z))

    def transfers(self, z: Array) -> Iterator[Array]:
        """Yield the same a few panels at a time, which keeps them in the cache."""
        monomials = self._monomials(z)
        for start in range(0, len(self), _BLOCK):
            yield from _series(self._at_ends[start : start + _BLOCK], monomials)

    def at_gauss_points(self, z: Array, states: Array) -> Array:
        """Return v by panel, point and z, from `states` with the axes node, value or flux, z."""
        return _summed(self._at_points, self._monomials(z), states[:-1, None])

    def at(self, time: Array, z: Array, states: Array, slope: bool = False) -> Array:
        """Return v or its derivative in the user's x, by z and travel time."""
        found = [np.empty((0, len(z)), states.dtype)]
        for start in range(0, len(time), _EVALUATED):
            own = time[start : start + _EVALUATED]
            panel = np.searchsorted(self.edges[1:-1], own, side="right")
            weights = interpolation(_POINTS, (own - self.edges[panel]) / self.r / self.width[panel])
            X = np.einsum("xp,xpfj->xfj", weights, self.powers[panel, :-1, int(slope)])
            if slope:
                X /= self.r * (weights * self.stiffness[panel]).sum(axis=1)[:, None, None]
            found.append(_summed(X, self._monomials(z), states[panel]))
        return np.concatenate(found).T


def heights(states: Array) -> Array:
    """Return the largest |v| at the nodes, for each z."""
    return np.abs(states[:, 0]).max(axis=0)


def _series(X: Array, monomials: Array) -> Array:
    """Sum over j, the last axis of X. Real X act on both parts of a complex z in one product."""
    dtype = np.result_type(X, monomials)
    parts = monomials if np.iscomplexobj(X) else monomials.view(float)
    return (X.reshape(-1, _ORDER) @ parts).view(dtype).reshape(*X.shape[:-1], -1)


def _summed(X: Array, monomials: Array, states: Array) -> Array:
    both = _series(X, monomials)
    return both[..., 0, :] * states[..., 0, :] + both[..., 1, :] * states[..., 1, :]
