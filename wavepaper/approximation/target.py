"""A function to approximate, sampled beside the basis: what all methods share."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array, Function, Interval, real_if_possible
from ..powers import FormalPowers


class Step(NamedTuple):
    """One iterate of a method, with bounds on the best error."""

    lower: float
    upper: float
    points: Array
    coefficients: Array


Steps = Iterator[Step]


def chebyshev_points(interval: Interval, count: int) -> Array:
    """Return the extremal points of a Tchebyshev polynomial on the interval."""
    return panels.nodes(np.array(interval), count)[0]


class Target:
    """The function g and phi_0..phi_n on a grid that is dense at the ends and at g's kinks."""

    def __init__(self, g: Function, basis: FormalPowers, n: int) -> None:
        self.g, self.basis, self.n = g, basis, n
        self._own = panels.resolve(g, basis.interval)
        edges = panels.merge(self._own.edges, chebyshev_points(basis.interval, 41 + n))
        weights = np.diff(edges)[:, None] * panels.rule().integral[-1]
        weights[1:, 0] += weights[:-1, -1]  # Neighbouring panels share a point.
        self.x = np.append(panels.nodes(edges)[:, :-1], edges[-1])
        self.weights = np.sqrt(np.append(weights[:, :-1], weights[-1, -1]))
        self.values = real_if_possible(g(self.x))
        self.phi = self.powers(self.x)
        self.is_real = basis.is_real and not np.iscomplexobj(self.values)
        self.scales = np.maximum(np.abs(self.phi).max(axis=0), 1e-280)
        # Huge cancelling coefficients raise the noise past this, but that excuses nothing.
        self.tolerable_noise = 1e-9 * float(np.abs(self.values).max())

    def powers(self, x: Array) -> Array:
        """Return phi_0..phi_n at x."""
        return self.basis.phi(x)[..., : self.n + 1]

    def residual(self, coefficients: Array, x: Array) -> Array:
        """Return g - P at x."""
        residual = self.g(x) - self.powers(x) @ coefficients
        return residual.real if self.is_real else residual

    def noise(self, coefficients: Array) -> float:
        """Return the rounding error in forming g - P."""
        terms = np.abs(self.phi[:, : len(coefficients)]) @ np.abs(coefficients)
        return EPS * float((terms + np.abs(self.values)).max())

    def peaks(self, coefficients: Array) -> tuple[Array, Array]:
        """Return the points where |g - P| has a local maximum, in order, and g - P there."""

        def height(values: Array, sign: Array) -> Array:
            # For real values, a neighbour of the other sign must not hide an extremum.
            return values * sign if self.is_real else np.abs(values)

        r = self.values - self.phi @ coefficients
        sign, size = np.sign(r.real), np.abs(r)
        is_peak = np.ones(len(r), dtype=bool)
        is_peak[1:] &= size[1:] > height(r[:-1], sign[1:])
        is_peak[:-1] &= size[:-1] >= height(r[1:], sign[:-1])
        index = np.flatnonzero(is_peak)
        x, r, sign = self.x[index], r[index], sign[index, None]
        left, right = (self.x[np.clip(index + side, 0, len(self.x) - 1)] for side in (-1, 1))
        rows = np.arange(len(x))
        for _ in range(3 if size.max() > 8 * self.noise(coefficients) else 0):
            trial = np.linspace(left, right, 17, axis=1)
            values = self.residual(coefficients, trial)
            best = height(values, sign).argmax(axis=1)
            higher = np.abs(values[rows, best]) > np.abs(r)
            x, r = np.where(higher, trial[rows, best], x), np.where(higher, values[rows, best], r)
            left, right = (trial[rows, np.clip(best + side, 0, 16)] for side in (-1, 1))
        order = np.argsort(x)
        return x[order], r[order]

    def trouble(self) -> panels.Trouble:
        """Say where g is hardest to fit."""
        return self._own.trouble(self.g)

    @cached_property
    def _qr(self) -> tuple[Array, Array]:
        return linalg.qr(self.phi / self.scales * self.weights[:, None], mode="economic")

    def least_squares(self, n: int | None = None) -> Array:
        """Return the coefficients of order n that minimize the integral of |g - P|^2."""
        count = self.n + 1 if n is None else n + 1
        (q, r), phi, scales = self._qr, self.phi[:, :count], self.scales[:count]
        u, s, vh = linalg.svd(r[:count, :count], lapack_driver="gesvd")
        rank = np.count_nonzero(s > EPS * s[0])
        coefficients = np.zeros(count)
        for _ in range(2):  # The second pass fits the rounding of the first.
            residual = (self.values - phi @ coefficients) * self.weights
            along = (residual.conj() @ q[:, :count] @ u[:, :rank]).conj()
            coefficients = coefficients + vh[:rank].conj().T @ (along / s[:rank]) / scales
        return coefficients

    def scan(self) -> tuple[int, int]:
        """Return the last order whose error can be levelled, and the one that fits best."""
        orders, errors, noises, levelled = [], [], [], None
        for n in sorted({*range(min(self.n, 64)), *range(self.n, 63, -8), self.n}):
            coefficients = self.least_squares(n)
            orders.append(n)
            errors.append(np.abs(self.values - self.phi[:, : n + 1] @ coefficients).max())
            noises.append(self.noise(coefficients))
            # Rough data drive the coefficients up until the error can no longer be levelled.
            if not levelled and 8 * noises[-1] > max(2e-4 * errors[-1], self.tolerable_noise):
                levelled = max(len(orders) - 1, 1)
            if errors[-1] <= noises[-1] <= self.tolerable_noise:
                break

        def best_of(count: int | None) -> int:
            k = int(np.argmin(np.add(errors, noises)[:count]))
            return int(np.argmax(np.array(errors) <= errors[k] + 2 * min(noises[k], errors[k])))

        safe, best = best_of(levelled), best_of(None)
        return orders[safe], orders[safe if errors[safe] <= 3 * errors[best] else best]

    def at_useful_order(self) -> "Target":
        """Return the target at the order past which rounding outweighs what more terms gain."""
        return Target(self.g, self.basis, self.scan()[1])
