"""The mathematics of one plain tile, which has the paper's equation, for many columns at once.

A column's coordinates are centred on it and scaled by r, so a tile is |x| + |t| <= 1 and q stands
for r^2 q. Functions of x are held at p Chebyshev points on each half, 2p values from left to
right. A diamond's two lower edges lie over those points, and so do its upper edges.
"""

from functools import cache
from math import fsum
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy.linalg import get_lapack_funcs

from .. import panels
from ..inputs import Array
from ..waves import cauchy_coefficients, wave_sum


class Shape(NamedTuple):
    """What all tiles of order p have in common."""

    x: Array  # the 2p points
    powers: Array  # x^k there
    matched: Array  # the indices of the 2p - 1 distinct ones
    to_waves: Array  # coefficients of the modes -> coefficients of the u_m
    free_lower: Array  # the modes on the lower edges, for q = 0
    free_step: Array  # lower edges -> upper edges, for q = 0, acting on a row vector
    lower: Array  # [point, k, mode]: the weight of phi_k on the lower edges
    upper: Array  # and on the upper edges
    lower_by_wave: Array  # the same as `lower`, for the u_m


@cache
def shape(p: int) -> Shape:
    """Return the tables for order p.

    The u_m are nearly dependent, as powers are. So the Goursat problem is posed for the modes
    T[T_k(x + t) +- T_k(x - t)] / 2, with Chebyshev's T_k: they span the same space, and their
    matrix is so well conditioned that its inverse can be kept.
    """
    half = (panels.rule(p).nodes + 1) / 2
    x = np.concatenate([-half[::-1], half])
    t = 1 - np.abs(x)
    to_powers = np.zeros((p, p))
    for k in range(p):
        to_powers[: k + 1, k] = chebyshev.cheb2poly([0] * k + [1])
    even, odd = np.r_[0, 1 : 2 * p - 1 : 2], np.arange(2, 2 * p - 1, 2)
    to_waves = np.zeros((2 * p - 1, 2 * p - 1))
    to_waves[np.ix_(even, even)], to_waves[np.ix_(odd, odd)] = to_powers, to_powers[1:, 1:]

    plus, minus = chebyshev.chebvander(x - t, p - 1), chebyshev.chebvander(x + t, p - 1)
    free_lower = np.empty((2 * p, 2 * p - 1))
    free_lower[:, even], free_lower[:, odd] = (plus + minus) / 2, (plus - minus)[:, 1:] / 2

    # By (8), an upper edge is the opposite lower edge plus a side corner less the bottom one.
    free_step = np.roll(np.eye(2 * p), p, axis=1)
    free_step[:p, 0] += 1
    free_step[p:, -1] += 1
    free_step[:, p - 1] -= 1
    free_step[:, p - 1] += free_step[:, p]
    free_step[:, p] = 0
    free_step = _joined(free_step.T).T

    lower, upper, lower_by_wave = (
        wave_sum(np.eye(p)[:, None, :, None], waves[:, None, None, :], edge[:, None, None])
        for waves, edge in ((to_waves, -t), (to_waves, t), (np.eye(2 * p - 1), -t))
    )
    matched = np.delete(np.arange(2 * p), p)
    powers = np.vander(x, p, increasing=True)
    step = np.ascontiguousarray(free_step.T)
    return Shape(x, powers, matched, to_waves, free_lower, step, lower, upper, lower_by_wave)


def _joined(matrices: Array) -> Array:
    """Make matrices that read only the left copy of the bottom corner shift both edges to meet.

    Read as they are, the two copies would drift apart, and their step would feed the high modes.
    """
    p = matrices.shape[-2] // 2
    shift = np.repeat([0.5, -0.5], p) @ matrices
    matrices[..., p - 1, :] -= shift
    matrices[..., p, :] += shift
    return matrices


def balanced(step: Array, ones: Array, change: Array) -> Array:
    """Adjust a matrix, within rounding, to turn the state `ones` into ``ones + change`` exactly.

    Any error in that acts like a potential, and slow waves would add it up twice over the rows.
    The smallest entries take the adjustment, since they can hold it.
    """
    step, rows = step.copy(), np.flatnonzero(ones)
    terms = np.vstack([-step[rows], ones, change]).T
    defects = np.array([fsum(row) for row in terms.real.tolist()])
    if np.iscomplexobj(terms):
        defects = defects + 1j * np.array([fsum(row) for row in terms.imag.tolist()])
    smallest = rows[np.abs(step[rows]).argmin(axis=0)]
    step[smallest, np.arange(len(ones))] += defects
    return step


def corrections(q: Array) -> Array:
    """Return phi_k - x^k, of shape (column, point, k), for f(0) = 1 and f'(0) = 0.

    Remark 8 gives phi_k'' - q phi_k = k(k - 1) phi_(k-2), which does not divide by f. Working with
    the difference from x^k keeps rounding in proportion to q.
    """
    p = q.shape[1] // 2
    delta = _corrections_at(q.reshape(-1, 2, p), p).transpose(0, 1, 3, 2)
    if (sharp := is_sharp(q)).any():
        delta[sharp] = panels.interpolation(2 * p, panels.rule(p).nodes) @ fine_corrections(
            q[sharp]
        )
    return delta.reshape(-1, 2 * p, p)


