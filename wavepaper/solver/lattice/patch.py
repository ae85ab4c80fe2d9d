"""The generalized wave polynomials over a few half-cells: on the tiles' edges and at t = 0.

With A = t^k / k!, a family of formal powers gives the solution

    w_k = sum_j X_j(x) t^(k - j) / (k - j)!,

which for the paper's equation is (41) or (42). A basis mixes these into basis functions.

Two tiles' edges lie over each half-cell. Arrays over panels have a first axis for the two: the tile
of the half-cell's left node, and that of its right node. The lower edge of each is the upper edge
of the other.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from ...inputs import Array
from ..medium.half_cells import HalfCells
from ..medium.legendre import gauss

# Where along each edge u is watched. They are uneven, so that no basis function vanishes at all of
# them.
PROBES = np.array([0, 0.21, 0.47, 0.82, 1])

_LEAST_MASS = 1e-2  # the least weight of u itself in a fit, beside 1 for its slope along the edge
_ENTRIES = 80_000  # values of the powers in a patch, so that its arrays stay in the cache


def patches(
    half_cells: HalfCells, first: int, last: int, families: int = 2
) -> list[tuple[int, int]]:
    """Divide the half-cells from `first` up to `last` into runs of an even number."""
    per_half_cell = (half_cells.bounds[last] - half_cells.bounds[first]) / (last - first)
    step = 2 * max(round(_ENTRIES / (2 * per_half_cell * families * half_cells.Z.shape[1] ** 2)), 4)
    return [(start, min(start + step, last)) for start in range(first, last, step)]


def _shifts(t: Array, order: int) -> Array:
    """Return the matrices from the X_j to the w_k at these times: t^(k - j) / (k - j)!."""
    padded = np.zeros((*t.shape, 2 * order - 1))
    padded[..., order - 1] = 1
    padded[..., order:] = np.cumprod(t[..., None] / np.arange(1, order), axis=-1)
    return sliding_window_view(padded, order, axis=-1)[..., ::-1, :]


def _sums(matrices: Array, bounds: Array) -> Array:
    """Add up the matrices between consecutive bounds, many times faster than `np.add.reduceat`."""
    ones = sparse.csr_array((np.ones(len(matrices)), np.arange(len(matrices)), bounds))
    return (ones @ matrices.reshape(len(matrices), -1)).reshape(-1, *matrices.shape[1:])


class Patch:
    """Some half-cells, their formal powers, and the columns at their nodes.

    `powers` has the axes tile (of the left or right node), panel, point, value or flux, family, and
    j.
    """

    def __init__(self, half_cells: HalfCells, powers: Array) -> None:
        self.half_cells, self.powers, self.order = half_cells, powers, powers.shape[-1]
        self.whole = len(half_cells.half_cell) == half_cells.count  # Each half-cell is one panel.
        # A fit is in the energy that crosses an edge, so that a tile cannot gain any.
        of_slope = np.sqrt(
            half_cells.width[:, None] * gauss(half_cells.Z.shape[1]).weights * half_cells.Z
        )
        of_slope *= half_cells.in_fit[:, None]
        self.weights = np.stack(
            [of_slope * np.sqrt(np.abs(half_cells.q) + _LEAST_MASS), of_slope], -1
        )

    def take(self, chosen: Array) -> "Patch":
        return Patch(
            self.half_cells.take(chosen), self.powers[:, self.half_cells.panels_of(chosen)[0]]
        )

    def by_panel(self, matrices: Array) -> Array:
        """Given a matrix for each column, return those of each panel's two tiles."""
        if self.whole:  # a view, and not a copy
            return np.moveaxis(sliding_window_view(matrices, len(matrices) - 1, axis=0), -1, 1)
        return matrices[self.half_cells.half_cell + np.array([[0], [1]])]

    def waves(self) -> tuple[Array, Array]:
        """Return all w_k on the lower and upper edges, as weighted values and slopes along them.

        The axes are tile, panel, (point, value or slope) and (family, k).
        """
        lower = self._on_edges(-1)
        if self.half_cells.d.any():
            return lower, self._on_edges(1)
        return lower, lower * np.resize((-1.0) ** np.arange(self.order), lower.shape[-1])  # as t^k

    def _on_edges(self, sign: int) -> Array:
        """Return the w_k where t = sign (1 - |x|)."""
        half_cells, order = self.half_cells, self.order
        scales = self.weights / np.stack([np.ones_like(half_cells.Z), half_cells.Z], axis=-1)
        terms = self.powers * scales[..., None, None]
        for tile, dt_dx in enumerate((-sign, sign)):  # The derivative of w_k in t is w_(k-1).
            factor = dt_dx * self.weights[..., 1, None, None]
            terms[tile, :, :, 1, :, 1:] += factor * self.powers[tile, :, :, 0, :, :-1]
        terms = terms.reshape(*terms.shape[:3], -1, order)

        # Whole half-cells share their points, and so one product. Other panels are then done again.
        found, nodes = np.empty_like(terms), gauss(half_cells.Z.shape[1]).nodes
        shifts = _shifts(sign * np.stack([1 - nodes, nodes]), order)[:, :, None]
        np.matmul(np.moveaxis(terms, 1, 3), shifts, out=np.moveaxis(found, 1, 3))
        if not self.whole:
            part = half_cells.width < 1
            x = half_cells.x[part]
            found[:, part] = terms[:, part] @ _shifts(sign * np.stack([1 - x, x]), order)
        return found.reshape(*found.shape[:2], 2 * len(nodes), -1)

    def weighted(self, u: Array, slope: Array) -> Array:
        """Return one function on the edges, laid out as in `waves`."""
        both = np.stack([u, slope], axis=-1) * self.weights
        return both.reshape(*both.shape[:-2], -1, 1)

    def products(self, some: Array, others: Array) -> Array:
        """Return the inner products of functions on the edges, over each column's two sides.

        The axes are column, left or right side, one of `some` and one of the `others`.
        """
        shape = self.half_cells.count + 1, 2, some.shape[-1], others.shape[-1]
        found = np.zeros(shape, np.result_type(some, others))
        for tile, target in enumerate((found[:-1, 1], found[1:, 0])):
            if self.whole:
                np.matmul(some[tile].mT, others[tile].conj(), out=target)
            else:
                target[:] = _sums(some[tile].mT @ others[tile].conj(), self.half_cells.bounds)
        return found

    def at_probes(self, lower: Array, upper: Array) -> Array:
        """Return u at the points nearest to the probes, given functions on both kinds of edge.

        The axes are column, lower or upper edge, left or right side, probe, and function.
        """
        half_cells, points = self.half_cells, self.half_cells.Z.shape[1]
        # However a half-cell is cut, they keep as far from its nodes as in a whole one.
        wanted = np.arange(half_cells.count)[:, None] + PROBES.clip(*gauss(points).nodes[[0, -1]])
        in_fit = np.flatnonzero(half_cells.in_fit)
        nearest = np.searchsorted(
            (half_cells.half_cell[:, None] + half_cells.x)[in_fit].ravel(), wanted
        )
        bounds = points * np.searchsorted(in_fit, half_cells.bounds)[:, None]
        panel, point = np.divmod(nearest.clip(bounds[:-1], bounds[1:] - 1), points)
        panel = in_fit[panel]
        found = np.zeros((half_cells.count + 1, 2, 2, len(PROBES), lower.shape[-1]), lower.dtype)
        for edge, values in enumerate((lower, upper)):
            u = values[:, panel, 2 * point] / self.weights[panel, point, :1]
            found[:-1, edge, 1], found[1:, edge, 0] = u
        return found

    def at_start(self) -> Array:
        """Return u and u_t of all w_k at the odd columns' t = 0, if the first column is even.

        The axes are panel, (point, u or u_t) and (family, k).
        """
        half_cell = self.half_cells.half_cell
        X = self.powers[1 - half_cell % 2, np.arange(len(half_cell)), :, 0]
        found = np.zeros((*X.shape[:2], 2, *X.shape[2:]), X.dtype)
        found[:, :, 0], found[:, :, 1, :, 1:] = X, X[..., :-1]
        return found.reshape(len(X), 2 * X.shape[1], -1)

    def fit_start(self, bases: Array, wanted: Array) -> tuple[Array, Array]:
        """Fit the odd columns' bases to some functions that are laid out as in `at_start`.

        Returns the states, with axes cell, function and slot, and what is left of `wanted`.
        """
        cell, bounds = self.half_cells.half_cell // 2, self.half_cells.bounds[::2]
        functions = self.at_start()[..., : 2 * self.order] @ bases[cell, :, :-2]
        # In a high basis function, u_t is about `order` times as large as u.
        weights = (self.weights[..., 1:] / [1, self.order]).reshape(len(cell), -1, 1) ** 2
        tests = (weights * functions).conj().mT
        gram = _sums(tests @ functions, bounds)
        found, remainder = np.zeros(()), wanted
        for _ in range(2):  # The second round wins back the digits that the normal equations lose.
            found = found + np.linalg.solve(gram, _sums(tests @ remainder, bounds))
            remainder = wanted - functions @ found[cell]
        return np.pad(found.mT, ((0, 0), (0, 0), (0, 2))), remainder
