"""The error of regularizing an end, as a function of the width.

The symbols are those of `frobenius` and `regularization`. Take a wave of frequency omega, and one
distance s from the end. Each factor below is an order of magnitude and no bound, and has a name in
the code. Three *terms* make u differ from s^nu:

    T = q s^2 / k - nu (nu + beta - 1),    omega d s^2 / k,    omega^2 density s^2 / k.

They are kept without omega, and so multiply |u|, |u_t| and |u_tt| in this order. Where the exponent
of k is not yet beta, nu times the difference is taken from the first.

1. `departure`. Put u = s^nu w into the equation. To first order, a term that goes like s^p adds
   T / (p + 2 nu + beta - 1) to s w' / w. For the usual p that is about |T| / (1 + |nu|).

2. `displacement`. Regularizing takes the inputs at sigma and not at s. The relative change is

       (sigma - s) / s = exp(-s / width) / (s / width),

   and 0 inside the width, from where no input is taken. Restoring u assumes that w is the same at
   both places. So the *local error* is displacement * departure * |u|.

3. `spurious_flux`. By step 1, a term adds (k / s) T / (p + 2 nu + beta - 1) to the flux F u. What
   the regularized q leaves out of that, times the displacement, is a flux that should not be there.

   - For an infinite coefficient, `flux_factors` has put it in. Only the error of p and the second
     order in T are left out.
   - If nu is 0 and regularizing does not change the coefficient, nothing is left out.
   - Otherwise all is. The divisor is then taken as the density's, alpha + 1 + 2 nu, and at most 1.

4. `green`. By reciprocity, a unit flux at s starts a wave as large as a free wave is at s, over the
   admittance k / s at the place s0 from which that wave oscillates. Inside the turning point a free
   wave falls like s^nu, so s0 is the larger of s and the turning point, and

       green = (s / s0)^nu / (k / s at s0).

   The larger of its values for omega = 0 and for the fastest wave is taken.

5. `returns`. The wave comes back after twice the travel time to the turning point for omega = 0,
   and the errors may add up in step. So they count once, and once more for each return.

The relative error is the integral of all that over log2(s), taken at places half an octave apart:

    sum of displacement / 2 * |u| / max|u| * (departure + spurious_flux * green * returns).

`ErrorModel.end` chooses the width by this sum, with the rounding of s^nu added to the departure. In
the estimate that a user gets, the local error is measured instead; see `RegularizedEnd.error`.
The tests of singular ends hold the results against Bessel's functions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...inputs import EPS, Array, Interval
from ...inputs.ends import INWARD, SIDES
from .frobenius import CHANGING, SETTLES, SLACK, LocalExpansion
from .interface import Coefficients
from .regularization import OUTSIDE, RegularizedEnd

_FEWEST_HALVINGS = 6  # of half the interval. They keep an end's `reach` within that half.
_HIDDEN = 10  # A lattice for a wave also carries one that is about so many times as fast.
_HARMLESS = 100  # times the goal. So small a u may be noise, and does not set the turning point.
_BRIEFEST = 2e-10  # of the travel time. The solvers cannot hold a briefer feature.
_FAINTEST = 1e-90  # of the largest density or stiffness. A survey takes much less for zero.
_SLOWEST = 1e-3  # The integral of s^(p - 1) is taken as that for no lower p than this.


class Motion(NamedTuple):
    """How u moves beside an end."""

    sizes: Array  # the largest |u|, |u_t| and |u_tt| (first axis) by place, relative to max|u|
    fastest: float  # A weak wave may hide in it, up to this frequency.
    duration: float


def unit_wave(omega: Array | float) -> Array:
    """Return |u|, |u_t| and |u_tt| of a unit wave, along a new last axis."""
    return np.power.outer(omega, np.arange(3))


@dataclass(frozen=True)
class ErrorModel:
    """What an end's width can be chosen from. Any octave can be the width.

    The arrays have a last axis of places. Those are twice as close as the octaves, since at a
    strong pole u changes by many digits from one octave to the next.
    """

    template: RegularizedEnd  # with only the fields that do not depend on the width
    deepest: int  # the last octave that the solvers can hold
    flux_factors: dict[str, Array]  # as in `RegularizedEnd`, for each octave
    s: Array
    time: Array  # roughly the travel time to the end
    admittance: Array  # k / s, which is about the flux for a unit of u
    departures: Array  # by term and place
    spurious_flux: Array  # by term and place

    def wave(self, omega: float, duration: float = 0, slope: bool = False) -> Motion:
        """Return the motion of one wave, or if `slope` is set that of its u_x."""
        power = max(np.real(self.template.power) - 1, 0) if slope else np.real(self.template.power)
        amplitude = np.minimum(self.s / self.s[self._turning_index(omega)], 1) ** power
        return Motion(np.outer(unit_wave(omega), amplitude), _HIDDEN * omega, duration)

    def end(self, motion: Motion, goal: float) -> RegularizedEnd:
        """Return the widest end that meets the goal. If none does or nu is 0, return the best."""
        nu, widths = self.template.power, _on_octaves(self.s)
        rounding = abs(nu * self.template.at) * EPS / self.s  # of s^nu, away from x = 0
        local = (self.departures * motion.sizes).sum(axis=0) + rounding * motion.sizes[0]
        errors = self._displacement(widths) @ local + self.radiated_error(motion, widths)
        errors = errors[_FEWEST_HALVINGS : max(self.deepest, _FEWEST_HALVINGS) + 1]
        enough = max(goal if nu else 0, errors.min())  # If nu is 0, narrowness costs little.
        octave = _FEWEST_HALVINGS + int(np.argmax(errors <= enough))
        main_frequency = motion.fastest / _HIDDEN
        return self.template._replace(
            width=float(widths[octave]),
            next_power=_next_power(_on_octaves(self._departure(main_frequency)), octave),
            flux_factors={name: each[octave].item() for name, each in self.flux_factors.items()},
            turning_point=self._bounding_turning_point(motion.sizes[0] - _HARMLESS * goal),
        )

    def radiated_error(self, motion: Motion, width: Array | float) -> Array:
        """Return the relative error of the waves that the spurious flux sends out: steps 3 to 5."""
        flux = (self.spurious_flux * motion.sizes).sum(axis=0)
        green = np.maximum(self._green(0), self._green(motion.fastest))
        # If q holds u near the end, then it returns often.
        returns = 1 + motion.duration / self.time[self._turning_index(0)] / 2
        return self._displacement(width) @ (flux * green) * returns

    def forces(self, end: RegularizedEnd, omega: Array) -> Array:
        """Return the spurious flux for a unit of u, by frequency and place."""
        return unit_wave(omega) @ self.spurious_flux * self._displacement(end.width)

    def _departure(self, omega: float) -> Array:
        return unit_wave(omega) @ self.departures

    def _turning_index(self, omega: float) -> int:
        """Return the index of the turning point, inside which u goes like s^nu.

        J_nu(x) turns at x = nu, where the departure x^2 / (1 + nu) is about nu. It has begun to
        fall short of x^nu at half of that.
        """
        beyond = np.flatnonzero(self._departure(omega)[:-1] >= 1 + abs(self.template.power) / 2)
        return int(beyond.max(initial=-1)) + 1

    def _bounding_turning_point(self, heights: Array) -> float:
        """Return the largest s0 for which (s / s0)^nu bounds these heights."""
        bounds = np.minimum(self.s / self.s[:, None], 1) ** np.real(self.template.power)
        return float(self.s[(bounds >= np.minimum(heights, 1)).all(axis=1).argmax()])

    def _green(self, omega: float) -> Array:
        """Return the size of the wave that a unit flux starts at each place."""
        s0 = np.minimum(np.arange(len(self.s)), self._turning_index(omega))  # an index; s falls
        return (self.s / self.s[s0]) ** np.real(self.template.power) / self.admittance[s0]

    def _displacement(self, width: Array | float) -> Array:
        """Return each place's displacement, halved since the place stands for half an octave.

        Places inside the width do not count: the regularized problem takes no input from there.
        """
        s_in_widths = self.s / np.expand_dims(width, -1)
        return np.where(s_in_widths >= 1, np.exp(-s_in_widths) / s_in_widths, 0) / 2


def build_error_model(in_x: Coefficients, interval: Interval, side: int) -> ErrorModel:
    """Sample the medium toward the left end (0) or the right (1), and weigh its departures."""
    at = interval[side]
    try:
        local = LocalExpansion(in_x, at, INWARD[side], interval[1] - interval[0])
    except ValueError as error:
        raise ValueError(f'{SIDES[side]} cannot be "regular": {error}') from None
    nu, alpha, beta = local.nu, local.alpha, local.beta
    impedance_power = (alpha + beta) / (alpha - beta + 2)
    template = RegularizedEnd(
        at,
        INWARD[side],
        width=0,
        power=nu,
        next_power=0,
        impedance_power=impedance_power,
        pole=nu * (nu + beta - 1),
    )
    terms = {name: _weighed(local, template, name) for name in local.terms}

    k = np.abs(local.k)
    time, admittance = np.sqrt(local.inertia * local.s**2 / k), k / local.s
    is_held = time >= _BRIEFEST * time.max()
    for values in local.inertia, k:
        is_held &= values >= _FAINTEST * values.max()
    return ErrorModel(
        template,
        deepest=int(np.flatnonzero(is_held).max(initial=0)),
        flux_factors={
            name: term.flux_factor for name, term in terms.items() if term.flux_factor is not None
        },
        s=_filled_in(local.s),
        time=_filled_in(time),
        admittance=_filled_in(admittance),
        departures=_filled_in(np.array([term.departure for term in terms.values()])),
        spurious_flux=_filled_in(
            np.array([term.relative_flux * admittance for term in terms.values()])
        ),
    )


class _Term(NamedTuple):
    """What q, the damping or the density does on each octave, without omega."""

    departure: Array
    relative_flux: Array  # the spurious flux over the admittance
    flux_factor: Array | None = None  # as in `RegularizedEnd`, if the term is infinite


def _weighed(local: LocalExpansion, end: RegularizedEnd, name: str) -> _Term:
    term, nu, beta = local.terms[name], local.nu, local.beta
    # Only q has a pole, which also changes if beta does on the way.
    rest, drift = (term - end.pole, nu * (local.betas - beta)) if name == "q" else (term, 0)
    departure = np.abs(rest - drift) / (1 + abs(nu))
    if name in local.weighted:
        flux_factor, of_factor = _flux_factor(rest, 2 * nu + beta - 1)
        kept = flux_factor.real if name == "density" else flux_factor  # A density must stay real.
        of_rounding = np.abs(rest * end.at) * EPS / local.s
        relative_flux = (
            of_factor + np.abs(rest * (flux_factor - kept)) + np.abs(drift) + of_rounding
        )
        return _Term(departure, relative_flux, kept)
    if not nu and (name == "q" or local.trend(local.values[name]) == SETTLES):
        # What regularizing leaves as it is gives the right flux.
        return _Term(departure, 0 * departure)
    # The flux is an integral up to the end, which converges slowly for a low power.
    return _Term(departure, np.abs(rest) / np.clip(local.alpha + 1 + 2 * np.real(nu), _SLOWEST, 1))


def _filled_in(on_octaves: Array) -> Array:
    """Go from octaves to places along the last axis, by geometric means."""
    means = np.sqrt(on_octaves[..., 1:]) * np.sqrt(on_octaves[..., :-1])
    return np.insert(on_octaves, np.arange(1, on_octaves.shape[-1]), means, axis=-1)


def _on_octaves(at_places: Array) -> Array:
    return at_places[::2]


def _next_power(departure: Array, octave: int) -> float:
    """Return the departure's power of s at the distance from which u is continued to the end."""
    outside = octave - int(np.log2(OUTSIDE))
    if not departure[outside]:  # Then u is constant there, and any power will do.
        return 2.0
    next_power = float(np.log2(departure[outside - 1] / departure[outside]))
    # A nearly whole power is a whole one, to which the next term has added a little.
    is_whole = abs(next_power - round(next_power)) < SLACK * CHANGING and next_power > 1 / 2
    return float(round(next_power)) if is_whole else next_power


def _flux_factor(term: Array, offset: complex) -> tuple[Array, Array]:
    """Return a term's flux factor, or 0 where it is no clear power, and the error that remains.

    To first order, a term like s^p adds term / (p + offset) to s u' / u, whence the factor.
    """
    with np.errstate(all="ignore"):
        p = -np.gradient(np.log2(np.abs(term)))
        flux_factor = 1 / (p + offset)
        # It is off by what p changes from octave to octave, and by the next order.
        unsure = (SLACK * np.abs(np.gradient(p)) + np.abs(flux_factor * term)) * np.abs(flux_factor)
    is_power = (unsure < 1) & ((p + offset).real > _SLOWEST)
    plain = 1 / np.clip(np.nan_to_num(p + offset).real, _SLOWEST, 1)
    relative_flux = np.abs(term) * np.where(is_power, unsure * np.abs(flux_factor), plain)
    return np.where(is_power, flux_factor, 0), relative_flux
