"""How far errors grow where the medium or an end can feed energy in.

A *disturbance* is marched in the place of u. It starts wherever errors do, as large as u is there:
at the loads, and in the feeding part of the medium, whose rounding acts on any u that arrives. It
is uneven and of one sign, like the lowest eigenfunction of a real q, and so excites that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...inputs import Array
from ..lattice.assembly import Lattice
from ..lattice.basis import slots
from ..lattice.loads import Load
from ..lattice.march import History, march
from ..lattice.monitor import largest_term
from ..lattice.sweep import SOLUTION, Band
from .plan import MOST_GROWTH

_ORDER = 5  # This follows any growing mode well enough, in cells that suit the medium.
_SEED = np.array([4, 1, 1])  # The three lowest basis functions are off by so many rounding units.
_FASTER_THAN_DRIFT = 3  # A steady drift only doubles in the second half of a run.
_PERIODS = 32  # into which a run is cut. A mode that leaves any digits grows little in one.
_FEEDING = 1e-3  # A smaller rate of growth, in a row, adds nothing to the rounding.


class Disturbance(NamedTuple):
    """What became of it."""

    size: float = 0.0  # its largest
    is_exponential: bool = False  # Otherwise it stays bounded or drifts.


def grown_disturbance(lattice: Lattice, history: History) -> Disturbance:
    """March the disturbance from the loads and, if that grows, also from where u arrives."""
    found = _marched(lattice, lattice.loads.on_states)
    if found.is_exponential and (arrivals := _arrivals(lattice, history)):
        return found._replace(size=found.size + _marched(lattice, arrivals).size)
    return found


def _marched(lattice: Lattice, loads: list[Load]) -> Disturbance:
    """March a disturbance as large as these loads, at a low order."""
    order, size = min(lattice.grid.order, _ORDER), slots(lattice.grid.order)
    low = np.r_[: slots(order) - 2, size - 2, size - 1]  # the slots, with the two jumps
    matrices = lattice.columns.matrices
    step = matrices.step[:, low[:, None], np.append(low, size + low)]
    columns = lattice.columns._replace(
        matrices=matrices._replace(step=step, heights=matrices.heights[:, low])
    )
    seeds = replace(lattice.loads, on_states=[_seeded(load, len(low)) for load in loads])
    disturbed = Lattice(replace(lattice.grid, order=order), columns, seeds, [], step.dtype)
    largest = 0.0

    def watch(band: Band) -> None:
        nonlocal largest
        largest = largest_term(disturbed, band, band.states[:, :, SOLUTION], largest)

    by_level = np.abs(march(disturbed, 1, watch).states).max(axis=(1, 2))
    early = by_level[: len(by_level) // 2 + 1].max()
    return Disturbance(largest, not by_level.max() <= _FASTER_THAN_DRIFT * early)


def _seeded(load: Load, size: int) -> Load:
    """Return a disturbance as large as this load, for states of so many slots."""
    uneven = 1 + np.sin((load.column + np.arange(len(load.matrices))) ** 2) / 2
    seeds = np.zeros((*load.matrices.shape[:2], size))  # by column, signal and slot
    seeds[..., :3] = (np.abs(load.matrices).max(axis=2) * uneven[:, None])[..., None] * _SEED
    return load._replace(signals=np.abs(load.signals), matrices=seeds)


def _arrivals(lattice: Lattice, history: History) -> list[Load]:
    """Return a load for each period, as large as the new height that u reaches in each column."""
    rates = _rates(lattice)
    if not len(feeding := np.flatnonzero(rates > _FEEDING)):
        return []
    own = slice(feeding[0], feeding[-1] + 1)
    starts = np.unique(np.linspace(0, len(history.states) - 1, _PERIODS, dtype=int))
    largest = np.maximum.reduceat(np.abs(history.states[:, own]), starts)  # by period, column, slot
    heights = (largest * lattice.columns.matrices.heights[lattice.columns.kind[own]]).max(axis=2)
    # A load acts from the middle of its tile. An error made at the bottom has by then had a row in
    # which to grow, by the exponential of the root of |q|.
    weights = rates[own].clip(max=1) * np.exp(np.sqrt(rates[own].clip(max=MOST_GROWTH)))
    rises = np.diff(np.maximum.accumulate(heights), axis=0, prepend=0) * weights
    column = lattice.grid.window[0] + feeding[0]
    # A history has the level under each multiple of its stride.
    levels = np.maximum(starts * history.stride - 1, 0)
    return [
        Load(column, 2 * level, np.ones((1, 1)), rise[:, None, None], rows_each=2)
        for level, rise in zip(levels, rises, strict=True)
        if rise.any()
    ]


def _rates(lattice: Lattice) -> Array:
    """Return for each column how strongly q and the damping feed energy in, over one row."""
    cells, kind = lattice.columns.patch.half_cells, lattice.columns.kind[: lattice.grid.width]
    rates = sum(np.hypot(each.real.clip(max=0), each.imag) for each in (cells.q, cells.d))
    by_half_cell = np.add.reduceat(cells.width * np.mean(rates, axis=1), cells.bounds[:-1])
    # Beside a singular end q may be infinite, but u has too little weight there to gain from it.
    by_half_cell *= np.logical_and.reduceat(cells.in_fit, cells.bounds[:-1])
    return np.maximum(*(by_half_cell.take(kind + side, mode="clip") for side in (-1, 0)))
