"""A problem as the user gave it, and what a survey of its inputs tells of it."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array, Function, Interval, place
from ..inputs.ends import End, EndLike, as_end
from ..inputs.functions import Tabulated, tabulated
from .domain import Domain, Rectangle
from .survey import SCOUTS, Survey, of_constant, separate, survey

MEDIUM = ("q", "damping", "density", "stiffness")
DATA = ("g", "h")
SIDES = ("left", "right")


class Breaks(NamedTuple):
    """Where an input is not smooth: in x or t, and as shares of the transit."""

    name: str
    at: Array
    shares: Array
    blur: Array  # of the shares

    def missed(self, cells: int | Array) -> Array:
        """Tell which are not at a whole number of cells."""
        along = np.multiply.outer(cells, self.shares)
        return np.abs(along - np.rint(along)) > np.multiply.outer(cells, self.blur)


class Problem:
    """`functions` has q, damping, density, stiffness, g and h; `constant` names those that are."""

    def __init__(
        self,
        functions: dict[str, Function],
        constant: set[str],
        source: Callable[[Array, Array], Array] | None,
        ends: tuple[EndLike, EndLike],
        interval: Interval,
        t_max: float,
        hints: Array,
        tol: float,
        rectangle: Rectangle | None = None,
    ) -> None:
        self.functions, self.constant, self.asked = functions, constant, tol
        self.level = level = float(np.clip(tol * 1e-4, 4e-15, 1e-12))
        self.surveys: dict[str, Survey] = {}
        for name, function in functions.items():
            at_ends = function(np.array(interval))  # A survey stays inside, and would miss a pole.
            if name in constant:
                self.surveys[name] = of_constant(at_ends[0], interval)
                continue
            self.surveys[name] = found = survey(function, interval, level, hints)
            # The inputs often break together, and should then do so at the very same x.
            hints = np.union1d(hints, found.breaks[found.blur < 1e-12 * np.ptp(interval)])
        closed = (ends[0] is not None, ends[1] is not None)
        domain = Domain(interval, t_max, closed, self._slowness(interval, hints), rectangle)
        if not (all(closed) or rectangle):
            t_max = min(t_max, domain.transit / (2 - sum(closed)))
        self.domain = domain = replace(domain, t_max=t_max)
        speeds = np.array([-1, 1]) / domain.slowness_at(np.array(interval))
        self.ends = [as_end(*each, t_max) for each in zip(ends, SIDES, speeds, strict=True)]
        if self.ends.count("periodic") == 1:
            raise ValueError('only one of left and right is "periodic"; make both so, or neither')

        self.in_time: dict[str, Survey] = {}
        count = int(np.clip(t_max / domain.transit, SCOUTS, 20_000))
        for side, end in zip(SIDES, self.ends, strict=True):
            value: Any = isinstance(end, End) and end.value
            if value and (found := survey(value, (0, t_max), level, hints[:0], count)).size:
                self.functions[side], self.in_time[side] = value, found
        self.source = (
            separate(source, interval, t_max, min(level, 1e-14), hints) if source else None
        )
        if self.source:
            self.surveys["source"], self.in_time["source"] = self.source.in_x, self.source.in_t

    @cached_property
    def tables(self) -> dict[str, Tabulated]:
        """The inputs that come from tables with errors of their own."""
        known = {name: tabulated(function) for name, function in self.functions.items()}
        return {name: found for name, found in known.items() if found and found.error}

    def doubt(self, name: str) -> float:
        """Guess what a table's error does to u, relative to the size of the data."""
        error, domain = self.tables[name].error, self.domain
        if name in SIDES:
            return error / self.in_time[name].size
        if name in DATA:
            return error * (1 if name == "g" else domain.t_max) / self.size(domain.transit)
        acts = {"q": domain.t_max**2, "damping": domain.t_max}.get(name, np.inf)
        return error * min(1 / (self.surveys[name].size or error), acts / self._rho)

    @cached_property
    def tol(self) -> float:
        """The tolerance to work to. Far below a table's own error, more digits mean nothing."""
        return max([self.asked, *(min(self.doubt(name) / 10, 1e-3) for name in self.tables)])

    def jolted(self) -> "Problem":
        """Return the problem with each table moved by about its error."""

        def moved(name: str, function: Function, doubt: Function) -> Function:
            # In the medium, errors of both signs largely cancel.
            return lambda x: function(x) + doubt(x) * (0.25 if name in MEDIUM else 1)

        other = copy(self)
        pairs = self.tables.items()
        other.functions = self.functions | {
            n: moved(n, self.functions[n], t.doubt) for n, t in pairs
        }
        return other

    def label(self, name: str, x: float) -> str:
        """Return what the user calls an input, and its variable."""
        if name == "g" and self.domain.rectangle:
            name = "phi" if x >= self.domain.rectangle.apex else "psi"
        return f"the value at {name} near t" if name in SIDES else f"{name} near x"

    def _slowness(self, interval: Interval, hints: Array) -> Any:
        pair = [self.surveys[name] for name in ("density", "stiffness")]
        for name, found in zip(("density", "stiffness"), pair, strict=True):
            values = found.held.values
            bad = (values.imag != 0) | (values.real <= 1e-13 * found.size)
            if bad.any():
                x = place(panels.nodes(found.held.edges)[bad][0], interval[1] - interval[0])
                raise ValueError(
                    f"{name} must be real and positive, but is {values[bad][0]:.3g} near x = {x}; "
                    "change it there, or leave that part out of the interval"
                )

        def slowness(x: Array) -> Array:
            return np.sqrt(self.functions["density"](x).real / self.functions["stiffness"](x).real)

        if {"density", "stiffness"} <= self.constant:
            return float(slowness(np.array(interval[0])))
        edges = np.concatenate([hints, *(np.r_[found.breaks, found.edges] for found in pair)])
        slowest = slowness(np.linspace(*interval, 33)).max()
        noise = sum(own.noise / np.abs(own.held.values).min() for own in pair) * slowest
        edges = np.unique(edges[~np.isin(edges, interval)])
        held = survey(slowness, interval, 4e-15, edges, noise=noise).held
        values = held.values
        return float(values.mean()) if np.ptp(values) <= 4 * EPS * values.max() else held

    @cached_property
    def breaks(self) -> list[Breaks]:
        """Every input's breaks, those in t last."""
        domain, found = self.domain, []
        for name, own in self.surveys.items():
            blur = own.blur + 8 * EPS * np.abs(own.breaks)
            blur = 4 * blur * domain.slowness_at(own.breaks) / domain.transit + 2e-13
            found.append(
                Breaks(name, own.breaks, domain.time(own.breaks) / domain.transit + 0.5, blur)
            )
        for side in SIDES:
            if own := self.in_time.get(side):  # type: ignore[assignment]
                shares = own.breaks / domain.transit
                blur = 4 * own.blur / domain.transit + 2e-13 * (1 + shares)
                found.append(Breaks(side, own.breaks, shares, blur))
        return [each for each in found if len(each.at)]

    def scaled(self, name: str, x: Array, r: float) -> Array:
        """Return Z, or d, q or the source's shapes as `Samples` holds them."""
        density = self.functions["density"](x).real if "density" not in self.constant else self._rho
        if name == "Z":
            return np.sqrt(density * self.functions["stiffness"](x).real)
        if name == "s":
            shapes = self.source.shapes(x) if self.source else np.empty((*x.shape, 0))
            return shapes * np.asarray(r / density * r)[..., None]
        if name == "d":
            return r * self.functions["damping"](x) / density
        return r * self.functions["q"](x) / density * r

    @cached_property
    def _rho(self) -> float:
        return self.surveys["density"].size

    @cached_property
    def varies(self) -> list[str]:
        """Which of Z, d and s keep a column from being plain."""
        Z, d = not {"density", "stiffness"} <= self.constant, self.surveys["damping"].size > 0
        return [name for name, does in (("Z", Z), ("d", d), ("s", self.source)) if does]

    @cached_property
    def layered(self) -> bool:
        """Whether the medium is constant between its breaks, so that most columns are alike."""
        return not any(np.ptp(self.surveys[name].held.values, axis=1).any() for name in MEDIUM)

    def weight(self, side: int, r: float) -> tuple[Array, float]:
        """Return an end's coefficients in the lattice's units, and what they were divided by."""
        end, x = self.ends[side], np.array(self.domain.interval[side])
        assert isinstance(end, End)
        scaled = np.array([end.u, end.u_x * self.domain.slowness_at(x) / r, end.u_t / r])
        return scaled / np.abs(scaled).sum(), float(np.abs(scaled).sum())

    def size(self, r: float) -> float:
        """Return the size of u that the data, drives and source suggest."""
        reach = min(r, self.domain.t_max)  # how long they act before u spreads or swings back
        sizes = [self.surveys["g"].size, reach * self.surveys["h"].size]
        for side, name in enumerate(SIDES):
            if name in self.in_time:
                sizes.append(self.in_time[name].size / self.weight(side, reach)[1])
        if self.source:
            sizes.append(self.source_size * reach**2)
        return max(*sizes, 1e-290)

    @cached_property
    def source_size(self) -> float:
        assert self.source
        t = panels.nodes(self.source.in_t.held.edges)[:, ::4]
        return float(np.abs(self.source.signals(t)).max()) / self.surveys["density"].size

    @cached_property
    def largest_jump(self) -> float:
        """The largest jump that u starts with, or gets from a fixed end."""
        g = self.surveys["g"]
        corners, jumps = g.held.values[[0, -1], [0, -1]], [*g.jumps]
        for end, corner, side in zip(self.ends, corners, SIDES, strict=True):
            if end == "periodic":
                jumps.append(corners[0] - corners[1])
            elif isinstance(end, End) and not (end.u_x or end.u_t):
                drive = self.in_time.get(side)
                jumps.append(corner - (drive.held.values[0, 0] / end.u if drive else 0))
                jumps.extend(drive.jumps / end.u if drive else [])
        return float(np.abs(jumps).max(initial=0))

    @cached_property
    def can_grow(self) -> bool:
        """Whether anything can feed energy in, so that errors may grow."""
        gains = [self.surveys[name].held.values for name in ("q", "damping")]
        for end, sign in zip(self.ends, (-1, 1), strict=True):
            if isinstance(end, End) and (below := sign * end.u_x or end.u_t):
                gains.append(np.array([end.u, end.u_t]) / below)
        return any(np.imag(gain).any() or np.real(gain).min() < 0 for gain in gains)

    def marks(self, names: tuple[str, ...], pieces: int, finer: float) -> tuple[Array, Array]:
        """Tell which pieces have a break of these inputs or a panel so much finer than themselves,
        and which nodes have a break."""
        inside, at_node = np.zeros(pieces, dtype=bool), np.zeros(pieces + 1, dtype=bool)
        for each in self.breaks:
            if each.name in names:
                off, along = each.missed(pieces), np.clip(each.shares, 0, 1) * pieces
                inside[np.minimum(along[off].astype(int), pieces - 1)] = True
                at_node[np.rint(along[~off]).astype(int)] = True
        for name in names:
            if finer < np.inf and (own := self.surveys.get(name)) and own.fine.any():
                along = (self.domain.time(own.held.edges) / self.domain.transit + 0.5) * pieces
                thin = own.fine & (np.diff(along) < 1 / finer)
                inside[np.clip((along[:-1] + along[1:])[thin] // 2, 0, pieces - 1).astype(int)] = (
                    True
                )
        return inside, at_node

    def grain(self, r: float) -> float:
        """Return the noise in the medium as the lattice feels it, which no panel need follow."""
        rates = {"q": r * r / 4 / self._rho, "damping": r / self._rho}
        pairs = ((name, self.surveys[name]) for name in MEDIUM)
        return max(own.noise * (rates.get(name) or 1 / own.size) for name, own in pairs)
