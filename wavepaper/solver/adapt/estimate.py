"""March one lattice, and estimate its error.

Each tile solves the equation exactly. So the error has only a few sources, each of which can be
measured. `ErrorEstimate` names them, and both the refinement and the warning read it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...inputs import EPS, Array
from ..lattice.assembly import Lattice, assemble
from ..lattice.cost import copies_for
from ..lattice.evaluation import evaluate
from ..lattice.grid import Grid
from ..lattice.march import History, march
from ..lattice.monitor import Monitor
from ..lattice.sweep import Band
from .growth import Disturbance, grown_disturbance

EXCITED_SHARE = 0.01  # About this share of an error that swings fast excites a growing mode.
_IN_A_WELL = 4  # A narrow well that makes errors grow exponentially takes up so many times as much.

_AROUND = np.linspace(-2, 2, 17)  # from the middle of the tile with the largest u at its probes
_FEW_ROWS = 3  # With no more than this, the probes may all miss the largest u.


@dataclass(frozen=True)
class ErrorEstimate:
    """The parts of the largest absolute error of u."""

    # The march measures these. A finer lattice lowers all but the last.
    residuals: Mapping[str, float]  # by input: what its distance from the tiles' fits does to u
    edge_jumps: float  # the largest jump in u across the edge between two tiles
    truncation: float  # what those add up to: the distance from a march without the top degrees
    excited: float  # what unstable modes make of the residuals. Both marches have that.
    rounding: float

    # These come from the problem's description, and are added once the lattice is chosen.
    input_noise: float = 0.0  # from noise in the input, or from a table's error
    moved_breaks: float = 0.0  # from moving breaks onto the lattice, away from the fronts
    moved_fronts: float = 0.0  # the same, just beside a jump that is not where it should be
    singular_ends: float = 0.0  # from regularizing them
    echo: float = 0.0  # from an "outgoing" end, where an endless medium would have none

    @property
    def residual(self) -> float:
        """What the residuals of all the inputs do to u."""
        return sum(self.residuals.values())

    @property
    def of_lattice(self) -> float:
        """The sum of the parts that the march measures. It is infinite if u overflows."""
        found = float(
            self.residual + self.edge_jumps + self.truncation + self.excited + self.rounding
        )
        return found if np.isfinite(found) else np.inf

    @property
    def total(self) -> float:
        """The sum of all parts."""
        return (
            self.of_lattice
            + self.input_noise
            + self.moved_breaks
            + self.moved_fronts
            + self.singular_ends
            + self.echo
        )


@dataclass(frozen=True)
class Attempt:
    """A marched lattice, and what was measured of it."""

    lattice: Lattice
    history: History
    error: ErrorEstimate
    size: float  # max|u|, up to t_max
    steepness: float  # the largest slope of u along the edges
    disturbance: float  # what became of one that was as large as the loads; 0 if none can grow

    @property
    def grid(self) -> Grid:
        return self.lattice.grid

    @property
    def growth(self) -> float:
        """How many times faster than u an error can grow."""
        return _growth(self.disturbance, self.size)

    @property
    def relative(self) -> float:
        """The lattice's own error, as a share of max|u|."""
        error = self.error.of_lattice
        return error / (self.size or 1) if error < np.inf else np.inf

    def with_errors(self, **parts: float) -> "Attempt":
        """Return it with these parts of the error filled in."""
        return replace(self, error=replace(self.error, **parts))  # type: ignore[arg-type]


def attempt(grid: Grid, progress: Callable[[float], None] = lambda _: None) -> Attempt:
    """Build a grid's lattice, march it, and estimate the error."""
    problem, lattice = grid.problem, assemble(grid)
    monitor = Monitor(lattice, size=problem.g.size)

    def watch(band: Band) -> None:
        monitor.watch(band)
        progress(min((band.levels[-1, -1] + 1) / grid.levels, 0.99))

    history = march(lattice, copies_for(grid), watch)
    u = partial(evaluate, lattice, history)
    size = np.abs(u(*_near_the_peak(grid, monitor.peak))).max(initial=monitor.size)
    residuals = dict(lattice.loads.residuals)
    for name, errors in problem.singular.residuals_of_data(grid, u).items():
        residuals[name] = float(errors.max(initial=residuals.get(name, 0)))
    can_grow = len(problem.feeding_places) > 0
    disturbance, is_exponential = grown_disturbance(lattice, history) if can_grow else Disturbance()

    growth = _growth(disturbance, size)
    rounding_units = 1 + grid.rows / 2 + growth  # Each row adds half a unit.
    share = EXCITED_SHARE * (_IN_A_WELL if is_exponential else 1)
    error = ErrorEstimate(
        residuals,
        edge_jumps=monitor.edge_jump,
        truncation=monitor.truncation * (1 if copies_for(grid) == 2 else _renewals(grid)),
        excited=share * sum(residuals.values()) * disturbance / problem.size(grid.first_row),
        rounding=rounding_units * EPS * size + problem.left_out * growth,
    )
    progress(1)
    return Attempt(lattice, history, error, size, monitor.steepness, disturbance)


def _renewals(grid: Grid) -> float:
    """Return how many times the top degrees of u are made anew in a layered medium.

    A second march would lose them each time. q and the damping renew a share in each row, and an
    end whose condition has a time of its own does so at each reflection.
    """
    problem, medium = grid.problem, grid.problem.medium
    in_a_row = (medium.damping.size + medium.q.size * grid.r) * grid.r / medium.density.values.min()
    at_ends = min(sum(map(abs, problem.end_rates)) * grid.r, 1)
    return 1 + grid.rows * (in_a_row + at_ends / (2 * grid.cells))


def _growth(disturbance: float, size: float) -> float:
    return max(disturbance / (size or 1), 1)


def _near_the_peak(grid: Grid, peak: tuple[int, int]) -> tuple[Array, Array]:
    """Return x and t where u may be larger than at the probes, which are on the edges alone."""
    domain, (row, column) = grid.problem.domain, peak
    across, up = np.reshape(np.meshgrid(_AROUND, _AROUND), (2, -1))
    along, t = column + across, (row + up) * grid.r
    if grid.rows <= _FEW_ROWS:
        whole = np.linspace(*grid.window, 2 * grid.width)
        along, t = np.append(along, whole), np.append(t, np.full(len(whole), domain.t_max))
    x = domain.travel_time.place(grid.time(along).clip(*domain.travel_time.ends)).clip(
        *domain.interval
    )
    return x, t.clip(domain.bottom(x), domain.top(x))
