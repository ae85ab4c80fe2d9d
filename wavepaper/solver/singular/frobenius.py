"""How the medium behaves toward a singular end, and so which solution is the regular one.

The medium is sampled once in each *octave*: at distances s from the end that halve. Let the density
go like s^alpha, the stiffness k like s^beta, and let Q = q s^2 / k tend to a limit. A solution then
begins like s^nu, where Frobenius's exponent nu solves the indicial equation

    nu (nu + beta - 1) = the limit of Q.
"""

from contextlib import suppress

import numpy as np

from ...inputs import EPS, Array, real_if_possible
from ..medium.coefficients import sampled
from .interface import Coefficients
from .regularization import TERMS, is_finite

CHANGING = 1e-3  # What changes by such a share as s is halved goes to zero or to infinity.
SLACK = 10  # times the change from octave to octave, for how far a quantity may be from its limit
VANISHES, SETTLES, GROWS = range(3)

_NARROWEST = 2.0**-46  # of the interval; a survey cannot hold a narrower feature
_COARSEST_X = 2000  # The least distance is so many rounding units of x.
_CLOSE = 1e-6  # The exponents are read off within this share of the interval.
_COARSEST = 1e-4  # If x cannot come even this close, the exponents are not to be had.
_UNSETTLED = 1e-4  # If the exponents change by more even there, the medium follows no power.
_STEADY, _SEEN = 1e-5, 1e-2  # A factor so steady shows a limit down to this share of the values.
_ROUNDING = 100 * EPS  # of an exponent, which is a quotient of differences of logarithms
_AS_STEADY = 2  # An octave that changes by up to so many times the least is as good.
_FEW = 4  # octaves: the least to choose from, and how many are dropped at a time if they fail
_MEND = "change it, or let the interval end where it vanishes"
_CUT = 'end the interval short of there, with "fixed" or "free"'


class LocalExpansion:
    """The medium by octave, and its exponents. A ValueError says why an end cannot be regular."""

    def __init__(self, in_x: Coefficients, at: float, inward: int, length: float) -> None:
        self.s, self.values = s, values = _sampled(in_x, at, inward, length)
        self.k = k = values["stiffness"]
        self.terms = {name: values[name] * s**2 / k for name in TERMS}  # That of q is Q.
        # A massless part has no exponent of its own, and so gets that of k.
        self.inertia = np.abs(values["density"] if values["density"].all() else k)
        alpha, self.betas = (np.gradient(np.log(f), np.log(s)) for f in (self.inertia, np.abs(k)))

        self.Q = Q = _extrapolated(self.terms["q"])
        near, change = _steadiest(s, [alpha, self.betas, Q])
        self._near = near
        self.alpha, self.beta = float(alpha[near]), float(self.betas[near])

        is_plain = self.trend(values["density"]) == self.trend(k) == SETTLES
        # These terms carry a flux, which regularizing must keep. That of s^nu is put into q.
        self.weighted = {name for name in TERMS if self.trend(values[name]) == GROWS}
        is_undefined = not is_finite(in_x["q"], at)
        # A q such as 0/x^2 stands for a pole only if nothing else makes the end singular.
        u_vanishes = self._pins_u() or (is_undefined and is_plain)
        if u_vanishes or is_undefined:
            self.weighted.add("q")

        self._refuse(is_plain, is_settled=change <= _UNSETTLED * max(abs(Q[near]), 1))
        limit = Q[near] if self.trend(Q) == SETTLES else 0
        self.nu = _exponent(limit, self.beta, SLACK * change) if u_vanishes else 0

    def _pins_u(self) -> bool:
        """Tell whether u is the solution that vanishes faster, and not the one without flux."""
        q_is_singular = self.trend(self.values["q"]) == GROWS or self.trend(self.Q) == SETTLES
        lacks_integral = (self.trend(self.values[name] * self.s) != VANISHES for name in TERMS)
        return q_is_singular or any(lacks_integral)

    def trend(self, values: Array) -> int:
        """Tell what some values do toward the end."""
        inner, outer = np.abs(values[[self._near, self._near - 1]])
        if inner <= (1 - CHANGING) * outer:
            return VANISHES
        return GROWS if inner > (1 + CHANGING) * outer else SETTLES

    def _refuse(self, is_plain: bool, is_settled: bool) -> None:
        if self.trend(self.terms["density"]) != VANISHES:
            raise ValueError(f"the waves slow down so much that they never reach it; {_CUT}")
        if self.trend(self.Q) == GROWS or self.trend(self.terms["damping"]) != VANISHES:
            limit = "q may reach stiffness/distance^2, and the damping must stay below it"
            raise ValueError(f"q or the damping grows too fast: {limit}; {_CUT}")
        if not is_settled:
            raise ValueError(
                "the medium does not settle to powers of the distance; if a formula loses its "
                f"digits there, write it anew, as 2sin(x/2)^2 for 1 - cos(x); or else {_CUT}"
            )
        if is_plain and not self.weighted:
            raise ValueError(
                "q is finite there, and neither the density nor the stiffness vanishes; say "
                '"free", or "fixed" as a radial equation for r R(r) needs, or give the end in full'
            )


