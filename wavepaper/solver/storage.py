"""Solutions in pickles. These hold the surveyed problem and its grid as plain numbers and arrays.
So they are small, need none of the user's functions, and outlive changes to the march."""

from typing import Any

from .lattice.grid import Grid
from .lattice.problem import Boundary, Domain, Move, Problem, Rectangle, Strip
from .medium.half_cells import Medium
from .medium.profiles import Profile
from .medium.travel_time import TravelTime
from .migration import from_samples
from .singular.ends import from_tuples

FORMAT = 3


def pack(grid: Grid) -> dict[str, Any]:
    """Return all that is needed to march a lattice again."""
    problem, domain = grid.problem, grid.problem.domain
    return {
        "format": FORMAT,
        "cells": grid.cells,
        "order": grid.order,
        "slowness": domain.travel_time.slowness.as_stored(),
        "t_max": domain.t_max,
        "closed": domain.closed,
        "rectangle": domain.rectangle and tuple(domain.rectangle),
        "medium": [profile.as_stored() for profile in problem.medium],
        "g": problem.g.as_stored(),
        "h": problem.h.as_stored(),
        "tol": problem.tol,
        "ends": [e and (e.a, e.b, e.c, e.drive and e.drive.as_stored()) for e in problem.ends],
        "source": [(s.shapes.as_stored(), s.signals.as_stored(), s.sizes) for s in problem.source],
        "move": problem.move and tuple(problem.move),
        "tips": problem.singular.as_tuples(),
    }


def unpack(state: dict[str, Any]) -> Grid:
    """Return the grid and its problem, from any format so far."""
    if state["format"] > FORMAT:
        raise ValueError("this solution was saved by a newer wavepaper; upgrade to open it")
    if state["format"] < FORMAT:
        return from_samples(state)

    def boundary(a: complex, b: complex, c: complex, drive: dict[str, Any] | None) -> Boundary:
        return Boundary(a, b, c, Profile.from_stored(drive) if drive else None)

    rectangle = state["rectangle"] and Rectangle(*state["rectangle"])
    left, right = (end and boundary(*end) for end in state["ends"])
    problem = Problem(
        Domain(
            TravelTime(Profile.from_stored(state["slowness"])),
            state["t_max"],
            state["closed"],
            rectangle,
        ),
        Medium(*(Profile.from_stored(profile) for profile in state["medium"])),
        Profile.from_stored(state["g"]),
        Profile.from_stored(state["h"]),
        state["tol"],
        ends=(left, right),
        source=tuple(
            Strip(Profile.from_stored(x), Profile.from_stored(t), sizes)
            for x, t, sizes in state["source"]
        ),
        move=state["move"] and Move(*state["move"]),
        singular=from_tuples(state.get("tips", ())),
    )
    return Grid(problem, state["cells"], state["order"])
