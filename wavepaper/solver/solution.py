"""The result of `solve`: its values, pictures and pickles."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import inputs
from ..inputs import Array
from . import storage
from .adapt.estimate import Attempt, attempt
from .lattice.evaluation import Derivative, evaluate, tiles_of
from .lattice.problem import Domain

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes


class Solution:
    """The result of `solve`, called as ``u(x, t)``.

    Arguments broadcast. Outside the domain the value is NaN; its edges are inside. One call for
    many points is much faster than many calls.

    Attributes
    ----------
    interval : pair of float
    t_max : float
        The last time of the domain.
    error_estimate : float
        The largest absolute error of u over the domain. It usually errs on the high side.
    max_abs : float
        max|u|, from a sample of the domain.
    cells : int
        The number of equal parts into which the travel time across the interval is cut.
    order : int
        The number of formal powers in each of the two families from which a tile is summed.
    """

    def __init__(self, marched: Attempt, error_estimate: float, max_abs: float) -> None:
        self._marched, self.error_estimate, self.max_abs = marched, error_estimate, max_abs
        self._domain: Domain = marched.grid.problem.domain
        self.interval, self.t_max = self._domain.interval, self._domain.t_max
        self.cells, self.order = marched.grid.cells, marched.grid.order

    def _evaluate(self, x: ArrayLike, t: ArrayLike, derivative: Derivative = "") -> Array:
        x, t = np.broadcast_arrays(inputs.as_points(x, "x"), inputs.as_points(t, "t"))
        with np.errstate(all="ignore"):  # solve has already warned of any overflow.
            inside = self._domain.contains(x, t)
            values = self._in_domain(x[inside], t[inside], derivative)
        result = np.full(x.shape, complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan)
        result[inside] = values
        return result[()]

    def _in_domain(self, x: Array, t: Array, derivative: Derivative) -> Array:
        lattice, history = self._marched.lattice, self._marched.history
        u, singular = partial(evaluate, lattice, history), lattice.grid.problem.singular
        # Without singular ends, the next steps come to u(x, t, derivative).
        own = partial(u, t=t, derivative="t" if derivative == "t" else "")
        restored, restored_dx = singular.restored(own, partial(u, t=t, derivative="x"))
        values = restored_dx(x) if derivative == "x" else restored(x)
        sizes = self.max_abs, self.error_estimate
        singular.warn_of_focus(tiles_of(lattice, history), u, x, t, derivative, sizes)
        return values

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._evaluate(x, t)

    def dx(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the derivative in x.

        Its error can be ``order**2 * cells / length`` times `error_estimate`, where `length` is
        the interval's. That usually leaves one to three digits fewer than u has.
        """
        return self._evaluate(x, t, "x")

    def dt(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the derivative in t, whose error is about that of `dx` times the wave speed."""
        return self._evaluate(x, t, "t")

    def plot(self, x: float | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw u over its domain or, given `x`, its time series there; return the axes.

        Of a complex u, the picture shows the real part and the time series both parts.
        """
        from .pictures import draw, solution_panel

        return draw(solution_panel(self, x), ax)

    def animate(self, frames: int = 100, t_max: float | None = None) -> "FuncAnimation":
        """Return a matplotlib animation of u up to `t_max`, by default over the whole domain.

        It plays when it is the result of a Jupyter cell, and ``.save("u.gif")`` writes a GIF.
        """
        from .pictures import animation

        last = self.t_max if t_max is None else min(inputs.as_positive(t_max, "t_max"), self.t_max)
        times = np.linspace(0, last, max(inputs.as_order(frames, "frames", 2000), 1))
        return animation(self, times)

    def __repr__(self) -> str:
        return (
            f"<Solution on {inputs.span(*self.interval)} for t <= {self.t_max:g}: "
            f"{self.cells} cells of order {self.order}, max|u| {self.max_abs:.3g}, "
            f"error estimate {self.error_estimate:.1e}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return storage.pack(self._marched.grid) | {
            "error_estimate": self.error_estimate,
            "max_abs": self.max_abs,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        with np.errstate(all="ignore"):
            marched = attempt(storage.unpack(state))
        Solution.__init__(self, marched, state["error_estimate"], state["max_abs"])
