"""The Goursat problem (36)-(37) for H(u, v) = K(u + v, u - v), on square Chebyshev cells."""

import numpy as np
from numpy.polynomial import chebyshev

from .. import panels
from ..inputs import EPS, Array, Function

_POINTS = 14
_QUADRANTS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


class Kernel:
    """H on |u| + |v| <= b, with `cells` cells from the origin to each corner.

    H_uv = q(u + v) H is solved by successive approximations, as in the proof of Proposition 18,
    but cell by cell outward from the axes. `on_axis` gives H(u, 0).
    """

    def __init__(self, q: Function, on_axis: Function, b: float, cells: int) -> None:
        self.b, self.cells, self.width = b, cells, b / cells
        self.values = np.stack([self._quadrant(q, on_axis, *signs) for signs in _QUADRANTS])

    def _quadrant(self, q: Function, on_axis: Function, su: int, sv: int) -> Array:
        """Return the cells diagonal by diagonal, each diagonal in the order of growing |u|."""
        rule = panels.rule(_POINTS)
        s = (rule.nodes + 1) / 2
        integral = rule.integral * self.width / 2
        along_u = on_axis(
            su * np.minimum((np.arange(self.cells)[:, None] + s) * self.width, self.b)
        )
        along_v = np.full_like(along_u[:1], along_u[0, 0])
        diagonals = []
        tops = rights = along_u[:0]
        for d in range(self.cells):
            bottoms, lefts = np.vstack([tops, along_u[d]]), np.vstack([along_v, rights])
            if su == sv:  # Then u + v is the same in all cells of a diagonal.
                potential = self._continued(q, su, d + s[:, None] + s)
            else:
                shift = 2 * np.arange(d + 1)[:, None, None] - d
                potential = q(su * np.clip((shift + s[:, None] - s) * self.width, -self.b, self.b))
            term = H = bottoms[:, :, None] + lefts[:, None, :] - bottoms[:, :1, None]
            size = np.abs(H).max()
            while np.abs(term).max() > EPS * size:
                term = su * sv * integral @ (potential * term) @ integral.T
                H = H + term
            diagonals.append(H)
            tops, rights = H[:, :, -1], H[:, -1, :]
        return np.concatenate(diagonals)

    def _continued(self, q: Function, sign: int, steps: Array) -> Array:
        """Return q at `steps` cells from 0, continued smoothly where the last cells pass b.

        H on the domain does not depend on the continuation, which only has to be smooth and tame.
        """
        if steps.max() <= self.cells:
            return q(sign * np.minimum(steps * self.width, self.b))
        rule = panels.rule(_POINTS)
        last = q(sign * (self.b + (rule.nodes - 1) / 2 * self.width))
        series = rule.to_series @ last
        reach = np.abs(series) * chebyshev.chebvander(3.0, _POINTS - 1)[0]
        tame = np.cumprod(reach <= max(10 * np.abs(last).max(), 1e-2 / self.width**2))
        return chebyshev.chebval(2 * (steps - self.cells) + 1, series * tame)

    def __call__(self, x: Array, t: Array, in_t: bool = False) -> Array:
        """Return K(x, t), or its derivative in t."""
        x, t = np.broadcast_arrays(x, t)
        u, v = (np.ravel(part) / (2 * self.width) for part in (x + t, x - t))
        result = np.empty(len(u), dtype=self.values.dtype)
        for start in range(0, len(u), 2048):
            part = slice(start, start + 2048)
            result[part] = self._interpolate(u[part], v[part], in_t)
        return result.reshape(x.shape)

    def _interpolate(self, u: Array, v: Array, in_t: bool) -> Array:
        i = np.minimum(np.abs(u).astype(int), self.cells - 1)
        j = np.minimum(np.abs(v).astype(int), self.cells - 1 - i)
        H = self.values[2 * (u < 0) + (v < 0), (i + j) * (i + j + 1) // 2 + i]
        in_u = panels.interpolation(_POINTS, 2 * (np.abs(u) - i) - 1)[:, None, :]
        in_v = panels.interpolation(_POINTS, 2 * (np.abs(v) - j) - 1)[:, :, None]
        if not in_t:
            return (in_u @ H @ in_v).ravel()
        slope = panels.rule(_POINTS).derivative / self.width
        H_u, H_v = (in_u @ slope @ H @ in_v).ravel(), (in_u @ H @ (slope.T @ in_v)).ravel()
        return np.where(u < 0, -H_u, H_u) - np.where(v < 0, -H_v, H_v)
