"""Cutting a medium into a chain's panels."""

from functools import partial, reduce
from math import ceil

import numpy as np

from ... import panels
from ...inputs import EPS, Array
from ..medium.bisection import bisected
from ..medium.half_cells import CONTRAST, SMOOTH, Medium
from ..medium.legendre import gauss, project
from ..medium.wavenumbers import Wavenumbers
from .chain import POINTS, REACH, Chain

MOST_PANELS = 30_000
PHASE = 2.0  # of each term in a panel, which keeps the series short

# A panel is halved above this phase. Below it, q and the density together turn v by less than pi,
# so that v has at most one zero in a panel. A k that is resolved varies too gently to add one.
_MOST_PHASE = 2.1
_ROUNDED = 16 * EPS  # Places are the same if they differ by this share of x.
_NARROWEST = 1e-17  # of the interval, for a panel that is still halved
_SECOND_ORDER = 30  # A term's square is integrated twice more, and counts so many times less.


class Cutter:
    """Makes the chains of one medium in x, for any range of frequencies."""

    def __init__(self, medium: Medium) -> None:
        self.medium = medium
        self._edges = edges = reduce(panels.merge, (each.edges for each in medium))
        values = (each.on_pieces(edges[:-1], edges[1:], np.array([0, 0.5, 1])) for each in medium)
        at_points = Wavenumbers.of(np.diff(edges), *values)
        # These are the largest on each of the survey's panels.
        self.wavenumbers = Wavenumbers(np.diff(edges), *(a.max(axis=1) for a in at_points[1:]))

    def panels_for(self, omega: float) -> float:
        """Return about how many panels it takes to reach omega, if the medium is smooth."""
        return float(self._phases(omega)[-1] / PHASE)

    def chain(self, omega: float) -> Chain:
        """Return a chain for frequencies up to omega. It begins from panels of equal phase."""
        of_one_panel = self.wavenumbers.frequency(PHASE)
        # With neither mass nor damping, the unit of time makes no difference.
        omega = max(omega, of_one_panel) if of_one_panel < np.inf else omega or 1
        phases = self._phases(omega)
        inner = np.linspace(0, phases[-1], max(ceil(phases[-1] / PHASE), 1) + 1)[1:-1]
        walls = np.unique(np.concatenate([self._edges[[0, -1]], *(p.breaks for p in self.medium)]))
        edges = panels.merge(walls, np.interp(inner, phases, self._edges))
        left, right, *values = bisected(edges, partial(self._sample, omega))
        return Chain(np.append(left, right[-1]), REACH / omega, *values)

    def _phases(self, omega: float) -> Array:
        """Return the phase of the largest term from the left end to each of the survey's edges."""
        return np.append(0, np.cumsum(self.wavenumbers.weights * self.wavenumbers.largest(omega)))

    def _sample(self, omega: float, left: Array, right: Array) -> tuple[list[Array], Array]:
        """Return the medium on some panels, and which of those must be halved."""
        width, length = right - left, np.ptp(self._edges)
        resolution = _ROUNDED * np.maximum(np.abs(left), np.abs(right)) + _NARROWEST * length
        fits = [project(each, left, right, POINTS, resolution).denoised() for each in self.medium]
        q, d, density, k = values = [fit.at_gauss_points()[..., 0] for fit in fits]
        softest = np.abs(k).min(axis=1)
        wavenumber = Wavenumbers.of(width, *values).largest(omega).max(axis=1).clip(1 / length)
        phase = width * wavenumber

        # The terms of v'' / v, each as a share of the largest. The axes are term, panel and point.
        shares = np.array([1, omega, omega**2])[:, None] / wavenumber**2
        terms = shares[..., None] * np.array([q, d, density]) / k
        # The fits must follow the medium: each term beside the largest, and k beside itself.
        residuals = np.array([fit.beyond_noise for fit in fits]) / softest
        residuals[:3] *= shares
        # The points must resolve what the series integrates: the terms, their squares, k and 1 / k.
        squares = (phase[:, None] * terms) ** 2 / _SECOND_ORDER
        integrands = np.array([*terms, *squares, k / softest[:, None], softest[:, None] / k])
        tail = np.abs(integrands @ gauss(POINTS).to_series[-2:].T).max(axis=(0, 2))
        contrast = np.abs(k).max(axis=1) / softest  # also the size of the largest integrand
        # Only integrals count, so a panel may be off by more if its phase is small.
        is_fine = np.maximum(residuals.max(axis=0), tail) * phase <= contrast * SMOOTH
        is_fine &= (contrast <= CONTRAST) & (phase <= _MOST_PHASE)
        return values, ~is_fine & (width > 4 * resolution)
