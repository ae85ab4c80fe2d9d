"""The recursive integrals (11)-(14) and (18)."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import inputs, panels
from ..inputs import Array, Function, FunctionLike, Interval
from ..inputs.tabulation import warn_of_tables
from ..panels import Piecewise
from .orthonormal import OrthonormalBasis
from .pairs import LocalPairs, OutwardJoin
from .particular import particular_solution, refuse_zero, slope_at
from .series import Series, potential_series, taylor_series

MAX_ORDER, MAX_DERIVATIVE = 400, 60
_TRUSTED = 2e-11  # An estimated error above this could be more than the promised 1e-10.
_LARGEST = 1e300  # A power above this counts as overflowing, since its derivative may.


class FormalPowers:
    r"""The functions :math:`\varphi_k` (14) and :math:`\psi_k` (18), for k = 0, ..., n.

    Equations (11)-(14) and (18) amount to :math:`\varphi_0 = f`, :math:`\psi_0 = 1/f` and

    .. math:: \varphi_k = k f \int_{x_0}^x \frac{\psi_{k-1}}{f}\,ds, \qquad
              \psi_k = \frac{k}{f} \int_{x_0}^x f \varphi_{k-1}\,ds.

    Each is usually accurate to 1e-13 of its own largest value, and at worst to 1e-10. On a long
    interval the highest overflow. `approximate` and `evolve` do not need them, and anything that
    does is refused.

    Parameters
    ----------
    f : number, formula or callable
        Real or complex, continuous, with no zero on the interval. A feature narrower than 1/2000
        of the interval may be missed.
    interval : pair of float
    n : int
        The highest order, at most 400.
    x0 : float, optional
        The point of the interval from which all integrals start.

    Attributes
    ----------
    interval : pair of float
    n : int
    x0 : float
    slope : float or complex
        f'(x0), which the paper calls h.
    is_real : bool
        Whether f is real.

    Warns
    -----
    AccuracyWarning
        If the powers are worse than that, as when f is rough or nearly vanishes.

    Examples
    --------
    >>> wp.FormalPowers(1, (0, 2), 3).phi(2.0).round(12)
    array([1., 2., 4., 8.])
    """

    # Older pickles lack these.
    _error = 0.0  # relative, as measured
    _phi_dx: Piecewise | None = None  # Marched powers hold this and `_f_psi`, and no `_psi`.
    _given: FunctionLike | None = None  # q if that is known, and else f, as the user gave it

    def __init__(self, f: FunctionLike, interval: Interval, n: int, x0: float = 0) -> None:
        self._place(interval, n, x0)
        function = inputs.as_function(f, "f")
        warn_of_tables(function, "f", self.interval)
        coarse = panels.resolve(function, self.interval, local=True)
        self._df = coarse.derivative()
        self._q: Piecewise | None = None
        self.slope = slope_at(function, coarse, self.x0)
        self._given = f
        self._integrate(function, coarse)

    @classmethod
    def from_potential(
        cls,
        q: FunctionLike,
        interval: Interval,
        n: int,
        x0: float = 0,
        *,
        slope: complex | None = None,
    ) -> Self:
        r"""Build the powers from a solution of f'' = q f (15), found by the SPPS series (17).

        Parameters
        ----------
        q : number, formula or callable
            Continuous, real or complex. A feature narrower than 1/2000 of the interval may be
            missed.
        interval, n, x0
            As for `FormalPowers`.
        slope : complex, optional
            f'(x0); f(x0) is 1. By default it is 0 if that keeps f well clear of zero, else a
            real value that does, else a complex one. So f can be complex for a negative q.

        Notes
        -----
        A complex f can come very near to zero, and must where solutions both swing and grow. Its
        powers are then found from :math:`\varphi_k'' - q \varphi_k = k (k - 1) \varphi_{k-2}`,
        which divides by nothing. The :math:`\psi_k` lose digits there, and `psi` warns of that.

        Examples
        --------
        >>> basis = wp.FormalPowers.from_potential(9, (-1, 1), 1)
        >>> bool(np.allclose(basis.phi(1.0), [np.cosh(3), np.sinh(3) / 3]))
        True
        """
        self = cls.__new__(cls)
        self._place(interval, n, x0)
        potential = inputs.as_function(q, "q")
        warn_of_tables(potential, "q", self.interval)
        slope = None if slope is None else inputs.as_number(slope, "slope")
        f, self._df = particular_solution(potential, self.interval, self.x0, slope)
        self._q = Piecewise(f.edges, potential(panels.nodes(f.edges)))
        self.slope = self._df(self.x0).item()
        self._given = q
        if not np.iscomplexobj(inputs.real_if_possible(f.values)):
            self._integrate(f, f)
            return self
        if slope is not None:  # Where our own choice leaves f near zero, no slope does better.
            dips = refuse_zero(f, f)
            self._warn_of_small_f(dips, f)
        self._march()
        return self

    def _place(self, interval: Interval, n: int, x0: float) -> None:
        self.interval = left, right = inputs.as_interval(interval)
        self.n = inputs.as_order(n, "n", MAX_ORDER)
        self.x0 = inputs.as_real(x0, "x0")
        if not left <= self.x0 <= right:
            raise ValueError(f"x0 = {self.x0} must lie in the interval {inputs.span(left, right)}")

    def _integrate(self, f: Function, coarse: Piecewise) -> None:
        """Find the powers by the recursive integrals."""
        refuse_zero(f, coarse)
        if not 1e-150 < np.abs(coarse.values).min() <= np.abs(coarse.values).max() < 1e150:
            raise ValueError("f^2 or 1/f^2 overflows; rescale f or shorten the interval")
        edges = panels.merge(self._graded_edges(), coarse.edges)
        weight = panels.resolve(lambda x: f(x) ** -2, edges, local=True, scouts=0)
        edges = weight.edges
        values = inputs.real_if_possible(f(panels.nodes(edges)))
        phi = np.empty((self.n + 1, *values.shape), dtype=values.dtype)
        psi = np.empty_like(phi)
        # On other panels the integrals round differently, which measures their cancellation.
        finer = np.union1d(edges, edges[:-1] + 0.45 * np.diff(edges))
        shared, again = np.searchsorted(finer, edges[:-1]), f(panels.nodes(finer))
        with np.errstate(all="ignore"):
            pairs = zip(self._chain(values, edges), self._chain(again, finer), strict=True)
            for k, (found, other) in enumerate(pairs):
                if not np.abs(found).max() < _LARGEST:
                    phi, psi = phi[:k], psi[:k]
                    break
                phi[k], psi[k] = found
                for power, check in zip(found, other, strict=True):
                    gap = np.abs(power[:, 0] - check[shared, 0]).max()
                    self._error = max(self._error, gap / max(np.abs(power).max(), 1e-280))
        if (error := max(weight.relative_error(), self._error)) > _TRUSTED:
            inputs.warn(f"the powers are good to about {error:.0e} only: {self._cause(f, coarse)}")
        self._phi, self._psi = _held(edges, phi), _held(edges, psi)
        self._f = Piecewise(edges, values)
        self.is_real = not np.iscomplexobj(values)
        if self.is_real:
            self._df = Piecewise(self._df.edges, self._df.values.real)
            self.slope = self.slope.real

    def _chain(self, f: Array, edges: Array) -> Iterator[tuple[Array, Array]]:
        """Yield phi_k and psi_k at the panels' points, given f there."""
        phi, psi = f, 1 / f
        yield phi, psi
        for k in range(1, self.n + 1):
            phi, psi = (
                k * f * panels.integrate(psi / f, edges, self.x0),
                k / f * panels.integrate(phi * f, edges, self.x0),
            )
            yield phi, psi

    def _march(self) -> None:
        """Find the powers of a complex f from q, by their differential equation."""
        assert self._q is not None
        edges = panels.merge(self._q.edges, self._graded_edges())
        pairs = LocalPairs.from_potential(self._q.on(edges), edges)
        found = list(_marched(pairs, self.x0, self.slope, self.n))
        self._phi, self._phi_dx, self._f_psi = (
            _held(edges, part) for part in np.swapaxes(found, 0, 1)
        )
        self._f, self.is_real = Piecewise(edges, found[0][0]), False

    def _warn_of_small_f(self, x: Array, f: Piecewise) -> None:
        """Warn if f is so near a zero that rounding spoils a quotient by it at one of the x."""
        # Rounding moves a zero of f by a few units in the last place of the interval's length.
        length = self.interval[1] - self.interval[0]
        errors = 4 * inputs.EPS * length * np.abs(self._df(x)) / (np.abs(f(x)) + 1e-300)
        if errors.max(initial=0) > _TRUSTED:
            inputs.warn(
                f"f nearly vanishes near x = {inputs.place(x.flat[errors.argmax()], length)}, so "
                "psi_k and the odd f-derivatives are good there to about "
                f"{min(errors.max(), 1):.0e} only; choose another slope, or a shorter interval"
            )

    def _to_f_derivative(self, x: Array, values: Array, slopes: Array) -> Array:
        """Return first f-derivatives, from values and the slopes of the orthonormal basis."""
        if not self._knows_q:
            return slopes
        self._warn_of_small_f(x, self._f)
        return slopes - self._df(x) / self._f(x) * values

    @cached_property
    def _orthonormal(self) -> OrthonormalBasis:
        return OrthonormalBasis(self)

    def _cause(self, f: Function, held: Piecewise) -> str:
        length, size = self.interval[1] - self.interval[0], np.abs(held.values)
        if abs(self.x0) > 1e3 * length:
            return "x is coarsely rounded so far from 0; shift the problem to the origin"
        if held.relative_error() > 1e-12:
            return f"f {held.trouble(f)}; choose another f, or a shorter interval"
        x = panels.nodes(held.edges).flat[(size / size.max(axis=1, keepdims=True)).argmin()]
        return (
            f"the integrals cancel, as f nearly vanishes or winds about 0 near x = "
            f"{inputs.place(x, length)}; choose another f or slope, or a lower n"
        )

    def __getstate__(self) -> dict[str, Any]:
        """Leave a user's callable out, since it may not pickle."""
        return vars(self) | ({"_given": None} if callable(self._given) else {})

    @property
    def _reach(self) -> float:
        """The distance from x0 to the further end, which is the unit of x in Taylor series."""
        return max(self.x0 - self.interval[0], self.interval[1] - self.x0)

    @cached_property
    def _potential_series(self) -> tuple[Series, complex] | None:
        """The Taylor series of q and the value of f'/f at x0, in that unit, if q is analytic."""
        x, held = np.linspace(*self.interval, 7), self._q or self._f
        name = "q" if self._knows_q else "f"
        try:
            function = inputs.as_function(self._given, name)  # type: ignore[arg-type]
            values = function(x)
        except Exception:  # It was lost in a pickle, or something that it uses is gone.
            return None
        if not np.allclose(values, held(x), rtol=1e-6, atol=1e-12 * np.abs(held.values).max()):
            return None  # A variable that it uses has changed since.
        source, unit, count = inputs.unchecked(function), self._reach, MAX_DERIVATIVE + 2
        if not self._knows_q:
            return potential_series(source, self.x0, unit, self.interval, count)
        series = taylor_series(lambda z: unit**2 * source(z), self.x0, unit, self.interval, count)
        return (series, self.slope * unit) if series else None

    @cached_property
    def _ddf(self) -> Piecewise:
        return self._df.derivative()

    @property
    def _knows_q(self) -> bool:
        return self._q is not None

    def _graded_edges(self) -> Array:
        """Panels over which (x - x0)^n changes by at most e^5, down to an eighth of each side."""
        steps = self.n // 5 + 2
        ramp = np.concatenate([np.arange(steps) / (8 * steps), np.geomspace(1 / 8, 1, 2 * steps)])
        sides = [self.x0 + (end - self.x0) * ramp for end in self.interval]
        return panels.merge(np.unique([*self.interval, self.x0]), np.concatenate(sides))

    def _inside(self, x: ArrayLike) -> Array:
        return inputs.as_points(x, "x", self.interval)

    @property
    def _highest(self) -> int:
        """The highest order whose power does not overflow."""
        return self._phi.values.shape[-1] - 1

    def _up_to(self, n: int, powers: Piecewise, x: ArrayLike) -> Array:
        if n > self._highest:
            raise ValueError(
                f"the powers overflow from order {self._highest + 1} on; lower n or rescale x"
            )
        return powers(self._inside(x))[..., : n + 1]

    def _phi_up_to(self, n: int, x: ArrayLike) -> Array:
        return self._up_to(n, self._phi, x)

    def _psi_up_to(self, n: int, x: ArrayLike) -> Array:
        if self._phi_dx is None:
            return self._up_to(n, self._psi, x)
        self._warn_of_small_f(self._inside(x), self._f)
        return self._up_to(n, self._f_psi, x) / self._f(self._inside(x))[..., None]

    def _phi_dx_up_to(self, n: int, x: ArrayLike) -> Array:
        if self._phi_dx is not None:
            return self._up_to(n, self._phi_dx, x)
        slopes = (self.f_dx(x) / self.f(x))[..., None] * self._phi_up_to(n, x)
        slopes[..., 1:] += np.arange(1, n + 1) * self._psi_up_to(n - 1, x)
        return slopes

    def phi(self, x: ArrayLike) -> Array:
        r"""Return :math:`\varphi_0, \dots, \varphi_n` (14), of shape ``x.shape + (n + 1,)``."""
        return self._phi_up_to(self.n, x)

    def psi(self, x: ArrayLike) -> Array:
        r"""Return :math:`\psi_0, \dots, \psi_n` (18), of shape ``x.shape + (n + 1,)``."""
        return self._psi_up_to(self.n, x)

    def phi_dx(self, x: ArrayLike) -> Array:
        r"""Return :math:`\varphi_k' = (f'/f)\varphi_k + k\psi_{k-1}` (Remark 8), like `phi`."""
        return self._phi_dx_up_to(self.n, x)

    def f(self, x: ArrayLike) -> Array:
        r"""Return the particular solution :math:`f = \varphi_0`."""
        return self._f(self._inside(x))[()]

    def f_dx(self, x: ArrayLike) -> Array:
        """Return f'."""
        return self._df(self._inside(x))[()]

    def q(self, x: ArrayLike) -> Array:
        """Return the potential q = f''/f (15).

        Found from a given f, it is usually good to 1e-10 of ``max|q| + 1/length**2``. It loses
        more where f nearly vanishes, or if the interval is far from 0 for its length.
        """
        if self._q is not None:
            return self._q(self._inside(x))[()]
        return self._ddf(self._inside(x)) / self.f(x)

    def __repr__(self) -> str:
        kind = "real" if self.is_real else "complex"
        return f"<FormalPowers 0..{self.n} of a {kind} f on {self.interval}, x0={self.x0:.15g}>"


