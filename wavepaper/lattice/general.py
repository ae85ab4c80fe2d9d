"""The mathematics of one column of tiles in a general medium, in the units of `samples`.

Let X_j solve (Z X_j')' = Z (q X_j + d X_(j-1) + X_(j-2)) outward from the column's centre. Then
sum_j X_j(x) A^(j)(t) solves the equation exactly for any polynomial A. The X_j come in families:
one starts from X_0 = 1, one from Z X_0' = Z, and one from rest under each shape of the source.
With Chebyshev's T_k for A, the first two families give a tile's 2p *modes*.

Within a half, x runs outward from 0 to 1, so a tile's edges are t = x - 1 and t = 1 - x.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array
from ..panels import Piecewise
from .samples import Half, gauss

_FLOOR = 1e-2  # the least weight of u itself in a fit, beside 1 for its slope along the edge


def derivatives(t: Array, p: int) -> Array:
    """Return T_k^(j)(t), with axes point, j and k. The recurrence keeps each one's own digits."""
    table = np.zeros((p, p, len(t)))
    table[0, 0], table[1, 0], table[1, 1] = 1, t, 1
    twice, factors = 2 * t, 2.0 * np.arange(1, p)[:, None]
    for k in range(2, p):
        now = table[k, : k + 1]
        np.multiply(table[k - 1, : k + 1], twice, out=now)
        now -= table[k - 2, : k + 1]
        now[1:] += factors[:k] * table[k - 1, :k]
    return np.ascontiguousarray(table.transpose(2, 1, 0))


@lru_cache(maxsize=8)
def _on_quarters(n: int, p: int) -> Array:
    return derivatives(1 - (np.arange(4)[:, None] + gauss(n).nodes).ravel() / 4, p)


class Traces(NamedTuple):
    """Functions on an edge: values and outward slopes at a half's points, a column to each."""

    u: Array
    slope: Array


