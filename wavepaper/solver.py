"""`solve` as users meet it: the lattice, with input checks, progress, plots and pickling."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import inputs
from .inputs import Array, FunctionLike, Interval
from .lattice.grid import Domain, Lattice, Problem
from .lattice.refine import refine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PICKLE_FORMAT = 1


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
        The number of base triangles.
    order : int
        The number of formal powers in each tile.
    """

    def __init__(self, lattice: Lattice, error_estimate: float, max_abs: float) -> None:
        self._lattice, self.error_estimate, self.max_abs = lattice, error_estimate, max_abs
        self.interval, self.t_max = lattice.domain.interval, lattice.domain.t_max
        self.cells, self.order = lattice.cells, lattice.p

    def _evaluate(self, x: ArrayLike, t: ArrayLike, derivative: str = "") -> Array:
        x, t = np.broadcast_arrays(inputs.as_points(x, "x"), inputs.as_points(t, "t"))
        with np.errstate(all="ignore"):  # solve has already warned of any overflow.
            inside = self._lattice.domain.contains(x, t)
            values = self._lattice(x[inside], t[inside], derivative)
        result = np.full(x.shape, complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan)
        result[inside] = values
        return result[()]

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._evaluate(x, t)

    def dx(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the derivative in x.

        Its error can be ``order**2 * cells / length`` times `error_estimate`, where `length` is
        the interval's. That usually leaves one to three digits fewer than u has.
        """
        return self._evaluate(x, t, "x")

    def dt(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the derivative in t, which is as accurate as `dx`."""
        return self._evaluate(x, t, "t")

    def plot(self, x: float | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw u over its domain or, given `x`, its time series there; return the axes.

        Of a complex u, the picture shows the real part and the time series both parts.
        """
        from .report.plots import solution_panel

        panel = solution_panel(self, self.interval, self.t_max, x)
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        panel.draw(ax)
        return ax

    def __repr__(self) -> str:
        return (
            f"<Solution on {inputs.span(*self.interval)} for t <= {self.t_max:g}: "
            f"{self.cells} cells of order {self.order}, max|u| {self.max_abs:.3g}, "
            f"error estimate {self.error_estimate:.1e}>"
        )

    # A pickle holds the samples, not the tiles: it is small, and outlives changes to the march.
    def __getstate__(self) -> dict[str, Any]:
        names = "interval", "t_max", "error_estimate", "max_abs"
        state = {name: getattr(self, name) for name in names}
        return {"format": _PICKLE_FORMAT, "samples": self._lattice.samples, **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this solution was saved by a newer wavepaper; upgrade to open it")
        with np.errstate(all="ignore"):
            lattice = Lattice(Domain(state["interval"], state["t_max"]), *state["samples"])
            lattice.march()
        Solution.__init__(self, lattice, state["error_estimate"], state["max_abs"])


def solve(
    q: FunctionLike,
    g: FunctionLike,
    h: FunctionLike,
    interval: Interval,
    t_max: float | None = None,
    tol: float = 1e-10,
    *,
    progress: bool = False,
) -> Solution:
    r"""Solve :math:`u_{xx} - u_{tt} - q(x)u = 0` with u = g and :math:`u_t = h` at t = 0.

    This is the Cauchy problem (43)-(44). Its data fix u on the triangle over the interval, whose
    height is half the interval's length. The triangle is tiled, and in each tile u is a sum (46)
    of generalized wave polynomials.

    Parameters
    ----------
    q, g, h : number, formula or callable
        Real or complex, and sampled on the closed interval only. A feature narrower than 1/2000
        of the interval may be missed.
    interval : pair of float
        Where the data are given.
    t_max : float, optional
        Cut the triangle off at this time, which saves the work above it.
    tol : float, optional
        The error allowed, relative to max|u|.
    progress : bool, optional
        Show the progress of each pass over the lattice on standard error.

    Returns
    -------
    Solution

    Raises
    ------
    ValueError
        If the input is not finite, or needs more than 30,000 cells or 10^8 tiles.

    Warns
    -----
    AccuracyWarning
        If the error estimate is above ``3 * tol * max|u|``, with the likely cause.
    UserWarning
        If a finite `t_max` lies above the triangle.

    Examples
    --------
    >>> u = wp.solve(0, "exp(-x^2)", 0, (-50, 50))
    >>> print(u(20, 20).round(9), u(40, 20))
    0.5 nan
    """
    interval, tol = inputs.as_interval(interval), inputs.as_positive(tol, "tol")
    if tol >= 1:
        raise ValueError(f"tol is relative to max|u| and must be below 1, not {tol:g}")
    height = (interval[1] - interval[0]) / 2
    if t_max is not None and t_max != np.inf:
        asked = inputs.as_positive(t_max, "t_max")
        if asked > height + 1e-9 * height + 4 * inputs.EPS * np.abs(interval).max():
            inputs.warn(
                f"u ends at t = {height:g}, not at t_max = {asked:g}: data on "
                f"{inputs.span(*interval)} determine nothing later; lengthen the interval",
                UserWarning,
            )
        height = min(asked, height)
    functions = (inputs.as_function(*named) for named in zip((q, g, h), "qgh", strict=True))
    outcome = refine(Problem(interval, height, *functions), tol, _show if progress else None)
    return Solution(outcome.lattice, outcome.error, outcome.size)


def _show(number: int, fraction: float) -> None:
    end = "\n" if fraction == 1 else ""
    print(f"\rsolve: pass {number} {fraction:4.0%}", end=end, file=sys.stderr, flush=True)
