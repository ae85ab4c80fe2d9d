"""Regular ends, or *tips*: where the density or stiffness vanishes, or q is infinite.

At a distance s from a tip, the wanted solution begins like s^nu; `approach` finds nu. The solvers
get a *blunted* problem, in which each input is taken not at s but at

    sigma = s + width exp(-s / width).

That stops short of the tip, and is s to rounding from 36 widths on. If the true solution has the
flux F u, then u(sigma) solves the blunted problem exactly once q has become

    q sigma'^2 + F sigma''.

It has no slope at s = 0, so the blunted end is just "free". F is about nu k / s, and each of q, the
damping and the density adds its integral from the tip. That counts only where they are infinite.
The true u is the blunted one times (s / sigma)^nu. If nu is zero, u is continued to the tip from
just outside the blunted part.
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
OUTSIDE = 16  # widths, from which on blunting has changed next to nothing


class Tip(NamedTuple):
    """How a regular end is blunted. Pickles hold the fields by position, so new ones come last."""

    at: float
    inward: int  # 1 at the left end, and -1 at the right
    width: float
    power: complex  # nu
    bend: float  # If nu is zero, u departs from its value at the tip like s to this power.
    flare: float  # The impedance vanishes like the travel time to this power.
    pole: complex = 0  # the limit of q s^2 / k
    # For each term that is infinite, its integral is this share of s times itself, less any pole.
    shares: Mapping[str, complex] = {}
    turn: float = 0  # The lattice is planned for |u| / max|u| up to (s / turn)^nu.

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

    def fading(self, x: Array) -> Array:
        """Return exp(-s / width), which is 1 - sigma', and also width sigma''."""
        return np.exp(-self.distance(x) / self.width)

    def sigma(self, x: Array) -> Array:
        return self.distance(x) + self.width * self.fading(x)

    def height(self, x: Array) -> Array:
        """Return about the most that |u| / max|u| can be."""
        return np.minimum(self.sigma(x) / self.turn, 1) ** np.real(self.power)

    def edges(self, length: float) -> Array:
        """Return the x of panels that double in width, on which any power of sigma is smooth.

        Like the survey's own cuts, they keep off round numbers.
        """
        doubling = 2 * OFF_CENTRE * 2.0 ** np.arange(np.log2(length / self.width) - 1)
        return self.place(self.width * np.append(0, doubling))

    def restored(self, u: Values, x: Array, outside: float = OUTSIDE) -> Array:
        """Return the true u, or its derivative in t, from the blunted one."""
        s = self.distance(x)
        if self.power:
            return u(x) * (s / self.sigma(x)) ** self.power
        edge = outside * self.width
        if not (inside := s < edge).any():
            return u(x)
        near, far = (u(np.where(inside, self.place(np.array(k * edge)), x)) for k in (1, 2))
        return near + (near - far) * (1 - np.minimum(s / edge, 1) ** self.bend) / (2**self.bend - 1)

    def restored_slope(self, u: Values, u_x: Values, x: Array) -> Array:
        """Return the true u_x likewise."""
        s, sigma, nu = self.distance(x), self.sigma(x), self.power
        if not nu:
            edge = max(OUTSIDE * self.width, np.sqrt(EPS) * abs(self.at))  # Nearer, x is coarse.
            outside = u_x(np.where(s < edge, self.place(np.array(edge)), x))
            return outside * np.minimum(s / edge, 1) ** (self.bend - 1)
        ratio, its_slope = s / sigma, self.inward * self.fading(x) * (s + self.width) / sigma**2
        return u_x(x) * ratio**nu + u(x) * nu * ratio ** (nu - 1) * its_slope

    def error(self, u: Values) -> Array:
        """Return how far the restored u is off near the tip, given the blunted one.

        Restoring assumes how u behaves there, and this measures how well it does. At a pole, places
        where u is NaN are left out.
        """
        if not self.power:
            tip = np.array([self.at])
            return np.abs(self.restored(u, tip) - self.restored(u, tip, 2 * OUTSIDE))[..., 0]
        x = self.place(self.width * np.append(0, 2.0 ** np.arange(np.log2(4 * OUTSIDE))))
        values, sigma = u(x), self.sigma(x)
        defect = values[..., :-1] - values[..., 1:] * (sigma[:-1] / sigma[1:]) ** self.power
        return np.nansum(np.abs(defect) * self.fading(x[:-1]), axis=-1)


def moved(tips: Sequence[Tip], x: Array) -> Array:
    """Return where the blunted problem takes its inputs."""
    return x + sum(tip.inward * tip.width * tip.fading(x) for tip in tips)


def continues(tips: Sequence[Tip], x: Array) -> Array:
    """Tell where the blunted u only serves to continue the true one to a tip."""
    return np.any([(tip.distance(x) < 2 * tip.reach) & (tip.power == 0) for tip in tips], axis=0)


def is_finite(value: Function | complex, x: float) -> bool:
    try:
        sampled(value, np.array(x))
    except ValueError:
        return False
    return True


def blunted(tips: Sequence[Tip], in_x: Coefficients) -> Coefficients:
    """Return the medium and any data, blunted."""
    # A finite q is best left as it is, since it then gives the right flux.
    for_q = [tip for tip in tips if "q" in tip.shares]

    def other(name: str, x: Array) -> Array:
        return sampled(in_x[name], moved(tips, x)) * _weight(tips, name, x)

    def q(x: Array) -> Array:
        values = sampled(in_x["q"], moved(for_q, x)) * _weight(tips, "q", x)
        for tip in for_q:  # The weight has given the pole's own flux the wrong factor.
            flux = (tip.power - tip.shares["q"] * tip.pole) * other("stiffness", x) / tip.sigma(x)
            values = values + flux * tip.fading(x) / tip.width
        return values

    found = {name: partial(other, name) if callable(f) else f for name, f in in_x.items()}
    return found | {"q": q if for_q else in_x["q"]}


def _weight(tips: Sequence[Tip], name: str, x: Array) -> Array:
    """Return sigma'^2 + share sigma sigma'', by which an input that is infinite keeps its flux."""
    total = np.ones(())
    for tip in tips:
        if name in tip.shares:
            fading, lump = tip.fading(x), tip.shares[name] * tip.sigma(x) / tip.width
            total = total * ((1 - fading) ** 2 + lump * fading)
    return total