class Side:
    """The X_j on one half of a column. `half` is seen outward, and `sign` is -1 on the left."""

    def __init__(self, half: Half, sign: int, impedance: float, shapes: Array, p: int) -> None:
        self.half, self.sign, self.p = half, sign, p
        self.rule = rule = gauss(half.Z.shape[1])
        self.width = np.diff(half.cuts)[:, None]
        self.x = (half.cuts[:-1, None] + self.width * rule.nodes).ravel()
        self.weights = (self.width * rule.weights).ravel()
        self.Z = half.Z / impedance
        self.X, self.slopes = self._integrate(half.s @ shapes)
        # A fit is in the energy that crosses an edge, so that a tile cannot gain any.
        for_slope = np.sqrt(self.weights * self.Z.ravel())[:, None]
        self.scales = for_slope * np.sqrt(np.abs(half.q).reshape(-1, 1) + _FLOOR), for_slope

    def _integrate(self, source: Array) -> tuple[Array, Array]:
        """Return X_j and X_j', with axes point, family and j."""
        Z, (count, n), families = self.Z[..., None], self.Z.shape, 2 + source.shape[2]
        q, d = self.half.q[..., None] * Z, self.half.d[..., None] * Z
        # On each panel, with w = Z v': w = w_0 + int (q v + F), and v = v_0 + int w / Z.
        once, total = self.width[..., None] * self.rule.integral, self.weights.reshape(count, 1, n)
        over_Z = np.concatenate([once, total], axis=1) / self.Z[:, None]
        twice = over_Z @ once
        free = np.stack([np.ones((count, n + 1)), over_Z.sum(axis=2)], axis=-1)
        direct = np.concatenate([free, twice], axis=2)
        inner = np.linalg.solve(np.eye(n) - twice[:, :n] * q.transpose(0, 2, 1), direct[:, :n])
        ends = np.concatenate([twice[:, n:], total], axis=1) @ (q * inner)
        ends[:, 0] += direct[:, n]
        ends[:, 1] += np.concatenate([np.broadcast_to([0, 1], (count, 2)), total[:, 0]], axis=1)
        driven = np.concatenate([inner[..., 2:], ends[..., 2:]], axis=1)
        # The (v_0, w_0) of all panels solve a banded triangular system.
        band = np.zeros((4, 2 * count), dtype=ends.dtype)
        band[2, 0::2], band[3, 0::2] = -ends[:, 0, 0], -ends[:, 1, 0]
        band[1, 1::2], band[2, 1::2] = -ends[:, 0, 1], -ends[:, 1, 1]
        dtype = np.result_type(ends, d, source)
        chain, band = linalg.get_lapack_funcs("tbtrs", dtype=dtype), band.astype(dtype, order="F")

        X, F = np.zeros((2, self.p + 2, count, n, families), dtype=dtype)
        starts = np.zeros((self.p, count, 2, families), dtype=dtype)
        starts[0, 0, 0, 0], starts[0, 0, 1, 1], F[0, ..., 2:] = 1, self.sign, -Z * source
        damped = bool(d.any())
        for j in range(0, self.p, 2 - damped):
            if j:
                F[j] = Z * X[j - 2] + d * X[j - 1] if damped else Z * X[j - 2]
            own = driven @ F[j]
            starts[j, 1:] = own[:-1, n:]
            found = chain(band, starts[j].reshape(-1, families), "L", "N", "U")[0]
            starts[j] = found.reshape(count, 2, families)
            X[j] = own[:, :n] + inner[..., :2] @ starts[j]
        X, F = (part[: self.p].transpose(1, 2, 3, 0) for part in (X, F))
        flux = once @ (q[..., None] * X + F).reshape(count, n, -1)
        flux += starts[:, :, 1].transpose(1, 2, 0).reshape(count, 1, -1)
        return X.reshape(-1, families, self.p), (flux / Z).reshape(-1, families, self.p)

    def edges(self) -> tuple[Traces, Traces, Array]:
        """Return all families on the lower and the upper edge, and the modes' rounding in a fit."""
        p, (count, n), X = self.p, self.Z.shape, self.X
        table = _on_quarters(n, p) if count == 4 else derivatives(1 - self.x, p)
        in_time, parity = np.zeros_like(X), (-1.0) ** np.arange(p)
        in_time[..., 1:] = X[..., :-1]
        parts = [X * parity, (self.slopes + in_time) * parity, X, self.slopes - in_time]
        sizes = np.abs(self.slopes[:, :2]) + np.abs(in_time[:, :2])
        found = np.concatenate(parts, axis=1) @ table
        found = found.reshape(len(X), 4, -1, p)
        found[:, :2] *= parity
        lower, upper = (
            Traces(*(found[:, k + i].reshape(len(X), -1) for i in (0, 1))) for k in (0, 2)
        )
        rounding = (self.scales[1][..., None] * (sizes @ np.abs(table))).reshape(len(X), -1)
        return lower, upper, EPS * np.linalg.norm(rounding, axis=0)

    def weighted(self, traces: Traces) -> Array:
        return np.vstack([self.scales[0] * traces.u, self.scales[1] * traces.slope])

    @cached_property
    def polynomials(self) -> Traces:
        """The traces that belong to values at p Chebyshev points, taken from left to right."""
        u = panels.interpolation(self.p, self.sign * (2 * self.x - 1))
        return Traces(u, u @ (2 * self.sign * panels.rule(self.p).derivative))

    @cached_property
    def _to_values(self) -> Callable[[Array], Array]:
        return fitter(self.weighted(self.polynomials), np.zeros((0, self.p)))

    def as_values(self, traces: Traces) -> Array:
        """Return the values at p points of the nearest polynomials."""
        return self._to_values(self.weighted(traces))

    def steady(self) -> Array:
        """Return X_0 - 1 of the first family at p points, with its own digits however small."""
        slope = self.slopes[:, 0, 0].reshape(self.Z.shape)
        return self.as_values(Traces(self._outward(slope).reshape(-1, 1), slope.reshape(-1, 1)))[
            :, 0
        ]

    def _outward(self, values: Array) -> Array:
        across = self.width * (values @ self.rule.weights)[:, None]
        return np.cumsum(across, axis=0) - across + self.width * values @ self.rule.integral.T

    def at_ends(self, values: Array) -> tuple[Array, Array]:
        """Extend values at the points to the centre and to the far end."""
        first, last = self.rule.to_chebyshev[[0, -1]]
        inner, outer = values[: len(first)], values[-len(last) :]
        return inner[0] + first @ (inner - inner[0]), outer[-1] + last @ (outer - outer[-1])

    def jump(self) -> Traces:
        """Return how a jump of 1 in u at the centre fares along a characteristic."""
        d, Z = self.half.d, self.Z
        u = np.sqrt(self.at_ends(Z.ravel())[0] / Z) * np.exp(-self._outward(d) / 2)
        steepness = np.log(Z / Z[:, :1]) @ self.rule.derivative.T / self.width
        return Traces(u.reshape(-1, 1), (-u * (d + steepness) / 2).reshape(-1, 1))


