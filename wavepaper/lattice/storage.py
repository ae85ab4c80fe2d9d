"""Lattices in pickles. These hold the samples, not the tiles, as plain numbers and arrays: they are
small, need none of the user's functions, and outlive changes to the march."""

from typing import Any

import numpy as np

from ..panels import Piecewise
from .domain import Domain, Rectangle
from .grid import Lattice
from .samples import Half, Samples

FORMAT = 2


def pack(lattice: Lattice) -> dict[str, Any]:
    """Return all that is needed to march the lattice again."""
    domain, samples = lattice.domain, lattice.samples
    slowness = vars(domain.slowness) if isinstance(domain.slowness, Piecewise) else domain.slowness
    halves = {j: half._asdict() for j, half in samples.halves.items()}
    state = {"interval": domain.interval, "t_max": domain.t_max, "slowness": slowness}
    state["rectangle"] = domain.rectangle and tuple(domain.rectangle)
    return {"format": FORMAT, **state, "samples": samples._asdict() | {"halves": halves}}


def unpack(state: dict[str, Any]) -> Lattice:
    """Return the marched lattice, from any format so far."""
    if state["format"] > FORMAT:
        raise ValueError("this solution was saved by a newer wavepaper; upgrade to open it")
    slowness = state.get("slowness", 1.0)
    slowness = Piecewise(**slowness) if isinstance(slowness, dict) else slowness
    if state["format"] == 1:  # It has q, g and h unscaled, and all its columns are plain.
        q, g, h = state["samples"]
        r = np.ptp(state["interval"]) / len(q)
        samples = Samples(r * q * r, g, r * h, np.arange(len(q) + 1) % len(q) > 0, {})
    else:
        halves = {j: Half(**half) for j, half in state["samples"]["halves"].items()}
        samples = Samples(**state["samples"] | {"halves": halves})
    closed = samples.ends[0] is not None, samples.ends[1] is not None
    rectangle = Rectangle(*state["rectangle"]) if state.get("rectangle") else None
    lattice = Lattice(
        Domain(state["interval"], state["t_max"], closed, slowness, rectangle), samples
    )
    with np.errstate(all="ignore"):
        lattice.march()
    return lattice
