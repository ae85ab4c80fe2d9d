"""Regular ends, or *tips*: where the density or stiffness vanishes, or q is infinite.

At a distance s from a tip let the stiffness k go like s^beta, and q s^2 / k tend to Q. A solution
then begins like s^nu, where nu (nu + beta - 1) = Q. That is Frobenius's rule.

The solvers get a *blunted* problem. Each input is taken not at s but at

    sigma = s + width exp(-s / width),

which is s to rounding from 36 widths on, and stops short of the tip. If q gains a term as well,
then sigma^nu is a solution at rest, and has no slope at s = 0. So the blunted end is just "free",
and u is its solution times (s / sigma)^nu. The error is what inertia, damping and the rest of q
would have done within a few widths.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..inputs import EPS, Array, Function, Interval

Coefficients = dict[str, Function | complex]

_ZONE = 36  # widths, beyond which sigma is s
_WIDEST = 2.0**-7  # of the interval, so that one tip's zone is far from the other's
_NARROWEST = 2.0**-46  # of the interval; a survey cannot hold a narrower feature
_BRIEFEST = 2e-10  # of the travel time, for which the same holds in the solvers
_COARSEST_X = 2000  # A width spans at least so many rounding units of x.
_SETTLED = 1e-6  # The exponents are read off within this share of the interval.
_CHANGING = 0.03  # What changes by such a share as s is halved goes to zero or to infinity.
_NEARLY = 1e-7  # Exponents are known no better, so one as near to a special value is that value.
_NAMES = "q", "damping", "density", "stiffness"


class Tip(NamedTuple):
    """How a regular end is blunted."""

    at: float
    inward: int  # 1 at the left end, and -1 at the right
    width: float
    power: complex  # nu
    slope_power: float  # If nu is zero, u_x begins like s to this power.
    flare: float  # The impedance vanishes like the travel time to this power.

    def distance(self, x: Array) -> Array:
        return np.maximum(self.inward * (x - self.at), 0)

    def fading(self, x: Array) -> Array:
        """Return exp(-s / width). The slope of sigma is one less this."""
        return np.exp(-self.distance(x) / self.width)

    def sigma(self, x: Array) -> Array:
        return self.distance(x) + self.width * self.fading(x)

    def edges(self, length: float) -> Array:
        """Return the x of panels that double in width, on which any power of sigma is smooth."""
        doublings = np.arange(np.log2(length / self.width) - 1)
        return self.at + self.inward * self.width * 2.0**doublings


def moved(tips: Sequence[Tip], x: Array) -> Array:
    """Return where the blunted problem takes its inputs."""
    return x + sum(tip.inward * tip.width * tip.fading(x) for tip in tips)


def blunted(tips: Sequence[Tip], in_x: Coefficients) -> Coefficients:
    """Return the medium and any data, blunted."""

    def at_sigma(value: Function | complex) -> Function:
        return lambda x: value(moved(tips, x)) if callable(value) else np.full(np.shape(x), value)

    def q(x: Array) -> Array:
        values = at_sigma(in_x["q"])(x)
        for tip in (tip for tip in tips if tip.power):
            fading, k = tip.fading(x), at_sigma(in_x["stiffness"])(x)
            values = values * (1 - fading) ** 2 + tip.power * k * fading / tip.width / tip.sigma(x)
        return values

    found: Coefficients = {name: at_sigma(f) if callable(f) else f for name, f in in_x.items()}
    return found | {"q": q} if any(tip.power for tip in tips) else found


def restored(tips: Sequence[Tip], x: Array, u: Callable[[Array], Array]) -> Array:
    """Return the true u, or its derivative in t, from the blunted one. The last axis is x's."""
    values = u(x)
    for tip in (tip for tip in tips if tip.power):
        values = values * (tip.distance(x) / tip.sigma(x)) ** tip.power
    return values