def is_sharp(q: Array) -> Array:
    """Tell in which columns p points hold q too coarsely to hold its product with phi_k.

    The high modes magnify that aliasing by up to 3.7^p, which would make the march unstable and
    spoil u between the edges.
    """
    p = q.shape[1] // 2
    tail = np.abs(q.reshape(-1, 2, p) @ panels.rule(p).to_series[-2:].T).max(axis=(1, 2))
    return tail * 3.7**p > 3e4


def fine_corrections(q: Array) -> Array:
    """Return phi_k - x^k at 2p points a half, with axes column, half, point and k."""
    p = q.shape[1] // 2
    finer = q.reshape(-1, 2, p) @ panels.interpolation(p, panels.rule(2 * p).nodes).T
    return _corrections_at(finer, p).transpose(0, 1, 3, 2)


def _corrections_at(q: Array, p: int) -> Array:
    """Return phi_k - x^k for k < p at the points of q, with axes column, half, k and point."""
    rule = panels.rule(q.shape[2])
    twice = (rule.integral @ rule.integral).T / 4
    twice = np.stack([twice[::-1, ::-1], twice])  # outward from the centre
    # Sixteen terms of the SPPS series for (d^2/dx^2 - q)^-1, by squaring; ample for |q| up to 10.
    term = q[..., None] * twice
    green = twice + twice @ term
    for _ in range(3):
        term = term @ term
        green += green @ term

    x = (rule.nodes + [[-1], [1]]) / 2
    source = q[:, :, None] * polynomial.polyvander(x, p - 1).transpose(0, 2, 1)
    delta = np.empty_like(source, order="C")
    factors = (np.arange(p) * np.arange(-1.0, p - 1))[:, None]
    for k in range(0, p, 2):  # An even and an odd order at a time.
        now = source[:, :, k : k + 2]
        if k:
            now = now + factors[k : k + 2] * delta[:, :, k - 2 : min(k, p - 2)]
        np.matmul(now, green, out=delta[:, :, k : k + 2])
    return delta


def goursat_maps(delta: Array) -> tuple[Array, Array]:
    """Return the matrices that take a diamond's lower edges to its modes, and to its scattering.

    The scattering is what q adds to the upper edges. Both matrices act on row vectors.
    """
    columns, points, p = delta.shape
    tile = shape(p)
    lower, upper = np.empty((2, columns, points, points - 1), dtype=delta.dtype)
    for edges, weights in ((lower, tile.lower), (upper, tile.upper)):
        np.matmul(delta.transpose(1, 0, 2), weights, out=edges.transpose(1, 0, 2))
    upper -= tile.free_step.T @ lower
    lower += tile.free_lower
    to_modes = np.zeros_like(lower)
    # LAPACK's own inverse takes half the time of numpy's, and this is the costliest step.
    factor, invert = get_lapack_funcs(("getrf", "getri"), (lower,))
    for column, matrix in enumerate(lower.take(tile.matched, axis=1)):
        inverse = invert(*factor(matrix.T, overwrite_a=True)[:2], overwrite_lu=True)[0]
        to_modes[column, :p], to_modes[column, p + 1 :] = inverse[:p], inverse[p:]
    _joined(to_modes)
    return to_modes, to_modes @ upper.transpose(0, 2, 1)


def base_edges(delta: Array, g: Array, h: Array) -> Array:
    """Solve Section 5's problem on each cell, and continue it back to the lower edges.

    g is given at the cell's p Chebyshev points and r h at p - 1, with axes problem, cell and point.
    A base triangle is then the upper half of a diamond like any other. One row of `delta` may
    serve all cells.
    """
    p, series = g.shape[2], []
    for data in (g, h):
        count = data.shape[2]
        powers, spread = _cell_points(p, count)
        data = data.transpose(1, 2, 0) if len(delta) > 1 else data.reshape(-1, count).T[None]
        if data.any():
            data = np.linalg.solve(powers + spread @ delta[:, :, :count], data)
        series.append(data.transpose(1, 0, 2))
    a = cauchy_coefficients(*series).transpose(1, 0, 2)
    phi, weights = shape(p).powers + delta, shape(p).lower_by_wave
    edges = (phi.transpose(1, 0, 2) @ weights).transpose(1, 0, 2) @ a
    return edges.transpose(2, 0, 1).reshape(len(g), -1, 2 * p)


@cache
def _cell_points(p: int, count: int) -> tuple[Array, Array]:
    """Return x^k at `count` Chebyshev points of a cell, and the map from the 2p points to them."""
    s = panels.rule(count).nodes
    within = panels.interpolation(p, np.where(s < 0, 2 * s + 1, 2 * s - 1))
    spread = np.hstack([within * (s[:, None] < 0), within * (s[:, None] >= 0)])
    return np.vander(s, count, increasing=True), spread
