"""Limits for checks, worked out from a notebook's input and never from the result being judged."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .. import panels
from ..inputs import EPS, Array, Function
from ..powers import FormalPowers

__all__ = ["Conditions", "conditions", "dropped_terms", "plain_fit", "wave_fit"]


class Conditions(NamedTuple):
    """What the input allows a check to expect.

    Attributes
    ----------
    rough, jump : str
        Why the input is not smooth, or not even continuous; empty if it is.
    step : float
        A step for finite differences that resolves the input.
    growth : float
        The exponential of the integral of sqrt|q| from 0 to an end, which bounds how much a
        transmutation or its inverse magnifies an error.
    loss : float
        `growth`, and a million times more for rough input, of which a kernel holds fewer digits.
    """

    rough: str
    jump: str
    step: float
    growth: float
    loss: float


def conditions(b: float, q: Function, **others: Function) -> Conditions:
    """Survey a potential, and any other named functions, on [-b, b]."""
    rough, jump, finest = "", "", b
    x = np.linspace(-b, b, 2001)
    lift = 1 / b**2 + 2 * np.abs(q(x)).max()
    for name, function in {**others, "q": q}.items():
        # A q that is tiny for this interval does no harm, however it looks. The shift is one that
        # no q can cancel.
        shifted = function if name != "q" else lambda s: q(s) + lift
        held = panels.resolve(shifted, [-b, b * np.pi / 400, b])  # No kink is likely on this edge.
        widths, size = np.diff(held.edges), np.abs(held.values).max()
        finest = min(finest, widths.min())
        # A q that was found from f is noisy, so only the others are held to rounding.
        if widths.min() < b / 100 or name != "q" and held.tails().max() > 1e-13 * size:
            rough = rough or f"{name} {held.trouble(shifted)}"
        change = np.abs(held.values[:, -1] - held.values[:, 0])
        if (change[widths < 1e-9 * b] > 1e-3 * size).any():
            jump = jump or f"{name} is not continuous"
    rates = np.sqrt(np.abs(q(x)))
    growth = float(np.exp(min(b * max(rates[:1001].mean(), rates[1000:].mean()), 150)))
    step = min(b, max(4 * finest, b / 25), 8 / (rates.max() + 1e-300)) / 200
    return Conditions(rough, jump, step, growth, growth * (1e6 if rough else 1))


def dropped_terms(basis: FormalPowers, alpha: Array, n: int, x: Array) -> tuple[Array, float]:
    """Return the terms past order n of the series with coefficients `alpha`, and its rounding."""
    phi = basis.phi(x)
    terms = np.abs(phi) * np.abs(alpha)
    # The last terms stand in for those that the basis does not reach.
    noise = 32 * EPS * terms.sum(axis=1).max() + 10 * terms[:, -2:].max()
    return phi[:, n + 1 :] @ alpha[n + 1 :], float(noise)


def plain_fit(basis: FormalPowers, g: Function, n: int) -> tuple[float, float]:
    """Return the error of numpy's least squares at Chebyshev points, and its rounding.

    The best approximation of order n can be no worse.
    """
    x = panels.nodes(np.array(basis.interval), 2 * n + 400)[0]
    phi = basis.phi(x)[:, : n + 1]
    phi = phi / (np.abs(phi).max(axis=0) + 1e-280)
    alpha = np.linalg.lstsq(phi, g(x), rcond=EPS)[0]
    alpha += np.linalg.lstsq(phi, g(x) - phi @ alpha, rcond=EPS)[0]
    noise = 32 * EPS * (np.abs(phi) @ np.abs(alpha)).max()
    return float(np.abs(g(x) - phi @ alpha).max()), float(noise)


def wave_fit(phase: float, n: int) -> float:
    """Bound the error of a least-squares polynomial of degree n for a wave of unit amplitude.

    The wave turns by `phase` over half of the interval. Its Chebyshev coefficients are Bessel
    functions, and least squares loses at most a factor n + 2 against their tail.
    """
    return float((n + 2) * 2 * np.abs(special.jv(np.arange(n + 1, n + 60), phase)).sum())
