"""Putting the breaks on the lattice, so that kinks and jumps in u run along the tiles' edges.

A kink starts at a vertex, which at t = 0 means an even node, and at an end an even row. A break in
the medium reflects it at a vertex on any node. Smooth waves need none of this.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import panels
from ...inputs import Array
from ..lattice.grid import Grid
from ..lattice.problem import SIDES, Move, Problem
from ..medium.half_cells import Medium
from ..medium.profiles import Profile
from ..medium.survey import distinct

MOST_PARTS = 1024  # Breaks can be hit exactly if they divide the transit into so many equal parts.
VISIBLE = 1e-6  # A jump that is relatively smaller is treated like a kink.
_MOST_SQUEEZED = 0.9  # No stretch may lose more of its length, or two breaks would meet.
_MOST_TRIED = 2000  # numbers of cells, in the search for the smallest move


class Breaks(NamedTuple):
    """The breaks that the waves can meet. Each field has an entry for each."""

    name: Array
    at: Array  # a travel time, or a time
    in_time: Array
    share: Array  # of the transit, from the left end or from t = 0
    position_error: Array  # of the share
    per_cell: Array  # how many places in a cell will do
    sharp: Array  # whether a jump in u starts there, or would be reflected there
    kink: Array  # the jump in the slope of u that the data or a drive start there

    def take(self, chosen: Array | slice) -> "Breaks":
        return Breaks(*(part[chosen] for part in self))

    def shifts(self, cells: Array | int) -> Array:
        """Return how far the lattice is from each, as a share of the transit."""
        places = np.multiply.outer(cells, self.per_cell)
        return np.rint(places * self.share) / places - self.share

    def missed(self, cells: Array | int) -> Array:
        return np.abs(self.shifts(cells)) > self.position_error


def breaks_of(problem: Problem) -> Breaks:
    """Return the breaks of all inputs, and the apex of data on two characteristics."""
    domain, found = problem.domain, []
    left, transit = domain.travel_time.ends[0], domain.travel_time.transit
    sharp = ["g", "density", "stiffness"]
    sharp += [name for name, end in zip(SIDES, problem.ends, strict=True) if end and not end.b]
    for name, profile, in_time in problem.inputs:
        at, position_error = profile.breaks, profile.position_error + profile.resolution
        if in_time:
            met = at < domain.t_max
        else:
            met = (at > problem.reach[0] - domain.t_max) & (at < problem.reach[1] + domain.t_max)
        per_cell = np.ones(len(at), dtype=int)
        if name in Medium._fields:  # It starts a kink of its own only if something lies across it.
            per_cell[
                (at < problem.reach[0] - position_error) | (at > problem.reach[1] + position_error)
            ] = 2
        own = Breaks(
            name=np.full(len(at), name),
            at=at,
            in_time=np.full(len(at), in_time),
            share=(at if in_time else at - left) / transit,
            position_error=position_error / transit,
            per_cell=per_cell,
            sharp=np.abs(profile.jumps if name in sharp else 0 * at) > VISIBLE * profile.size,
            kink=_kinks(problem, name, profile),
        )
        found.append(own.take(met))
    if domain.rectangle:
        at = problem.time(np.array([domain.rectangle.apex]))
        apex = (
            ["apex"],
            at,
            [False],
            (at - left) / transit,
            [problem.g.resolution / transit],
            [1],
            [True],
            [0.0],
        )
        found.append(Breaks(*map(np.array, apex)))
    return Breaks(*map(np.concatenate, zip(*found, strict=True)))


def _kinks(problem: Problem, name: str, profile: Profile) -> Array:
    """Return the jump in the slope of u at each break of an input, if it sets that directly."""
    if name not in ("g", "h", *SIDES) or not len(profile.breaks):
        return 0 * profile.breaks
    if not problem.is_rate(name):
        profile = replace(profile, values=profile.derivative().values)
    end = problem.ends[SIDES.index(name)] if name in SIDES else None
    if end is None:
        return np.abs(profile.jumps)
    # A drive sets the derivatives in its condition, or u itself if there are none.
    of_derivatives = abs(end.b) + abs(end.c)
    return np.abs(profile.jumps) / (of_derivatives or abs(end.a))


def has_jumps(grid: Grid) -> bool:
    """Tell whether u has jumps that are large enough to matter."""
    problem = grid.problem
    return problem.largest_jump > max(VISIBLE, problem.tol) * problem.size(grid.first_row)


def units(breaks: Breaks, jumps: bool) -> list[int]:
    """Return the fewest cells that hit more and more of the breaks, as far as any do.

    First come those that must be hit: the apex, and the sharp ones if u has `jumps`. Then come the
    breaks that surely start a kink: those of the data, drives and source, unless they only follow
    one of the medium. Then come all.
    """
    of_medium = np.isin(breaks.name, Medium._fields)
    apart = panels.distance(breaks.share, breaks.share[of_medium]) > breaks.position_error
    counts, found = np.arange(1, MOST_PARTS + 1), set()
    needed = breaks.sharp if jumps else breaks.name == "apex"
    for chosen in needed, ~of_medium & (apart | breaks.in_time), slice(None):
        own = breaks.take(chosen)
        for start in range(0, len(own.at), 64):  # in parts, since the first few rule out most
            counts = counts[~own.take(slice(start, start + 64)).missed(counts).any(axis=1)]
        found.update(counts[:1].tolist())
    return sorted(found)


def moved(problem: Problem, fewest: int, most: int) -> tuple[Problem, int] | None:
    """Move the breaks onto the lattice that is nearest to them; return the problem and its cells.

    The waves then run a little fast or slow between the breaks, at the same impedance. The largest
    relative change of their speed is the *strain*. The *lateness* is the most that any wave can
    gain or lose by t_max. There is no such lattice if two breaks are closer than its cells allow.
    """
    domain, breaks = problem.domain, breaks_of(problem)
    left, transit = domain.travel_time.ends[0], domain.travel_time.transit
    cells = np.arange(max(fewest, most - _MOST_TRIED), most + 1)
    if not len(cells) or len(np.unique(breaks.at)) > 2 * most * (1 + domain.t_max / transit):
        return None

    duration = domain.t_max / transit
    in_x = _Shifts.of(breaks.take(~breaks.in_time), 1, cells)
    in_t = _Shifts.of(breaks.take(breaks.in_time), duration, cells)
    of_medium = _Shifts.of(breaks.take(np.isin(breaks.name, Medium._fields)), 1, cells)
    # Between two breaks of the medium a wave may echo all the time, at the wrong rate. Elsewhere
    # it gains a shift and loses it again, in each transit. A signal's stretches add up.
    trapped = np.abs(of_medium.strains).max(axis=1) * duration
    passing = 2 * np.abs(in_x.shifts).max(axis=1) * (1 + duration)
    lateness = transit * (trapped + passing + np.abs(np.diff(in_t.shifts)).sum(axis=1))
    strains = np.hstack([in_x.strains, in_t.strains])
    lateness[strains.min(axis=1) < -_MOST_SQUEEZED] = np.inf
    if lateness[best := lateness.argmin()] == np.inf:
        return None

    along_x = left + transit * in_x.shares, left + transit * (in_x.shares + in_x.shifts[best])
    along_t = transit * in_t.shares, transit * (in_t.shares + in_t.shifts[best])
    move = Move(*along_x, float(lateness[best]), float(np.abs(strains[best]).max()))
    changed = problem.changed(
        lambda each: each.profile.moved(*along_t if each.in_time else along_x)
    )
    return replace(changed, move=move), int(cells[best])


class _Shifts(NamedTuple):
    """Some breaks between two ends that stay put, and their shifts for each number of cells."""

    shares: Array
    shifts: Array

    @classmethod
    def of(cls, breaks: Breaks, end: float, cells: Array) -> "_Shifts":
        own = breaks.take(
            (breaks.share > breaks.position_error) & (breaks.share < end - breaks.position_error)
        )
        own = own.take(distinct(own.share, own.position_error))
        shifts = np.pad(own.shifts(cells), ((0, 0), (1, 1)))
        return cls(np.concatenate([[0], own.share, [end]]), shifts)

    @property
    def strains(self) -> Array:
        return np.diff(self.shifts) / np.diff(self.shares)
