"""A first look at each input: where it jumps or kinks, and where it has fine detail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array, Function, Interval
from ..inputs.functions import tabulated
from ..panels import Piecewise

SCOUTS = 160  # So many panels put a point in any feature as wide as 1/2000 of the interval.
_MOST_PANELS = 12_000  # beyond those of the start
_MOST_TERMS = 400
_FAINT = 1e4  # Errors so little above the level, on many panels at once, are noise.
_CUT = 0.4871  # Not a half, or a kink at a round number would hide on an edge.


class Survey(NamedTuple):
    """What one function looks like."""

    held: Piecewise
    fine: Array  # whether each panel had to be split off
    breaks: Array  # where it is not smooth
    blur: Array  # how far off each of those may be
    noise: float  # what the panels do not hold
    size: float

    @property
    def edges(self) -> Array:
        """The edges of the fine panels."""
        return self.held.edges[np.r_[self.fine, False] | np.r_[False, self.fine]]

    @property
    def jumps(self) -> Array:
        """The size of the jump at each break."""
        edges, values = self.held.edges, self.held.values
        after = np.searchsorted(edges, self.breaks)
        jumps = np.abs(values[after, 0] - values[after - 1, -1])
        length = edges[-1] - edges[0]
        for side in after - 1, after:  # What a slope does within a hair of the break is no jump.
            hair = 1e3 * EPS * np.maximum(np.abs(self.breaks), 1e-3 * length) / np.diff(edges)[side]
            jumps -= 4 * np.minimum(hair, 1) * np.abs(values[side, -1] - values[side, 0])
        return np.maximum(jumps, 0)


def survey(
    function: Function,
    interval: Interval,
    level: float,
    hints: Array,
    count: int = SCOUTS,
    noise: float = 0.0,
) -> Survey:
    """Hold `function` to `level` of its local or mean size, on panels that end at its breaks.

    `hints` become edges, at which the panels' points crowd, so that any thin feature there shows.
    What lies within `noise`, or within a table's own error, is not looked into.
    """
    left, right = interval
    if known := tabulated(function):
        noise, inside = known.error, known.breaks[(known.breaks > left) & (known.breaks < right)]
        if len(inside) > _MOST_PANELS:
            raise ValueError(
                f"a table has {len(inside):,} jumps or kinks, and the limit is {_MOST_PANELS:,}; "
                'thin it out, or use kind="smooth"'
            )
        hints = np.union1d(hints, inside)
    start = left + (right - left) * (np.arange(1, count) + 0.0618) / count
    start = np.unique(np.r_[left, start, hints, right])
    found = _split(function, start, level, np.r_[interval, hints], noise)
    if found.noise > noise + _FAINT * level * found.size:  # Splitting does not end.
        edges = found.held.edges
        worst = np.argsort(found.held.tails())[-25:]
        if panels.zoom(function, edges[worst], edges[worst + 1], right - left)[2].mean() > 0.5:
            # It is smooth, with fine detail all over, which any trial of a lattice will see.
            return _split(function, start, level, np.r_[interval, hints], np.inf)._replace(noise=0)
        found = _split(function, start, level, np.r_[interval, hints], found.noise)
    if not len(hints) + len(found.breaks):
        return found
    at_edges = np.r_[interval, hints, found.breaks]
    blur = np.r_[0 * np.r_[interval, hints], found.blur]
    if len(found.breaks):  # Start again, without the panels that only served to close in.
        found = _split(function, np.union1d(start, at_edges), level, at_edges, found.noise)
        at_edges, blur = np.r_[at_edges, found.breaks], np.r_[blur, found.blur]
    # A hint is a break if the function has a kink across it.
    widths, after = np.diff(found.held.edges), np.searchsorted(found.held.edges, hints)
    reach = np.minimum(widths[after - 1], widths[after])
    real = ~panels.zoom(function, hints - 0.6 * reach, hints + 0.9 * reach, right - left)[2]
    if noise:  # Within noise, only a jump or what a table names stands out.
        steps = np.abs(found.held.values[after, 0] - found.held.values[after - 1, -1])
        real &= (steps > 1e-9 * found.size) | np.isin(hints, known.breaks if known else [])
    keep = np.r_[False, False, real, np.ones(len(at_edges) - len(hints) - 2, dtype=bool)]
    breaks, first = np.unique(at_edges[keep], return_index=True)
    blur = blur[keep][first]
    # A weak break can be found twice, the second time as closely as the first allows.
    again = np.diff(breaks, prepend=-np.inf) < 8 * np.minimum(blur, np.roll(blur, 1))
    return found._replace(breaks=breaks[~again], blur=blur[~again])


def of_constant(value: Array, interval: Interval) -> Survey:
    """Return the survey of a constant."""
    held = Piecewise(np.array(interval), np.full((1, panels.POINTS), value))
    return Survey(held, np.zeros(1, dtype=bool), np.empty(0), np.empty(0), 0.0, float(abs(value)))


def _split(function: Function, edges: Array, level: float, known: Array, noise: float) -> Survey:
    length, budget = edges[-1] - edges[0], len(edges) + len(known) + _MOST_PANELS
    left, right, before = edges[:-1], edges[1:], np.full(len(edges) - 1, np.inf)
    done: list[tuple[Array, Array, Array]] = []
    breaks, blur, left_over, mean, size = np.empty(0), np.empty(0), noise, 0.0, 0.0
    while len(left):
        x, width = panels.nodes_between(left, right), right - left
        # A panel's ends are sampled on its own side of a jump.
        ulps = 8 * EPS * np.maximum(np.abs(x[:, 0]), np.maximum(np.abs(x[:, -1]), 1e-3 * length))
        sides = np.sort(np.append(known, breaks))
        beside = [sides[np.searchsorted(sides, end)] == end for end in (left, right)]
        inset = np.minimum(ulps, width / 2)
        x = np.clip(x, (left + inset * beside[0])[:, None], (right - inset * beside[1])[:, None])
        values = function(x)
        error, local = panels.tails(values), np.abs(values).max(axis=1)
        mean, size = mean or float(local @ width / length), max(size, float(local.max()))
        slope = np.abs(values - values[:, 1:2])[:, 1:-1].max(axis=1) / width
        rounding = (
            np.where(beside[0] | beside[1], ulps, EPS * np.abs(left)) * slope + 2 * EPS * size
        )
        split = (error > level * np.maximum(local, mean) + rounding + noise) & (width > 64 * ulps)
        faint = split & (error > before / 200) & (error < _FAINT / 2 * level * size)
        if len(done) > 1 and faint.sum() > 20:
            left_over, split = max(left_over, 2 * float(error[faint].max())), split & ~faint
        if (budget := budget - int(split.sum())) < 0:
            left_over, split = max(left_over, 4 * float(error[split].max())), split & False
        done.append((left[~split], values[~split], np.full(np.count_nonzero(~split), bool(done))))
        left, right, width, error = left[split], right[split], width[split], error[split]
        cuts = left + _CUT * width
        # What halving hardly helps is a break, unless it is everywhere.
        stuck = np.flatnonzero((error > before[split] / 200) & (len(done) > 2))
        if 0 < len(stuck) <= 3000:
            at, off, smooth = panels.zoom(function, left[stuck], right[stuck], length)
            inner = np.minimum(at - left[stuck], right[stuck] - at) > 4 * off + ulps[split][stuck]
            new = ~smooth & inner
            cuts[stuck[new]] = at[new]
            breaks, blur = np.r_[breaks, at[new]], np.r_[blur, off[new]]
        left, right, before = map(np.concatenate, ((left, cuts), (cuts, right), (error, error)))
    starts, values, fine = (np.concatenate(part) for part in zip(*done, strict=True))
    order = np.argsort(starts)
    held = Piecewise(np.append(starts[order], edges[-1]), values[order])
    return Survey(held, fine[order], breaks, blur, left_over, size)


class Source(NamedTuple):
    """s(x, t) is ``shapes(x) @ mixing @ signals(t)``, in which the signals are s at a few points.

    The mixed signals have size 1, so that a shape can be left out where it is small.
    """

    shapes: Piecewise
    mixing: Array
    signals: Function
    in_x: Survey
    in_t: Survey
    error: float  # relative


def separate(
    s: Callable[[Array, Array], Array], interval: Interval, t_max: float, level: float, hints: Array
) -> Source | None:
    """Separate the variables of a source, or return None if it vanishes."""
    random = np.random.default_rng(0)

    def scouting(low: float, high: float, count: int) -> Array:
        return low + (high - low) * (np.arange(count) + random.uniform(size=count)) / count

    def among(found: Survey, count: int) -> Array:
        edges = found.edges
        middles = random.permutation((edges[1:] + edges[:-1]) / 2)[:count]
        return np.r_[scouting(found.held.edges[0], found.held.edges[-1], count), middles]

    def mixed(along: Callable[[Array, Array], Array], others: Array) -> Function:
        weights = random.uniform(0.5, 1.5, len(others))
        return lambda y: along(y[..., None], others) @ weights

    in_x = survey(mixed(s, scouting(0, t_max, 61)), interval, level, hints)
    in_t = survey(mixed(lambda t, x: s(x, t), among(in_x, 61)), (0, t_max), level, hints[:0])
    count, panel_count = 64, SCOUTS
    while True:
        t = among(in_t, count)
        if count > 64 or not in_x.size:
            in_x = survey(mixed(s, t[:: count // 64]), interval, level, hints, panel_count)
        edges = in_x.held.edges
        x = panels.nodes(edges)
        inset = np.minimum(1e-15 * np.abs(interval).max(), np.diff(edges) / 2)[:, None]
        x = np.clip(x, x[:, :1] + inset, x[:, -1:] - inset).ravel()
        if len(x) * len(t) > 4e7 or count > 4 * _MOST_TERMS:
            raise ValueError(
                "source is too intricate: it has a kink or jump that moves, or moves too far for "
                "its width; smooth it, or lower t_max"
            )
        table = s(x[:, None], t)
        if not (size := np.abs(table).max()):
            return None
        allowed = 100 * level * size + 4 * (in_x.noise + in_t.noise)
        # Random mixtures of many times span the shapes; other times then put that to the test.
        mixtures = table @ random.standard_normal((len(t), min(count // 4, _MOST_TERMS)))
        basis, sizes, _ = linalg.svd(mixtures, full_matrices=False)
        basis = basis[:, sizes > max(level / 10, 4 * EPS) * sizes[0]]
        pivots = linalg.qr(basis.conj().T, pivoting=True, mode="r")[1][: basis.shape[1]]
        mixing = linalg.inv(basis[pivots])
        fresh = s(x[:, None], among(in_t, 256))
        coarse = panels.tails(fresh.T.reshape(-1, panels.POINTS)).max() > allowed
        mixed_fresh = mixing @ fresh[pivots]
        error = np.abs(basis @ mixed_fresh - fresh).max()
        if not coarse and error <= allowed:
            break
        count, panel_count = 2 * count, panel_count * (1 + coarse)
    sizes = np.abs(np.hstack([mixed_fresh, mixing @ table[pivots]])).max(axis=1) + 1e-300
    shapes = Piecewise(edges, (basis * sizes).reshape(len(edges) - 1, panels.POINTS, -1))
    return Source(
        shapes,
        mixing / sizes[:, None],
        lambda t: s(x[pivots], t[..., None]),
        in_x,
        in_t,
        error / size,
    )
