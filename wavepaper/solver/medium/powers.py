"""The formal powers of a general medium, on all panels at once, in the units of `half_cells`.

Let X_j solve (Z X_j')' = Z (q X_j + d X_(j-1) + X_(j-2)) outward from a node. Then

    u = sum_j X_j(x) A^(j)(t)

solves the equation exactly for any polynomial A, as notebook 10 shows. The X_j come in *families*.
The first starts from X_0 = 1, so that u = A at the node. The second starts from Z X_0' = 1, so
that the flux Z u_x is A there. Any further one starts from rest, and is driven by a shape of the
source: its u solves the equation with s = shape(x) A(t).
"""

from functools import cache

import numpy as np

from ...inputs import EPS, Array
from .half_cells import HalfCells
from .legendre import gauss, interpolation


def formal_powers(half_cells: HalfCells, order: int, shapes: Array | None = None) -> Array:
    """Return X_j and Z X_j' for j < `order`, from both nodes of each half-cell.

    The axes are node (left or right), panel, point, value or flux, family, and j. `shapes` has the
    axes panel, point and shape.
    """
    count = len(half_cells.half_cell)

    def both_ways(values: Array) -> Array:  # From its right node, a half-cell is seen in a mirror.
        return np.concatenate([values, values[::-1, ::-1]])

    shapes = None if shapes is None else both_ways(shapes)
    width, Z, q, d = map(
        both_ways, (half_cells.width[:, None], half_cells.Z, half_cells.q, half_cells.d)
    )
    powers = _on_panels(width, Z, q, d, order, shapes)

    before = np.arange(count) - half_cells.bounds[half_cells.half_cell]
    after = half_cells.bounds[half_cells.half_cell + 1] - 1 - np.arange(count)
    _chain(powers, np.append(before, after[::-1]))

    powers = np.stack([powers[:count, :-1], powers[count:, :-1][::-1, ::-1]])
    powers[1, :, :, 1] *= -1  # The mirror turned the flux round.
    powers[1, :, :, :, 1] *= -1  # The second family starts from a flux, and so turns round too.
    return powers


@cache
def _integral(n: int, m: int) -> Array:
    """Return the map from g at n Gauss points to the integral of s^m g(s) up to each, and up to 1.

    With the power taken out of g, the result keeps its relative accuracy near 0. A high X_j needs
    that, since it is multiplied by a huge derivative of A.
    """
    x, finer = np.append(gauss(n).nodes, 1), gauss(n + m // 2 + 1)
    means = (finer.weights * finer.nodes**m) @ interpolation(n, x[:, None] * finer.nodes)
    return np.ascontiguousarray(means.T * x ** (m + 1))


def _on_panels(
    width: Array, Z: Array, q: Array, d: Array, order: int, shapes: Array | None = None
) -> Array:
    """Return the powers of each panel by itself, at its points and then at its far end."""
    shapes = np.empty((0, *Z.shape)) if shapes is None else np.moveaxis(shapes, -1, 0)
    powers = on_unit_panels(Z, q * width**2, d * width, 1, shapes * width**2, order)

    # Back from each panel's own unit of length, in which a flux is `width` times as large.
    part = np.flatnonzero(width != 1)
    own, unit = powers[part], width[part, :, None, None]
    own *= unit[..., None] ** np.arange(order)
    own[:, :, :, 1] *= unit
    own[:, :, 1] /= unit
    powers[part] = own
    return powers


def on_unit_panels(
    Z: Array, q: Array, d: Array, mass: Array | int, shapes: Array, order: int
) -> Array:
    """Solve (Z X_j')' = Z (q X_j + d X_(j-1) + mass X_(j-2)) on panels of width 1.

    The coefficients have the axes panel and Gauss point, and `shapes` has one more before those.
    The result has the axes panel, point (and last the far end), value or flux, family, and j.
    """
    count, n = Z.shape
    x, plain = gauss(n).nodes, _integral(n, 0)
    dtype = np.result_type(Z, q, d, mass, shapes)
    found = np.zeros((order, 2, 2 + len(shapes), count, n + 1), dtype)
    X, flux = found[:, 0], found[:, 1]

    # X_0 of the first two families, by the series of Theorem 5 with q in the place of lambda.
    term = np.stack([np.ones((count, n + 1)), (1 / Z) @ plain])
    X[0, :2], flux[0, 1] = term, 1
    Zq, sizes = Z * q, np.abs(term[..., -1:])
    while (np.abs(term) > EPS / 16 * sizes).any():
        its_flux = (Zq * term[..., :n]) @ plain
        term = (its_flux[..., :n] / Z) @ plain
        X[0, :2] += term
        flux[0, :2] += its_flux

    # The rest by variation of parameters. Unlike (11)-(14), it never divides by a solution.
    one, other = found[0, :, 0, None].copy(), found[0, :, 1, None].copy()
    Z_one, Z_other = Z * X[0, 0, :, :n], Z * X[0, 1, :, :n] / x

    def driven_by(force: Array, m: int) -> Array:
        """Solve (Z X')' = Z (q X + force) from rest, for a force that is O(x^m)."""
        force = force / x**m
        with_one = (Z_one * force) @ _integral(n, m)
        with_other = (Z_other * force) @ _integral(n, m + 1)
        return other * with_one - one * with_other

    found[0, :, 2:] = driven_by(-shapes, 0)
    for j in range(1, order) if d.any() else range(2, order, 2):  # The odd ones need damping.
        # For j = 1, X[-1] is still zero.
        force = mass * X[j - 2, ..., :n] + d * X[j - 1, ..., :n]
        found[j] = driven_by(force, 2 * ((j - 1) // 2))  # X_(2k-1) and X_2k both begin with x^2k.
    return np.ascontiguousarray(found.transpose(3, 4, 1, 2, 0))


def _chain(powers: Array, rank: Array) -> None:
    """Continue each panel from the end of the one before it. `rank` counts those in its half-cell.

    As power series in the time derivative, a family on a panel is its value at the start times the
    panel's own first family, plus its flux there times the second, plus what the source adds.
    """
    _, points, _, families, order = powers.shape
    lag = np.arange(order) - np.arange(order)[:, None]
    for k in range(1, rank.max() + 1):
        now = np.flatnonzero(rank == k)
        # Toeplitz matrices, with axes panel, value or flux, the own j, family, and the product's j.
        toeplitz = np.where(lag >= 0, powers[now - 1, -1][..., lag], 0).swapaxes(2, 3)
        own = powers[now, :, :, :2].reshape(len(now), 2 * points, 2 * order)
        carried = own @ toeplitz.reshape(len(now), 2 * order, families * order)
        powers[now, :, :, :2] = 0
        powers[now] += carried.reshape(len(now), points, 2, families, order)
