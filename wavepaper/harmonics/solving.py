"""From a surveyed problem to its modes or its response, with their errors."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import Array, End
from ..inputs.ends import INWARD
from ..medium.coefficients import Surveyed
from . import lossless, lossy, shapes
from .chain import MOST_PANELS, REACH, Chain
from .doubt import Doubt, is_decided
from .system import Condition, Roots, System

MOST_STATES = 10**7  # panels times frequencies

_SPARE = 1.5  # modes beyond the count, for which the first chain is built
_HIGHER = 1.8  # times the frequency, for the next chain
_FURTHEST = 4  # Complex modes are sought up to so many times where they are expected.


class Found(NamedTuple):
    """Frequencies z = -i omega r, and their states on a chain."""

    chain: Chain
    z: Array
    states: Array
    error: Array  # of z for modes, and of v for a response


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
        q, d, density = (
            each((edges[:-1] + edges[1:]) / 2)
            for each in (medium.q, medium.damping, medium.density)
        )
        return np.maximum(np.sqrt(np.abs(q) / density), np.abs(d) / density), np.diff(edges)

    def panels_for(self, omega: float) -> float:
        """Return about how many panels it takes to reach omega, if the medium is smooth."""
        rates, widths = self.rates
        return float(np.maximum(rates, omega / REACH) @ widths)

    def system(self, omega: float) -> System:
        if not (needed := self.panels_for(omega)) <= MOST_PANELS:
            cause = (
                f"omega = {omega:.3g} needs"
                if self.panels_for(0) < needed / 2
                else "q or the damping need"
            )
            raise ValueError(
                f"the problem is too big: {cause} {needed:.3g} panels, and the limit is "
                f"{MOST_PANELS:,}, or {MOST_PANELS * REACH / 2 / np.pi:,.0f} wavelengths; ask for "
                "lower frequencies, shorten the interval where q is large, or soften an end that "
                "pulls outward"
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
    return Found(system.chain, z, states, np.where(is_decided(system, z), error, np.inf))


def modes(posed: Posed, count: int) -> tuple[Found, Array, bool]:
    """Find the lowest modes, on chains for higher and higher frequencies until one holds them.

    Also returns the z at which rounding may hide modes, and whether only z^2 counts.
    """
    rates, widths = posed.rates
    median = np.quantile(rates, 1 / 2, weights=widths, method="inverted_cdf")
    omega = float(np.hypot(np.pi * (count + _SPARE) / widths.sum(), median))
    system = posed.system(omega)
    _refuse_too_many(system, count)
    if system.lossless:
        while not (roots := lossless.lowest(system, count)):
            omega *= _HIGHER
            system = posed.system(omega)
    else:
        system, roots = _complex_roots(posed, omega * REACH / lossy.RADIUS, count)
    z, blur, chain = roots.z[:count], roots.blur[:count], system.chain
    if not len(z):
        return Found(chain, z, np.empty((len(chain) + 1, 2, 0)), blur), roots.lost, system.even

    inner, first = shapes.without_leads(system)
    states = shapes.resonating(inner, z)
    errors = [posed.doubt.of_roots(inner, z[k], states[..., k]) for k in inner.batches(len(z))]
    states = shapes.normalized(system, z, blur, shapes.with_leads(chain, first, z, states))
    return Found(chain, z, states, np.concatenate(errors) + blur), roots.lost, system.even


def _complex_roots(posed: Posed, omega: float, count: int) -> tuple[System, Roots]:
    """Widen the search from omega on, until it has enough roots or is far past their place."""
    while True:
        system = posed.system(omega)
        inner = shapes.without_leads(system)[0]
        roots, omega = lossy.roots(inner), _HIGHER * omega
        is_far = _FURTHEST * _expected(inner, system, count) < lossy.RADIUS
        if len(roots.z) >= count or is_far or posed.panels_for(omega) > MOST_PANELS:
            return system, roots


def _expected(inner: System, whole: System, count: int) -> float:
    """Return the |z| below which so many modes should lie, if the medium reflects at all."""
    chain = inner.chain
    uniform = not (chain.q.any() or chain.d.any() or np.ptp(chain.Z))
    own = np.average(np.sqrt(np.abs(chain.q)) + np.abs(chain.d), weights=chain.mass)
    # An end has a mode of its own, at the z for which the wave that leaves meets its condition.
    for side, (a, b, c) in enumerate(inner.ends or ()):
        if b or c:
            own += abs(a) / abs(c - INWARD[side] * b * chain.Z[-side, -side])
    return (whole.chain if uniform else chain).spacing * (count + _SPARE) + own


def _refuse_too_many(system: System, count: int) -> None:
    if count * len(system.chain) > MOST_STATES:
        raise ValueError(
            f"the problem is too big: it has {len(system.chain):,} panels, and the limit is then "
            f"{MOST_STATES // len(system.chain):,} frequencies; ask for fewer at a time"
        )
