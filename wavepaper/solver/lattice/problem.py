"""A surveyed problem and its domain: plain, frozen data, with no user's function left in it.

The profiles are functions of the travel time, which stands for x as a position. In the whole
solver an argument named `time` is such a position, and `t` is the time of the equation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ...inputs import EPS, Array, Interval, place
from ...inputs.ends import SIDES
from ..medium.exterior import Exterior
from ..medium.half_cells import Medium
from ..medium.profiles import Profile
from ..medium.travel_time import TravelTime
from ..singular.interface import SingularEnds

_NEGLIGIBLE = 1e-5  # Data that are below this times tol, relatively, need not be marched.
_SLACK = 8 * EPS  # A point that misses the domain by so little, relatively, is still inside.


class Rectangle(NamedTuple):
    """The x of three corners of what data on two characteristics determine."""

    left: float
    apex: float
    right: float


@dataclass(frozen=True)
class Domain:
    """The interval up to `t_max`, less what a wave from an open end could have reached.

    If there is a `rectangle`, the domain is that instead.
    """

    travel_time: TravelTime
    t_max: float
    closed: tuple[bool, bool]  # whether each end has a condition
    rectangle: Rectangle | None = None

    @property
    def interval(self) -> Interval:
        if self.rectangle:
            return self.rectangle.left, self.rectangle.right
        left, right = self.travel_time.slowness.edges[[0, -1]]
        return float(left), float(right)

    def top(self, x: Array) -> Array:
        """Return the last time of the domain above x."""
        if self.rectangle:
            left, apex, right = self.rectangle
            return np.minimum((x - left) + (apex - left), (right - x) + (right - apex))
        top = np.full(np.shape(x), self.t_max)
        for closed, end in zip(self.closed, self.travel_time.ends, strict=True):
            if not closed:
                top = np.minimum(top, np.abs(self.travel_time.time(x) - end))
        return top

    def bottom(self, x: Array) -> Array:
        """Return the first time."""
        return np.abs(x - self.rectangle.apex) if self.rectangle else np.zeros(np.shape(x))

    def contains(self, x: Array, t: Array) -> Array:
        """Tell which points are inside, or miss only by rounding."""
        left, right = self.interval
        in_x = _SLACK * max(abs(left), abs(right))
        in_t = in_x * self.travel_time.slowness.size + _SLACK * (
            self.t_max + 4 * self.travel_time.transit
        )
        within = (x >= left - in_x) & (x <= right + in_x)
        x = np.where(within, x, left)
        return within & (t >= self.bottom(x) - in_t) & (t <= self.top(x) + in_t)


def height(transit: float, closed: tuple[bool, bool]) -> float:
    """Return how long the data determine u somewhere, if waves come in from the open ends."""
    return {0: transit / 2, 1: transit, 2: np.inf}[sum(closed)]


class Boundary(NamedTuple):
    """The condition a u + b u_x + c u_t = drive(t) at an end. If b is zero, so is c.

    A condition of another form would be read in `inputs.ends` and made in `setup.boundary`. It
    would need its basis functions and its echo of a jump in `basis`, its units in
    `columns.build_columns`, and its cases in `Problem.effect`, `end_rates` and `feeding_places`.
    `storage` would need a new format. In frequency, the same condition is
    `spectrum.system.EndCondition`.
    """

    a: complex
    b: complex
    c: complex
    drive: Profile | None


class Strip(NamedTuple):
    """The source on a part of the interval: the sum over k of shapes_k(x) signals_k(t) / sizes_k.

    Both factors have the size of their term, so that each shows by itself what matters.
    """

    shapes: Profile
    signals: Profile
    sizes: Array


class Move(NamedTuple):
    """How the breaks were moved onto a lattice. `alignment.moved` explains the last two."""

    old: Array
    new: Array
    lateness: float
    strain: float


class Input(NamedTuple):
    """A profile, by the name of its argument to `solve`."""

    name: str
    profile: Profile
    in_time: bool = False


@dataclass(frozen=True)
class Problem:
    """If the domain is a rectangle, then g is u on its two lower sides, and h is zero."""

    domain: Domain
    medium: Medium
    g: Profile
    h: Profile
    tol: float
    ends: tuple[Boundary | None, Boundary | None] = (None, None)  # also None if periodic
    source: tuple[Strip, ...] = ()
    tables: set[str] = field(default_factory=set)  # the inputs that have a table's error
    exteriors: Sequence[Exterior] = ()  # at the "outgoing" ends that reflect
    move: Move | None = None
    singular: SingularEnds = SingularEnds()  # All the above is regularized for any such ends.

    @property
    def periodic(self) -> bool:
        return self.domain.closed[0] and self.ends[0] is None

    @cached_property
    def inputs(self) -> list[Input]:
        found = [Input(name, profile) for name, profile in self.medium._asdict().items()]
        found += [Input("g", self.g), Input("h", self.h)]
        for name, end in zip(SIDES, self.ends, strict=True):
            if end and end.drive:
                found.append(Input(name, end.drive, in_time=True))
        for strip in self.source:
            found += [Input("source", strip.shapes), Input("source", strip.signals, in_time=True)]
        return found

    @cached_property
    def acting(self) -> list[Input]:
        """The data, drives and source that do not vanish."""
        return [i for i in self.inputs if i.name not in Medium._fields and i.profile.size]

    def time(self, x: Array) -> Array:
        """Return the travel time to the user's x, with any move."""
        time = self.domain.travel_time.time(x)
        return np.interp(time, self.move.old, self.move.new) if self.move else time

    def changed(self, change: Callable[[Input], Profile]) -> "Problem":
        """Return the problem with each of its inputs changed."""
        new = map(change, self.inputs)  # They are taken back in the order of `inputs`.
        medium = Medium(*(next(new) for _ in self.medium))
        g, h = next(new), next(new)
        left, right = (e._replace(drive=next(new)) if e and e.drive else e for e in self.ends)
        source = tuple(Strip(next(new), next(new), strip.sizes) for strip in self.source)
        return replace(self, medium=medium, g=g, h=h, ends=(left, right), source=source)

    def spot(self, name: str, at: float, in_time: bool) -> str:
        """Name an input and a travel time, or a time, as the user knows them."""
        domain = self.domain
        length = domain.t_max if in_time else float(np.ptp(domain.interval))
        at = at if in_time else float(domain.travel_time.place(np.array(at)))
        if name == "g" and domain.rectangle:
            name = "phi" if at >= domain.rectangle.apex else "psi"
        called = f"the value at {name}" if name in SIDES else name
        shown = place(round(at, 9 - ceil(np.log10(length))) + 0.0, length / 100)
        return f"{called} near {'t' if in_time else 'x'} = {shown}"

    def roughest(self, each: Input) -> str:
        """Name an input and its roughest spot, or the break nearest to that."""
        breaks, at = each.profile.breaks, each.profile.middles[each.profile.roughness.argmax()]
        at = breaks[np.abs(breaks - at).argmin()] if len(breaks) else at
        return self.spot(each.name, at, each.in_time)

    def effect(self, name: str, duration: Any) -> Any:
        """Return how far a unit of the data, a drive or the source moves u in this time."""
        if name in SIDES:
            end = self.ends[SIDES.index(name)]
            assert end
            return 1 / (abs(end.a) + (abs(end.b) + abs(end.c)) / duration)
        return {"g": 1, "h": duration, "source": duration**2 / self.medium.density.size}[name]

    def is_rate(self, name: str) -> bool:
        """Tell whether u is the integral of this input: of h, or of a drive on a slope."""
        end = self.ends[SIDES.index(name)] if name in SIDES else None
        return name == "h" or bool(end and end.b)

    def size(self, duration: float) -> float:
        """Return the size of u that the data, drives and source suggest after this time."""
        sizes = (each.profile.size * self.effect(each.name, duration) for each in self.acting)
        return max(sizes, default=1.0)

    @cached_property
    def corner_jumps(self) -> tuple[complex, complex]:
        """By how much u at each end, just after t = 0, differs from g beside it."""
        first, last = self.g.values[0, 0], self.g.values[-1, -1]
        if self.periodic:
            return last - first, first - last

        def jump(end: Boundary | None, g: complex) -> complex:
            if end is None or end.b:
                return 0
            return (end.drive.values[0, 0] / end.a if end.drive else 0) - g

        return jump(self.ends[0], first), jump(self.ends[1], last)

    @cached_property
    def largest_jump(self) -> float:
        """The largest jump that u starts with, or gets from an end."""
        jumps = [self.g.jumps, np.array(self.corner_jumps)]
        jumps += [end.drive.jumps / end.a for end in self.ends if end and end.drive and not end.b]
        return float(np.abs(np.concatenate(jumps)).max())

    @cached_property
    def end_rates(self) -> list[complex]:
        """For each end, the rate at which the wave exp(rate (t - distance)) meets its condition."""
        pairs = zip(self.ends, (1, -1), strict=True)
        return [e.a / (inward * e.b - e.c) if e and e.b else 0 for e, inward in pairs]

    @cached_property
    def feeding_places(self) -> Array:
        """The places that can feed energy in, so that errors may grow."""
        places = [np.empty(0)]
        for profile in self.medium.q, self.medium.damping:
            active = ((profile.values.real < 0) | (profile.values.imag != 0)).any(axis=1)
            places += [profile.edges[:-1][active], profile.edges[1:][active]]
        for end, outward, at in zip(self.ends, (-1, 1), self.domain.travel_time.ends, strict=True):
            if end and end.b:
                spring_and_dashpot = np.array([end.a, end.c]) / (outward * end.b)
                if spring_and_dashpot.imag.any() or spring_and_dashpot.real.min() < 0:
                    places.append(np.array([at]))
        return np.concatenate(places)

    @cached_property
    def reach(self) -> Interval:
        """The stretch from which waves start. Data outside it are negligible, and cannot grow."""
        left, right = self.domain.travel_time.ends
        if self.periodic or self.domain.rectangle:
            return left, right
        places = [np.empty(0)]
        for each in self.acting:
            profile = each.profile
            if each.name in SIDES:
                places.append(np.array([left if each.name == "left" else right]))
            elif not each.in_time:
                least = np.full(len(profile.values), _NEGLIGIBLE * self.tol * profile.size)
                least[profile.panel_at(self.feeding_places)] = 0
                loud = profile.heights > (0 if each.name == "source" else least)
                places += [profile.edges[:-1][loud], profile.edges[1:][loud]]
        found = np.concatenate(places)
        return (float(found.min()), float(found.max())) if len(found) else (left, left)

    @cached_property
    def left_out(self) -> float:
        """The most that the data outside the reach do to u."""
        g, h = (
            np.where((p.edges[1:] <= self.reach[0]) | (p.edges[:-1] >= self.reach[1]), p.heights, 0)
            for p in (self.g, self.h)
        )
        passes = 1 + self.domain.t_max / self.domain.travel_time.transit
        return float(g.max() + passes * h @ np.minimum(np.diff(self.h.edges), self.domain.t_max))
