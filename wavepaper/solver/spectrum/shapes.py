"""The states of the modes, once their frequencies are known."""

import numpy as np

from ...inputs import EPS, Array
from ...inputs.ends import INWARD
from .chain import Chain
from .system import System

_ASIDE = 8 * EPS  # Just so far beside a multiple root, all of its modes answer alike.
_CLUSTER = 1e-4  # Further apart than this, relatively, modes are orthogonal to many digits anyway.
_MIXED = 100  # Rounding mixes two modes by up to so many times their error over their distance.
_DEPENDENT = 1e-5  # If less is left of a mode, it is the same one again, as at critical damping.
_FIRST_LOBE = 1 / np.pi  # A mode is positive where it first reaches this share of its height.


def without_leads(system: System) -> tuple[System, int]:
    """Cut off any uniform stretch through which waves only leave. Also returns the first node kept.

    It changes no mode, but its rounding would reflect, and hide those that decay fast.
    """
    chain, leads = system.chain, [0, 0]
    for side, (a, b, c) in enumerate(system.ends or ()):
        Z, q, d = (each[:: INWARD[side]] for each in (chain.impedance, chain.q, chain.damping))
        matched = np.abs(b * Z + INWARD[side] * c) <= 16 * EPS * abs(c)
        uniform = (matched & (q == 0) & (d == 0)).all(axis=1) & (a == 0)
        leads[side] = int(np.argmin(np.append(uniform, False)))
    first = min(leads[0], len(chain) - 1)
    last = max(len(chain) - leads[1], first + 1)
    inner = chain.part(first, last)
    if len(inner) == len(chain) or inner.spacing == np.inf:  # The search needs some mass.
        return system, 0
    return System(inner, system.ends), first


def resonating(system: System, z: Array) -> Array:
    """Return a mode's states for each root, as the response to a random force just beside it."""
    random, chain, found = np.random.default_rng(0), system.chain, []
    mass = (chain.flux_unit * chain.typical_wavenumber * chain.width)[:, None]  # never quite zero
    for some in system.batches(len(z)):
        factors = system.factored(z[some] * (1 + _ASIDE))
        v = random.standard_normal((len(mass) + 1, len(z[some])))
        # The second force has the shape of the first answer, and so excites little else.
        for _ in range(2):
            loads = np.zeros((len(v), 2, v.shape[1]), v.dtype)
            loads[:-1, 1] = mass * v[1:].conj()
            # An end such as u_t + 2u = 0 has a mode of its own, which only a drive excites.
            loads[-1] = factors.row_units[-1, :, None] * v[[0, -1]].conj()
            states = factors.solve(loads)
            states /= np.abs(states / factors.units[..., None]).max(axis=(0, 1))
            v = states[:, 0]
        found.append(states)
    return np.concatenate(found, axis=2)


def with_leads(chain: Chain, first: int, z: Array, states: Array) -> Array:
    """Continue the states from node `first` on to the whole chain, as waves that leave."""
    if len(states) == len(chain.edges):
        return states
    nearest = np.clip(np.arange(len(chain.edges)), first, first + len(states) - 1)
    times = np.append(0, np.cumsum((chain.weights * chain.slowness).sum(axis=1))) / chain.r
    outward = np.sign(chain.edges - chain.edges[nearest])
    exponent = -np.outer(outward * (times - times[nearest]), z)
    return states[nearest - first] * np.exp(exponent - exponent.real.max(axis=0))[:, None]


def normalized(system: System, z: Array, root_error: Array, states: Array) -> Array:
    """Return states whose integral of |density v^2| is 1, and that are orthogonal in a cluster.

    In a medium without any mass, the damping takes the density's place.
    """
    chain, states = system.chain, states.copy()
    inertia = chain.density if chain.density.any() else chain.damping
    weights = np.sqrt(chain.weights * np.abs(inertia))[..., None]

    def vectors(some: slice | Array) -> Array:
        values = weights * chain.at_gauss_points(z[some], states[..., some])
        return values.reshape(weights.size, -1).T.copy()

    for some in system.batches(len(z)):
        states[..., some] /= np.linalg.norm(vectors(some), axis=1)

    scale = np.maximum(np.abs(z[1:]), chain.spacing)
    apart = np.abs(np.diff(np.abs(z))) > _CLUSTER * scale
    for cluster in np.split(np.arange(len(z)), np.flatnonzero(apart) + 1):
        v = vectors(cluster) if len(cluster) > 1 else np.empty(0)
        for k, own in enumerate(cluster[1:], 1):
            earlier = cluster[:k]
            for _ in range(2):  # The second round takes out the rounding of the first.
                overlap = v[:k].conj() @ v[k]
                if not system.lossless:  # Lossy modes may truly overlap.
                    mixed = _MIXED * (root_error[earlier] + root_error[own])
                    overlap *= np.abs(overlap * (z[earlier] - z[own])) <= mixed
                if (size := np.linalg.norm(rest := v[k] - overlap @ v[:k])) > _DEPENDENT:
                    v[k] = rest / size
                    states[..., own] = (states[..., own] - states[..., earlier] @ overlap) / size

    heights = np.abs(states[:, 0])
    lobe = np.argmax(heights >= _FIRST_LOBE * heights.max(axis=0), axis=0)
    return states / np.sign(states[lobe, 0, np.arange(len(z))])
