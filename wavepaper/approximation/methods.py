"""`approximate`, which runs one of the five methods and judges its result."""

from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from .. import inputs
from ..inputs import Array, FunctionLike
from ..powers import FormalPowers, FPolynomial, order_within
from .linear_program import linear_program
from .remez import chebyshev_start, interpolate, least_squares_start, remez
from .target import Step, Target

_METHODS = ("remez", "remez-single", "lp", "least-squares", "interpolation")
_STARTS = {"least-squares": least_squares_start, "chebyshev": chebyshev_start}


class Approximation(FPolynomial):
    r"""An `FPolynomial` made by `approximate`, with what is known of its quality.

    Attributes
    ----------
    error : float
        max|g - P| over the interval, which is also an upper bound on the best error.
    lower_bound : float
        A lower bound on the best error :math:`\mathcal{E}_n^f(g)`; 0 if the method gives none.
    history : ndarray, shape (iterations, 2)
        The lower bound and the error at each iteration.
    points : ndarray
        The points on which P was determined: for Remez, the alternant of Theorem 34.
    method : str
    """

    def __init__(self, target: Target, steps: list[Step], best: Step, method: str) -> None:
        super().__init__(target.basis, best.coefficients)
        self.error, self.points, self.method = best.upper, best.points, method
        proven = max(step.lower - target.noise(step.coefficients) for step in steps)
        self.lower_bound = float(np.clip(proven, 0, self.error))
        self.history = np.array([(step.lower, step.upper) for step in steps])

    def __repr__(self) -> str:
        return f"<Approximation of order {self.n} by {self.method}, error {self.error:.3e}>"


def approximate(
    g: FunctionLike,
    basis: FormalPowers,
    n: int | None = None,
    method: str = "remez",
    *,
    start: str | ArrayLike | None = None,
) -> Approximation:
    r"""Approximate g by an f-polynomial on the basis's interval.

    The minimax methods seek the P that attains
    :math:`\mathcal{E}_n^f(g) = \min_P \max_x |g - P|`. Remez does so by solving

    .. math:: P(x_j) + (-1)^j E = g(x_j), \qquad j = 0, \dots, n + 1 \qquad (55)

    and moving the points to the extrema of the error.

    Parameters
    ----------
    g : number, formula or callable
    basis : FormalPowers
    n : int, optional
        The order. By default, the one past which rounding stops the gain, or ``basis.n`` if
        that comes first.
    method : {"remez", "remez-single", "lp", "least-squares", "interpolation"}
        Remez with general or single exchange (real f and g only), the linear program, least
        squares over the interval, or Tchebyshev interpolation, which solves (55) once.
    start : {"least-squares", "chebyshev"} or array_like, optional
        The first points for (55): the extrema of the least-squares error (the default for
        Remez), those of the best approximation to :math:`\varphi_{n+1}` (the default for
        interpolation), or n + 2 points of your own.

    Returns
    -------
    Approximation

    Warns
    -----
    AccuracyWarning
        If a minimax method's bounds on the best error have not met, and the error is above
        rounding level. They have met when within 0.1 % for a real problem, 1 % for a complex one.

    Examples
    --------
    >>> P = wp.approximate("abs(x)", wp.FormalPowers(1, (-1, 1), 10), 10)
    >>> print(f"{P.lower_bound:.7f} {P.error:.7f}")
    0.0278451 0.0278451
    """
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}; not {method!r}")
    if start is not None and method in ("lp", "least-squares"):
        raise ValueError(f"method {method!r} takes no starting set; leave start out")
    target = Target(inputs.as_function(g, "g"), basis, order_within(basis, n))
    if method.startswith("remez") and not target.is_real:
        raise ValueError(
            f"the Remez algorithm needs real f and g, but {'g' if basis.is_real else 'f'} is "
            'complex (Remark 33); use method="lp"'
        )
    if n is None:
        target = Target(target.g, basis, target.last_useful_order())

    fit = _measured(target, target.least_squares(), target.x)
    if method == "least-squares":
        return Approximation(target, [fit], fit, method)
    if method == "interpolation":
        points = _starting_set(target, "chebyshev" if start is None else start)
        if target.is_real:
            steps = list(islice(remez(target, points), 1))
        else:
            steps = [_measured(target, interpolate(target, points, fit.coefficients)[0], points)]
        return Approximation(target, steps, steps[0], method)
    if method == "lp":
        steps = list(linear_program(target)) or [fit]
    else:
        points = _starting_set(target, "least-squares" if start is None else start)
        steps = list(remez(target, points, single=method == "remez-single"))
    # In rounding noise an iteration can end worse off than least squares.
    best = min([*steps, fit._replace(points=steps[-1].points)], key=lambda step: step.upper)
    result = Approximation(target, steps, best, method)
    _warn_unless_met(result, target)
    return result


def _measured(target: Target, coefficients: Array, points: Array) -> Step:
    return Step(0.0, float(np.abs(target.peaks(coefficients)[1]).max()), points, coefficients)


def _starting_set(target: Target, start: str | ArrayLike) -> Array:
    if isinstance(start, str):
        if start not in _STARTS:
            raise ValueError(f"start must be {' or '.join(_STARTS)}, or points; not {start!r}")
        return _STARTS[start](target)
    points = np.unique(inputs.as_points(start, "start", target.basis.interval))
    if len(points) != target.n + 2:
        raise ValueError(f"start needs n + 2 = {target.n + 2} distinct points, not {len(points)}")
    return points


def _warn_unless_met(P: Approximation, target: Target) -> None:
    rounding = min(P.rounding_level, target.tolerable_noise)
    gap = P.error - P.lower_bound
    if gap > (1e-3 if target.is_real else 1e-2) * P.error + rounding:
        cause = (
            "the powers are nearly dependent at this order, so try a lower n"
            if P.rounding_level > 1e-3 * gap
            else "g may be discontinuous or noisy; try another method"
        )
        inputs.warn(
            f"the bounds on the best error have not met: it lies between {P.lower_bound:.3e} and "
            f"{P.error:.3e} at n = {P.n}; {cause}"
        )
