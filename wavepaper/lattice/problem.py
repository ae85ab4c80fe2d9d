"""A problem as the user gave it, surveyed, and sampled for any lattice."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .. import panels
from ..inputs import EPS, Array, Function, Interval, place
from ..inputs.ends import End, EndLike, as_end
from ..inputs.functions import Tabulated, tabulated
from .domain import Domain, Rectangle
from .samples import Half, Samples, gauss
from .survey import SCOUTS, Survey, of_constant, separate, survey

MEDIUM = ("q", "damping", "density", "stiffness")
DATA = ("g", "h")
SIDES = ("left", "right")
_PLAIN_Q = 6.5  # the largest r^2 q that polynomials of low degree can follow across a half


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

    def classify(self, cells: int, p: int, target: float) -> tuple[Array, Array]:
        """Return q on the halves, and which columns are plain."""
        r, x = (
            self.domain.transit / (2 * cells),
            self.domain.points(2 * cells, panels.rule(p).nodes),
        )
        q = self.scaled("q", x, r)
        rough, beside = self.marks((*MEDIUM, "source"), 2 * cells, 8)
        good = ~(rough | beside[1:] | beside[:-1]) & (np.abs(q).max(axis=1) <= _PLAIN_Q)
        good &= np.abs(q @ panels.rule(p).to_series[-2:].T).max(axis=1) <= 30 * max(
            target, self.grain(r)
        )
        for name in self.varies:
            values = self.scaled(name, x, r).reshape(len(x), -1)
            if name == "Z":
                good &= np.ptp(values, axis=1) <= 4 * EPS * values[:, 0]
            else:
                good &= (
                    np.abs(values).max(axis=1) <= (name == "s") * self.level * np.abs(values).max()
                )
        plain = np.r_[False, good[1:] & good[:-1], False]
        rough, beside = self.marks(DATA, cells, 12)
        plain[1::2] &= ~(rough | beside[1:] | beside[:-1])
        return q, plain

    def sample(self, cells: int, p: int, target: float, disturbed: bool = False) -> Samples:
        """Sample the problem for so many cells and order p, to an accuracy of about `target`."""
        domain, functions = self.domain, self.functions
        r, rows = domain.transit / (2 * cells), domain.rows(cells)
        q, plain = self.classify(cells, p, target)
        jumps = self.largest_jump > max(self.tol / 100, 1e-13) * self.size(r)
        plain &= not jumps
        wanted = ~plain[1:] & np.r_[[True] * (2 * cells - 1), domain.closed[1]]
        wanted |= ~plain[:-1] & np.r_[domain.closed[0], [True] * (2 * cells - 1)]
        g = functions["g"](domain.points(cells, panels.rule(p).nodes))
        h = r * functions["h"](domain.points(cells, panels.rule(p - 1).nodes))
        ends: list[Any] = list(self.ends)
        drives: list[Any] = [None, None]
        for side, name in enumerate(SIDES):
            if isinstance(ends[side], End):
                ends[side], divisor = self.weight(side, r)
                if name in self.in_time:
                    drives[side] = (
                        self._series(functions[name], np.arange(1, rows, 2), r, p) / divisor
                    )
        signals = None
        if self.source:
            signals = self.source.mixing @ self._series(self.source.signals, np.arange(rows), r, p)
        disturbance = None
        if disturbed and self.can_grow:
            # As large as the data, of one sign like a real q's lowest mode, and else random.
            local = np.maximum(
                np.abs(g).max(axis=1), np.abs(h).max(axis=1) * min(1, domain.t_max / r)
            )
            local += self.size(r) * bool(self.in_time)
            disturbance = np.maximum(np.r_[local, 0], np.r_[0, local])
            disturbance *= np.random.default_rng(0).uniform(0, 2, cells + 1)
        halves = self._halves(np.flatnonzero(wanted), 2 * cells, p, target) if wanted.any() else {}
        rays = None
        if domain.rectangle:
            rays = (
                domain.apex(cells),
                functions["g"](domain.points(2 * cells, panels.rule(p).nodes)),
            )
        negligible = self.tol * 1e-3 * self.size(r)
        return Samples(
            q,
            g,
            h,
            plain,
            halves,
            (ends[0], ends[1]),
            (drives[0], drives[1]),
            signals,
            jumps,
            negligible,
            self.tol / (1 if disturbed else 16),  # The comparison must see what this allows.
            disturbance,
            rays,
        )

    def _series(self, signal: Function, rows: Array, r: float, p: int) -> Array:
        """Return a signal's Chebyshev series on each row's times, along the last axis.

        A row that passes t = 0 or t_max gets a tame series that is right on the part inside.
        """
        s = np.cos(np.pi * (np.arange(p) + 0.5) / p)
        low, high = np.maximum(-rows, -1), np.minimum(self.domain.t_max / r - rows, 1)
        whole = high - low > 2 - 1e-9
        values = signal(np.clip((rows[:, None] + s) * r, 0, self.domain.t_max))
        series = np.moveaxis(values, 1, -1) @ np.linalg.inv(chebyshev.chebvander(s, p - 1)).T
        decay = 4.0 ** -np.arange(p)
        for k in np.flatnonzero(~whole):
            part = low[k] + (high[k] - low[k]) * gauss(2 * p).nodes
            values = signal(np.clip((rows[k] + part) * r, 0, self.domain.t_max))
            matrix = chebyshev.chebvander(part, p - 1) * decay
            series[k] = np.linalg.lstsq(matrix, values, rcond=4e-15)[0].T * decay
        return series

    def _cuts(self, wanted: Array, pieces: int) -> tuple[Array, Array, Array]:
        """Return the half and the two ends of each panel: quarters, and what the surveys need."""
        at_nodes = [
            each.at[~each.missed(pieces)] for each in self.breaks if each.name in self.surveys
        ]
        x = np.concatenate([np.r_[own.breaks, own.edges] for own in self.surveys.values()])
        index, cuts = self.domain.locate(
            pieces, np.setdiff1d(x, np.concatenate([x[:0], *at_nodes]))
        )
        keep = np.isin(index, wanted) & (np.abs(4 * cuts - np.rint(4 * cuts)) > 64 * EPS * pieces)
        # Quarters keep the relative accuracy of x^j near either end, which the high modes need.
        index = np.r_[np.repeat(wanted, 4), index[keep]]
        cuts = np.r_[np.tile(np.arange(4) / 4, len(wanted)), cuts[keep]]
        index, cuts = np.unique(np.column_stack([index, cuts]), axis=0).T
        return (
            index.astype(int),
            cuts,
            np.where(np.diff(index, append=-1) == 0, np.roll(cuts, -1), 1),
        )

    def _halves(self, wanted: Array, pieces: int, p: int, target: float) -> dict[int, Half]:
        r, rule = self.domain.transit / pieces, gauss(p + 6)
        index, low, high = self._cuts(wanted, pieces)
        most, target = 4 * len(index) + 200, max(target, 20 * self.grain(r))
        for rounds in range(12, -1, -1):
            width = (high - low)[:, None]
            local = low[:, None] + width * rule.nodes
            x = self.domain.place(pieces, index[:, None], local)
            Z, d, q = (self.scaled(name, x, r) for name in "Zdq")
            parts = np.stack([Z / Z[:, :1], Z[:, :1] / Z, d * width, q * width**2])
            errors = np.abs(parts @ rule.to_series[-3:].T).max(axis=(0, 2)) * np.sqrt(width[:, 0])
            split = (errors > max(target / 10, 1e-13)) | (np.abs(parts[2:]).max(axis=(0, 2)) > 2)
            split &= width[:, 0] > 1e-10 * pieces
            if not (rounds and split.any()) or len(index) + split.sum() > most:
                break
            middle = (low + high)[split] / 2
            index, low = np.r_[index, index[split]], np.r_[low, middle]
            high = np.r_[np.where(split, (low[: len(high)] + high) / 2, high), high[split]]
            order = np.lexsort((low, index))
            index, low, high = index[order], low[order], high[order]
        s, g, h = self.scaled("s", x, r), self.functions["g"](x), r * self.functions["h"](x)

        # A half is smooth if polynomials of a somewhat lower degree hold its medium.
        starts, which = np.searchsorted(index, wanted), np.searchsorted(wanted, index)
        shapes = s @ np.random.default_rng(0).uniform(0.5, 1.5, s.shape[-1])
        parts = np.stack(
            [
                np.log(Z / Z[starts][which, :1]),
                d / 5,
                q / 30,
                shapes / (30 * np.abs(shapes).max() or 1),
            ],
            axis=-1,
        )
        table = legendre.legvander(2 * local - 1, p - 3)
        moments = (table * (width * rule.weights)[..., None]).transpose(0, 2, 1) @ parts
        series = np.add.reduceat(moments, starts) * (2 * np.arange(p - 2) + 1)[:, None]
        misfit = np.maximum.reduceat(np.abs(table @ series[which] - parts).max(axis=(1, 2)), starts)
        strength = np.maximum.reduceat(np.maximum(np.abs(q), np.abs(d)).max(axis=1), starts)
        smooth = (misfit <= max(target, 1e-13)) & (strength <= _PLAIN_Q)
        return {
            int(j): Half(
                np.append(low[a:b], 1), Z[a:b], d[a:b], q[a:b], s[a:b], g[a:b], h[a:b], bool(ok)
            )
            for j, a, b, ok in zip(
                wanted, starts, np.r_[starts[1:], len(index)], smooth, strict=True
            )
        }
