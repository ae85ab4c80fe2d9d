"""The eigenvalues mu = -z^2 of a problem without loss, which are real and can be counted.

By Sturm's theorem, there are as many below mu as the solution from the left end has zeros, or one
more. So each can be cut off from the others, however close they are, and none is missed.
"""

import numpy as np
from scipy import special

from ...inputs import EPS, Array
from .chain import REACH
from .system import SHOT, Roots, System, z_of

_MARKS = 200  # Counting at so many points costs little more than at one.
_SHIFT = (5**0.5 - 2) / 2  # of a step. It keeps the marks off round numbers, which may be roots.
_STRAIGHT = 1e-9  # Over this share of the distance to the next root, the determinant is a line.
_LEAST = 1e-300  # It keeps the logarithm of zero finite.


def lowest(system: System, count: int) -> Roots | None:
    """Return the roots for the lowest eigenvalues, or None if the chain cannot reach them.

    `marks` cut the axis of mu into brackets, and more are added until each eigenvalue has a short
    one. `counts` and `sizes` are what `_count_below` finds at the marks.
    """
    spacing, along = system.chain.spacing, np.linspace(_SHIFT / _MARKS - 1, 1, _MARKS)
    marks = along * np.abs(along) * REACH**2
    counts, sizes = _count_below(system, marks)
    if counts[0] > 0 or counts[-1] < count:
        return None
    while True:
        bracket = np.searchsorted(counts, np.arange(count), side="right") - 1
        # This is at most the first eigenvalue that was not asked for.
        below_next = marks[np.searchsorted(counts, count, side="right") - 1]
        low, width, alone = marks[bracket], np.diff(marks)[bracket], np.diff(counts)[bracket] == 1

        # The secant through a bracket's ends gives mu. A root at the distance `nearest` bends the
        # curve, and so makes that wrong by the product of mu's distances from the ends over it.
        share = np.where(alone, special.expit(sizes[bracket] - sizes[bracket + 1]), 1 / 2)
        mu = low + share * width
        gaps = np.abs(np.diff(mu, prepend=-np.inf, append=below_next))
        nearest = np.minimum(gaps[:-1], gaps[1:])
        error = np.fmin(2 * share * (1 - share) * width**2 / nearest, width)
        rounding = 4 * EPS * np.maximum(np.abs(mu), spacing**2)
        enough = np.maximum(_STRAIGHT * nearest * alone, rounding)
        if not (wide := width > enough).any():
            error += EPS * spacing**2 * (1 if system.ends else len(system.chain))  # as at mu = 0
            return Roots(z_of(mu), np.sqrt(np.abs(mu) + error) - np.sqrt(np.abs(mu)), np.empty(0))

        # A lone eigenvalue gets a mark on each side, and one in the middle in case those miss it.
        beside = mu + np.array([[-1], [1]]) * np.maximum(error, enough / 4)
        around = np.vstack([beside, low + width / (2 + _SHIFT)])
        around = around[(around > low) & (around < low + width) & wide & alone]
        crowded = np.unique(bracket[wide & ~alone])
        parts = max(_MARKS // max(len(crowded), 1), 3)
        shares = (np.arange(1, parts) + _SHIFT) / parts
        new = np.union1d(around, marks[crowded, None] + np.diff(marks)[crowded, None] * shares)

        after, (found, size) = np.searchsorted(marks, new), _count_below(system, new)
        found = found.clip(counts[after - 1], counts[after])  # Rounding must not lower a count.
        marks, sizes = np.insert(marks, after, new), np.insert(sizes, after, size)
        counts = np.maximum.accumulate(np.insert(counts, after, found))


def _count_below(system: System, mu: Array) -> tuple[Array, Array]:
    """Return the number of eigenvalues below each mu, and the logarithm of |determinant| there."""
    counts, sizes = np.empty(len(mu), dtype=int), np.empty(len(mu))
    for some in system.batches(len(mu), SHOT):
        factors = system.shot(z := z_of(mu[some]))
        zeros = np.count_nonzero(factors[1:-1] < 0, axis=0)  # the count, if the right end is fixed
        if system.ends:
            counts[some] = zeros + (factors[-1] * system.ends[1].b < 0)
        else:
            # On a ring the count is odd where det(1 - product of the matrices) is positive.
            factors = system.pivots(z)
            is_odd = np.sign(factors).prod(axis=0) > 0
            counts[some] = zeros + (zeros + is_odd) % 2
        sizes[some] = np.log(np.abs(factors) + _LEAST).sum(axis=0)
    return counts, sizes
