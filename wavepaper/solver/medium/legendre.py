"""Legendre series of a profile, on panels that need not be its own."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...inputs import EPS, Array
from .profiles import NOISE_MARGIN, Profile

_FEWEST_POINTS = 16  # on a piece; they integrate its product with a low degree to rounding
_BATCH = 1024  # pieces at a time, which keeps the tables in the cache


class Gauss(NamedTuple):
    """Gauss's points on [0, 1], and the matrices that act on values there from the left."""

    nodes: Array
    weights: Array
    to_series: Array
    from_series: Array
    derivative: Array
    integral: Array  # from 0


@cache
def gauss(n: int) -> Gauss:
    """Return the rule with n points. None is on an edge, where the medium may have two values."""
    s, weights = legendre.leggauss(n)
    from_series = legendre.legvander(s, n - 1)
    to_series = np.linalg.inv(from_series)
    derivative = 2 * from_series[:, :-1] @ legendre.legder(to_series)
    integral = legendre.legvander(s, n) @ legendre.legint(to_series, lbnd=-1) / 2
    return Gauss((s + 1) / 2, weights / 2, to_series, from_series, derivative, integral)


def interpolation(n: int, x: Array) -> Array:
    """Return the barycentric weights, along a new last axis, from n Gauss points to x."""
    nodes, weights = gauss(n).nodes, gauss(n).weights
    signs = (-1.0) ** np.arange(n) * np.sqrt(weights * nodes * (1 - nodes))
    terms = signs / (x[..., None] - nodes + 1e-200)  # On a node, its own weight swamps the others.
    return terms / (terms @ np.ones(n))[..., None]


def ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Return so many integers from each start on, in one array, and which start each belongs to."""
    owner = np.repeat(np.arange(len(starts)), counts)
    return np.arange(len(owner)) + (starts + counts - np.cumsum(counts))[owner], owner


class Projection(NamedTuple):
    """The nearest polynomial on each of some panels. The axes are panel, degree and function."""

    series: Array
    residual: Array  # its largest distance from the profile
    noise: Array  # the profile's largest noise there
    least_noise: Array

    @property
    def beyond_noise(self) -> Array:
        """The part of the residual that noise does not explain."""
        return self.residual - NOISE_MARGIN * self.least_noise

    def at_gauss_points(self) -> Array:
        return gauss(self.series.shape[1]).from_series @ self.series

    def denoised(self) -> "Projection":
        """Return it without its last terms, as far as their mean square is within the noise."""
        squares = np.abs(self.series) ** 2 / (2 * np.arange(self.series.shape[1])[:, None] + 1)
        from_each_on = np.sqrt(squares[:, ::-1].cumsum(axis=1)[:, ::-1])
        kept = from_each_on >= self.least_noise[:, None, None] / 2
        kept[:, 0] = True
        return self._replace(series=self.series * kept)


def project(
    profile: Profile, left: Array, right: Array, terms: int, resolution: Array | None = None
) -> Projection:
    """Return a profile's Legendre series on each panel from `left` to `right`.

    The profile's own edges cut each panel into pieces, and the integrals are sums over those. So
    nothing that the survey found can fall between the points. An edge that is
    within the `resolution` of a panel's end counts as being there. The default is the profile's
    own.
    """
    near = profile.resolution if resolution is None else resolution
    first = profile.panel_at(np.minimum(left + near, (left + right) / 2))
    counts = np.maximum(profile.panel_at(right - near) - first, 0) + 1
    series = np.zeros((len(left), terms, profile.values[0, 0].size), profile.values.dtype)
    series[:, 0] = profile.values[first, 0].reshape(series[:, 0].shape)
    whole = Projection(series, np.zeros(len(left)), profile.noise[first], profile.noise[first])

    varying = np.flatnonzero((counts > 1) | ~profile.flat[first])
    batch = np.cumsum(counts[varying]) // _BATCH
    for some in np.split(varying, np.flatnonzero(np.diff(batch)) + 1) if len(varying) else []:
        found = _integrate(profile, left[some], right[some], first[some], counts[some], terms)
        for target, part in zip(whole, found, strict=True):
            target[some] = part
    return whole


def _integrate(
    profile: Profile, left: Array, right: Array, first: Array, counts: Array, terms: int
) -> Projection:
    rule = gauss(max(terms + 2, _FEWEST_POINTS))
    panel, owner = ranges(first, counts)
    starts = np.cumsum(counts) - counts
    low, high = profile.edges[panel], profile.edges[panel + 1]
    low[starts], high[starts + counts - 1] = left, right
    values = profile.on_pieces(low, high, rule.nodes).reshape(len(low), len(rule.nodes), -1)

    width = (right - left)[owner, None]
    share = (high - low)[:, None] / width
    local = (low - left[owner])[:, None] / width + share * rule.nodes
    table = np.ascontiguousarray(legendre.legvander(2 * local - 1, terms - 1))
    weights, norms = (share * rule.weights)[..., None], 2 * np.arange(terms)[:, None] + 1
    series, remainder = np.zeros((len(left), terms, values.shape[2]), values.dtype), values
    for _ in range(2):  # The second round takes out the rounding of the first.
        series += norms * np.add.reduceat(table.mT @ (weights * remainder), starts)
        remainder = values - table @ series[owner]
    residual = np.maximum.reduceat(np.abs(remainder).reshape(len(low), -1).max(axis=1), starts)
    noise = (each.reduceat(profile.noise[panel], starts) for each in (np.maximum, np.minimum))
    return Projection(series, residual, *noise)


def continued(series: Array, residual: float, low: float, high: float) -> tuple[Array, float]:
    """Turn a series on the part of [-1, 1] from `low` to `high` into a tame one on the whole.

    Simply continuing it would magnify its `residual` many times with each degree. So it is fitted
    again, with a penalty on coefficients that do not fall geometrically from the size of the
    function to its residual. It keeps its mean and its first moment, since errors in those would
    last. Returns the new series, and how far it is from the old one on the part.
    """
    terms, rule = len(series), gauss(len(series))
    whole = np.zeros_like(series)
    whole[0] = series[0]
    if not series[1:].any():
        return whole, 0.0
    values = rule.from_series @ (series - whole)
    table = legendre.legvander(low + (high - low) * rule.nodes, terms - 1)
    sizes = np.abs(series).max(axis=0)  # Each function is fitted by itself, along a first axis.
    noise = max(residual, EPS * sizes.max())
    floor = (noise / sizes.clip(noise))[:, None, None]
    expected = floor ** (np.arange(terms) / terms)
    q, r = np.linalg.qr(np.hstack([table * expected, floor * np.eye(terms)]))
    change = (expected.mT * np.linalg.solve(r, q[:, :terms].mT @ values.T[..., None]))[..., 0].T
    kept = 2 if high - low >= 1 else 1  # The slope of a short part would not be tame.
    moments = rule.to_series[:kept]
    change[:kept] -= np.linalg.solve(moments @ table[:, :kept], moments @ (table @ change - values))
    return whole + change, float(np.abs(table @ change - values).max())
