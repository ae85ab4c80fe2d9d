"""How widely a tip may be blunted.

In the terms of `ladder`, a solution departs from s^nu over the distance s by about the share

    defect = (|Q - nu (nu + beta - 1)| + |omega d| s^2 / k + omega^2 density s^2 / k) / (1 + |nu|).

Blunting moves each rung by a share of itself, and so gets that share of the defect wrong, and of
the flux that comes with it. That wrong flux is the *leak*, and it starts a wave. With |u| / max|u|
as the height,

    error(width) = sum over the rungs of share * (defect * height + leak * height^2 / admittance).

These are orders of magnitude, which tests/test_regular.py holds against Bessel's functions.
"""

from dataclasses import dataclass

import numpy as np

from ..inputs import EPS, Array, Interval
from ..inputs.ends import INWARD, SIDES
from .ladder import CHANGING, SETTLES, SLACK, Ladder
from .tips import OUTSIDE, Coefficients, Tip

_FEWEST_HALVINGS = 6  # of half the interval, which keep `OUTSIDE` widths far from the other end
_BRIEFEST = 2e-10  # of the travel time. The solvers cannot hold a briefer feature.
_FAINTEST = 1e-90  # of the largest density or stiffness. A survey takes much less for zero.
_SLOWEST = 1e-3  # The integral of s^(p - 1) is taken as that for no lower p than this.


@dataclass(frozen=True)
class Approach:
    """What a tip's width can be chosen from. The arrays have a last axis of rungs."""

    blank: Tip  # which lacks its width, bend and shares
    s: Array
    deepest: int  # the last rung that the solvers can hold
    time: Array  # roughly the travel time to the tip
    admittance: Array  # k / s, which is about the flux for a unit of u
    defects: Array  # a row for each of q, the damping and the density, without omega
    leaks: Array  # the flux that each term gets wrong, for a unit of u
    shares: dict[str, Array]  # as in `Tip`

    def tip(self, omega: float, goal: float, duration: float = 0, slope: bool = False) -> Tip:
        """Return the widest tip at a pole that meets the goal, or else the most accurate one.

        The goal is for the error of u up to this time, or if `slope` is set also that of u_x.
        """
        defect, nu = self._defect(omega), self.blank.power
        height = self._height(defect)
        if slope:  # u_x falls toward the tip by one power of s less than u does.
            height = np.minimum(height * np.maximum(self.s[self._turn(defect)] / self.s, 1), 1)
        rounding = abs(nu * self.blank.at) * EPS / self.s  # of s^nu, away from x = 0
        errors = self._moves() @ ((defect + rounding) * height) + self.wave_errors(omega, duration)
        errors = errors[_FEWEST_HALVINGS : max(self.deepest, _FEWEST_HALVINGS) + 1]
        enough = max(goal if nu else 0, errors.min())  # Without a pole, narrowness costs little.
        rung = _FEWEST_HALVINGS + int(np.argmax(errors <= enough))
        shares = {name: each[rung].item() for name, each in self.shares.items()}
        width, bend = float(self.s[rung]), _bend(defect, rung)
        return self.blank._replace(width=width, bend=bend, shares=shares)

    def rung(self, tip: Tip) -> int:
        return int(np.argmin(np.abs(self.s - tip.width)))

    def wave_errors(self, omega: float, duration: float) -> Array:
        """Return the relative error that the wrong flux sends out, for each rung as the width."""
        defect, leak = self._defect(omega), [1, omega, omega**2] @ self.leaks
        # The leak acts on the u that is there, and the wave that it starts must grow as u does.
        wave = leak * self._height(defect) ** 2 / self.admittance[self._turn(defect)]
        # It does so each time that u comes back. If q holds u near the tip, that is often.
        returns = 1 + duration / self.time[self._turn(self._defect(0))] / 2
        return self._moves() @ wave * returns

    def near_errors(self, omega: float) -> Array:
        """Return likewise the relative error beside the tip, which `Tip.error` measures."""
        defect = self._defect(omega)
        return self._moves() @ (defect * self._height(defect))

    def forces(self, tip: Tip, omega: Array) -> Array:
        """Return the wrong flux for a unit of u, by frequency and rung."""
        return np.vander(omega, 3, increasing=True) @ self.leaks * self._moves()[self.rung(tip)]

    def _defect(self, omega: float) -> Array:
        return np.array([1, omega, omega**2]) @ self.defects

    def _turn(self, defect: Array) -> int:
        """Return the rung up to which u grows like s^nu. Like J_nu, it lasts if nu is large."""
        beyond = np.flatnonzero(defect[:-1] >= 1 + abs(self.blank.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _height(self, defect: Array) -> Array:
        """Return |u| / max|u|."""
        return np.minimum(self.s / self.s[self._turn(defect)], 1) ** np.real(self.blank.power)

    def _moves(self) -> Array:
        """Return the share by which each rung (a column) is moved, for each width (a row)."""
        s_in_widths = self.s / self.s[:, None]
        return np.where(s_in_widths >= 1, np.exp(-s_in_widths) / s_in_widths, 0)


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
    return Approach(blank, s, deepest, time, admittance, np.array(defects), np.array(leaks), shares)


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
