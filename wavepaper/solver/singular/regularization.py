"""Replacing a problem with a singular end by an ordinary one that has nearly the same solution.

At a distance s from the end, the wanted solution begins like s^nu; `frobenius` finds nu. In the
*regularized* problem, each input is taken not at s but at

    sigma = s + width exp(-s / width).

That stops short of the end, and is s to rounding from 36 widths on. Let the true solution have the
flux k u' = F u. By the chain rule, u(sigma) solves the regularized problem exactly once q has
become

    q sigma'^2 + F sigma''.

Since sigma' = 0 at s = 0, the regularized end is just "free". F is about nu k / s, and each of q,
the damping and the density adds its integral from the end. That counts only where they are
infinite. The true u is the regularized one times (s / sigma)^nu. If nu is zero, u is continued to
the end from just outside the regularized part.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...inputs import EPS, Array, Function
from ..medium.coefficients import sampled
from ..medium.survey import OFF_CENTRE
from .interface import Coefficients, Values

TERMS = "q", "damping", "density"  # those that add to the flux
OUTSIDE = 16  # widths, from which on regularizing has changed next to nothing


class RegularizedEnd(NamedTuple):
    """How one end is regularized. Pickles hold the fields by position, so new ones come last."""

    at: float
    inward: int  # 1 at the left end, and -1 at the right
    width: float
    power: complex  # nu
    next_power: float  # If nu is zero, u departs from its value at the end like s to this power.
    impedance_power: float  # The impedance vanishes like the travel time to this power.
    pole: complex = 0  # the limit of q s^2 / k
    # For each term that is infinite, its integral is this factor times s times itself, less a pole.
    flux_factors: Mapping[str, complex] = {}
    turning_point: float = 0  # Inside this distance, |u| / max|u| falls at least like s^nu.

    @property
    def side(self) -> int:
        """Its place in a pair of left and right."""
        return 0 if self.inward > 0 else 1

    @property
    def reach(self) -> float:
        """The furthest distance at which u is looked at in order to restore it."""
        return 4 * OUTSIDE * self.width

    def distance(self, x: Array) -> Array:
        return np.maximum(self.inward * (x - self.at), 0)

    def place(self, s: Array) -> Array:
        return self.at + self.inward * s

    def decay(self, x: Array) -> Array:
        """Return exp(-s / width), which is 1 - sigma', and also width sigma''."""
        return np.exp(-self.distance(x) / self.width)

    def sigma(self, x: Array) -> Array:
        return self.distance(x) + self.width * self.decay(x)

    def amplitude(self, x: Array) -> Array:
        """Return about the most that |u| / max|u| can be."""
        return np.minimum(self.sigma(x) / self.turning_point, 1) ** np.real(self.power)

    def edges(self, length: float) -> Array:
        """Return the x of panels that double in width, on which any power of sigma is smooth.

        Like the survey's own cuts, they keep off round numbers.
        """
        doubling = 2 * OFF_CENTRE * 2.0 ** np.arange(np.log2(length / self.width) - 1)
        return self.place(self.width * np.append(0, doubling))

    def restored(self, u: Values, x: Array, outside: float = OUTSIDE) -> Array:
        """Return the true u, or its derivative in t, from the regularized one."""
        s = self.distance(x)
        if self.power:
            return u(x) * (s / self.sigma(x)) ** self.power
        edge = outside * self.width
        if not (inside := s < edge).any():
            return u(x)
        near, far = (u(np.where(inside, self.place(np.array(k * edge)), x)) for k in (1, 2))
        p = self.next_power  # u is continued as a + b s^p through these two values.
        return near + (near - far) * (1 - np.minimum(s / edge, 1) ** p) / (2**p - 1)

    def restored_slope(self, u: Values, u_x: Values, x: Array) -> Array:
        """Return the true u_x likewise."""
        s, sigma, nu = self.distance(x), self.sigma(x), self.power
        if not nu:
            edge = max(OUTSIDE * self.width, np.sqrt(EPS) * abs(self.at))  # Nearer, x is coarse.
            outside = u_x(np.where(s < edge, self.place(np.array(edge)), x))
            return outside * np.minimum(s / edge, 1) ** (self.next_power - 1)
        ratio, its_slope = s / sigma, self.inward * self.decay(x) * (s + self.width) / sigma**2
        return u_x(x) * ratio**nu + u(x) * nu * ratio ** (nu - 1) * its_slope

    def error(self, u: Values) -> Array:
        """Return how far the restored u is off near the end, given the regularized one.

        Restoring assumes how u behaves there, and this measures how well it does. At a pole, places
        where u is NaN are left out.
        """
        if not self.power:
            end = np.array([self.at])
            return np.abs(self.restored(u, end) - self.restored(u, end, 2 * OUTSIDE))[..., 0]
        x = self.place(self.width * np.append(0, 2.0 ** np.arange(np.log2(4 * OUTSIDE))))
        values, sigma = u(x), self.sigma(x)
        departure = values[..., :-1] - values[..., 1:] * (sigma[:-1] / sigma[1:]) ** self.power
        return np.nansum(np.abs(departure) * self.decay(x[:-1]), axis=-1)


def displaced(ends: Sequence[RegularizedEnd], x: Array) -> Array:
    """Return where the regularized problem takes its inputs."""
    return x + sum(end.inward * end.width * end.decay(x) for end in ends)


def continues(ends: Sequence[RegularizedEnd], x: Array) -> Array:
    """Tell where the regularized u only serves to continue the true one to an end."""
    return np.any([(end.distance(x) < 2 * end.reach) & (end.power == 0) for end in ends], axis=0)


def is_finite(value: Function | complex, x: float) -> bool:
    try:
        sampled(value, np.array(x))
    except ValueError:
        return False
    return True


def regularized(ends: Sequence[RegularizedEnd], in_x: Coefficients) -> Coefficients:
    """Return the medium and any data, regularized."""
    # A finite q is best left as it is, since it then gives the right flux.
    for_q = [end for end in ends if "q" in end.flux_factors]

    def other(name: str, x: Array) -> Array:
        return sampled(in_x[name], displaced(ends, x)) * _weight(ends, name, x)

    def q(x: Array) -> Array:
        values = sampled(in_x["q"], displaced(for_q, x)) * _weight(ends, "q", x)
        for end in for_q:  # The weight has given the pole's own flux the wrong factor.
            missing = end.power - end.flux_factors["q"] * end.pole
            flux = missing * other("stiffness", x) / end.sigma(x)
            values = values + flux * end.decay(x) / end.width
        return values

    found = {name: partial(other, name) if callable(f) else f for name, f in in_x.items()}
    return found | {"q": q if for_q else in_x["q"]}


def _weight(ends: Sequence[RegularizedEnd], name: str, x: Array) -> Array:
    """Return sigma'^2 + flux_factor sigma sigma'', by which an infinite input keeps its flux."""
    total = np.ones(())
    for end in ends:
        if name in end.flux_factors:
            decay, lump = end.decay(x), end.flux_factors[name] * end.sigma(x) / end.width
            total = total * ((1 - decay) ** 2 + lump * decay)
    return total
