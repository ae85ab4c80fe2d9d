"""`approximate`, which runs one of the five methods and judges its result."""

import numpy as np
from numpy.typing import ArrayLike

from .. import inputs
from ..inputs import Array, FunctionLike
from ..powers import FormalPowers, FPolynomial, order_within
from ..tabulation import warn_of_tables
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
        A feature narrower than 1/2000 of the interval may be missed.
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
        The other methods warn if rounding spoils their fit. Either way lower orders are tried too,
        and the best result is returned.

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
    target = target.at_useful_order() if n is None else target
    result = fit(target, method, start)
    warn_unless_met(result, target)
    warn_of_tables(target.g, "g", basis.interval, result.error)
    return result


def fit(target: Target, method: str, start: str | ArrayLike | None = None) -> Approximation:
    """Run a method, and fall back on lower orders and on zero if rounding has defeated it."""
    steps, best = _iterate(target, method, start)
    if _shortfall(Approximation(target, steps, best, method), target):
        safe, useful = target.scan()
        between = np.geomspace(safe + 1, target.n + 1, 6).round().astype(int) - 1
        others = [_measured(target, np.zeros(target.n + 1), best.points)]
        for n in {useful, *between.tolist()} - {target.n}:
            lower = _iterate(Target(target.g, target.basis, n), method, None)[1]
            padded = np.pad(lower.coefficients, (0, target.n - n))
            others.append(_measured(target, padded, lower.points))
        best = min(best, *others, key=lambda step: step.upper)
    return Approximation(target, steps, best, method)


def _iterate(target: Target, method: str, start: str | ArrayLike | None) -> tuple[list[Step], Step]:
    """Return a method's iterates, and the best of them."""
    plain = _measured(target, target.least_squares(), target.x)
    if method == "least-squares":
        return [plain], plain
    if method == "interpolation":
        points = _starting_set(target, "chebyshev" if start is None else start)
        if target.is_real:
            step = next(remez(target, points))
        else:
            step = _measured(target, interpolate(target, points, plain.coefficients)[0], points)
        return [step], step
    if method == "lp":
        steps = list(linear_program(target)) or [plain]
    else:
        points = _starting_set(target, "least-squares" if start is None else start)
        steps = list(remez(target, points, single=method == "remez-single"))
    # In rounding noise an iteration can end worse off than least squares.
    return steps, min([*steps, plain._replace(points=steps[-1].points)], key=lambda s: s.upper)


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


def _shortfall(P: Approximation, target: Target) -> float:
    """Return how far the error may be from what the method would give in exact arithmetic."""
    if P.method in ("least-squares", "interpolation"):
        noise = target.noise(target.least_squares()) + target.noise(P.coefficients)
        return noise if noise > 1e-3 * P.error and P.error > target.tolerable_noise else 0
    gap, rounding = P.error - P.lower_bound, min(P.rounding_level, target.tolerable_noise)
    return gap if gap > (1e-3 if target.is_real else 1e-2) * P.error + rounding else 0


def warn_unless_met(P: Approximation, target: Target) -> None:
    """Warn if P is not what its method promises."""
    if not (gap := _shortfall(P, target)):
        return
    dependent = "the powers are nearly dependent at this order, so lower n or shorten the interval"
    if P.method in ("least-squares", "interpolation"):
        effect = (
            "keeps the error at" if gap > P.error / 10 else "blurs the later digits of the error"
        )
        inputs.warn(f"rounding {effect} {P.error:.3e} for n = {P.n}: {dependent}")
        return
    if max(P.rounding_level, 16 * target.noise(target.least_squares())) > 1e-3 * gap:
        cause = dependent
    elif (spot := target.trouble()).smooth:
        cause = 'g varies too fast for this order; try another n, or method="lp"'
    else:
        cause = f"g {spot}; try another method"
    inputs.warn(
        f"the bounds on the best error have not met: it lies between {P.lower_bound:.3e} and "
        f"{P.error:.3e} at n = {P.n}; {cause}"
    )
