"""Travel time, in which every wave has speed 1."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import panels
from ...inputs import EPS, Array, Interval
from ...panels import Piecewise
from .profiles import Profile, coarseness, derive

_NEWTON_STEPS = 3  # Linear interpolation gives four digits, and each step doubles them.
_NOTICED = 1e-11  # Rounding below this share of a value is not worth calling noise.


@dataclass(frozen=True)
class TravelTime:
    """The travel time to x, which is the integral of the slowness sqrt(density / stiffness).

    It is near zero where x is, so that it is rounded no more coarsely than x.
    """

    slowness: Profile

    @classmethod
    def of(cls, density: Profile, stiffness: Profile) -> "TravelTime":
        """Return the travel time of a medium whose profiles are in x."""

        def sample(edges: Array) -> Array:
            rho, k = (each.on_pieces(edges[:-1], edges[1:]) for each in (density, stiffness))
            return np.sqrt(rho / k)

        held = derive(sample, panels.merge(density.edges, stiffness.edges))
        if np.ptp(held.values) <= 16 * EPS * held.values.max():  # as in a horn
            return cls(Profile.constant(np.median(held.values), tuple(held.edges[[0, -1]])))
        return cls(Profile(held.edges, held.values, np.zeros(len(held.values))).merged())

    @cached_property
    def _steady(self) -> float | None:
        """The slowness, if it is the same everywhere."""
        values = self.slowness.values
        return float(values[0, 0]) if len(values) == 1 and self.slowness.flat[0] else None

    @cached_property
    def _within(self) -> Array:
        """The travel time from each panel's left edge to its points."""
        widths = np.diff(self.slowness.edges)[:, None]
        return self.slowness.values @ panels.rule().integral.T * widths / 2

    @cached_property
    def _at_edges(self) -> Array:
        edges, before = self.slowness.edges, np.cumsum(self._within[:, -1], dtype=np.longdouble)
        at_left_end = edges[0] * before[-1] / (edges[-1] - edges[0])  # as at the mean slowness
        return (at_left_end + np.append(0, before)).astype(float)

    @cached_property
    def _times(self) -> Piecewise:
        return Piecewise(self.slowness.edges, self._at_edges[:-1, None] + self._within)

    @cached_property
    def ends(self) -> Interval:
        """The travel time at the two ends of the interval."""
        first, last = self.time(self.slowness.edges[[0, -1]])
        return float(first), float(last)

    @property
    def transit(self) -> float:
        """The time that a wave takes from end to end."""
        return self.ends[1] - self.ends[0]

    def time(self, x: Array) -> Array:
        """Return the travel time to x."""
        if self._steady:
            return x * self._steady
        edges, flat = self.slowness.edges, self.slowness.flat
        # On a layer of one speed, this keeps all the digits of a small time. A series would not.
        linear = np.interp(x, edges, self._at_edges)
        if flat.all():
            return linear
        curved = self._times(np.clip(x, edges[0], edges[-1]))
        return np.where(flat[self.slowness.panel_at(x)], linear, curved)

    def place(self, time: Array) -> Array:
        """Return the x that has this travel time, by Newton's method."""
        if self._steady:
            return time / self._steady
        edges, panel = self.slowness.edges, np.searchsorted(self._at_edges[1:-1], time)
        x = np.interp(time, self._times.values.ravel(), panels.nodes(edges).ravel())
        for _ in range(_NEWTON_STEPS):
            step = (self.time(x) - time) / self.slowness(x)
            x = np.clip(x - step, edges[panel], edges[panel + 1])
            if (np.abs(step) < np.sqrt(EPS) * np.diff(edges)[panel]).all():
                break
        return x

    def carry(self, profile: Profile) -> Profile:
        """Turn a function of x into one of travel time."""
        own = profile.edges
        if self._steady or profile.flat.all():
            return profile.rebuilt(own, profile.values, self.time(own))

        def sample(edges: Array) -> Array:
            left, right = edges[:-1], edges[1:]
            x = self.place(panels.nodes(self.time(edges)))
            return profile.on_pieces(left, right, (x - left[:, None]) / (right - left)[:, None])

        def coarse(edges: Array) -> Array:
            return np.maximum(coarseness(edges), coarseness(self.time(edges)))

        held = derive(sample, panels.merge(own, self.slowness.edges), coarse)
        found = profile.rebuilt(held.edges, held.values, self.time(held.edges))
        # Where waves are very fast, the time is rounded more coarsely than x was.
        rises = np.abs(found.values - found.values[:, :1]).reshape(len(found.values), -1)
        noise = coarseness(found.edges) * rises.max(axis=1)
        noise[noise < _NOTICED * found.heights] = 0
        return replace(found, noise=np.maximum(found.noise, noise)).merged()