class Powers:
    """The X_j of a column, from its halves keyed by their side, -1 or 1. An end has only one."""

    def __init__(
        self, halves: dict[int, Half], smooth: Array, p: int, jumps: bool, level: float
    ) -> None:
        self.smooth, self.jumps = smooth, jumps
        outward = {sign: half if sign > 0 else half.mirrored() for sign, half in halves.items()}
        first = next(iter(outward.values()))
        impedance = (
            gauss(first.Z.shape[1]).to_chebyshev[0] @ (first.Z[0] - first.Z[0, 0]) + first.Z[0, 0]
        )
        self.p, self.shapes = p, local_shapes(list(halves.values()), level)
        self.sides = [Side(half, sign, impedance, self.shapes, p) for sign, half in outward.items()]

    @cached_property
    def edges(self) -> list[tuple[Traces, Traces, Array]]:
        return [side.edges() for side in self.sides]

    @cached_property
    def _to_orthogonal(self) -> Array:
        """The map from the modes to a basis that is orthogonal on the edges, and starts alike.

        Behind a barrier the modes cancel, and a neighbour's fit to them would lose that twice.
        """
        pairs = zip(self.sides, self.edges, strict=True)
        traces = np.vstack(
            [side.weighted(edge)[:, : 2 * self.p] for side, own in pairs for edge in own[:2]]
        )
        rounding = np.diag(sum(own[2] for own in self.edges))
        triangle = linalg.qr(np.vstack([traces, rounding]), mode="r", check_finite=False)[0]
        return triangle[: 2 * self.p] / triangle[0, 0]

    @cached_property
    def upper(self) -> Array:
        """The matrix from all families' coefficients to the upper edges, as a front holds them.

        A smooth edge holds u at p points, and a rough one 2p coefficients of the tile below it.
        If u may jump, each takes one more number for every p.
        """
        blocks = []
        for side, (_, upper, _), smooth in zip(self.sides, self.edges, self.smooth, strict=True):
            others = upper.u.shape[1] - 2 * self.p
            block = (
                side.as_values(upper)
                if smooth
                else np.pad(self._to_orthogonal, ((0, 0), (0, others)))
            )
            blocks.append(np.pad(block, ((0, self.jumps * len(block) // self.p), (0, 0))))
        return np.vstack(blocks).T

    def left_on(self, sign: int) -> Traces:
        """Return what those coefficients and the source leave on an upper edge, seen from above."""
        upper, count = self.edges[0 if sign < 0 else -1][1], 2 * self.p
        u, slope = (
            np.hstack(
                [
                    linalg.solve_triangular(self._to_orthogonal, part[:, :count].T, "T").T,
                    part[:, count:],
                ]
            )
            for part in upper
        )
        return Traces(u[::-1], -slope[::-1])

    def signals(self, series: Array) -> Array:
        """Turn series for all the source's shapes into coefficients of this column's families."""
        return (self.shapes.conj().T @ series).reshape(*series.shape[:-2], -1)

    @cached_property
    def _at_start(self) -> tuple[Array, Array, Array, Callable[[Array], Array]]:
        """All families' u and u_t at t = 0, the points' weights, their scales, and the fit."""
        p, table = self.p, derivatives(np.zeros(1), self.p)[0]
        X = np.concatenate([side.X for side in self.sides])
        weights = np.concatenate([side.weights for side in self.sides])
        both = np.stack([X @ table, X[..., :-1] @ table[1:]]).reshape(2, len(X), -1)
        scales = np.sqrt(weights)[:, None] * np.array([1, 1 / p])[:, None, None]
        sizes = scales[0] * (np.abs(X[:, :2]) @ np.abs(table)).reshape(len(X), -1)
        matrix = (scales * both[..., : 2 * p]).reshape(2 * len(X), -1)
        return both, weights, scales, fitter(matrix, np.diag(EPS * np.linalg.norm(sizes, axis=0)))

    def start(self, data: list[Array], source: Array) -> tuple[Array, float]:
        """Fit the modes to u and u_t at t = 0; return them, and how far the first fit is off.

        `data` has an array for each side, with axes u or u_t, point and problem.
        """
        p, (both, weights, scales, factors) = self.p, self._at_start
        wanted = np.concatenate(data, axis=1).astype(np.result_type(*data, both, source))
        wanted[..., 0] -= both[..., 2 * p :] @ source
        modes = factors((scales * wanted).reshape(2 * len(weights), -1))
        in_u, in_speed = np.abs(both[..., : 2 * p] @ modes[:, 0] - wanted[..., 0])
        # A sliver beside a jump may have been sampled on the wrong side, and matters to nothing.
        return modes, max((in_u * (weights > 1e-11)).max(), in_speed @ weights / 2)

    def __call__(self, coefficients: Array, x: Array, t: Array, derivative: str) -> Array:
        """Return u or a derivative, given all families' coefficients for each point."""
        result = np.empty(len(x), dtype=np.result_type(coefficients, self.sides[0].X))
        in_time = derivatives(t, self.p) @ coefficients.reshape(len(x), -1, self.p).transpose(
            0, 2, 1
        )
        if derivative == "t":
            in_time = np.concatenate([in_time[:, 1:], 0 * in_time[:, :1]], axis=1)
        for side in self.sides:
            here = (
                (x > 0) == (side.sign > 0) if len(self.sides) > 1 else np.ones(len(x), dtype=bool)
            )
            if here.any():
                X = side.sign * side.slopes if derivative == "x" else side.X
                values = side.rule.to_chebyshev @ X.reshape(*side.Z.shape, -1)
                X = Piecewise(side.half.cuts, values)(np.abs(x[here])).reshape(
                    here.sum(), -1, self.p
                )
                result[here] = np.einsum("xfj,xjf->x", X, in_time[here])
        return result


def local_shapes(halves: list[Half], level: float) -> Array:
    """Return the few mixtures of the source's shapes that are all of it on these halves."""
    if not halves[0].s.size:
        return np.zeros((0, 0))
    values = np.concatenate([half.s.reshape(-1, half.s.shape[2]) for half in halves])
    _, sizes, mixtures = linalg.svd(values, full_matrices=False)
    return mixtures[sizes > max(level, 8 * EPS * sizes[0])].conj().T


def fitter(matrix: Array, rounding: Array) -> Callable[[Array], Array]:
    """Return least squares that lean on a mode no further than its own rounding allows."""
    q, r = linalg.qr(np.vstack([matrix, 10 * rounding]), mode="economic", check_finite=False)
    q = q[: len(matrix)].conj().T
    return lambda targets: linalg.solve_triangular(r, q @ targets, check_finite=False)
