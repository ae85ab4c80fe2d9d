"""From the user's functions to a `Problem`. This is the last stage that calls them."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .. import panels
from ..inputs import EPS, Array, End, Function, Interval, as_function
from ..inputs.ends import EndLike, read_ends
from ..inputs.tabulation import inexact_tables
from .lattice.grid import MOST_TILES, too_big
from .lattice.problem import SIDES, Boundary, Domain, Problem, Rectangle, Strip, height
from .lattice.separation import Field, separate
from .medium.coefficients import surveyed
from .medium.exterior import exteriors
from .medium.half_cells import Medium
from .medium.profiles import HELD, Profile, derive
from .medium.survey import FIRST_PANELS, MOST_PANELS, TooFine, survey
from .medium.travel_time import TravelTime
from .singular.interface import SingularEnds

_MOST_FIRST_PANELS = 20_000  # A long drive gets a first panel for each transit, up to so many.
_MOST_DRIVE_PANELS = 8 * MOST_PANELS  # A lattice may have far more rows than cells.
_RADIANS = 2  # on one panel, for the free motion of an end


@dataclass(frozen=True)
class Arguments:
    """The arguments of `solve`, checked. A constant is a number, and any other input a function."""

    in_x: dict[str, Function | complex]  # the medium's four, g and h
    interval: Interval
    t_max: float
    tol: float
    ends: tuple[EndLike, EndLike] = (None, None)
    source: Field | None = None
    hints: Array = field(default_factory=lambda: np.empty(0))
    rectangle: Rectangle | None = None
    singular: SingularEnds = SingularEnds()


def set_up(arguments: Arguments) -> Problem:
    """Survey each input, and turn all that depends on x into a function of travel time."""
    try:
        found = surveyed(
            arguments.in_x, arguments.interval, arguments.hints, arguments.singular, in_time=True
        )
    except TooFine as error:
        raise too_big(str(error)) from None
    travel_time = TravelTime.of(found.medium.density, found.medium.stiffness)
    carried = {name: travel_time.carry(each) for name, each in found.profiles.items()}
    tables = set(found.tables)

    closed = arguments.ends[0] is not None, arguments.ends[1] is not None
    t_max = (
        arguments.t_max
        if arguments.rectangle
        else min(arguments.t_max, height(travel_time.transit, closed))
    )
    domain = Domain(travel_time, t_max, closed, arguments.rectangle)
    if (
        t_max / travel_time.transit > MOST_TILES / 3
    ):  # Even one cell has three tiles for each transit.
        raise too_big(f"t_max is {t_max / travel_time.transit:.3g} times the transit")
    first_panels = int(np.clip(t_max / travel_time.transit, FIRST_PANELS, _MOST_FIRST_PANELS))

    slowness, g = (each.values[[0, -1], [0, -1]] for each in (travel_time.slowness, carried["g"]))
    ends = read_ends(arguments.ends, arguments.interval, slowness, t_max)
    boundaries = list[Boundary | None]([None, None])
    for side, (name, end) in enumerate(zip(SIDES, ends, strict=True)):
        if isinstance(end, End):
            value = as_function(end.value, f"the value at {name}", "t")
            drive = _in_time(name, value, t_max, first_panels)
            tables |= inexact_tables({name: value}, (0, t_max))
            boundaries[side] = boundary(end.u, end.u_x * slowness[side], end.u_t, drive, g[side])

    strips = []
    if arguments.source:
        source = arguments.singular.regularized_source(arguments.source)
        strips = separate(source, arguments.interval, t_max, found.hints, first_panels)
        # The domain's diagonal passes every x and every t.
        diagonal = partial(_on_diagonal, source, arguments.interval, t_max)
        tables |= inexact_tables({"source": diagonal}, (0, 1))
    return Problem(
        domain,
        Medium(*(carried[name] for name in Medium._fields)),
        carried["g"],
        carried["h"],
        arguments.tol,
        ends=(boundaries[0], boundaries[1]),
        source=tuple(Strip(travel_time.carry(s.shapes), s.signals, s.sizes) for s in strips),
        tables=tables,
        exteriors=exteriors(arguments.in_x, found.medium, arguments.ends),
        singular=arguments.singular,
    )


def _on_diagonal(source: Field, interval: Interval, t_max: float, share: Array) -> Array:
    return source(np.interp(share, [0, 1], interval), share * t_max)


def _in_time(name: str, value: Function, t_max: float, first_panels: int) -> Profile:
    value(np.array([0, t_max]))
    try:
        return survey(value, (0, t_max), np.empty(0), first_panels, _MOST_DRIVE_PANELS)
    except TooFine as error:
        raise too_big(f"the value at {name} near t = {error} varies too fast") from None


def boundary(a: complex, b: complex, c: complex, drive: Profile, g: complex) -> Boundary:
    """Return the condition a u + b u_x + c u_t = drive, at an end where u starts from g."""
    scale = max(abs(a), abs(b), abs(c)) if b else c or a
    a, b, c = a / scale, b / scale, c / scale
    drive = replace(drive, values=drive.values / scale, noise=drive.noise / abs(scale))
    if c and not b:  # This is an equation in t alone, whose solution is the value of u there.
        drive, a, c = _relaxed(drive, a, g), 1, 0
    return Boundary(a, b, c, drive if drive.size else None)


def _relaxed(drive: Profile, rate: complex, start: complex) -> Profile:
    """Solve u' + rate u = drive(t) from u(0) = start, by collocation on each panel."""
    integral, t_max = panels.rule().integral / 2, drive.edges[-1]

    def sample(edges: Array) -> Array:
        widths = np.diff(edges)[:, None]
        pushed = widths * drive.on_pieces(edges[:-1], edges[1:]) @ integral.T
        matrices = np.eye(panels.POINTS) + rate * widths[..., None] * integral
        both = np.linalg.solve(matrices, np.stack([np.ones_like(pushed), pushed], axis=-1))
        starts = [start]
        for decay, gain in both[:-1, -1].tolist():
            starts.append(decay * starts[-1] + gain)
        return np.array(starts)[:, None] * both[..., 0] + both[..., 1]

    # The panels follow exp(-rate t) from the start and from each break, until it is below rounding.
    lasting = t_max / max(rate.real * t_max / -np.log(EPS), 1)
    width, events = _RADIANS / max(abs(rate), 1 / t_max), np.append(0, drive.breaks)
    if len(events) * lasting / width > MOST_PANELS:
        raise too_big(f"the condition at an end swings {abs(rate) * t_max:.3g} radians by t_max")
    extra = np.unique(events[:, None] // width + np.arange(1, lasting / width + 2)) * width
    with np.errstate(all="ignore"):
        held = derive(sample, panels.merge(drive.edges, extra))
        growth = np.exp(max(-rate.real, 0) * held.edges[1:])
    if not np.isfinite(held.values).all():
        raise ValueError("the condition at an end makes u overflow; lower t_max")
    # Errors build up over the time that u remembers, and then grow with it.
    rounding = HELD * (abs(start) + drive.size * width) * (growth - 1)
    noise = drive.noise @ np.diff(drive.edges) / max(abs(rate.real) * t_max, 1) * growth + rounding
    return Profile(held.edges, held.values, noise, drive.breaks, drive.position_error).merged()
