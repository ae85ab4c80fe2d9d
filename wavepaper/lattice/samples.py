"""All that one lattice knows of its problem. These are plain arrays, and are what a pickle holds.

With M cells there are 2M *halves*, each of travel time r. Lengths and times are in units of r, so
with the impedance Z = sqrt(density * stiffness) the equation is

    Z (u_tt + d u_t + q u - s) = (Z u_x)_x,

in which d, q and s are the user's, divided by the density and scaled.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .. import panels
from ..inputs import Array


class Half(NamedTuple):
    """A half in general: its panels' edges in [0, 1], and values at their Gauss points."""

    cuts: Array
    Z: Array
    d: Array
    q: Array
    s: Array  # the source's shapes, along a last axis
    g: Array
    h: Array
    smooth: bool  # whether a polynomial holds u on an edge across it

    def mirrored(self) -> "Half":
        Z, d, q, s, g, h = (values[::-1, ::-1] for values in self[1:7])
        return Half(1 - self.cuts[::-1], Z, d, q, s, g, h, self.smooth)


class Samples(NamedTuple):
    """Column c is centred between halves c - 1 and c. A *plain* one has the paper's equation."""

    q: Array  # at p Chebyshev points of each half
    g: Array  # at p of each cell
    h: Array  # at p - 1
    plain: Array
    halves: dict[int, Half]  # those of the other columns
    ends: tuple[Any, Any] = (None, None)  # None, "periodic", or the coefficients of u, u_x, u_t
    drives: tuple[Any, Any] = (None, None)  # Chebyshev series in t, for each odd row
    signals: Any = None  # the same for each row and each of the source's shapes
    jumps: bool = False  # whether u itself may jump
    negligible: float = -1.0  # So much of the data may be left out.
    tol: float = 0.0
    disturbance: Any = None  # values of a second g between the cells, if errors can grow
    rays: Any = None  # For data on two characteristics: their apex's column, and u on each half.


class Gauss(NamedTuple):
    """Gauss's points on [0, 1], and the matrices that act on values there."""

    nodes: Array
    weights: Array
    to_series: Array
    integral: Array  # from 0
    derivative: Array
    to_chebyshev: Array  # values at as many Chebyshev points, the ends among them


@cache
def gauss(n: int) -> Gauss:
    """Return the rule with n points. None is on an edge, where the medium may have two values."""
    s, weights = legendre.leggauss(n)
    to_series = np.linalg.inv(legendre.legvander(s, n - 1))
    integral = legendre.legvander(s, n) @ legendre.legint(to_series, lbnd=-1) / 2
    derivative = 2 * legendre.legvander(s, n - 2) @ legendre.legder(to_series)
    to_chebyshev = legendre.legvander(panels.rule(n).nodes, n - 1) @ to_series
    return Gauss((s + 1) / 2, weights / 2, to_series, integral, derivative, to_chebyshev)
