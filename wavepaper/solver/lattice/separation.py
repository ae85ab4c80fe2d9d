"""A source s(x, t) as a few products of a shape in x and a signal in t, strip by strip.

Most sources need one strip. A load that moves needs many products on the whole interval, but only a
few on each narrow strip, and those only while it passes.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from ... import panels
from ...inputs import EPS, Array, Interval
from ...inputs.causes import POINT_RECIPE
from ..medium.profiles import NOISE_MARGIN, Profile
from ..medium.survey import FIRST_PANELS, OFF_CENTRE, TooFine, survey
from .grid import too_big
from .problem import Strip

Field = Callable[[Array, Array], Array]

_MOST_TERMS = 24  # on a strip. Each costs a family of formal powers.
_NARROWEST = 1 / 1500  # of the interval, for a strip
_SLICES = 61  # So many, spread over one variable, meet any feature as wide as 1/50 of its range.
_LEAST = 2e-13  # Smaller terms are left out: they may be the rounding of a steep function.
_MOST = 0.01  # Larger terms are kept, however coarse a table is.
_SPOT_CHECKS, _GROSS = 500, 100  # in each variable; so many times the noise is a missed feature
_ROUND_PLACES, _BESIDE = 201, 1e-12  # A point is looked for at these, and so near them, relatively.
_BATCH = 2**13  # points of each slice that are sampled at a time


class _View(NamedTuple):
    """What slices of the source show along one variable."""

    profile: Profile  # of a random mixture of them
    basis: Array  # a few functions, at that profile's points, of which each slice is a sum
    pivots: Array  # the indices of as many of those points, whose values determine such a sum
    points: Array  # and those points


def separate(
    s: Field, interval: Interval, t_max: float, hints: Array, first_panels: int
) -> list[Strip]:
    """Return the strips where the source does not vanish. `first_panels` is for the survey in t."""
    random, length = np.random.default_rng(0), interval[1] - interval[0]
    todo, strips, size = [interval], [], 0.0

    def scattered(low: float, high: float) -> Array:
        return low + (high - low) * (np.arange(_SLICES) + random.uniform(size=_SLICES)) / _SLICES

    def view(field: Field, span: Interval, others: Array, known: Array, count: int) -> _View | None:
        nonlocal size
        mixing = random.standard_normal((len(others), min(len(others), _MOST_TERMS + 4)))
        weights = random.uniform(0.5, 1.5, len(others))
        mixture = partial(_mixed, field, others=others, weights=weights)
        profile = survey(mixture, span, known, count, noise=_LEAST / NOISE_MARGIN * size)
        points = _inner_points(profile)
        table = _mixed(field, points.ravel(), others, mixing)
        size = max(size, float(np.abs(table).max()))
        basis, pivots = _cross(
            table, _LEAST * size + min(NOISE_MARGIN * profile.uncertainty, _MOST * size)
        )
        return (
            _View(profile, basis, pivots, points.flat[pivots])
            if len(pivots) <= _MOST_TERMS
            else None
        )

    def on_part(part: Interval) -> list[Strip] | None:
        """Return a part's strip, if it has one, or None if that would need too many terms."""
        nonlocal size
        # A source that oscillates all over shows its rank at a few points, and is slow to survey.
        table = s(np.interp(spread, [0, 1], part)[:, None], times)
        if np.median(np.abs(table)) > _MOST * max(size, np.abs(table).max()):
            size = max(size, float(np.abs(table).max()))
            if len(_cross(table, _MOST * size)[1]) > _MOST_TERMS:
                return None
        count = ceil(FIRST_PANELS * (part[1] - part[0]) / length) + 1
        # Whatever is narrow in x shows in the first view, and whatever is brief in the second.
        if not (in_x := view(s, part, scattered(0, t_max), hints, count)):
            return None
        places = np.append(scattered(*part), in_x.points)
        if not (in_t := view(lambda t, x: s(x, t), (0, t_max), places, np.empty(0), first_panels)):
            return None
        if not len(in_t.points):
            return []
        if not (in_x := view(s, part, in_t.points, hints, count)):
            return None
        strip = _strip(s, in_x.profile, in_t)
        error = _spot_check(s, strip, random)
        if error > _GROSS * (_LEAST * size + strip.shapes.uncertainty + strip.signals.uncertainty):
            return None
        return [strip._replace(shapes=replace(strip.shapes, noise=strip.shapes.noise.clip(error)))]

    spread = (np.arange(_SLICES) + OFF_CENTRE) / _SLICES
    places, times = np.interp(spread, [0, 1], interval), spread * t_max
    if _stands_out(s, interval, times) or _stands_out(lambda t, x: s(x, t), (0, t_max), places):
        raise ValueError(f"source stands out at a single x or t, but {POINT_RECIPE}")
    while todo:
        left, right = todo.pop()
        try:
            if (found := on_part((left, right))) is not None:
                strips += found
                continue
        except TooFine:
            raise too_big("the source varies too fast") from None
        if right - left < _NARROWEST * length:
            raise ValueError(
                "source is too intricate: it has a kink or jump that moves, passes too often for "
                "its width, or has too many wavelengths; smooth it, widen it, or lower t_max"
            )
        middle = left + OFF_CENTRE * (right - left)
        todo += [(middle, right), (left, middle)]
    return strips


