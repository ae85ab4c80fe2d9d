"""From a surveyed problem to its modes or its response, with their errors."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import Array, End
from ..medium.coefficients import Surveyed
from ..medium.legendre import interpolation
from . import lossless, lossy, shapes
from .chain import MOST_PANELS, REACH, Chain
from .doubt import Doubt
from .system import Condition, System

MOST_STATES = 10**7  # panels times frequencies

_SPARE = 1.5  # modes beyond the count, for which the first chain is built
_FURTHEST = 4  # Complex modes are sought up to so many times where they are expected.


class Found(NamedTuple):
    """Frequencies z = -i omega r, their states on a chain, and their errors."""

    chain: Chain
    z: Array
    states: Array
    error: Array  # of z for modes, and of v for a response
    at_tips: Array  # the error of a mode's v there
    lost: Array  # the z at which rounding may hide modes
    even: bool = False  # whether only z^2 counts


@dataclass(frozen=True)
class Posed:
    """A surveyed medium, and its ends. They are None if it is periodic."""

    surveyed: Surveyed
    ends: tuple[End, End] | None
    doubt: Doubt

    @cached_property
    def rates(self) -> tuple[Array, Array]:
        """Return how fast q and the damping alone make v turn in some pieces, and their widths."""
        medium = self.surveyed.medium
        edges = reduce(panels.merge, (each.edges for each in medium))
        q, d, density = (each((edges[:-1] + edges[1:]) / 2) for each in medium[:3])
        return np.maximum(np.sqrt(np.abs(q) / density), np.abs(d) / density), np.diff(edges)

    def panels(self, omega: float) -> float:
        """Return about how many panels it takes to reach omega, if the medium is smooth."""
        rates, widths = self.rates
        return float(np.maximum(rates, omega / REACH) @ widths)

    def system(self, omega: float) -> System:
        if not (needed := self.panels(omega)) <= MOST_PANELS:
            cause = (
                f"omega = {omega:.3g} needs"
                if self.panels(0) < needed / 2
                else "q or the damping need"
            )
            raise ValueError(
                f"the problem is too big: {cause} {needed:.3g} panels, and the limit is "
                f"{MOST_PANELS:,}, or {MOST_PANELS * REACH / 2 / np.pi:,.0f} wavelengths; ask for "
                "lower frequencies, or shorten the interval where q is large"
            )
        chain = Chain.of(self.surveyed.medium, omega)
        if not self.ends:
            return System(chain, None)
        conditions = []
        for side, end in enumerate(self.ends):  # A chain's flux is r k v_x.
            k = self.surveyed.medium.stiffness.values[-side, -side]
            conditions.append(Condition(end.u, end.u_x / k / chain.r, end.u_t / chain.r))
        return System(chain, (conditions[0], conditions[1]))


def response(posed: Posed, omega: Array, drives: Array) -> Found:
    """Solve for each frequency, with these amplitudes at the two ends."""
    system = posed.system(float(np.abs(omega).max()))
    _refuse_too_many(system, len(omega))
    z, found, errors = -1j * omega * system.chain.r, [], []
    for some in system.batches(len(z)):
        loads = np.zeros((len(system.chain) + 1, 2, len(z[some])), drives.dtype)
        loads[-1] = drives[:, None]
        factors = system.factored(z[some])
        found.append(factors.solve(loads))
        errors.append(posed.doubt.of_response(system, factors, z[some], found[-1]))
    states, error = np.concatenate(found, axis=2).astype(complex), np.concatenate(errors)
    return Found(system.chain, z, states, error, 0 * error, np.empty(0))


def modes(posed: Posed, count: int) -> Found:
    """Find the lowest modes, on chains for higher and higher frequencies until one holds them."""
    rates, widths = posed.rates
    usual = np.sort(rates)[np.searchsorted(widths[np.argsort(rates)].cumsum(), widths.sum() / 2)]
    omega = float(np.hypot(np.pi * (count + _SPARE) / widths.sum(), usual))
    system = posed.system(omega)
    _refuse_too_many(system, count)
    if system.even and system.real:
        while not (found := lossless.lowest(system, count)):
            system = posed.system(omega := 1.5 * omega)
        inner, first, (z, blur, lost) = system, 0, lossy.Roots(*found, np.empty(0))
    else:
        omega *= REACH / lossy.RADIUS
        while True:
            inner, first = shapes.without_leads(system := posed.system(omega))
            z, blur, lost = lossy.roots(inner)
            exhausted = _FURTHEST * _expected(inner, system, count) < lossy.RADIUS
            if len(z) >= count or exhausted or posed.panels(omega := 2 * omega) > MOST_PANELS:
                break
        z, blur = z[:count], blur[:count]
    if not len(z):
        return Found(system.chain, z, np.empty((len(system.chain) + 1, 2, 0)), blur, blur, lost)

    states = shapes.resonating(inner, z)
    errors = [posed.doubt.of_roots(inner, z[k], states[..., k]) for k in inner.batches(len(z))]
    states = shapes.normalized(system, z, blur, shapes.with_leads(system.chain, first, z, states))
    at_tips = posed.doubt.at_tips(system, z, states)
    error = np.concatenate(errors) + blur
    return Found(system.chain, z, states, error, at_tips, lost, system.even)


def _expected(inner: System, whole: System, count: int) -> float:
    """Return the |z| below which so many modes should lie, if the medium reflects at all."""
    chain = inner.chain
    uniform = not (chain.q.any() or chain.d.any() or np.ptp(chain.Z))
    length = (whole.chain if uniform else chain).width.sum()
    own = np.average(np.sqrt(np.abs(chain.q)) + np.abs(chain.d), weights=chain.mass)
    # An end has a mode of its own, if the wave that leaves can meet its condition.
    for side, (a, b, c) in enumerate(inner.ends or ()):
        Z = chain.Z[-side] @ interpolation(chain.Z.shape[1], np.array(float(side)))
        own += abs(a) / abs(c + (1, -1)[side] * b * Z)
    return np.pi * (count + _SPARE) / length + own


def _refuse_too_many(system: System, count: int) -> None:
    if count * len(system.chain) > MOST_STATES:
        raise ValueError(
            f"the problem is too big: it has {len(system.chain):,} panels, and the limit is then "
            f"{MOST_STATES // len(system.chain):,} frequencies; ask for fewer at a time"
        )