def _marched(pairs: LocalPairs, x0: float, slope: complex, n: int) -> Iterator[Array]:
    """Yield phi_k, phi_k' and f psi_k for k = 0, ..., n, or until they overflow."""
    join = OutwardJoin(pairs, int(np.searchsorted(pairs.edges, x0)))
    power, following = join.solve(0, value=1, slope=slope), join.solve(0, slope=1)
    f, f_psi = power[0], np.ones_like(power[0])
    for k in range(n + 1):
        if not np.abs(found := np.array([*power, f_psi])).max() < _LARGEST:
            return
        yield found
        with np.errstate(all="ignore"):
            f_psi = (k + 1) * panels.integrate(f * power[0], pairs.edges, x0)
            power, following = following, join.solve((k + 2) * (k + 1) * power[0])


def _held(edges: Array, powers: Array) -> Piecewise:
    """Return functions, given with their index first, as one `Piecewise`."""
    return Piecewise(edges, np.ascontiguousarray(np.moveaxis(powers, 0, -1)))


def same_f(first: FormalPowers, second: FormalPowers) -> bool:
    """Tell whether two bases have one f on one interval."""
    if first is second or first.interval != second.interval:
        return first is second
    x = np.linspace(*first.interval, 4001)
    return np.allclose(first.f(x), second.f(x), rtol=1e-13, atol=0)


def check_basis(basis: FormalPowers) -> FormalPowers:
    """Return `basis`, or say that it is none."""
    if not isinstance(basis, FormalPowers):
        raise TypeError(f"basis must be a FormalPowers, not {type(basis).__name__}")
    return basis


def order_within(basis: FormalPowers, n: int | None) -> int:
    """Read an order that `basis` reaches; None stands for its highest."""
    check_basis(basis)
    order = basis.n if n is None else inputs.as_order(n, "n", MAX_ORDER)
    if order > basis.n:
        raise ValueError(f"n = {order} is past the basis's n = {basis.n}; build a longer basis")
    return order