def _steadiest(s: Array, quantities: list[Array]) -> tuple[int, float]:
    """Return the octave on which to read the limits of some quantities, and their change there.

    Rounding spoils the last octaves, so it is the innermost of those where about the least changes.
    """
    change = np.abs(np.diff(quantities, prepend=np.inf)).sum(axis=0) + _ROUNDING
    change[s > max(_CLOSE * s[0], s[-_FEW])] = np.inf
    octave = np.flatnonzero(change <= _AS_STEADY * change.min())[-1]
    return octave, change[octave]


def _extrapolated(values: Array) -> Array:
    """Replace values by their limit where the steps shrink by a steady factor, as Aitken did.

    A limit that is too small to be seen beside the values is taken as zero.
    """
    steps = np.diff(values)
    first, second, third, own = steps[:-2], steps[1:-1], steps[2:], values[3:]
    is_steady = np.abs(first * third - second**2) < _STEADY * np.abs(second) ** 2
    is_steady &= np.abs(third) < np.abs(second)
    limits = own + third**2 / np.where(is_steady, second - third, np.inf)
    return np.append(values[:3], np.where(np.abs(limits) < _SEEN * np.abs(own), 0, limits))


def _exponent(Q: complex, beta: float, noise: float) -> complex:
    """Return the larger root nu. One that is double or whole within the noise is made so."""
    midpoint = (1 - beta) / 2
    square = midpoint**2 + Q
    is_double = abs(square) <= noise * np.minimum(abs(Q), 1)
    nu = midpoint if is_double else midpoint + np.emath.sqrt(square)
    if (np.imag(nu) and not np.imag(Q)) or np.real(nu) < -noise:
        raise ValueError(f"q is so negative that each solution grows or swings there; {_CUT}")
    whole = round(nu.real)
    return whole if np.abs(nu - whole) < noise else np.asarray(nu).item()


def _sampled(in_x: Coefficients, at: float, inward: int, length: float) -> tuple[Array, dict]:
    """Return the octaves from half the length down, as far as the inputs are sound, and those."""
    least = max(_NARROWEST * length, _COARSEST_X * EPS * abs(at))
    if least > _COARSEST * length:
        raise ValueError("x is too coarsely rounded so far from 0; shift the problem to the origin")
    x = at + inward * length / 2.0 ** np.arange(1, np.log2(length / least) + 1)

    def at_octaves(x: Array) -> tuple[Array, dict]:
        found = {name: sampled(in_x[name], x) for name in (*TERMS, "stiffness")}
        s = np.abs(x - at)
        for name in "density", "stiffness":
            values = found[name] = real_if_possible(found[name])
            bad = (values.imag == 0) & (values.real <= 0)
            if name == "density":  # It may be zero over a stretch, but must not just fade to zero.
                is_massless = values == 0
                bad &= ~is_massless | (
                    (s < _CLOSE * length) & ~is_massless[s >= _CLOSE * length][-1]
                )
            if bad.any():
                value = f"{values[bad][0]:.3g} at x = {x[bad][0]:.15g}"
                raise ValueError(f"{name} must be real and positive, but is {value}; {_MEND}")
        return s, found

    # A formula such as 1 - cos(x) has no digits left on the last octaves.
    while abs(x[-1] - at) < _CLOSE * length:
        with suppress(ValueError):
            return at_octaves(x)
        x = x[:-_FEW]
    return at_octaves(x)
