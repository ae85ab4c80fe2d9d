"""Pickles of formats 1 and 2, which hold samples of the input on one lattice, in its units.

- `q` has values at p Chebyshev points of each half-cell, `g` at p of each cell, and `h` at p - 1.
- `halves` has those half-cells that are cut into panels, with values at Gauss points: the impedance
  `Z`, `q`, `d`, the source's shapes `s`, `g` and `h`. The others have the Z of their neighbours.
- `ends` has None, "periodic", or the coefficients of u, u_x and u_t.
- `drives` has Chebyshev series in t for each odd row, and `signals` for each row and shape.
- `rays` has the apex's column and g on each half-cell, if the data are on two characteristics.

Format 1 has q, g and h alone, in the user's units.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .. import panels
from ..inputs import EPS, Array
from .lattice.grid import Grid
from .lattice.problem import Domain, Problem, Rectangle, Strip
from .medium.half_cells import Medium
from .medium.legendre import gauss, interpolation
from .medium.profiles import CHEBYSHEV, HELD, Profile
from .medium.travel_time import TravelTime
from .setup import boundary

_STRIP = 32  # panels, over which a few mixtures of the source's shapes serve for all of them


def from_samples(state: dict[str, Any]) -> Grid:
    """Return the problem that the samples describe, on the same cells."""
    samples, slowness = state["samples"], state.get("slowness", 1.0)
    if isinstance(slowness, dict):
        travel_time = TravelTime(_profile(slowness["edges"], slowness["values"]))
    else:
        travel_time = TravelTime(Profile.constant(slowness, state["interval"]))
    if state["format"] == 1:
        q, g, h = samples
        r = travel_time.transit / len(q)
        samples = dict(q=r * q * r, g=g, h=r * h, halves={}, ends=(None, None), drives=(None, None))
    cells, order = samples["g"].shape
    r = travel_time.transit / (2 * cells)

    along, values = _on_panels(samples)
    edges = travel_time.ends[0] + r * along
    inner = edges[:-1, None] + np.diff(edges)[:, None] * gauss(panels.POINTS).nodes
    slowness = _from_gauss(travel_time.slowness(travel_time.place(inner)))
    density = values["Z"] * slowness
    parts = values["q"] * density / r**2, values["d"] * density / r, density, values["Z"] / slowness
    medium = Medium(*(_profile(edges, part, edges[4 * along % 1 != 0]) for part in parts))
    jumps = samples.get("jumps", False)
    g = _profile(edges, values["g"], edges[(along % 2 == 0) & jumps])

    ends: list[Any] = [None, None]
    for side, (end, series) in enumerate(zip(samples["ends"], samples["drives"], strict=True)):
        if isinstance(end, np.ndarray):
            series = np.zeros((1, 1)) if series is None else series
            drive = _in_time(series, 2 * np.arange(len(series)) + 1, r, jumps)
            ends[side] = boundary(end[0], end[1] * r, end[2] * r, drive, g.values[-side, -side])
    source = []
    if (series := samples.get("signals")) is not None:
        signals = _in_time(series, np.arange(len(series)), r, False)
        source = _strips(edges, values["s"] * density[..., None] / r**2, signals)

    closed = samples["ends"][0] is not None, samples["ends"][1] is not None
    rectangle = Rectangle(*state["rectangle"]) if state.get("rectangle") else None
    domain, h = (
        Domain(travel_time, state["t_max"], closed, rectangle),
        _profile(edges, values["h"] / r),
    )
    problem = Problem(domain, medium, g, h, EPS, (ends[0], ends[1]), tuple(source))
    return Grid(problem, cells, order + 2)  # Its tiles had up to one more degree than these.


def _profile(edges: Array, values: Array, breaks: Array | None = None) -> Profile:
    breaks = np.empty(0) if breaks is None else breaks
    return Profile(edges, values, np.zeros(len(values)), breaks, 0 * breaks)


def _from_gauss(values: Array) -> Array:
    first = values[:, :1]
    weights = interpolation(values.shape[1], CHEBYSHEV)
    return first + np.einsum("xn,pn...->px...", weights, values - first)


def _on_panels(samples: dict[str, Any]) -> tuple[Array, dict[str, Array]]:
    """Return the edges of all panels in units of r, and each sampled function on them."""
    half_cells, starts, found = samples["halves"], [], []
    latest = (
        half_cells[min(half_cells)]
        if half_cells
        else {"Z": np.ones((1, 1)), "s": np.zeros((1, 1, 0))}
    )
    Z, shapes = latest["Z"][0, 0], latest["s"].shape[2]

    def resampled(values: Array, at: Array) -> Array:
        return (values[0] + panels.interpolation(len(values), at) @ (values - values[0]))[None]

    for j, q in enumerate(samples["q"]):
        if j in half_cells:
            own = {name: _from_gauss(half_cells[j][name]) for name in "Zdqsgh"}
            Z = half_cells[j]["Z"][-1, -1]
            starts.append(j + half_cells[j]["cuts"][:-1])
        else:
            own = {name: resampled(samples[name][j // 2], CHEBYSHEV + j % 2 - 1) for name in "gh"}
            own["q"] = resampled(q, 2 * CHEBYSHEV - 1)
            if samples.get("rays"):
                own["g"] = resampled(samples["rays"][1][j], 2 * CHEBYSHEV - 1)
            nothing = np.zeros((1, panels.POINTS))
            own |= {"Z": Z + nothing, "d": nothing, "s": np.zeros((*nothing.shape, shapes))}
            starts.append(np.array([j]))
        found.append(own)
    along = np.concatenate([*starts, [len(samples["q"])]])
    return along, {name: np.concatenate([own[name] for own in found]) for name in "Zdqsgh"}


def _in_time(series: Array, rows: Array, r: float, jumps: bool) -> Profile:
    """Join the Chebyshev series of some rows, with one panel for each unit of time."""
    edges = np.arange(rows[-1] + 2)
    odd = edges[:-1] + 1 - edges[:-1] % 2  # the row that holds each panel whole, if it is there
    own = np.searchsorted(rows, odd).clip(max=len(rows) - 1)
    t = (edges[:-1] - rows[own])[:, None] + CHEBYSHEV
    table = chebyshev.chebvander(t, series.shape[-1] - 1)
    values = np.einsum("pxk,p...k->px...", table, series[own])
    return _profile(r * edges, values, r * edges[2:-1:2] if jumps else None).merged()


def _strips(edges: Array, shapes: Array, signals: Profile) -> list[Strip]:
    strips = []
    for start in range(0, len(shapes), _STRIP):
        own = shapes[start : start + _STRIP]
        _, sizes, mixtures = np.linalg.svd(own.reshape(-1, own.shape[2]), full_matrices=False)
        if len(mixtures := mixtures[sizes > HELD * np.abs(shapes).max()]):
            in_x = _profile(edges[start : start + _STRIP + 1], own @ mixtures.conj().T)
            in_t = replace(signals, values=signals.values @ mixtures.T)
            strips.append(Strip(in_x, in_t, np.ones(len(mixtures))))
    return strips
