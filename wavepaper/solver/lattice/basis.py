"""A column's basis functions, given by u and the flux Z u_x at its node: polynomials in t.

A tile's *state* has a slot for the coefficient of each of the 2p - 1 basis functions, and two for
the jumps in u across its lower edges. The basis functions go by degree: u = 1, flux = P_0, u = the
integral of P_0, flux = P_1, and so on, with Legendre's P_k. Where Z = 1 and q = 0, they are nearly
orthogonal in the energy that crosses the lower edges.

A *basis* is held as the matrix from a state to the derivatives at t = 0 of those two polynomials.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...inputs import EPS, Array

SPEED, LEFT_JUMP, RIGHT_JUMP = 2, -2, -1  # slots; the first is for u = t
JUMPS = slice(-2, None)
DROPPED = 2  # The second march goes without so many degrees.
TOP = slice(-2 - 2 * DROPPED, -2)  # the slots of those degrees
_LEAK = EPS / 2  # by a fit to the errors of long runs between free ends


class ColumnBasis(NamedTuple):
    """A basis, and the slots that are fitted to the tiles below. The others are prescribed."""

    basis: Array
    fitted: Array
    driven: Array  # the slots of a drive's Legendre coefficients


class ScaledBoundary(NamedTuple):
    """a u + b u_x + c u_t = drive(t) at an end, in the lattice's units."""

    a: complex
    b: complex
    c: complex

    def echo(self, inward: int) -> complex:
        """Return the jump in u that comes back for a unit one. `inward` is the sign of x there."""
        return (inward * self.b + self.c) / (inward * self.b - self.c) if self.b else -1


def slots(order: int) -> int:
    return 2 * order + 1


@cache
def derivatives(order: int) -> Array:
    """Return the matrix from a Legendre series to its derivatives at 0."""
    return np.array([legendre.legval(0, legendre.legder(np.eye(order), k)) for k in range(order)])


@cache
def rounding(order: int) -> Array:
    """Return about how much of each slot leaks into another, by the rounding of a step.

    A basis function of degree k is summed from terms that are (1 + sqrt(2))^k times as large. The
    signs are those of a sine's coefficients, so that the leaks of a wave add up.
    """
    degree = np.append(np.arange(1, 2 * order) // 2, [0, 0])
    signs = np.where(np.arange(slots(order)) % 8 < 4, 1, -1)
    return np.where(degree > 0, _LEAK * signs * (1 + np.sqrt(2)) ** degree, 0)


@cache
def _series(order: int) -> tuple[Array, Array]:
    """Return the Legendre series of u for the functions that have one, and of the flux likewise."""
    scaled = np.diag(np.sqrt(np.arange(order) + 0.5))
    return np.column_stack([np.eye(order, 1), legendre.legint(scaled[:-1, :-1])]), scaled[:, :-1]


def _basis(u: Array, flux: Array) -> Array:
    return np.vstack([derivatives(len(u)) @ u, derivatives(len(u)) @ flux])


@cache
def inner_basis(order: int) -> ColumnBasis:
    """Return the basis functions of a column between two half-cells."""
    u, flux = np.zeros((2, order, slots(order)))
    u[:, 0:-2:2], flux[:, 1:-2:2] = _series(order)
    return ColumnBasis(_basis(u, flux), np.arange(slots(order)) < 2 * order - 1, np.arange(0))


def end_basis(condition: ScaledBoundary, Z: float, order: int) -> ColumnBasis:
    """Return the basis functions at an end with this condition and impedance.

    The fitted basis functions meet the condition with no drive: u = b A and u_x = -(a A + c A'),
    for a polynomial A. So there are only half as many, and each of the other slots takes a solution
    for the drive P_k. Both kinds still go by degree.
    """
    a, b, c = condition
    u, slope = np.zeros((2, order, slots(order)), np.result_type(a, b, c, float))
    even, odd = np.arange(0, 2 * order - 1, 2), np.arange(1, 2 * order - 1, 2)
    if not b:
        fitted, driven = odd, even
        slope[:, fitted], u[:, driven] = _series(order)[1], np.eye(order) / a
    else:
        fitted, driven = even[:-1] if a else even, odd  # The slope has one degree fewer than u.
        in_time = np.vstack([legendre.legder(np.eye(order)), np.zeros(order)])
        acting = a * np.eye(order) + c * in_time
        shapes, scale = _series(order)[0][:, : len(fitted)], max(a, b, key=abs)
        u[:, fitted], slope[:, fitted] = b / scale * shapes, -acting @ shapes / scale
        for k, slot in enumerate(driven):  # the smallest solution of degree k
            matrix = np.hstack([acting[: k + 1, : k + 1], b * np.eye(k + 1)])
            smallest = np.linalg.lstsq(matrix, np.eye(k + 1)[k])[0]
            u[: k + 1, slot], slope[: k + 1, slot] = smallest.reshape(2, -1)
    return ColumnBasis(_basis(u, Z * slope), np.isin(np.arange(slots(order)), fitted), driven)
