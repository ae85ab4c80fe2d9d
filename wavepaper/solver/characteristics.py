"""Setting up a problem with data on two characteristics, so that these are lines of the lattice."""

import numpy as np
from numpy.polynomial import Legendre

from ..inputs import EPS, Array, Function, Interval
from ..inputs.tabulation import tabulated
from .adapt.alignment import MOST_PARTS
from .lattice.problem import Rectangle
from .medium.legendre import continued, gauss
from .medium.profiles import HELD
from .setup import Arguments

_FEW_PARTS, _SHORT = 128, 1e-3  # So few cells are preferred, if a side grows by only such a share.
_TERMS = 18  # of the polynomial that continues a function
_MOST_HALVINGS = 12  # of the stretch that it is fitted to
_SCATTER = 20  # Residuals that are due to the same noise differ by up to this factor.


def from_characteristics(
    q: Function, phi: Function, psi: Function, interval: Interval, apex: float, tol: float
) -> Arguments:
    """Return the arguments for `set_up`, with phi and psi joined as its g."""
    left, right = interval
    size = max(np.abs(f(np.linspace(apex, x, 257))).max() for f, x in ((phi, right), (psi, left)))
    mismatch = (phi(np.array(apex)) - psi(np.array(apex))).item()
    tables = tabulated(phi, (apex, right)), tabulated(psi, (left, apex))
    uncertainty = sum(table.uncertainty(table.probes).max() for table in tables if table)
    if abs(mismatch) > max(tol, 1e-14) * size + 2 * uncertainty:
        raise ValueError(
            f"phi and psi must agree at the apex x = {apex:g}, but phi - psi is {mismatch:.3g} "
            f"there; add {mismatch:.17g} to psi, or move the pulse further from the apex"
        )

    def joined(on_right: Function, on_left: Function, shift: complex) -> Function:
        return lambda x: np.where(
            x >= apex, on_right(np.maximum(x, apex)), on_left(np.minimum(x, apex)) + shift
        )

    wide = _widened(interval, apex)
    g = joined(_extended(phi, apex, right, wide[1]), _extended(psi, apex, left, wide[0]), mismatch)
    wide_q = _extended(_extended(q, left, right, wide[1]), right, left, wide[0])
    in_x: dict[str, Function | complex] = {"q": wide_q, "g": g}
    in_x |= {"damping": 0.0, "density": 1.0, "stiffness": 1.0, "h": 0.0}
    rectangle = Rectangle(left, apex, right)
    return Arguments(in_x, wide, right - left, tol, hints=np.array([apex]), rectangle=rectangle)


def _widened(interval: Interval, apex: float) -> Interval:
    """Lengthen one side by as little as it takes for the apex to be at a simple fraction."""
    sides, parts = np.array([apex - interval[0], interval[1] - apex]), np.arange(2, MOST_PARTS + 1)
    before = np.clip(np.rint(parts * sides[0] / sides.sum()), 1, parts - 1)
    counts = np.column_stack([before, parts - before])
    wide = counts * (sides / counts).max(axis=1, keepdims=True)
    extra = wide.sum(axis=1) / sides.sum() - 1
    if extra.min() < 1e-14 + 4 * EPS * np.abs(interval).max() / sides.sum():
        return interval
    few = extra[parts <= _FEW_PARTS]
    best = wide[few.argmin() if few.min() < _SHORT else extra.argmin()]
    return min(apex - best[0], interval[0]), max(apex + best[1], interval[1])


def _extended(function: Function, start: float, end: float, beyond: float) -> Function:
    """Continue a function that runs from `start` to `end` by a tame polynomial, up to `beyond`.

    Nothing there can reach the domain, but the tiles on its rim straddle it, and need something
    smooth.
    """
    if beyond == end:
        return function
    # Fit it on the longest stretch before the end on which only rounding or noise is left.
    rule, lengths = gauss(_TERMS), (end - start) / 2 ** np.arange(2, 2 + _MOST_HALVINGS)
    fits = rule.to_series @ function(end + np.outer(rule.nodes - 1, lengths))
    residuals = np.abs(fits[-2:]).max(axis=0)
    held = residuals <= np.maximum(HELD * np.abs(fits).max(axis=0), _SCATTER * residuals.min())
    fit, residual, length = (
        fits[:, [held.argmax()]],
        residuals[held.argmax()],
        lengths[held.argmax()],
    )
    series = continued(fit, residual, -1, 2 * length / (beyond - end + length) - 1)[0][:, 0]
    polynomial = Legendre(series, domain=(end - length, beyond))
    low, high = sorted([end, beyond])

    def extended(x: Array) -> Array:
        past = (x - end) * (beyond - end) > 0
        nearest = np.where(past, end, x)
        return np.where(past, polynomial(np.clip(x, low, high)), function(nearest))

    return extended
