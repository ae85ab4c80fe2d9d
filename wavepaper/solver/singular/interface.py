"""All that the rest of the solver may ask about singular ends.

This class gives the answers for a problem that has none, and each of those is trivial. A reader of
the plain path needs nothing else from this folder. `ends.RegularizedEnds` gives the real answers.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ...inputs import Array, Function

if TYPE_CHECKING:
    from ..lattice.evaluation import Evaluator, Tiles
    from ..lattice.grid import Grid
    from ..lattice.problem import Problem
    from ..lattice.separation import Field
    from ..medium.profiles import Profile

Coefficients = dict[str, Function | complex]  # the inputs in x by name; a constant is a number
Values = Callable[[Array], Array]  # of u at some x, which are along the last axis
Symptom = Literal[
    "own error", "unresolved input", "slow convergence", "focused jump", "inexact mode"
]


class SingularEnds:
    """The singular ends of a problem. It is false if there are none."""

    def __bool__(self) -> bool:
        return False

    # Sampling the input

    def regularized(self, in_x: Coefficients) -> Coefficients:
        """Return the medium and the data as the solver is to see them: finite, and positive."""
        return in_x

    def regularized_source(self, source: "Field") -> "Field":
        """Return the source likewise."""
        return source

    def surveyed(
        self, name: str, f: Function, length: float, survey: Callable[[Function, Array], "Profile"]
    ) -> "Profile":
        """Sample a regularized input by `survey`, which takes a function and extra first edges."""
        return survey(f, np.empty(0))

    def within(self, x: Array, distance: float) -> Array:
        """Tell which x are nearer than this to a singular end."""
        return np.zeros(x.shape, bool)

    # Planning and refining a lattice

    @property
    def fewest_cells(self) -> int:
        """The fewest cells that the ends allow."""
        return 1

    def limit_order(self, order: int, has_source: bool) -> int:
        """Return this order, or a lower one if the tiles at an end cannot bear it."""
        return order

    def amplitude_bound(self, x: Array) -> Array:
        """Return about the most that |u| / max|u| can be at each x. A pole keeps the waves off."""
        return np.ones(len(x))

    def times(self, problem: "Problem") -> Array:
        """Return where the singular ends are, in travel time."""
        return np.empty(0)

    def distance_to_infinite(self, problem: "Problem", time: Array) -> Array:
        """Return the travel time from each place to an end at which the medium is infinite."""
        return np.full(len(time), np.inf)

    def excluded(self, grid: "Grid", time: Array) -> Array:
        """Tell which places are so near an end that the tiles' fits must leave them out."""
        return np.zeros(time.shape, bool)

    @property
    def allow_smooth_solution(self) -> bool:
        """Whether the data and the source begin at the ends as a smooth solution does."""
        return True

    # Estimating the error, and explaining it

    def residuals_of_data(self, grid: "Grid", u: "Evaluator") -> dict[str, Array]:
        """Return by name how far a marched u is from g and h in the places that were excluded."""
        return {}

    def explain(self, symptom: Symptom) -> tuple[str, str]:
        """Return what the ends add to a warning: a cause and a cure, each of which may be empty."""
        return "", ""

    # Evaluating a solution

    def locate(
        self, tiles: "Tiles", x: Array, time: Array, t: Array, for_slope: bool
    ) -> tuple[Array, Array]:
        """Return the row and the column of the tile to sum at each point."""
        return tiles.grid.locate(time, t)

    def restored(self, u: Values, u_x: Values) -> tuple[Values, Values]:
        """Return the true u and u_x, given those of the regularized problem."""
        return u, u_x

    def warn_of_focus(
        self,
        tiles: "Tiles",
        u: "Evaluator",
        x: Array,
        t: Array,
        derivative: str,
        sizes: tuple[float, float],
    ) -> None:
        """Warn if an end spoils u at these points. `sizes` has max|u| and the error estimate."""

    # Modes and responses

    def spurious_forces(self, omega: Array) -> Iterable[tuple[Array, Array]]:
        """Yield places, and by frequency and place the force that regularizing adds, for u = 1."""
        return ()

    def restoration_error(self, v: Values) -> Array | float:
        """Return how far the restored v is off near the ends, given the regularized one."""
        return 0

    def pin(self, side: int) -> bool:
        """Tell whether u must vanish at the left end (0) or the right (1) because of a pole."""
        return False

    # Storing

    def as_tuples(self) -> list[tuple[Any, ...]]:
        """Return plain data, from which `ends.from_tuples` makes them again."""
        return []
