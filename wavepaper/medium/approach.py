"""How the medium behaves on the way to a tip, and so how widely that may be blunted.

Let the stiffness k go like s^beta, and Q = q s^2 / k tend to a limit. By Frobenius's rule, a
solution then begins like s^nu, where nu (nu + beta - 1) is that limit. Over a distance s it departs
from s^nu by about the share

    defect = (|Q - nu (nu + beta - 1)| + |omega d| s^2 / k + omega^2 density s^2 / k) / (1 + |nu|).

The medium is sampled on *rungs*, which are distances s that halve toward the tip. Blunting moves
each rung by a share of itself, and so gets that share of the defect wrong, and of the flux that
comes with it. That wrong flux is the *leak*, and it starts a wave. With |u| / max|u| as the height,

    error(width) = sum over the rungs of share * (defect * height + leak * height^2 / admittance).

These are orders of magnitude, which tests/test_regular.py holds against Bessel's functions.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..inputs import EPS, Array, Interval
from ..inputs.ends import INWARD, SIDES
from .tips import OUTSIDE, TERMS, Coefficients, Tip, is_finite, sampled

# A width is half the interval, halved so many times more:
_FEWEST_HALVINGS = 6  # at least, which keeps the blunted part far from the other end;
_USUAL_HALVINGS = 19  # and if nu is zero, when a narrow tip costs nothing, at least so many.
_NARROWEST = 2.0**-46  # of the interval; a survey cannot hold a narrower feature
_BRIEFEST = 2e-10  # of the travel time, for which the same holds in the solvers
_COARSEST_X = 2000  # A width spans at least so many rounding units of x.
_CLOSE = 1e-6  # The exponents are read off within this share of the interval.
_COARSEST = 1e-4  # If x cannot come even this close, the exponents are not to be had.
_CHANGING = 1e-3  # What changes by such a share as s is halved goes to zero or to infinity.
_SLOWEST = 1e-3  # The integral of s^(p - 1) is taken as that for no lower p than this.
_SLACK = 10  # times the change from rung to rung, for how far a quantity may be from its limit
_UNSETTLED = 1e-4  # If the exponents change by more even there, the medium follows no power.
_VANISHES, _SETTLES, _GROWS = range(3)
_MEND = "change it, or let the interval end where it vanishes"
_CUT = 'end the interval short of there, with "fixed" or "free"'


@dataclass(frozen=True)
class Approach:
    """What a tip's width can be chosen from. The arrays have a last axis of rungs."""

    blank: Tip  # which lacks its width, bend and shares
    s: Array
    time: Array  # roughly the travel time to the tip
    admittance: Array  # k / s, which is about the flux for a unit of u
    defects: Array  # the defect's three terms, without omega
    leaks: Array  # the flux that each term gets wrong, for a unit of u
    integrals: dict[str, Array]  # for `Tip.shares`

    def tip(self, omega: float, goal: float, duration: float = 0, slope: bool = False) -> Tip:
        """Return the widest tip that keeps the error within the goal, or as near to it as can be.

        That is the error of u up to this time, or if `slope` is set also that of u_x.
        """
        defect, nu = [1, omega, omega**2] @ self.defects, self.blank.power
        height = self._height(defect)
        if slope:
            height = np.minimum(height * np.maximum(self.s[self._turn(defect)] / self.s, 1), 1)
        rounding = abs(nu * self.blank.at) * EPS / self.s  # of s^nu, away from x = 0
        errors = self._shares() @ ((defect + rounding) * height) + self.wave_errors(omega, duration)
        long_enough = int(np.count_nonzero(self.time >= _BRIEFEST * self.time.max()))
        last = max(long_enough - 1, _FEWEST_HALVINGS)
        first = min(_FEWEST_HALVINGS if nu else _USUAL_HALVINGS, last)
        errors = errors[first : last + 1]
        rung = first + int(np.argmax(errors <= max(goal, errors.min())))

        outside = rung - int(np.log2(OUTSIDE))  # where `Tip.restored` continues u from
        bend = np.log2(defect[outside - 1] / defect[outside])
        bend = round(bend) if abs(bend - round(bend)) < 10 * _CHANGING and bend > 1 / 2 else bend
        shares = {name: each[rung].item() for name, each in self.integrals.items()}
        return self.blank._replace(width=float(self.s[rung]), bend=float(bend), shares=shares)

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
        beyond = np.flatnonzero(defect[:-1] >= 1 + abs(self.blank.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _height(self, defect: Array) -> Array:
        """Return |u| / max|u|."""
        return np.minimum(self.s / self.s[self._turn(defect)], 1) ** np.real(self.blank.power)

    def _shares(self) -> Array:
        """Return the share by which each rung (a column) is moved, for each width (a row)."""
        s_in_widths = self.s / self.s[:, None]
        return np.where(s_in_widths >= 1, np.exp(-s_in_widths) / s_in_widths, 0)


def approach(in_x: Coefficients, interval: Interval, side: int) -> Approach:
    """Sample the medium toward the left end (0) or the right (1), and find nu."""
    at = interval[side]
    try:
        s, *values, k = _ladder(in_x, at, INWARD[side], interval[1] - interval[0])
        terms = np.array(values) * s**2 / k  # The first is Q.
        alpha, beta = (np.gradient(np.log(each), np.log(s)) for each in (values[2], k))
        # Rounding spoils the last rungs. Take the innermost of those where least changes.
        change = np.abs(np.diff([alpha, beta, terms[0]], prepend=np.inf)).sum(axis=0) + 100 * EPS
        change[s > max(_CLOSE * s[0], s[-4])] = np.inf
        near = np.flatnonzero(change <= 2 * change.min())[-1]
        _refuse_too_singular(terms, near, change[near])
        infinite = [_trend(each, near) == _GROWS for each in values]
        has_pole = _trend(terms[0], near) == _SETTLES
        # A term whose integral is infinite forces u to vanish, just as an infinite q does.
        pins = any(_trend(each * s, near) != _VANISHES for each in values)
        infinite[0] |= has_pole or pins or not is_finite(in_x["q"], at)
        if not any(infinite) and _trend(values[2], near) == _trend(k, near) == _SETTLES:
            raise ValueError(
                "q is finite there, and neither the density nor the stiffness vanishes; say "
                '"free", or "fixed" as a radial equation for r R(r) needs, or give the end in full'
            )
        limit = _limit(terms[0, : near + 1]) if has_pole else 0
        nu = _exponent(limit, beta[near], _SLACK * change[near]) if infinite[0] else 0
    except ValueError as error:
        raise ValueError(f'{SIDES[side]} cannot be "regular": {error}') from None

    flare, pole = (alpha + beta)[near] / (alpha - beta + 2)[near], nu * (nu + beta[near] - 1)
    sizes = np.abs([terms[0] - nu * (nu + beta - 1), *terms[1:]])
    # The flux that is lost is an integral up to the tip, which converges slowly for a low power.
    leaks = sizes * k / s / np.clip(alpha[near] + 1 + 2 * np.real(nu), _SLOWEST, 1)
    integrals = {}
    for term, rest in enumerate([terms[0] - pole, *terms[1:]]):
        if infinite[term]:
            integrals[TERMS[term]], wrong = _integral(rest, 2 * nu + beta[near] - 1)
            leaks[term] = (wrong + np.abs(rest * at) * EPS / s) * k / s  # with the rounding of s
    if nu:
        leaks[0] += np.abs(nu * (beta - beta[near])) * k / s
    elif not infinite[0]:  # What blunting leaves as it is gives the right flux.
        leaks[0] = 0
    if not nu and _trend(values[2], near) == _SETTLES:
        leaks[2] = 0
    blank = Tip(at, INWARD[side], 0, nu, 0, float(flare), np.asarray(pole).item())
    return Approach(blank, s, np.sqrt(sizes[2]), k / s, sizes / (1 + abs(nu)), leaks, integrals)


def _refuse_too_singular(terms: Array, rung: int, change: float) -> None:
    of_q, of_damping, of_density = (_trend(each, rung) for each in terms)
    if of_density != _VANISHES:
        raise ValueError(f"the waves slow down so much that they never reach it; {_CUT}")
    if of_q == _GROWS or of_damping != _VANISHES:
        raise ValueError(f"q or the damping grows too fast, beyond stiffness/x^2; {_CUT}")
    if change > _UNSETTLED * max(abs(terms[0, rung]), 1):
        raise ValueError(f"the medium does not settle to powers of the distance; {_CUT}")


def _trend(values: Array, rung: int) -> int:
    """Tell what the values do toward the tip."""
    inner, outer = np.abs(values[[rung, rung - 1]])
    if inner <= (1 - _CHANGING) * outer:
        return _VANISHES
    return _GROWS if inner > (1 + _CHANGING) * outer else _SETTLES


def _limit(values: Array) -> complex:
    """Return the last value, and the rest of its way if the steps shrink by a steady factor."""
    first, second, third = np.diff(values[-4:])
    if abs(third) < abs(second) and abs(first * third - second**2) < _CHANGING * abs(second) ** 2:
        return values[-1] + third**2 / (second - third)
    return values[-1]


def _integral(term: Array, weight: complex) -> tuple[Array, Array]:
    """Return the share of a term that it adds to s u' / u, and what is then still wrong.

    For a power s^p that is 1 / (p + weight), but for the square of what it adds.
    """
    with np.errstate(all="ignore"):
        p = -np.gradient(np.log2(np.abs(term)))
        share = 1 / (p + weight)
        unsure = (_SLACK * np.abs(np.gradient(p)) + np.abs(share * term)) * np.abs(share)
    is_power = (unsure < 1) & ((p + weight).real > _SLOWEST)
    plain = 1 / np.clip(np.nan_to_num(p + weight).real, _SLOWEST, 1)
    return np.where(is_power, share, 0), np.abs(term) * np.where(
        is_power, unsure * np.abs(share), plain
    )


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
        found = {name: sampled(in_x[name], x) for name in (*TERMS, "stiffness")}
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