def restored_slope(
    tips: Sequence[Tip], x: Array, u: Callable[[Array], Array], u_x: Callable[[Array], Array]
) -> Array:
    """Return the true u_x likewise."""
    if not tips:
        return u_x(x)
    tip, others = tips[0], tips[1:]
    s, sigma, nu = tip.distance(x), tip.sigma(x), tip.power
    if not nu:  # Blunting has flattened u, so its slope is continued from outside the zone.
        edge = max(_ZONE * tip.width, np.sqrt(EPS) * abs(tip.at))  # Any nearer, x is too coarse.
        outside = np.where(s < edge, tip.at + tip.inward * edge, x)
        return restored_slope(others, outside, u, u_x) * np.minimum(s / edge, 1) ** tip.slope_power
    of_ratio = tip.inward * tip.fading(x) * (s + tip.width) / sigma**2  # the slope of s / sigma
    of_factor = nu * (s / sigma) ** (nu - 1) * of_ratio
    return restored_slope(others, x, u, u_x) * (s / sigma) ** nu + of_factor * restored(
        others, x, u
    )


@dataclass(frozen=True)
class Approach:
    """The medium at distances s that halve toward a tip, and what blunting it would cost."""

    at: float
    inward: int
    s: Array
    power: complex
    flare: float
    admittance: Array  # k / s, which is about the flux for a unit of u
    defects: Array  # the relative change in u over s, as a polynomial in |omega|

    def errors(self, omega: float, duration: float = 0, slope: bool = False) -> Array:
        """Return the relative error of u, or its slope, if the width were each of the distances."""
        defect = self.defects.T @ [1, omega, omega**2]
        turn = self._turn(defect)
        height = np.minimum(self.s / self.s[turn], 1) ** np.real(self.power)
        here = np.minimum(height * self.s[turn] / self.s, 1) if slope else height
        # The wrong flux also sends out a wave, each time that u comes back. If q holds u near
        # the tip, that is often.
        returns = 1 + duration / self.times[self._turn(self.defects[0])] / 2
        wave = height * self.admittance / self.admittance[turn] * returns
        return self._felt() @ (defect * np.maximum(here, height * wave))

    @property
    def times(self) -> Array:
        """Roughly the travel time to the tip."""
        return np.sqrt(self.defects[2] * (1 + abs(self.power)))

    def _turn(self, defect: Array) -> int:
        """Return the distance's index up to which u grows like s^nu. A larger nu lasts longer."""
        beyond = np.flatnonzero(defect[:-1] >= 1 + abs(self.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _felt(self) -> Array:
        """Return how much of the defect at each distance (a column) is due to each width."""
        widths = self.s / self.s[:, None]
        return np.where(widths >= 1, np.exp(-widths) / widths, 0)

    def leak(self, tip: Tip, omega: Array) -> tuple[Array, Array]:
        """Return the error in u and that in its flux, for a unit of u at the blunted end."""
        zone = (self.s >= tip.width) & (self.s < _ZONE * tip.width)
        growth = (self.s[zone] / tip.width) ** np.real(self.power)
        felt = self._felt()[self.s == tip.width][0, zone] * growth
        defect = np.vander(omega, 3, increasing=True) @ self.defects[:, zone]
        return defect @ felt, defect @ (felt * growth * self.admittance[zone])

    def tip(self, errors: Array, goal: float) -> Tip:
        """Return the widest tip whose error is within the goal, or as near to it as any."""
        allowed = (self.s <= 2 * _WIDEST * self.s[0]) & (self.times >= _BRIEFEST * self.times.max())
        rung = np.argmax(allowed & (errors <= max(goal, errors[allowed].min())))
        # The flux is the integral of what acts on u.
        inner, outer = self.defects[:, [rung, rung - 1]].T.sum(axis=1)
        slope_power = round(np.log2(outer / inner) - 1, 2)
        width = float(self.s[rung])
        return Tip(self.at, self.inward, width, self.power, float(slope_power), float(self.flare))


def approach(in_x: Coefficients, interval: Interval, side: int) -> Approach:
    """Sample the medium toward the left end (0) or the right (1), and find nu."""
    at, inward, name = interval[side], (1, -1)[side], ("left", "right")[side]
    s, (q, d, density, k) = _ladder(in_x, at, inward, interval[1] - interval[0])
    Q = q * s**2 / k
    # Of the innermost distances, take that where the exponents change least. Rounding spoils some.
    alpha, beta = (np.gradient(np.log(each), np.log(s)) for each in (density, k))
    change = np.abs(np.diff([alpha, beta, Q], prepend=np.inf)).sum(axis=0)
    change[s > max(_SETTLED * s[0], s[-4])] = np.inf
    near = len(s) - 1 - np.argmin(np.maximum(change, 1e3 * EPS)[::-1])

    def trend(values: Array) -> int:
        inner, outer = np.abs(values[[near, near - 1]])
        return int(inner > (1 + _CHANGING) * outer) - int(inner <= (1 - _CHANGING) * outer)

    def refusal(cause: str) -> ValueError:
        return ValueError(f'{name} cannot be "regular": {cause}')

    cut = 'end the interval short of there, with "fixed" or "free"'
    if trend(density * s**2 / k) >= 0:
        raise refusal(f"the waves slow down so much that they never reach it; {cut}")
    if trend(Q) > 0 or trend(d * s**2 / k) >= 0:
        raise refusal(f"q or the damping grows too fast there; the limit is stiffness/x^2; {cut}")
    limit = Q[near] if trend(Q) == 0 else 0
    power: complex = 0
    if limit or trend(q) > 0 or not _is_finite(in_x["q"], at):
        half = (1 - beta[near]) / 2
        square = half**2 + limit
        power = half + (np.emath.sqrt(square) if abs(square) > _NEARLY else 0)
        if (np.imag(power) and not np.imag(limit)) or np.real(power) < -_NEARLY:
            raise refusal(f"q is so negative that no solution settles there; {cut}")
        whole = round(np.real(power))
        power = whole if abs(power - whole) < _NEARLY else np.asarray(power).item()
    elif trend(density) == trend(k) == 0:
        raise refusal(
            "q is finite there, and neither the density nor the stiffness vanishes; say "
            '"free", or "fixed", as a radial equation for r R(r) needs'
        )
    at_rest = np.abs(Q - power * (power + beta - 1))
    defects = np.array([at_rest, np.abs(d) * s**2 / k, density * s**2 / k])
    flare, spread = (alpha + beta)[near] / (alpha - beta + 2)[near], 1 + abs(power)
    return Approach(at, inward, s, power, flare, k / s * spread, defects / spread)


def _ladder(in_x: Coefficients, at: float, inward: int, length: float) -> tuple[Array, list[Array]]:
    """Return distances from half the length down, and the medium there, as far as it is sound."""
    least = max(_NARROWEST * length, _COARSEST_X * EPS * abs(at))
    x = at + inward * length / 2.0 ** np.arange(1, np.log2(length / least) + 1)

    def sampled(x: Array) -> list[Array]:
        q, d, density, k = (f(x) if callable(f) else f + 0 * x for f in map(in_x.get, _NAMES))
        for name, values in ("density", density), ("stiffness", k):
            if (bad := (np.imag(values) != 0) | (np.real(values) <= 0)).any():
                found = f"{values[bad][0]:.3g} at x = {x[bad][0]:.15g}"
                raise ValueError(f"{name} must be real and positive, but is {found}; change it")
        return [q, d, np.real(density), np.real(k)]

    # A formula such as 1 - cos(x) has no digits left in the last few.
    while abs(x[-1] - at) < _SETTLED * length:
        with suppress(ValueError):
            return np.abs(x - at), sampled(x)
        x = x[:-4]
    return np.abs(x - at), sampled(x)


def _is_finite(q: Function | complex, at: float) -> bool:
    try:
        return not callable(q) or bool(np.isfinite(q(np.array(at))))
    except ValueError:
        return False
