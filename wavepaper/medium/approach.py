"""How widely a tip may be blunted.

In the terms of `ladder`, a solution departs from s^nu over the distance s by about the share

    defect = (|Q - nu (nu + beta - 1)| + |omega d| s^2 / k + omega^2 density s^2 / k) / (1 + |nu|).

Blunting moves each place by a share of itself, and so gets that share of the defect wrong, and of
the flux that comes with it. That wrong flux is the *leak*, and it starts a wave. By reciprocity, a
unit flux starts one whose size, the *gain*, is a free wave's height there over its admittance. So

    error(width) = sum over the rungs of share * |u| / max|u| * (defect + leak * gain).

These are orders of magnitude, which tests/test_regular.py holds against Bessel's functions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..inputs import EPS, Array, Interval
from ..inputs.ends import INWARD, SIDES
from .ladder import CHANGING, SETTLES, SLACK, Ladder
from .tips import OUTSIDE, Coefficients, Tip

_FEWEST_HALVINGS = 6  # of half the interval, which keep `OUTSIDE` widths far from the other end
_PLACES = 2  # for each rung, as at a strong pole u changes by many digits from one to the next
_HIDDEN = 10  # times its frequency, for the fastest wave that a lattice for a given one would carry
_HARMLESS = 100  # times the goal. So small a u may be noise, and can spare the digits it loses.
_BRIEFEST = 2e-10  # of the travel time. The solvers cannot hold a briefer feature.
_FAINTEST = 1e-90  # of the largest density or stiffness. A survey takes much less for zero.
_SLOWEST = 1e-3  # The integral of s^(p - 1) is taken as that for no lower p than this.


class Motion(NamedTuple):
    """How u moves beside a tip."""

    sizes: Array  # the largest |u|, |u_t| and |u_tt| at each place, relative to max|u|
    fastest: float  # A weak wave may hide in it, up to this frequency.
    duration: float


@dataclass(frozen=True)
class Approach:
    """What a tip's width can be chosen from. The arrays have a last axis of places."""

    blank: Tip  # which lacks its width, bend, shares and turn
    s: Array  # the places, which are the rungs and those between them
    deepest: int  # the last rung that the solvers can hold
    time: Array  # roughly the travel time to the tip
    admittance: Array  # k / s, which is about the flux for a unit of u
    defects: Array  # a row for each of q, the damping and the density, without omega
    leaks: Array  # the flux that each term gets wrong, for a unit of u
    shares: dict[str, Array]  # as in `Tip`, and by rung

    def wave(self, omega: float, duration: float = 0, slope: bool = False) -> Motion:
        """Return the motion of one wave, or if `slope` is set that of its u_x."""
        power = max(np.real(self.blank.power) - 1, 0) if slope else np.real(self.blank.power)
        height = np.minimum(self.s / self.s[self._turn(omega)], 1) ** power
        return Motion(np.outer([1, omega, omega**2], height), _HIDDEN * omega, duration)

    def tip(self, motion: Motion, goal: float) -> Tip:
        """Return the widest tip at a pole that meets the goal, or else the most accurate one."""
        nu = self.blank.power
        rounding = abs(nu * self.blank.at) * EPS / self.s  # of s^nu, away from x = 0
        near = (self.defects * motion.sizes).sum(axis=0) + rounding * motion.sizes[0]
        widths = self.s[::_PLACES]
        errors = self._moves(widths) @ near + self.leaked(motion, widths)
        errors = errors[_FEWEST_HALVINGS : max(self.deepest, _FEWEST_HALVINGS) + 1]
        enough = max(goal if nu else 0, errors.min())  # Without a pole, narrowness costs little.
        rung = _FEWEST_HALVINGS + int(np.argmax(errors <= enough))
        return self.blank._replace(
            width=float(widths[rung]),
            bend=_bend(self._defect(motion.fastest / _HIDDEN)[::_PLACES], rung),
            shares={name: each[rung].item() for name, each in self.shares.items()},
            turn=self._turn_above(motion.sizes[0] - _HARMLESS * goal),
        )

    def leaked(self, motion: Motion, width: Array | float) -> Array:
        """Return the relative error that the wrong flux sends out."""
        flux = (self.leaks * motion.sizes).sum(axis=0)
        gain = np.maximum(self._gain(0), self._gain(motion.fastest))
        # It does so each time that u comes back. If q holds u near the tip, that is often.
        returns = 1 + motion.duration / self.time[self._turn(0)] / 2
        return self._moves(width) @ (flux * gain) * returns

    def forces(self, tip: Tip, omega: Array) -> Array:
        """Return the wrong flux for a unit of u, by frequency and place."""
        return np.vander(omega, 3, increasing=True) @ self.leaks * self._moves(tip.width)

    def _defect(self, omega: float) -> Array:
        return np.array([1, omega, omega**2]) @ self.defects

    def _turn(self, omega: float) -> int:
        """Return the place up to which u grows like s^nu. Like J_nu, it lasts if nu is large."""
        beyond = np.flatnonzero(self._defect(omega)[:-1] >= 1 + abs(self.blank.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _turn_above(self, heights: Array) -> float:
        """Return the furthest turn of a wave that is nowhere below these heights."""
        waves = np.minimum(self.s / self.s[:, None], 1) ** np.real(self.blank.power)
        return float(self.s[(waves >= np.minimum(heights, 1)).all(axis=1).argmax()])

    def _gain(self, omega: float) -> Array:
        """Return the size of the wave that a unit flux starts at each place."""
        free = np.minimum(np.arange(len(self.s)), self._turn(omega))
        return (self.s / self.s[free]) ** np.real(self.blank.power) / self.admittance[free]

    def _moves(self, width: Array | float) -> Array:
        """Return the share by which each place is moved, times the share of a rung that it is."""
        s_in_widths = np.multiply.outer(1 / width, self.s)
        return np.where(s_in_widths >= 1, np.exp(-s_in_widths) / s_in_widths, 0) / _PLACES


def approach(in_x: Coefficients, interval: Interval, side: int) -> Approach:
    """Sample the medium toward the left end (0) or the right (1), and weigh its defects."""
    at = interval[side]
    try:
        ladder = Ladder(in_x, at, INWARD[side], interval[1] - interval[0])
    except ValueError as error:
        raise ValueError(f'{SIDES[side]} cannot be "regular": {error}') from None
    s, nu, alpha, beta = ladder.s, ladder.nu, ladder.alpha, ladder.beta
    pole, admittance = nu * (nu + beta - 1), ladder.k / s
    defects, leaks, shares = [], [], {}
    for name, term in ladder.terms.items():
        # Only q has a pole, which also changes if beta does on the way.
        rest, drift = (term - pole, nu * (ladder.betas - beta)) if name == "q" else (term, 0)
        defects.append(np.abs(rest - drift) / (1 + abs(nu)))
        if name in ladder.weighted:
            share, wrong = _share(rest, 2 * nu + beta - 1)
            shares[name] = share.real if name == "density" else share  # which must stay real
            wrong += np.abs(rest * (share - shares[name]))  # what that has dropped
            wrong += np.abs(drift) + np.abs(rest * at) * EPS / s  # The last is the rounding of s.
        elif not nu and (name == "q" or ladder.trend(ladder.values[name]) == SETTLES):
            wrong = np.zeros(len(s))  # What blunting leaves as it is gives the right flux.
        else:  # The flux is an integral up to the tip, which converges slowly for a low power.
            wrong = np.abs(rest) / np.clip(alpha + 1 + 2 * np.real(nu), _SLOWEST, 1)
        leaks.append(wrong * admittance)
    flare = (alpha + beta) / (alpha - beta + 2)
    blank = Tip(at, INWARD[side], width=0, power=nu, bend=0, flare=flare, pole=pole)
    time = np.sqrt(ladder.terms["density"])
    is_held = time >= _BRIEFEST * time.max()
    for values in ladder.values["density"], ladder.k:
        is_held &= values >= _FAINTEST * values.max()
    deepest = int(np.count_nonzero(is_held)) - 1
    return Approach(
        blank,
        s=_filled_in(s),
        deepest=deepest,
        time=_filled_in(time),
        admittance=_filled_in(admittance),
        defects=_filled_in(np.array(defects)),
        leaks=_filled_in(np.array(leaks)),
        shares=shares,
    )


def _filled_in(on_rungs: Array) -> Array:
    """Put the geometric means between some values, along their last axis."""
    means = np.sqrt(on_rungs[..., 1:]) * np.sqrt(on_rungs[..., :-1])
    return np.insert(on_rungs, np.arange(1, on_rungs.shape[-1]), means, axis=-1)


def _bend(defect: Array, rung: int) -> float:
    """Return the defect's power of s where `Tip.restored` continues u from, for this width."""
    outside = rung - int(np.log2(OUTSIDE))
    bend = float(np.log2(defect[outside - 1] / defect[outside]))
    # A nearly whole power is a whole one, to which the next term has added a little.
    is_whole = abs(bend - round(bend)) < SLACK * CHANGING and bend > 1 / 2
    return float(round(bend)) if is_whole else bend


def _share(term: Array, weight: complex) -> tuple[Array, Array]:
    """Return a term's share, or 0 where it is no clear power, and the error that remains.

    To first order, a term like s^p adds share * term to s u' / u, with share = 1 / (p + weight).
    """
    with np.errstate(all="ignore"):
        p = -np.gradient(np.log2(np.abs(term)))
        share = 1 / (p + weight)
        unsure = (SLACK * np.abs(np.gradient(p)) + np.abs(share * term)) * np.abs(share)
    is_power = (unsure < 1) & ((p + weight).real > _SLOWEST)
    plain = 1 / np.clip(np.nan_to_num(p + weight).real, _SLOWEST, 1)
    wrong = np.abs(term) * np.where(is_power, unsure * np.abs(share), plain)
    return np.where(is_power, share, 0), wrong
