"""Solve v'' - q v = r on short panels, and join the pieces. Nothing is divided by f if q is known.

A solution is an array whose axes are value or slope, panel, and point. Its slope is v', or the
f-derivative v' - (f'/f) v if the panels were made from f. Either is continuous, even if f' is not.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .. import panels
from ..inputs import Array

_TERMS = 9  # The panels are so short that term k of the SPPS series is below 4^-k / (2k)!.


class LocalPairs(NamedTuple):
    """On each panel, the solutions of v'' = q v with value 1 or with slope 1 at its left end."""

    edges: Array
    solutions: Array  # value or slope, panel, point, which of the two

    @classmethod
    def from_potential(cls, q: Array, edges: Array) -> "LocalPairs":
        """Sum the SPPS series (17) on each panel, given q at its points.

        One series over the whole interval would cancel badly where q is negative.
        """
        half = np.diff(edges)[:, None, None] / 2
        integral = half * panels.rule().integral
        term = np.stack(np.broadcast_arrays(1.0, half[..., 0] * (panels.rule().nodes + 1)), axis=-1)
        v, dv = term, np.zeros_like(term) + [0, 1]
        for _ in range(_TERMS):
            term_slope = integral @ (q[..., None] * term)
            term = integral @ term_slope
            v, dv = v + term, dv + term_slope
        return cls(edges, np.array([v, dv]))

    @classmethod
    def from_solution(cls, f: Array, edges: Array) -> "LocalPairs":
        """Take phi_0 and phi_1 of each panel, given f at its points."""
        first = f / f[:, :1]
        second = first * _within_panels(first**-2, edges)
        return cls(edges, np.stack([[first, 0 * first], [second, 1 / first]], axis=-1))

    @property
    def transfers(self) -> Array:
        """The matrices that take value and slope from each panel's left end to its right."""
        return self.solutions[:, :, -1].swapaxes(0, 1)

    def particular(self, r: Array) -> Array:
        """Return the solution for r from rest on each panel, by variation of parameters."""
        first, second = self.solutions[..., 0], self.solutions[..., 1]
        second_times_r = _within_panels(second[0] * r, self.edges)
        first_times_r = _within_panels(first[0] * r, self.edges)
        return second * first_times_r - first * second_times_r

    def combine(self, starts: Array) -> Array:
        """Return the solution for r = 0 that starts with this value and slope on each panel."""
        return self.solutions[..., 0] * starts[:, :1] + self.solutions[..., 1] * starts[:, 1:2]


def _within_panels(values: Array, edges: Array) -> Array:
    """Integrate from the left end of each panel."""
    return values @ panels.rule().integral.T * (np.diff(edges)[:, None] / 2)


class OutwardJoin:
    """Joins the pieces into the solution that has a given value and slope at one of the edges."""

    def __init__(self, pairs: LocalPairs, origin: int) -> None:
        self._pairs, self._origin = pairs, origin
        (a, b), (c, d) = np.moveaxis(pairs.transfers, 0, -1)
        self._backward = np.array([[d, -b], [-c, a]]).transpose(2, 0, 1)  # The determinant is 1.
        self._right = _recurrence(pairs.transfers[origin:])
        self._left = _recurrence(self._backward[:origin][::-1])

    def solve(self, r: Array | float, value: complex = 0, slope: complex = 0) -> Array:
        """Return the solution of v'' - q v = r."""
        pieces, origin = self._pairs.particular(np.asarray(r)), self._origin
        gains = pieces[:, :, -1].T  # what r adds to value and slope across each panel
        losses = -np.einsum("pij,pj->pi", self._backward[:origin], gains[:origin])
        right = _forward_substitution(self._right, np.vstack([[value, slope], gains[origin:]]))
        left = _forward_substitution(self._left, np.vstack([[value, slope], losses[::-1]]))
        at_edges = np.vstack([left[:0:-1], right])
        return pieces + self._pairs.combine(at_edges[:-1])


def _recurrence(matrices: Array) -> Array:
    """Return y_(j+1) - M_j y_j as a lower triangular matrix, in LAPACK's banded form.

    That has the entry in row i and column j at [i - j, j].
    """
    bands = np.zeros((4, 2 * len(matrices) + 2), matrices.dtype)
    for row in range(2):
        for column in range(2):
            bands[2 + row - column, column:-2:2] = -matrices[:, row, column]
    return bands


def _forward_substitution(bands: Array, terms: Array) -> Array:
    """Return the y_j of such a recurrence, given y_0 and what is added at each step."""
    (substitute,) = linalg.get_lapack_funcs(["tbtrs"], (bands, terms))
    return substitute(bands, terms.reshape(-1, 1), uplo="L", diag="U")[0].reshape(-1, 2)


class LeastNormJoin:
    """Joins the pieces into the smallest solution.

    Where q is large, one that starts from rest grows exponentially, and holds little but multiples
    of the two solutions for r = 0. The smallest has as little of those as can be.
    """

    def __init__(self, pairs: LocalPairs) -> None:
        self._pairs, widths = pairs, np.diff(pairs.edges)
        # The unknowns are the value and the slope at each edge, in units that make them alike.
        self._units = np.array([1, 1 / widths.mean()])
        steps = sparse.block_diag(pairs.transfers * self._units / self._units[:, None])
        size = steps.shape[0]
        self._conditions = sparse.eye_array(size, size + 2, k=2) - sparse.hstack(
            [steps, sparse.coo_array((size, 2))]
        )
        # These are Lagrange's equations for the least norm under those conditions.
        blocks = [[sparse.eye_array(size + 2), self._conditions.conj().T], [self._conditions, None]]
        self._factors = splu(sparse.block_array(blocks, format="csc"))

    def solve(self, r: Array) -> Array:
        """Return a solution of v'' - q v = r."""
        pieces = self._pairs.particular(r)
        gains = (pieces[:, :, -1].T / self._units).ravel()
        at_edges = np.zeros(len(gains) + 2, gains.dtype)
        for _ in range(2):  # The second pass closes the joints to rounding.
            unmet = np.concatenate([0 * at_edges, gains - self._conditions @ at_edges])
            at_edges += self._solve_lagrange(unmet)[: len(at_edges)]
        return pieces + self._pairs.combine(at_edges.reshape(-1, 2)[:-1] * self._units)

    def _solve_lagrange(self, right_side: Array) -> Array:
        if np.iscomplexobj(right_side) and not np.iscomplexobj(self._conditions):
            return self._solve_lagrange(right_side.real) + 1j * self._solve_lagrange(
                right_side.imag
            )
        return self._factors.solve(right_side)
