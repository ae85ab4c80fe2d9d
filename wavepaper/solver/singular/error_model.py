"""How widely a tip may be blunted.

In the terms of `ladder`, a solution departs from s^nu over the distance s by about the share

    defect = (|Q - nu (nu + beta - 1)| + |omega d| s^2 / k + omega^2 density s^2 / k) / (1 + |nu|).

Blunting moves each place by a part of itself, and so gets that part of the defect wrong, and of the
flux that comes with it. That wrong flux is the *leak*, and it starts a wave each time that u
returns. By reciprocity, the wave's size for a unit flux, the *gain*, is a free wave's height there
over its admittance. With places on the rungs and midway between them,

    error(width) = sum over the places of moved * |u| / max|u| * (defect + leak * gain * returns).

These are orders of magnitude, which tests/test_regular.py holds against Bessel's functions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...inputs import EPS, Array, Interval
from ...inputs.ends import INWARD, SIDES
from .frobenius import CHANGING, SETTLES, SLACK, Ladder
from .interface import Coefficients
from .regularization import OUTSIDE, Tip

_FEWEST_HALVINGS = 6  # of half the interval. They keep a tip's `reach` within that half.
_HIDDEN = 10  # A lattice for a wave also carries one that is about so many times as fast.
_HARMLESS = 100  # times the goal. So small a u may be noise, and can spare the digits it loses.
_BRIEFEST = 2e-10  # of the travel time. The solvers cannot hold a briefer feature.
_FAINTEST = 1e-90  # of the largest density or stiffness. A survey takes much less for zero.
_SLOWEST = 1e-3  # The integral of s^(p - 1) is taken as that for no lower p than this.


class Motion(NamedTuple):
    """How u moves beside a tip."""

    sizes: Array  # the largest |u|, |u_t| and |u_tt| at each place, relative to max|u|
    fastest: float  # A weak wave may hide in it, up to this frequency.
    duration: float


def unit_wave(omega: Array | float) -> Array:
    """Return |u|, |u_t| and |u_tt| of a unit wave, along a new last axis."""
    return np.power.outer(omega, np.arange(3))


@dataclass(frozen=True)
class Approach:
    """What a tip's width can be chosen from. Any rung can be the width.

    The arrays have a last axis of places. Those are twice as close as the rungs, since at a strong
    pole u changes by many digits from one rung to the next.
    """

    blank: Tip  # which lacks its width, bend, shares and turn
    deepest: int  # the last rung that the solvers can hold
    shares: dict[str, Array]  # as in `Tip`, for each rung
    s: Array
    time: Array  # roughly the travel time to the tip
    admittance: Array  # k / s, which is about the flux for a unit of u
    defects: Array  # a row for each of q, the damping and the density, without omega
    leaks: Array  # the flux that each term gets wrong, for a unit of u

    def wave(self, omega: float, duration: float = 0, slope: bool = False) -> Motion:
        """Return the motion of one wave, or if `slope` is set that of its u_x."""
        power = max(np.real(self.blank.power) - 1, 0) if slope else np.real(self.blank.power)
        height = np.minimum(self.s / self.s[self._turn(omega)], 1) ** power
        return Motion(np.outer(unit_wave(omega), height), _HIDDEN * omega, duration)

    def tip(self, motion: Motion, goal: float) -> Tip:
        """Return the widest tip that meets the goal. If none does or nu is 0, return the best."""
        nu, widths = self.blank.power, _on_rungs(self.s)
        rounding = abs(nu * self.blank.at) * EPS / self.s  # of s^nu, away from x = 0
        near = (self.defects * motion.sizes).sum(axis=0) + rounding * motion.sizes[0]
        errors = self._moved(widths) @ near + self.leaked(motion, widths)
        errors = errors[_FEWEST_HALVINGS : max(self.deepest, _FEWEST_HALVINGS) + 1]
        enough = max(goal if nu else 0, errors.min())  # If nu is 0, narrowness costs little.
        rung = _FEWEST_HALVINGS + int(np.argmax(errors <= enough))
        main_frequency = motion.fastest / _HIDDEN
        return self.blank._replace(
            width=float(widths[rung]),
            bend=_bend(_on_rungs(self._defect(main_frequency)), rung),
            shares={name: each[rung].item() for name, each in self.shares.items()},
            turn=self._bounding_turn(motion.sizes[0] - _HARMLESS * goal),
        )

    def leaked(self, motion: Motion, width: Array | float) -> Array:
        """Return the relative error that the wrong flux sends out."""
        flux = (self.leaks * motion.sizes).sum(axis=0)
        gain = np.maximum(self._gain(0), self._gain(motion.fastest))
        # If q holds u near the tip, then it returns often.
        returns = 1 + motion.duration / self.time[self._turn(0)] / 2
        return self._moved(width) @ (flux * gain) * returns

    def forces(self, tip: Tip, omega: Array) -> Array:
        """Return the wrong flux for a unit of u, by frequency and place."""
        return unit_wave(omega) @ self.leaks * self._moved(tip.width)

    def _defect(self, omega: float) -> Array:
        return unit_wave(omega) @ self.defects

    def _turn(self, omega: float) -> int:
        """Return the place up to which u grows like s^nu. Like J_nu, it lasts if nu is large."""
        beyond = np.flatnonzero(self._defect(omega)[:-1] >= 1 + abs(self.blank.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _bounding_turn(self, heights: Array) -> float:
        """Return the largest turn for which (s / turn)^nu bounds these heights."""
        bounds = np.minimum(self.s / self.s[:, None], 1) ** np.real(self.blank.power)
        return float(self.s[(bounds >= np.minimum(heights, 1)).all(axis=1).argmax()])

    def _gain(self, omega: float) -> Array:
        """Return the size of the wave that a unit flux starts at each place."""
        free = np.minimum(np.arange(len(self.s)), self._turn(omega))  # where it begins to swing
        return (self.s / self.s[free]) ** np.real(self.blank.power) / self.admittance[free]

    def _moved(self, width: Array | float) -> Array:
        """Return the part by which each place is moved, halved since it stands for half a rung.

        Places inside the width do not count: the blunted problem takes no input from there.
        """
        s_in_widths = self.s / np.expand_dims(width, -1)
        return np.where(s_in_widths >= 1, np.exp(-s_in_widths) / s_in_widths, 0) / 2


def approach(in_x: Coefficients, interval: Interval, side: int) -> Approach:
    """Sample the medium toward the left end (0) or the right (1), and weigh its defects."""
    at = interval[side]
    try:
        ladder = Ladder(in_x, at, INWARD[side], interval[1] - interval[0])
    except ValueError as error:
        raise ValueError(f'{SIDES[side]} cannot be "regular": {error}') from None
    nu, alpha, beta = ladder.nu, ladder.alpha, ladder.beta
    flare = (alpha + beta) / (alpha - beta + 2)
    blank = Tip(at, INWARD[side], width=0, power=nu, bend=0, flare=flare, pole=nu * (nu + beta - 1))
    terms = {name: _weighed(ladder, blank, name) for name in ladder.terms}

    time, admittance = np.sqrt(ladder.terms["density"]), ladder.k / ladder.s
    is_held = time >= _BRIEFEST * time.max()
    for values in ladder.values["density"], ladder.k:
        is_held &= values >= _FAINTEST * values.max()
    return Approach(
        blank,
        deepest=int(np.flatnonzero(is_held).max(initial=0)),
        shares={name: term.share for name, term in terms.items() if term.share is not None},
        s=_filled_in(ladder.s),
        time=_filled_in(time),
        admittance=_filled_in(admittance),
        defects=_filled_in(np.array([term.defect for term in terms.values()])),
        leaks=_filled_in(np.array([term.wrong * admittance for term in terms.values()])),
    )


class _Term(NamedTuple):
    """What q, the damping or the density does on each rung, without omega."""

    defect: Array
    wrong: Array  # the leak over the admittance
    share: Array | None = None  # as in `Tip`, if the term is infinite


def _weighed(ladder: Ladder, tip: Tip, name: str) -> _Term:
    term, nu, beta = ladder.terms[name], ladder.nu, ladder.beta
    # Only q has a pole, which also changes if beta does on the way.
    rest, drift = (term - tip.pole, nu * (ladder.betas - beta)) if name == "q" else (term, 0)
    defect = np.abs(rest - drift) / (1 + abs(nu))
    if name in ladder.weighted:
        share, of_share = _share(rest, 2 * nu + beta - 1)
        kept = share.real if name == "density" else share  # A density must stay real.
        of_rounding = np.abs(rest * tip.at) * EPS / ladder.s
        wrong = of_share + np.abs(rest * (share - kept)) + np.abs(drift) + of_rounding
        return _Term(defect, wrong, kept)
    if not nu and (name == "q" or ladder.trend(ladder.values[name]) == SETTLES):
        return _Term(defect, 0 * defect)  # What blunting leaves as it is gives the right flux.
    # The flux is an integral up to the tip, which converges slowly for a low power.
    return _Term(defect, np.abs(rest) / np.clip(ladder.alpha + 1 + 2 * np.real(nu), _SLOWEST, 1))


def _filled_in(on_rungs: Array) -> Array:
    """Go from rungs to places along the last axis, by geometric means."""
    means = np.sqrt(on_rungs[..., 1:]) * np.sqrt(on_rungs[..., :-1])
    return np.insert(on_rungs, np.arange(1, on_rungs.shape[-1]), means, axis=-1)


def _on_rungs(at_places: Array) -> Array:
    return at_places[::2]


def _bend(defect: Array, rung: int) -> float:
    """Return the defect's power of s where `Tip.restored` continues u from, for this width."""
    outside = rung - int(np.log2(OUTSIDE))
    bend = float(np.log2(defect[outside - 1] / defect[outside]))
    # A nearly whole power is a whole one, to which the next term has added a little.
    is_whole = abs(bend - round(bend)) < SLACK * CHANGING and bend > 1 / 2
    return float(round(bend)) if is_whole else bend


def _share(term: Array, offset: complex) -> tuple[Array, Array]:
    """Return a term's share, or 0 where it is no clear power, and the error that remains.

    To first order, a term like s^p adds share * term to s u' / u, with share = 1 / (p + offset).
    """
    with np.errstate(all="ignore"):
        p = -np.gradient(np.log2(np.abs(term)))
        share = 1 / (p + offset)
        # It is off by what p changes from rung to rung, and by the next order.
        unsure = (SLACK * np.abs(np.gradient(p)) + np.abs(share * term)) * np.abs(share)
    is_power = (unsure < 1) & ((p + offset).real > _SLOWEST)
    plain = 1 / np.clip(np.nan_to_num(p + offset).real, _SLOWEST, 1)
    wrong = np.abs(term) * np.where(is_power, unsure * np.abs(share), plain)
    return np.where(is_power, share, 0), wrong
