"""How the medium behaves on the way to a tip, and so how widely that may be blunted.

Let the stiffness k go like s^beta, and Q = q s^2 / k tend to a limit. By Frobenius's rule, a
solution then begins like s^nu, where nu (nu + beta - 1) is that limit. Over a distance s it departs
from s^nu by about the share

    defect = (|Q - nu (nu + beta - 1)| + |omega d| s^2 / k + omega^2 density s^2 / k) / (1 + |nu|).

Blunting moves each place by the share (width / s) exp(-s / width), and so gets that share of the
defect wrong. The errors that follow are orders of magnitude, checked against Bessel's functions.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..inputs import EPS, Array, Interval
from ..inputs.ends import INWARD, SIDES
from .tips import OUTSIDE, Coefficients, Tip, is_finite, sampled

# A width is half the interval, halved so many times more:
_FEWEST_HALVINGS = 6  # at least, which keeps the blunted part far from the other end;
_USUAL_HALVINGS = 19  # and if nu is zero, when a narrow tip costs nothing, at least so many.
_NARROWEST = 2.0**-46  # of the interval; a survey cannot hold a narrower feature
_BRIEFEST = 2e-10  # of the travel time, for which the same holds in the solvers
_COARSEST_X = 2000  # A width spans at least so many rounding units of x.
_CLOSE = 1e-6  # The exponents are read off within this share of the interval.
_COARSEST = 1e-4  # If x cannot come even this close, the exponents are not to be had.
_CHANGING = 1e-3  # What changes by such a share as s is halved goes to zero or to infinity.
_UNSETTLED = 1e-4  # If the exponents change by more even there, the medium follows no power.
_MEND = "change it, or let the interval end where it vanishes"
_CUT = 'end the interval short of there, with "fixed" or "free"'


@dataclass(frozen=True)
class Approach:
    """What a tip's width can be chosen from. The arrays have an entry for each rung."""

    at: float
    inward: int
    power: complex
    flare: float
    s: Array
    time: Array  # roughly the travel time to the tip
    admittance: Array  # k / s, which is about the flux for a unit of u
    defects: Array  # the defect's three terms, without omega
    leaks: Array  # the flux that each term gets wrong, for a unit of u

    def tip(self, omega: float, goal: float, duration: float = 0, slope: bool = False) -> Tip:
        """Return the widest tip that keeps the error within the goal, or as near to it as can be.

        That is the error of u up to this time, or if `slope` is set also that of u_x.
        """
        defect = [1, omega, omega**2] @ self.defects
        height = self._height(defect)
        if slope:
            height = np.minimum(height * self.s[self._turn(defect)] / self.s, 1)
        errors = self._shares() @ (defect * height) + self.wave_errors(omega, duration)
        long_enough = int(np.count_nonzero(self.time >= _BRIEFEST * self.time.max()))
        last = max(long_enough - 1, _FEWEST_HALVINGS)
        first = min(_FEWEST_HALVINGS if self.power else _USUAL_HALVINGS, last)
        errors = errors[first : last + 1]
        rung = first + int(np.argmax(errors <= max(goal, errors.min())))
        outside = rung - int(np.log2(OUTSIDE))  # where `Tip.restored` continues u from
        bend = np.log2(defect[outside - 1] / defect[outside])
        bend = round(bend) if abs(bend - round(bend)) < 10 * _CHANGING and bend > 1 / 2 else bend
        return Tip(self.at, self.inward, float(self.s[rung]), self.power, float(bend), self.flare)

    def rung(self, tip: Tip) -> int:
        return int(np.argmin(np.abs(self.s - tip.width)))

    def wave_errors(self, omega: float, duration: float) -> Array:
        """Return the relative error that the wrong flux sends out, for each rung as the width."""
        terms = np.array([1, omega, omega**2])
        defect = terms @ self.defects
        turn = self._turn(defect)
        # The leak acts on the u that is there, and the wave that it starts must grow as u does.
        wave = terms @ self.leaks * self._height(defect) ** 2 / self.admittance[turn]
        # It does so each time that u comes back. If q holds u near the tip, that is often.
        returns = 1 + duration / self.time[self._turn(self.defects[0])] / 2
        return self._shares() @ wave * returns

    def forces(self, tip: Tip, omega: Array) -> Array:
        """Return the wrong flux for a unit of u, by frequency and rung."""
        return np.vander(omega, 3, increasing=True) @ self.leaks * self._shares()[self.rung(tip)]

    def _turn(self, defect: Array) -> int:
        """Return the rung up to which u grows like s^nu. Like J_nu, it lasts if nu is large."""
        beyond = np.flatnonzero(defect[:-1] >= 1 + abs(self.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _height(self, defect: Array) -> Array:
        """Return |u| / max|u|."""
        return np.minimum(self.s / self.s[self._turn(defect)], 1) ** np.real(self.power)

    def _shares(self) -> Array:
        """Return the share by which each rung (a column) is moved, for each width (a row)."""
        widths = self.s / self.s[:, None]
        return np.where(widths >= 1, np.exp(-widths) / widths, 0)


def approach(in_x: Coefficients, interval: Interval, side: int) -> Approach:
    """Sample the medium toward the left end (0) or the right (1), and find nu."""
    at = interval[side]
    try:
        s, q, damping, density, k = _ladder(in_x, at, INWARD[side], interval[1] - interval[0])
        terms = np.array([q, damping, density]) * s**2 / k
        alpha, beta = (np.gradient(np.log(each), np.log(s)) for each in (density, k))
        # Rounding spoils the last rungs. Take the innermost of those where least changes.
        change = np.abs(np.diff([alpha, beta, terms[0]], prepend=np.inf)).sum(axis=0) + 100 * EPS
        change[s > max(_CLOSE * s[0], s[-4])] = np.inf
        near = np.flatnonzero(change <= 2 * change.min())[-1]
        in_q, in_damping, in_density = (_trend(each, near) for each in terms)
        if in_density >= 0:
            raise ValueError(f"the waves slow down so much that they never reach it; {_CUT}")
        if in_q > 0 or in_damping >= 0:
            raise ValueError(f"q or the damping grows too fast, beyond stiffness/x^2; {_CUT}")
        if change[near] > _UNSETTLED * max(abs(terms[0, near]), 1):
            raise ValueError(f"the medium does not settle to powers of the distance; {_CUT}")
        power: complex = 0
        if in_q == 0 or _trend(q, near) > 0 or not is_finite(in_x["q"], at):
            power = _exponent(terms[0, near] if in_q == 0 else 0, beta[near], 10 * change[near])
        elif _trend(density, near) == _trend(k, near) == 0:
            raise ValueError(
                "q is finite there, and neither the density nor the stiffness vanishes; say "
                '"free", or "fixed" as a radial equation for r R(r) needs, or give the end in full'
            )
    except ValueError as error:
        raise ValueError(f'{SIDES[side]} cannot be "regular": {error}') from None

    sizes = np.abs([terms[0] - power * (power + beta - 1), *terms[1:]])
    # The flux that is lost is an integral up to the tip, which converges slowly for a low power.
    leaks = sizes * k / s / np.clip(alpha[near] + 1 + 2 * np.real(power), _CHANGING, 1)
    # What blunting leaves as it is gives the right flux.
    if not power and is_finite(in_x["q"], at):
        leaks[0] = 0
    if not power and _trend(density, near) == 0:
        leaks[2] = 0
    flare = float((alpha + beta)[near] / (alpha - beta + 2)[near])
    defects = sizes / (1 + abs(power))
    return Approach(at, INWARD[side], power, flare, s, np.sqrt(sizes[2]), k / s, defects, leaks)


def _trend(values: Array, rung: int) -> int:
    """Return 1 if the values grow without bound toward the tip, -1 if they vanish, and else 0."""
    inner, outer = np.abs(values[[rung, rung - 1]])
    return int(inner > (1 + _CHANGING) * outer) - int(inner <= (1 - _CHANGING) * outer)


def _exponent(Q: complex, beta: float, noise: float) -> complex:
    """Return the larger root nu. One that is double or whole within the noise is made so."""
    half = (1 - beta) / 2
    square = half**2 + Q
    is_double = abs(square) <= noise * np.minimum(abs(Q), 1)
    nu = half if is_double else half + np.emath.sqrt(square)
    if (np.imag(nu) and not np.imag(Q)) or np.real(nu) < -noise:
        raise ValueError(f"q is so negative that no solution settles there; {_CUT}")
    whole = round(nu.real)
    return whole if np.abs(nu - whole) < noise else np.asarray(nu).item()


def _ladder(in_x: Coefficients, at: float, inward: int, length: float) -> list[Array]:
    """Return s, q, damping, density and stiffness at *rungs*, as far as the inputs are sound.

    The rungs are distances s that halve toward the tip, from half the length down.
    """
    least = max(_NARROWEST * length, _COARSEST_X * EPS * abs(at))
    if least > _COARSEST * length:
        raise ValueError("x is too coarsely rounded so far from 0; shift the problem to the origin")
    x = at + inward * length / 2.0 ** np.arange(1, np.log2(length / least) + 1)

    def at_rungs(x: Array) -> list[Array]:
        found = {name: sampled(in_x[name], x) for name in ("q", "damping", "density", "stiffness")}
        for name in "density", "stiffness":
            if (bad := (found[name].imag != 0) | (found[name].real <= 0)).any():
                value = f"{found[name][bad][0]:.3g} at x = {x[bad][0]:.15g}"
                raise ValueError(f"{name} must be real and positive, but is {value}; {_MEND}")
            found[name] = found[name].real
        return [np.abs(x - at), *found.values()]

    # A formula such as 1 - cos(x) has no digits left on the last rungs.
    while abs(x[-1] - at) < _CLOSE * length:
        with suppress(ValueError):
            return at_rungs(x)
        x = x[:-4]
    return at_rungs(x)
