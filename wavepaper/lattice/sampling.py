"""Sample a surveyed problem for one lattice and order."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .. import panels
from ..inputs import EPS, Array, Function
from ..inputs.ends import End
from .problem import DATA, MEDIUM, SIDES, Problem
from .samples import Half, Samples, gauss

_PLAIN_Q = 6.5  # the largest r^2 q that polynomials of low degree can follow across a half


def classify(problem: Problem, cells: int, p: int, target: float) -> tuple[Array, Array]:
    """Return q on the halves, and which columns are plain."""
    r, x = (
        problem.domain.transit / (2 * cells),
        problem.domain.points(2 * cells, panels.rule(p).nodes),
    )
    q = problem.scaled("q", x, r)
    rough, beside = problem.marks((*MEDIUM, "source"), 2 * cells, 8)
    good = ~(rough | beside[1:] | beside[:-1]) & (np.abs(q).max(axis=1) <= _PLAIN_Q)
    good &= np.abs(q @ panels.rule(p).to_series[-2:].T).max(axis=1) <= 30 * max(
        target, problem.grain(r)
    )
    for name in problem.varies:
        values = problem.scaled(name, x, r).reshape(len(x), -1)
        if name == "Z":
            good &= np.ptp(values, axis=1) <= 4 * EPS * values[:, 0]
        else:
            good &= (
                np.abs(values).max(axis=1) <= (name == "s") * problem.level * np.abs(values).max()
            )
    plain = np.r_[False, good[1:] & good[:-1], False]
    rough, beside = problem.marks(DATA, cells, 12)
    plain[1::2] &= ~(rough | beside[1:] | beside[:-1])
    return q, plain


def sample(problem: Problem, cells: int, p: int, target: float, disturbed: bool = False) -> Samples:
    """Sample the problem for so many cells and order p, to an accuracy of about `target`."""
    domain, functions = problem.domain, problem.functions
    r, rows = domain.transit / (2 * cells), domain.rows(cells)
    q, plain = classify(problem, cells, p, target)
    jumps = problem.largest_jump > max(problem.tol / 100, 1e-13) * problem.size(r)
    plain &= not jumps
    wanted = ~plain[1:] & np.r_[[True] * (2 * cells - 1), domain.closed[1]]
    wanted |= ~plain[:-1] & np.r_[domain.closed[0], [True] * (2 * cells - 1)]
    g = functions["g"](domain.points(cells, panels.rule(p).nodes))
    h = r * functions["h"](domain.points(cells, panels.rule(p - 1).nodes))
    ends: list[Any] = list(problem.ends)
    drives: list[Any] = [None, None]
    for side, name in enumerate(SIDES):
        if isinstance(ends[side], End):
            ends[side], divisor = problem.weight(side, r)
            if name in problem.in_time:
                drives[side] = (
                    _series(problem, functions[name], np.arange(1, rows, 2), r, p) / divisor
                )
    signals = None
    if problem.source:
        signals = problem.source.mixing @ _series(
            problem, problem.source.signals, np.arange(rows), r, p
        )
    disturbance = None
    if disturbed and problem.can_grow:
        # As large as the data, of one sign like a real q's lowest mode, and else random.
        local = np.maximum(np.abs(g).max(axis=1), np.abs(h).max(axis=1) * min(1, domain.t_max / r))
        local += problem.size(r) * bool(problem.in_time)
        disturbance = np.maximum(np.r_[local, 0], np.r_[0, local])
        disturbance *= np.random.default_rng(0).uniform(0, 2, cells + 1)
    halves = _halves(problem, np.flatnonzero(wanted), 2 * cells, p, target) if wanted.any() else {}
    rays = None
    if domain.rectangle:
        rays = (
            domain.apex(cells),
            functions["g"](domain.points(2 * cells, panels.rule(p).nodes)),
        )
    negligible = problem.tol * 1e-3 * problem.size(r)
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
        problem.tol / (1 if disturbed else 16),  # The comparison must see what this allows.
        disturbance,
        rays,
    )


def _series(problem: Problem, signal: Function, rows: Array, r: float, p: int) -> Array:
    """Return a signal's Chebyshev series on each row's times, along the last axis.

    A row that passes t = 0 or t_max gets a tame series that is right on the part inside.
    """
    s = np.cos(np.pi * (np.arange(p) + 0.5) / p)
    low, high = np.maximum(-rows, -1), np.minimum(problem.domain.t_max / r - rows, 1)
    whole = high - low > 2 - 1e-9
    values = signal(np.clip((rows[:, None] + s) * r, 0, problem.domain.t_max))
    series = np.moveaxis(values, 1, -1) @ np.linalg.inv(chebyshev.chebvander(s, p - 1)).T
    decay = 4.0 ** -np.arange(p)
    for k in np.flatnonzero(~whole):
        part = low[k] + (high[k] - low[k]) * gauss(2 * p).nodes
        values = signal(np.clip((rows[k] + part) * r, 0, problem.domain.t_max))
        matrix = chebyshev.chebvander(part, p - 1) * decay
        series[k] = np.linalg.lstsq(matrix, values, rcond=4e-15)[0].T * decay
    return series


def _cuts(problem: Problem, wanted: Array, pieces: int) -> tuple[Array, Array, Array]:
    """Return the half and the two ends of each panel: quarters, and what the surveys need."""
    at_nodes = [
        each.at[~each.missed(pieces)] for each in problem.breaks if each.name in problem.surveys
    ]
    x = np.concatenate([np.r_[own.breaks, own.edges] for own in problem.surveys.values()])
    index, cuts = problem.domain.locate(pieces, np.setdiff1d(x, np.concatenate([x[:0], *at_nodes])))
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


def _halves(problem: Problem, wanted: Array, pieces: int, p: int, target: float) -> dict[int, Half]:
    r, rule = problem.domain.transit / pieces, gauss(p + 6)
    index, low, high = _cuts(problem, wanted, pieces)
    most, target = 4 * len(index) + 200, max(target, 20 * problem.grain(r))
    for rounds in range(12, -1, -1):
        width = (high - low)[:, None]
        local = low[:, None] + width * rule.nodes
        x = problem.domain.place(pieces, index[:, None], local)
        Z, d, q = (problem.scaled(name, x, r) for name in "Zdq")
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
    s, g, h = problem.scaled("s", x, r), problem.functions["g"](x), r * problem.functions["h"](x)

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
        for j, a, b, ok in zip(wanted, starts, np.r_[starts[1:], len(index)], smooth, strict=True)
    }
