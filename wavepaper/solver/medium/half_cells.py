"""The medium between evenly spaced nodes, on panels that are fine enough to integrate over.

The stretch between two nodes is a *half-cell*. Its travel time r
is the unit of length and time. With the impedance Z = sqrt(density * stiffness), the equation is

    Z (u_tt + d u_t + q u - s) = (Z u_x)_x,

in which d, q and s are the user's, divided by the density and scaled by r or r^2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import panels
from ...inputs import Array
from .bisection import bisected
from .legendre import gauss, interpolation, project, ranges
from .profiles import NOISE_MARGIN, Profile
from .survey import distinct

SMOOTH = 1e-13  # for a panel's last coefficients; what they do to its integrals is far smaller
_STRONGEST = 2.0  # the most that sqrt|q| or |d| times a panel's width may be, for short series
CONTRAST = 30  # the most that Z may vary in a panel, or its small values would have few digits
_NO_POTENTIAL = 1e-28  # So small a q does nothing in any number of rows, and is taken as zero.


class Medium(NamedTuple):
    """The coefficients of the user's equation, as functions of x or of the travel time."""

    q: Profile
    damping: Profile
    density: Profile
    stiffness: Profile


@dataclass(frozen=True)
class HalfCells:
    """Consecutive half-cells, panel by panel. Z, q, d and the density are given at Gauss points."""

    # These have one axis, of panels.
    half_cell: Array  # which half-cell each panel is in, from 0
    start: Array  # where in it the panel begins
    width: Array
    left: Array  # the panel's ends in travel time
    right: Array
    # These have the axes panel and Gauss point.
    Z: Array
    q: Array
    d: Array
    density: Array
    in_fit: Array  # whether each panel counts in a fit. Next to a singular end, some do not.

    @property
    def count(self) -> int:
        return int(self.half_cell[-1]) + 1

    @cached_property
    def bounds(self) -> Array:
        """The first panel of each half-cell, and last the number of panels."""
        return np.searchsorted(self.half_cell, np.arange(self.count + 1))

    @cached_property
    def x(self) -> Array:
        """Where in its half-cell each point is."""
        return self.start[:, None] + self.width[:, None] * gauss(self.Z.shape[1]).nodes

    @cached_property
    def Z_at_ends(self) -> Array:
        """The impedance at the left ends of all half-cells, and at their right ends."""
        Z = self.Z[[self.bounds[:-1], self.bounds[1:] - 1]]
        to_ends = interpolation(Z.shape[2], np.array([0.0, 1.0]))
        return Z[..., 0] + np.einsum("ehn,en->eh", Z - Z[..., :1], to_ends)

    def panels_of(self, chosen: Array) -> tuple[Array, Array]:
        """Return the panels of the chosen half-cells, and which of those each is in."""
        return ranges(self.bounds[chosen], self.bounds[chosen + 1] - self.bounds[chosen])

    def take(self, chosen: Array) -> "HalfCells":
        """Return the chosen half-cells, as if they followed one another."""
        panel, half_cell = self.panels_of(chosen)
        own = {each.name: getattr(self, each.name)[panel] for each in fields(self)}
        return HalfCells(**own | {"half_cell": half_cell})

    def repeats(self) -> Array:
        """Tell which half-cells after the first are just like the one before."""
        first, whole = self.bounds[:-1], np.diff(self.bounds) == 1
        values = np.hstack([self.Z[first], self.q[first], self.d[first]])
        return whole[1:] & whole[:-1] & (values[1:] == values[:-1]).all(axis=1)


def cut(
    medium: Medium, nodes: Array, r: float, points: int, shapes: Sequence[Profile] = ()
) -> HalfCells:
    """Return the half-cells between these nodes, with panels that also hold a source's `shapes`.

    Most half-cells are one panel. Others are cut at the breaks, and then halved until they are
    smooth.
    """

    def sample(left: Array, right: Array) -> tuple[list[Array], Array]:
        values, rough = _sample(medium, left, right, r, points)
        for shape in shapes:
            own = np.flatnonzero(shape.covers(left, right))
            fit = project(shape, left[own], right[own], points)
            allowed = SMOOTH * shape.size * r / (right - left)[own] + NOISE_MARGIN * fit.noise
            rough[own] |= fit.residual > allowed
        return values, rough & (right - left > 8 * medium.density.resolution)

    edges = np.union1d(nodes, _walls([*medium, *shapes], nodes))
    left, right, Z, q, d, density = bisected(edges, sample)
    half_cell = np.searchsorted(nodes, left, side="right") - 1
    length = np.diff(nodes)[half_cell]  # This is r, but for rounding.
    start, width = (left - nodes[half_cell]) / length, (right - left) / length
    q = np.where(np.abs(q) < _NO_POTENTIAL, 0, q)
    return HalfCells(
        half_cell, start, width, left, right, Z, q, d, density, np.ones(len(half_cell), bool)
    )


def _walls(profiles: list[Profile], nodes: Array) -> Array:
    """Return the breaks and ends of these profiles that lie between the nodes, once each."""
    resolution = profiles[0].resolution
    at = np.concatenate([np.append(each.breaks, each.edges[[0, -1]]) for each in profiles])
    at = at[distinct(at, np.full(len(at), resolution / 2))]
    return at[(at > nodes[0]) & (at < nodes[-1]) & (panels.distance(at, nodes) > resolution)]


def _sample(
    medium: Medium, left: Array, right: Array, r: float, points: int
) -> tuple[list[Array], Array]:
    """Return Z, q, d and the density on some panels, and which of those must be halved.

    Noise excuses a fit from following the medium, but not from being smooth. On a rough one the
    formal powers would solve no equation, and the march could gain energy.
    """
    fits = [project(profile, left, right, points).denoised() for profile in medium]
    q, d, density, stiffness = (fit.at_gauss_points()[..., 0] for fit in fits)
    density, stiffness = np.abs(density), np.abs(stiffness)  # A poor fit may swing below zero.
    Z, q, d = np.sqrt(density * stiffness), r * q / density * r, r * d / density

    # What a unit of q, the damping, the density and the stiffness is in the lattice's units.
    lightest, softest = density.min(axis=1), stiffness.min(axis=1)
    scales = np.array([r / lightest * r, r / lightest, 1 / lightest, 1 / softest])
    residual = (scales * [fit.beyond_noise for fit in fits]).max(axis=0)
    integrands = np.array([Z / Z[:, :1], Z[:, :1] / Z, q, d])
    tail = np.abs(integrands @ gauss(points).to_series[-2:].T).max(axis=(0, 2))
    width, strength = (right - left) / r, np.abs(integrands).max(axis=(0, 2))
    rate = np.maximum(np.sqrt(np.abs(q)), np.abs(d)).max(axis=1)
    # Only integrals count, so a panel may be off by more if it is narrow beside r and 1 / rate.
    unresolved = np.maximum(residual, tail) > strength * SMOOTH / (width * np.maximum(rate, 1))
    unresolved |= Z.max(axis=1) > CONTRAST * Z.min(axis=1)
    return [Z, q, d, density], unresolved | (rate * width > _STRONGEST)
