"""How much an "outgoing" end reflects, which an endless medium would not.

In the travel time outward, the condition lets exp(s (t - distance)) leave. If the medium went on as
it is at the end, the wave that leaves would decay not at the rate s, but at about

    sqrt(s^2 + s d / density + q / density) + Z' / (2 Z).

The difference is the *mismatch*. It vanishes if q = d = 0 and the impedance Z is constant.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ... import panels
from ...inputs import Array
from ...inputs.ends import INWARD, SIDES, EndLike, is_outgoing
from ...inputs.tabulation import tabulated
from ..singular.interface import Coefficients
from .coefficients import sampled
from .half_cells import Medium
from .profiles import HELD, Profile

_LEAST_STEP = 1e-9  # A smaller one may be the rounding of a steep function.


class Exterior(NamedTuple):
    """The medium at an "outgoing" end."""

    side: int
    q: complex  # over the density
    damping: complex  # over the density
    flare: complex  # Z' / Z
    step: complex  # the relative jump in Z just at the end
    impedance: complex
    speed: complex

    def mismatch(self, s: Array) -> Array:
        """Return it for these rates s = -i omega, from the root that is nearer to s."""
        excess = self.damping * s + self.q
        root = np.sqrt(s**2 + excess + 0j)
        both = np.where(np.abs(s + root) > np.abs(s - root), s + root, s - root)
        return excess / np.where(both, both, 1) + self.flare / 2 + self.step * s

    def reflection(self, s: Array) -> Array:
        """Return the echo, as a share of u at the end. It is the mismatch over 2 s if small."""
        mismatch = self.mismatch(s)
        return mismatch / (2 * s + mismatch)

    @property
    def written_out(self) -> str:
        """The same condition as an argument, which is then taken as it stands."""
        speed = f"{self.speed.real:.15g}"
        if self.speed.imag:
            speed = f"({speed}{self.speed.imag:+.15g}i)"
        factor = "" if speed == "1" else f"{speed}*"
        return f'{SIDES[self.side]}="u_t {"-+"[self.side]} {factor}u_x = 0"'


def explain(reflecting: Sequence[Exterior]) -> tuple[str, str]:
    """Return the cause and the cure for a warning about these ends."""
    causes = {
        "q is not zero": any(each.q for each in reflecting),
        "there is damping": any(each.damping for each in reflecting),
        "the impedance varies": any(each.flare or each.step for each in reflecting),
    }
    names = " and ".join(SIDES[each.side] for each in reflecting)
    return (
        f'"outgoing" sends an echo from {names}, where {" and ".join(filter(causes.get, causes))}',
        "lengthen the interval to where that has ceased, or, if that is the condition you mean, "
        "write it out as " + " and ".join(each.written_out for each in reflecting),
    )


def exteriors(in_x: Coefficients, medium: Medium, ends: tuple[EndLike, EndLike]) -> list[Exterior]:
    """Return those "outgoing" ends that reflect. The `medium` is in x."""
    found = [_exterior(in_x, medium, side) for side in (0, 1) if is_outgoing(ends[side])]
    return [each for each in found if each.q or each.damping or each.flare or each.step]


def _exterior(in_x: Coefficients, medium: Medium, side: int) -> Exterior:
    """Guess the medium beyond an end from its limit inside, and its value at the end itself.

    The two differ if a layer stops just there, as 6(x < 1) does at 1.
    """
    edges = medium.q.edges
    q, damping, density, k = (each.values[-side, -side] for each in medium)
    at_end = {name: sampled(in_x[name], edges[[-side]])[0] for name in Medium._fields}
    q, damping = min(q, at_end["q"], key=abs), min(damping, at_end["damping"], key=abs)
    # A table's last row may only be there to close its last step.
    ratios = (
        at_end[name] / inside
        for name, inside in (("density", density), ("stiffness", k))
        if callable(f := in_x[name]) and not tabulated(f, (edges[0], edges[-1]))
    )
    step = np.sqrt(prod(ratios) + 0j) - 1

    speed = 1 / np.sqrt(density / k)
    slopes, noises = zip(*(_log_slope(each, side) for each in medium[2:]), strict=True)
    flare = -INWARD[side] * speed * sum(slopes) / 2 if abs(sum(slopes)) > sum(noises) else 0
    step = step if abs(step) > _LEAST_STEP else 0
    return Exterior(side, q / density, damping / density, flare, step, k / speed, speed)


def _log_slope(profile: Profile, side: int) -> tuple[complex, float]:
    """Return f' / f at an end, and how much of that may be noise."""
    values, width = profile.values[-side], np.diff(profile.edges)[-side]
    relative = panels.Piecewise(np.array([0, width]), values[None] / values[-side] - 1)
    noise = (HELD + profile.noise[-side] / abs(values[-side])) * panels.POINTS**2 / width
    return relative.derivative().values[0, -side], noise
