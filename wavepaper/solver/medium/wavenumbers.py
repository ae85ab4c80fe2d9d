"""How fast a solution of one frequency varies with x.

In (k v')' = (q - i omega d - omega^2 density) v, each term has a wavenumber: the root of its
modulus over |k|. The integral of a wavenumber is a *phase*. None of this needs a travel time.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Array

_ITERATIONS = 8  # Each at least halves the error of the logarithm of a frequency.


class Wavenumbers(NamedTuple):
    """|q|, |d| and |density| over |k| at some points, and weights that integrate over those."""

    weights: Array
    q: Array
    damping: Array
    density: Array

    @classmethod
    def of(cls, weights: Array, q: Array, d: Array, density: Array, k: Array) -> "Wavenumbers":
        return cls(weights, np.abs(q / k), np.abs(d / k), np.abs(density / k))

    @property
    def transit(self) -> float:
        """The travel time across all the points."""
        return float(np.vdot(self.weights, np.sqrt(self.density)))

    def of_waves(self, omega: float) -> Array:
        """Return the wavenumber that the damping and the density make together."""
        return np.sqrt(omega * (self.damping + omega * self.density))

    def largest(self, omega: float) -> Array:
        """Return the largest of the three terms' wavenumbers."""
        return np.sqrt(np.maximum(self.q, omega * np.maximum(self.damping, omega * self.density)))

    def frequency(self, phase: float) -> float:
        """Return the omega at which the waves have this phase. Without any, it is infinite.

        The phase grows like omega if the density rules, and like its root if the damping does.
        """
        diffusion = np.vdot(self.weights, np.sqrt(self.damping))
        if not (slowest := max(self.transit / phase, (diffusion / phase) ** 2)):
            return np.inf
        omega = 1 / slowest
        for _ in range(_ITERATIONS if diffusion else 0):
            omega *= phase / np.vdot(self.weights, self.of_waves(omega))
        return float(omega)

    def cutoff(self, omega: float) -> float:
        """Return the typical frequency at which the other terms are as large as q.

        It is the median over the phase at omega, so that a thin or massless part does not count.
        """
        weights = (self.weights * self.of_waves(omega)).ravel()
        q, d, density = (each.ravel()[weights > 0] for each in self[1:])
        cutoffs = 2 * q / (d + np.sqrt(d**2 + 4 * density * q)).clip(np.finfo(float).tiny)
        return float(
            np.quantile(cutoffs, 1 / 2, weights=weights[weights > 0], method="inverted_cdf")
        )
