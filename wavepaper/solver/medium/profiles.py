"""An input as all later stages know it: polynomials on panels, with its breaks and its noise."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np

from ... import panels
from ...inputs import EPS, Array, Interval
from ...panels import Piecewise

HELD = 4e-15  # A panel holds a function if its last six coefficients are so small, relatively.
NOISE_MARGIN = 4  # Noise is measured on few points, so up to so many times as much is still noise.
CHEBYSHEV = (panels.rule().nodes + 1) / 2  # a panel's points, as fractions of its width

# of the length: about what rounding adds up to in the travel time over many layers
_RESOLUTION = 2e-13
_SLIVER = 1e-9  # of the length. Such panels close in on a singular point, and are always noisy.
_COARSE = 1e-9  # A larger error is no rounding, even if halving a panel does not lower it at once.
_MOST_HALVINGS = 12
_STORED = "edges", "values", "noise", "breaks", "blur"  # what pickles call the fields


@dataclass(frozen=True)
class Profile(Piecewise):
    """A function of one variable, or several along a last axis. No panel has a break inside."""

    noise: Array  # how far each panel may be from the true function, beyond plain rounding
    breaks: Array = field(default_factory=lambda: np.empty(0))  # where it is not smooth
    position_error: Array = field(default_factory=lambda: np.empty(0))  # of each of those

    @classmethod
    def constant(cls, value: complex, interval: Interval) -> "Profile":
        return cls(np.array(interval), np.full((1, panels.POINTS), value), np.zeros(1))

    def as_stored(self) -> dict[str, Array]:
        """Return it as pickles hold it."""
        return dict(zip(_STORED, astuple(self), strict=True))

    @classmethod
    def from_stored(cls, stored: dict[str, Array]) -> "Profile":
        return cls(*(stored[key] for key in _STORED))

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def heights(self) -> Array:
        """The largest modulus on each panel."""
        return np.abs(self.values).reshape(len(self.values), -1).max(axis=1)

    @cached_property
    def size(self) -> float:
        return float(self.heights.max())

    @cached_property
    def support(self) -> Interval:
        """The stretch outside which it vanishes, if it does not everywhere."""
        panel = np.flatnonzero(self.heights)
        return float(self.edges[panel[0]]), float(self.edges[panel[-1] + 1])

    @cached_property
    def flat(self) -> Array:
        """Whether it is constant on each panel."""
        return (self.values == self.values[:, :1]).reshape(len(self.values), -1).all(axis=1)

    @cached_property
    def roughness(self) -> Array:
        """The fourth Chebyshev coefficient that each panel would have, were its width 1."""
        series = np.abs(np.moveaxis(self.values, 1, -1) @ panels.rule().to_series[4:6].T)
        series = series.reshape(len(series), -1).max(axis=1) - HELD * self.heights - self.noise
        return np.maximum(series, 0) / np.diff(self.edges) ** 4

    @cached_property
    def resolution(self) -> float:
        """The distance within which two places differ by rounding alone."""
        return float(_RESOLUTION * np.ptp(self.edges) + 16 * EPS * np.abs(self.edges).max())

    @cached_property
    def uncertainty(self) -> float:
        """The largest noise over any stretch that counts."""
        return float(self.noise[np.diff(self.edges) > _SLIVER * np.ptp(self.edges)].max())

    @cached_property
    def jumps(self) -> Array:
        """The value after each break, less the value before it."""
        after, before = (self.panel_at(self.breaks + side * self.resolution) for side in (1, -1))
        return np.where(after > before, self.values[after, 0] - self.values[before, -1], 0)

    def covers(self, left: Array, right: Array) -> Array:
        """Tell which of some panels lie in its range."""
        return (left + right > 2 * self.edges[0]) & (left + right < 2 * self.edges[-1])

    def panel_at(self, x: Array) -> Array:
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def on_pieces(self, left: Array, right: Array, fractions: Array = CHEBYSHEV) -> Array:
        """Return the values at these fractions of some pieces, each of which lies in one panel.

        Only offsets within the panel are formed, so no point is rounded across a break.
        """
        panel = self.panel_at((left + right) / 2)
        offsets = (left - self.edges[panel])[:, None] + (right - left)[:, None] * fractions
        local = 2 * offsets / (self.edges[panel + 1] - self.edges[panel])[:, None] - 1
        values = self.values[panel].reshape(len(panel), panels.POINTS, self.values[0, 0].size)
        first = values[:, :1]  # Carried apart, so that a constant stays exactly constant.
        found = first + panels.interpolation(panels.POINTS, local.clip(-1, 1)) @ (values - first)
        return found.reshape(local.shape + self.values.shape[2:])

    def rebuilt(self, edges: Array, values: Array, images: Array) -> "Profile":
        """Return new values on finer `edges`, with each edge and break sent to its image."""
        wide = np.diff(images := np.maximum.accumulate(images)) > 0
        noise = self.noise[self.panel_at((edges[:-1] + edges[1:]) / 2)]
        breaks, low, high = np.interp(
            self.breaks + np.outer([0, -1, 1], self.position_error), edges, images
        )
        kept = np.append(images[:-1][wide], images[-1])
        return Profile(kept, values[wide], noise[wide], breaks, (high - low) / 2)

    def moved(self, old: Array, new: Array) -> "Profile":
        """Return it with the places `old` moved to `new`, and stretched evenly between them."""
        edges = panels.merge(self.edges, old)
        values = self.on_pieces(edges[:-1], edges[1:])
        return self.rebuilt(edges, values, np.interp(edges, old, new)).merged()

    def perturbed(self, share: float | Array) -> "Profile":
        """Return it raised by such a share of its noise."""
        noise = np.interp(
            panels.nodes(self.edges), self.middles, self.noise.clip(max=self.uncertainty)
        )
        if self.values.ndim > 2:  # The noise is that of the functions' sum.
            noise = noise[..., None] / self.values.shape[2]
        return replace(self, values=self.values + share * noise)

    def merged(self) -> "Profile":
        """Return it with one panel for each stretch on which it is constant."""
        firsts = self.values[:, 0].reshape(len(self.values), -1)
        same = self.flat[1:] & self.flat[:-1] & (firsts[1:] == firsts[:-1]).all(axis=1)
        starts = np.flatnonzero(np.append(True, ~same | (np.diff(self.noise) != 0)))
        edges = np.append(self.edges[starts], self.edges[-1])
        return replace(self, edges=edges, values=self.values[starts], noise=self.noise[starts])


def coarseness(edges: Array) -> Array:
    """Return a few rounding units of the coordinate, as shares of each panel's width."""
    return 4 * EPS * np.abs(edges[1:]) / np.diff(edges).clip(1e-300)


