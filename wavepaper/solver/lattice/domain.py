"""The part of the (x, t) plane on which a solution is known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...inputs import EPS, Array, Interval
from ..medium.travel_time import Clock

_SLACK = 8 * EPS  # A point that misses the domain by so little, relatively, is still inside.


class Rectangle(NamedTuple):
    """The x of three corners of what data on two characteristics determine."""

    left: float
    apex: float
    right: float


@dataclass(frozen=True)
class Domain:
    """The clock's interval up to `t_max`, less what a wave from an open end could have reached.

    If there is a `rectangle`, the domain is that instead.
    """

    clock: Clock
    t_max: float
    closed: tuple[bool, bool]  # whether each end has a condition
    rectangle: Rectangle | None = None

    @property
    def interval(self) -> Interval:
        if self.rectangle:
            return self.rectangle.left, self.rectangle.right
        left, right = self.clock.slowness.edges[[0, -1]]
        return float(left), float(right)

    def top(self, x: Array) -> Array:
        """Return the last time of the domain above x."""
        if self.rectangle:
            left, apex, right = self.rectangle
            return np.minimum((x - left) + (apex - left), (right - x) + (right - apex))
        top = np.full(np.shape(x), self.t_max)
        for closed, end in zip(self.closed, self.clock.ends, strict=True):
            if not closed:
                top = np.minimum(top, np.abs(self.clock.time(x) - end))
        return top

    def bottom(self, x: Array) -> Array:
        """Return the first time."""
        return np.abs(x - self.rectangle.apex) if self.rectangle else np.zeros(np.shape(x))

    def contains(self, x: Array, t: Array) -> Array:
        """Tell which points are inside, or miss only by rounding."""
        left, right = self.interval
        in_x = _SLACK * max(abs(left), abs(right))
        in_t = in_x * self.clock.slowness.size + _SLACK * (self.t_max + 4 * self.clock.transit)
        within = (x >= left - in_x) & (x <= right + in_x)
        x = np.where(within, x, left)
        return within & (t >= self.bottom(x) - in_t) & (t <= self.top(x) + in_t)


def height(transit: float, closed: tuple[bool, bool]) -> float:
    """Return how long the data determine u somewhere, if waves come in from the open ends."""
    return {0: transit / 2, 1: transit, 2: np.inf}[sum(closed)]
