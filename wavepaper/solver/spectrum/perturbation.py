"""What rounding, noise and regularized ends can do to a frequency or a response, to first order.

The transfer matrices are exact for a medium that is a little off. In each panel that adds a force
in proportion to v, and a stretch in proportion to the flux. Their signs are taken at their worst.
These *loads* move a root by their *work*, over the rate at which a change of z undoes it:

    error of z = sum(|force| |v| + |stretch| |flux|) / |integral of (2 z density / r + d) v^2|.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...inputs import EPS, Array
from ...inputs.ends import INWARD
from ..medium.exterior import Exterior
from ..medium.half_cells import Medium
from ..medium.profiles import Profile
from ..singular.interface import SingularEnds
from .chain import Chain, heights
from .system import Factors, System

_ROUNDING = 4 * EPS  # of a coefficient, by the time that it has been surveyed and integrated
_OWN = 1e-12  # of the spacing, within which a root is that of an end
_DECIDED = 0.5  # A larger change in log|determinant| is no small one.


class Perturbation(NamedTuple):
    """Where a problem's errors come from."""

    medium: Medium
    singular: SingularEnds

    def loads(self, system: System, z: Array, states: Array) -> Array:
        """Return the sizes of the stretches and forces, as `Factors.solve` takes them."""
        chain, size = system.chain, np.abs(z)
        edges, r = chain.edges, chain.r
        rounding = _ROUNDING + EPS * np.abs(edges).max() / np.ptp(edges)  # Far from 0, x is coarse.
        *of_terms, of_k = (  # the mean error of each coefficient, by panel
            _mean_noise(profile, edges) + rounding * np.abs(values).mean(axis=1)
            for profile, values in zip(self.medium, chain.medium, strict=True)
        )
        factors = r * np.vander(size / r, 3, increasing=True).T  # of q, the damping and the density
        of_force = (chain.width * of_terms).T @ factors
        of_stretch = of_k * (chain.weights / np.abs(chain.stiffness) ** 2).sum(axis=1) / r

        v, flux = np.moveaxis(np.maximum(np.abs(states[1:]), np.abs(states[:-1])), 1, 0)
        loads = np.zeros(states.shape)  # A state is also rounded, by a quarter unit on average.
        loads[:-1, 0] = of_stretch[:, None] * flux + EPS / 4 * v
        loads[:-1, 1] = of_force * v + EPS / 4 * flux
        for x, forces in self.singular.spurious_forces(size / r):
            panel = np.searchsorted(edges[1:-1], x)
            np.add.at(loads[:, 1], panel, r * forces.T * v[panel])
        return loads

    def at_singular_ends(self, chain: Chain, z: Array, states: Array) -> Array:
        """Return the error of v beside any singular ends."""
        v = partial(chain.at, z=z, states=states)
        return np.zeros(len(z)) + self.singular.restoration_error(v)

    def of_roots(
        self, system: System, z: Array, states: Array, exteriors: Sequence[Exterior]
    ) -> Array:
        """Return each root's error in a first row, and in further ones how far each echo moves it.

        Each is the work of some loads, over how fast z undoes it.
        """
        chain = system.chain
        works = [_work(self.loads(system, z, states), states)]
        works += [
            _echo_force(each, chain, z) * np.abs(states[-each.side, 0]) ** 2 for each in exteriors
        ]
        work = np.array(works)

        squares = chain.at_gauss_points(z, states).reshape(chain.q.size, -1) ** 2
        inertia = (chain.weights * chain.density / chain.r).ravel() @ squares
        rate = 2 * z * inertia + (chain.weights * chain.damping).ravel() @ squares
        for side, end in enumerate(system.ends or ()):
            if end.b:
                rate -= INWARD[side] * end.c / end.b * states[-side, 0] ** 2
            else:  # An equation in t alone has a root of its own, which no medium can move.
                work[:, np.abs(end.a + end.c * z) < _OWN * abs(end.c) * chain.spacing] = 0
        if not system.even:
            return np.where(work > 0, work / np.abs(rate), 0)
        # Here z = 0 would be a double root, so the next term is kept: inertia e^2 + rate e = work.
        root = np.sqrt(np.abs(rate) ** 2 + 4 * np.abs(inertia) * work)
        return np.nan_to_num(2 * work / (np.abs(rate) + root))

    def of_response(self, system: System, factors: Factors, z: Array, states: Array) -> Array:
        """Return the largest error of each v.

        A trial of the loads shows where that is. By reciprocity, the most that they can do there is
        their work on the answer to a unit force at that place.
        """
        loads, trial = self.loads(system, z, states), np.zeros_like(states)
        trial[:-1] = loads[:-1] * np.sign(states[1:, ::-1]) * [[1], [-1]]  # These delay a wave.
        errors, force = np.abs(factors.solve(trial)[:, 0]), np.zeros(states.shape)
        force[errors[1:].argmax(axis=0), 1, np.arange(len(z))] = 1
        most = np.maximum(_work(loads, factors.solve(force)), errors.max(axis=0))
        rounding = 2 * _ROUNDING * heights(states)
        return most + rounding + self.at_singular_ends(system.chain, z, states)


def echo_in_response(
    exterior: Exterior, system: System, factors: Factors, z: Array, states: Array
) -> Array:
    """Return the most that an "outgoing" end's echo adds to each v. Its force acts as a drive."""
    assert system.ends
    side, loads = exterior.side, np.zeros(states.shape)
    force = _echo_force(exterior, system.chain, z) * np.abs(states[-side, 0])
    loads[-1, side] = abs(system.ends[side].b) * force
    return heights(factors.solve(loads))


def _echo_force(exterior: Exterior, chain: Chain, z: Array) -> Array:
    """Return the flux that an "outgoing" end gets wrong, for a unit of v there."""
    return chain.r * np.abs(exterior.impedance * exterior.mismatch(z / chain.r))


def is_decided(system: System, z: Array) -> Array:
    """Tell where first order is enough: the determinant is not zero, nor left to rounding."""
    own, other = (each.determinant(z)[1] for each in (system, system.with_echo(4 * _ROUNDING)))
    return np.abs(own - other) < _DECIDED


def _work(loads: Array, states: Array) -> Array:
    """Return the sum of the stretches times the flux, and of the forces times v."""
    return (loads[:-1] * np.abs(states[1:, ::-1])).sum(axis=(0, 1))


def _mean_noise(profile: Profile, edges: Array) -> Array:
    if not profile.noise.any():
        return np.zeros(len(edges) - 1)
    fine = np.union1d(edges, profile.edges.clip(*edges[[0, -1]]))
    parts = np.diff(fine) * profile.noise[profile.panel_at((fine[:-1] + fine[1:]) / 2)]
    return np.add.reduceat(parts, np.searchsorted(fine, edges[:-1])) / np.diff(edges)