def derive(
    sample: Callable[[Array], Array], edges: Array, coarse: Callable[[Array], Array] = coarseness
) -> Piecewise:
    """Hold a function that is made from profiles, and is smooth between these edges.

    `sample` takes edges, and returns the values on their panels. Those are halved until only
    rounding is left, including that of the points, which `coarse` gives.
    """
    values, before = sample(edges), np.full(len(edges) - 1, np.inf)
    for _ in range(_MOST_HALVINGS):
        each = values.reshape(len(values), panels.POINTS, -1).mT  # by panel and function
        error = panels.tails(each.reshape(-1, panels.POINTS)).reshape(len(each), -1).max(axis=1)
        heights, rises = (
            np.abs(each).max(axis=(1, 2)),
            np.abs(each - each[..., :1]).max(axis=(1, 2)),
        )
        if heights.min() < EPS * heights.max():  # Only a function clear of zero keeps its digits.
            heights[:] = heights.max()
        rounding = HELD * heights + coarse(edges) * rises
        split = (error > rounding) & ((error < before / 2) | (error > _COARSE * heights))
        if not split.any():
            break
        edges = np.insert(edges, np.flatnonzero(split) + 1, (edges[:-1] + edges[1:])[split] / 2)
        values, before = sample(edges), np.repeat(error, np.where(split, 2, 1))
    return Piecewise(edges, values)