def _stands_out(field: Field, span: Interval, others: Array) -> bool:
    """Tell whether a source is larger at some round number than on its two sides together."""
    length = span[1] - span[0]
    places = np.unique(np.linspace(*span, _ROUND_PLACES).round(2 - ceil(np.log10(length))))
    beside = _BESIDE * length + 4 * EPS * np.abs(span).max()
    places = places[(places > span[0] + beside) & (places < span[1] - beside), None]
    with suppress(ValueError):  # It may well be 0/0 there.
        before, at, after = (np.abs(field(places + k * beside, others)) for k in (-1, 0, 1))
        return bool((at - before - after > _MOST * at.max()).any())
    return False


def _mixed(field: Field, points: Array, others: Array, weights: Array) -> Array:
    """Return weighted sums of the slices at `others`, without forming all of them at once."""
    parts = np.array_split(points.ravel(), points.size // _BATCH + 1)
    found = np.concatenate([field(part[:, None], others) @ weights for part in parts])
    return found.reshape(points.shape + weights.shape[1:])


def _inner_points(profile: Profile) -> Array:
    """Return a profile's points, those beside a break or an end on their own side of it."""
    edges, points = profile.edges, panels.nodes(profile.edges)
    walls = np.isin(edges, [*edges[[0, -1]], *profile.breaks])
    inset = np.minimum(8 * np.spacing(np.abs(edges).max()), np.diff(edges) / 2)
    points[:, 0] += np.where(walls[:-1], inset, 0)
    points[:, -1] -= np.where(walls[1:], inset, 0)
    return points


def _cross(table: Array, least: float) -> tuple[Array, Array]:
    """Eliminate with complete pivoting until all is below `least`; return L and its pivot rows."""
    columns, pivots = list[Array](), list[int]()
    while len(pivots) <= _MOST_TERMS:
        row, column = np.unravel_index(np.abs(table).argmax(), table.shape)
        if abs(table[row, column]) <= least:
            break
        columns.append(table[:, column] / table[row, column])
        pivots.append(int(row))
        table -= np.outer(columns[-1], table[row])
    return np.transpose(columns), np.array(pivots, dtype=int)


def _strip(s: Field, in_x: Profile, in_t: _View) -> Strip:
    """Return the sum of the signals that agrees with s at their pivots."""
    slices = s(_inner_points(in_x)[..., None], in_t.points)
    shapes = slices @ np.linalg.inv(in_t.basis[in_t.pivots]).T
    sizes = np.maximum(np.abs(shapes).max(axis=(0, 1)), np.finfo(float).tiny)
    signals = (in_t.basis * sizes).reshape(-1, panels.POINTS, len(sizes))

    def with_values(profile: Profile, values: Array) -> Profile:
        values = np.where(np.abs(values) < EPS / 4 * sizes.max(), 0, values)
        noise = profile.noise * sizes.max() / (profile.size or 1)
        return replace(profile, values=values, noise=noise).merged()

    return Strip(with_values(in_x, shapes), with_values(in_t.profile, signals), sizes)


def _spot_check(s: Field, strip: Strip, random: np.random.Generator) -> float:
    """Return a strip's largest error at fresh points, which crowd where its panels do."""
    shapes, signals = strip.shapes, strip.signals

    def fresh(edges: Array) -> Array:
        along = random.uniform(0, len(edges) - 1, _SPOT_CHECKS)
        return np.interp(along, np.arange(len(edges)), edges)

    x, t = fresh(shapes.edges), fresh(signals.edges)
    return float(np.abs(shapes(x) / strip.sizes @ signals(t).T - s(x[:, None], t)).max())
