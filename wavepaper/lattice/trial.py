"""A cheap look at how well cells of some size would hold the input, before any is built."""

from typing import NamedTuple

import numpy as np

from .. import panels
from ..inputs import EPS, Array
from .problem import MEDIUM, SIDES, Problem

JUDGED = 20  # The highest degree that a lattice may have to hold.
PHASE = 2.0  # the largest integral of sqrt|q| over a half, for which plain columns do well
_PROBE = 28  # points a cell


class Spot(NamedTuple):
    """The cell, or the stretch of time, in which an input is held worst."""

    name: str
    left: float
    right: float

    def holds(self, x: Array) -> Array:
        return (x >= self.left) & (x <= self.right)


class Trial:
    """How well polynomials on cells of one size hold the input, relative to the size of the data.

    `errors` has the largest Chebyshev coefficient from each degree on. It passes over cells with a
    break, and if `lenient` over those with fine detail in the medium: there only the formal powers
    can judge the data.
    """

    def __init__(self, problem: Problem, cells: int, lenient: bool) -> None:
        domain, rule, surveys = problem.domain, panels.rule(_PROBE), problem.surveys
        r = domain.transit / (2 * cells)
        size, reach = problem.size(r), min(r, domain.t_max)
        scales = {"g": 1 / size, "h": reach / size}
        inside, at_node = problem.marks(tuple(surveys), cells, np.inf)
        broken = inside | at_node[1:] | at_node[:-1]
        detailed = problem.marks((*MEDIUM, "source"), cells, 12 if lenient else np.inf)[0]
        x = domain.points(cells, rule.nodes)
        tails, loudness = {}, np.zeros(cells)

        def tail(values: Array, jitter: Array | float, noise: float) -> Array:
            series = np.abs(values @ rule.to_series.T)
            rounding = 4 * np.abs(values).max() + 2 * jitter * series[:, 1:4].sum(axis=1)[:, None]
            return np.maximum(series - EPS * rounding - noise, 0)

        jitter = np.abs(x[:, :1]) / (x[:, -1:] - x[:, :1]) * 2  # from rounding x
        for name, scale in scales.items():
            if (own := surveys[name]).size:
                values = problem.functions[name](x)
                tails[name] = scale * tail(values, jitter, own.noise)
                if (
                    domain.rectangle
                ):  # Along a characteristic, a half spans what a cell does at t = 0.
                    halves = problem.functions[name](domain.points(2 * cells, rule.nodes))
                    found = scale * tail(halves, 2 * jitter.repeat(2, axis=0), own.noise)
                    tails[name] = np.maximum(found[::2], found[1::2])
                loudness += scale * np.abs(values).max(axis=1)
                # What falls between this trial's points still shows on the survey's own panels.
                along = (domain.time(own.held.edges) / domain.transit + 0.5) * cells
                if (thin := own.fine & (np.diff(along) < 1 / 12)).any():
                    cell = np.minimum(along[:-1][thin].astype(int), cells - 1)
                    detail = np.abs(own.held.values[thin] @ panels.rule().to_series[4:8].T).max(
                        axis=1
                    )
                    near_break = np.convolve(broken, [1, 1, 1])[1:-1][cell] > 0
                    np.maximum.at(tails[name], cell, (scale * detail * ~near_break)[:, None])
        # The medium shapes the waves only where there are data at the start.
        q = problem.scaled("q", x, r)
        for name, kind in ("q", "q"), ("damping", "d"), ("density", "Z"), ("stiffness", "Z"):
            if name not in problem.constant:
                values = q if kind == "q" else problem.scaled(kind, x, r)
                values = np.log(values) if kind == "Z" else values / (30 if kind == "q" else 5)
                noise = surveys[name].noise / (surveys[name].size or 1) * np.abs(values).max()
                tails[name] = np.minimum(loudness, 1)[:, None] * tail(values, jitter, noise + EPS)
        # Even for constant input, u swings or grows in t at the rate sqrt|q|.
        rate = np.sqrt(np.abs(q)).mean(axis=1)
        swing = np.cumprod(np.minimum(rate, 20)[:, None] / 2 / np.arange(1, _PROBE + 1), axis=1)
        weight = np.where(rate < 1.3 * PHASE, 1, np.minimum(loudness, 1)) / 8
        tails["q"] = np.maximum(tails.get("q", 0), weight[:, None] * np.roll(swing, 1, axis=1))

        judged = ~(broken | detailed)
        by_cell = {name: each[:, JUDGED:].max(axis=1) * judged for name, each in tails.items()}
        found = np.max([each[judged].max(axis=0, initial=0) for each in tails.values()], axis=0)
        worst = max(by_cell, key=lambda name: by_cell[name].max())
        around = x[by_cell[worst].argmax(), [0, -1]]
        self.spot = Spot(
            worst, *np.clip(around + np.ptp(around) * np.array([-0.1, 0.1]), *domain.interval)
        )
        self.crowded = bool(np.count_nonzero(by_cell[worst] > 1e-3) > max(cells / 8, 50))
        self.noise = max(scale * surveys[name].noise for name, scale in scales.items())
        if self.noise > by_cell[worst].max():
            self.spot = Spot(max(scales, key=lambda n: scales[n] * surveys[n].noise), *around)

        for name, own in problem.in_time.items():
            starts = 2 * r * np.arange(domain.rows(cells) // 2)[:, None]
            t = starts + np.minimum(2 * r, domain.t_max - starts) * (rule.nodes + 1) / 2
            t = t[~np.isin(np.arange(len(t)), own.breaks[:, None] / (2 * r) // 1 + [-1, 0, 1])]
            if not len(t):
                continue
            if problem.source and name == "source":
                values = problem.source.signals(t).transpose(0, 2, 1).reshape(-1, _PROBE)
                t = np.repeat(t, len(values) // len(t), axis=0)
                scale = reach**2 / surveys["density"].size / size
            else:
                values = problem.functions[name](t)
                scale = 1 / problem.weight(SIDES.index(name), reach)[1] / size
            each = scale * tail(values, t[:, -1:] / r, own.noise)
            if scale * own.noise > self.noise:
                self.noise = scale * own.noise
                if self.noise > found[JUDGED:].max():
                    self.spot = Spot(name, *t[len(t) // 2, [0, -1]])
            if (high := each[:, JUDGED:].max(axis=1)).max() > found[JUDGED:].max():
                self.spot = Spot(name, *t[high.argmax(), [0, -1]])
                self.crowded = bool(np.count_nonzero(high > 1e-3) > max(len(high) / 8, 50))
            found = np.maximum(found, each.max(axis=0))
        self.errors = np.maximum.accumulate(found[::-1])[::-1]
