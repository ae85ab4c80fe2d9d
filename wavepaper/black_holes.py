"""A static black hole's potential, as a function of the tortoise coordinate."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize

from .inputs import Array, Function, FunctionLike
from .inputs.formulas import parse

_F_OF_R = re.compile(r"(?i)(?<![a-z_])f\s*(\\left)?[(\[]\s*r\s*(\\right)?[)\]]")  # is no product
_LIGHT_RING = 3 + 2 * np.log(0.5)  # its x for a Schwarzschild hole of unit mass


class BlackHole(NamedTuple):
    """A hole in units of `scale`, the mass of the Schwarzschild hole whose light ring has the same
    period. So x and t are in that unit, and a frequency must be divided by it.

    Attributes
    ----------
    horizon, light_ring, scale : float
        In the metric's own unit.
    r, q : callable
        The radius in the metric's unit, and the scaled potential, as functions of x.
    """

    horizon: float
    light_ring: float
    scale: float
    r: Function
    q: Function


def black_hole(
    metric: FunctionLike, potential: FunctionLike | None, reach: float, ell: int = 2, spin: int = 2
) -> BlackHole:
    r"""Find a static hole's outer horizon, and solve dr/dx = f outside it.

    .. math:: ds^2 = -f\,dt^2 + dr^2/f + r^2 d\Omega^2

    Parameters
    ----------
    metric : formula in r or callable
        f. It may end at a cosmological horizon, but must not grow without bound.
    potential : formula or callable, or None
        V, with its factor f. A formula may use r, f or f(r), and ell. None stands for
        :math:`f\,(\ell(\ell + 1)/r^2 + (1 - s^2) f'/r)`, which is right for spins 0 and 1 on any
        hole, and for spin 2 on Schwarzschild's.
    reach : float
        The largest ``|x|`` that is needed.
    ell, spin : int, optional
    """
    f = _real(parse(metric, "metric", ("r",)) if isinstance(metric, str) else metric)
    inner, outer = _horizons(f)
    r = inner + np.geomspace(1e-4 * inner, min(outer - inner, 1e3 * inner), 2001)[:-1]
    k = int(np.clip(np.nanargmax(f(r) / r**2), 1, len(r) - 2))
    ring = optimize.minimize_scalar(
        lambda s: -f(s) / s**2, bounds=r[[k - 1, k + 1]], options={"xatol": 1e-9 * inner}
    ).x
    scale = float(ring / np.sqrt(27 * f(ring)))
    branches = [
        integrate.solve_ivp(
            lambda _, y: scale * np.nan_to_num(f(np.maximum(y, inner))),
            (_LIGHT_RING, end), [ring], "DOP853", dense_output=True, rtol=3e-14, atol=0, max_step=4,
        ).sol
        for end in (-reach - 2, reach + 2)
    ]  # fmt: skip

    def radius(x: Array) -> Array:
        s = np.ravel(x)
        found = np.empty(len(s))
        for branch, here in zip(branches, (s < _LIGHT_RING, s >= _LIGHT_RING), strict=True):
            found[here] = branch(s[here])[0] if here.any() else 0
        return np.clip(found, inner * (1 + 1e-15), outer * (1 - 1e-15)).reshape(np.shape(x))

    def standard(r: Array) -> Array:
        step = 1e-3 * r  # One-sided, since f may not exist inside the horizon.
        weights = np.array([-49 / 20, 6, -15 / 2, 20 / 3, -15 / 4, 6 / 5, -1 / 6])
        slope = sum(w * f(r + j * step) for j, w in enumerate(weights)) / step
        return f(r) * (ell * (ell + 1) / r**2 + (1 - spin**2) * slope / r)

    if isinstance(potential, str):
        formula = parse(_F_OF_R.sub("(f)", potential), "potential", ("r", "f", "ell", "l", "L"))
        V = _real(lambda r: formula(r, f(r), ell, ell, ell))
    else:
        V = standard if potential is None else _real(potential)
    ends = V(np.array([inner * (1 + 1e-12), ring]))
    if not abs(ends[0]) <= 1e-4 * max(abs(ends[1]), 1e-3 / scale**2):
        raise ValueError(
            f"potential must vanish at the horizon r = {inner:.6g}; include its factor f"
        )
    return BlackHole(inner, float(ring), scale, radius, lambda x: scale**2 * V(radius(x)))


def _real(source: Any) -> Callable[[Any], Array]:
    def function(r: Any) -> Array:
        with np.errstate(all="ignore"):
            values = (source(r) if callable(source) else source) + 0.0 * np.asarray(r)
        return np.where(np.imag(values) == 0, np.real(values), np.nan)

    return function


def _horizons(f: Function) -> tuple[float, float]:
    """Return the last r at which f rises from zero, and the next at which it falls to it."""
    r = np.geomspace(1e-40, 1e40, 32001)
    values = f(r)
    # Two horizons may be close together, or even one, and then show as a dip or a hump.
    turns = 1 + np.flatnonzero(np.diff(np.sign(np.diff(values))) ** 2 == 4)
    for k in turns[np.abs(values[turns]) < 1e-2][:100]:
        sign = np.sign(values[k - 1] - values[k])
        turn = optimize.minimize_scalar(
            lambda s, sign=sign: sign * f(s),
            bounds=r[[k - 1, k + 1]],
            options={"xatol": 1e-12 * r[k]},
        ).x
        r[k], values[k] = turn, f(turn) * (abs(f(turn)) > 1e-14)
    rises = np.flatnonzero((values[:-1] <= 0) & (values[1:] > 0))
    if not len(rises):
        raise ValueError(
            "metric has no horizon, where f would rise from 0; check its signs and constants"
        )

    def root(k: int) -> float:
        return float(r[k] if not values[k] else optimize.brentq(f, r[k], r[k + 1], xtol=1e-300))

    last = int(rises[-1])
    if len(falls := last + 1 + np.flatnonzero(values[last + 2 :] <= 0)):
        return root(last), root(int(falls[0]))
    far = f(r[last] * np.array([1e8, 1e12]))
    if not far[1] < 2 * far[0]:
        raise ValueError(
            "metric grows without bound, so waves reach infinity in a finite time; such a hole "
            'needs an end there, as in solve(..., right="fixed")'
        )
    return root(last), np.inf
