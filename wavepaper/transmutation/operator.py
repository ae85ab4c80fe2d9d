"""The transmutation operator, its inverse and its Darboux partner."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import inputs, panels
from ..inputs import Array, FunctionLike
from ..powers import FormalPowers
from .kernel import Kernel

_TOLERANCE = 1e-10
_MAX_CELLS = 128
_MAX_PHASE = 200


class Transmutation:
    r"""The operator :math:`\mathbf{T}` of Theorem 16, which takes :math:`x^k` to :math:`\varphi_k`.

    .. math:: \mathbf{T}v(x) = v(x) + \int_{-x}^{x} \mathbf{K}(x, t)\, v(t)\, dt \qquad (29)

    ``T(v)`` is that function of x, for a number, formula or callable v. The kernel comes from the
    Goursat problem (36)-(37), without any use of the :math:`\varphi_k`.

    Parameters
    ----------
    q : number, formula or callable
        Real or complex. It is sampled on [-b, b] only.
    b : float
        With ``b * sqrt(max|q|)`` at most 200.
    slope : complex, optional
        f'(0), which the paper calls h. With 0 this is the operator T of (23).

    Attributes
    ----------
    b : float
    slope : float or complex
    error_estimate : float
        The kernel's absolute error on the square.

    Warns
    -----
    AccuracyWarning
        If the kernel is not good to 1e-10 of its maximum, as happens for a rough q.

    Examples
    --------
    >>> T = wp.Transmutation(4, 1)
    >>> bool(np.isclose(T(1)(0.5), np.cosh(1)) and np.isclose(T.inverse("cosh(2*x)")(0.5), 1))
    True
    """

    def __init__(self, q: FunctionLike, b: float, slope: complex = 0) -> None:
        self.b, self.slope = inputs.as_positive(b, "b"), inputs.as_number(slope, "slope")
        q = inputs.as_function(q, "q")
        self._q = panels.resolve(q, [-self.b, 0, self.b])
        self._largest_q = float(np.abs(self._q.values).max())
        if (phase := self.b * self._largest_q**0.5) > _MAX_PHASE:
            raise ValueError(
                f"b*sqrt(max|q|) is {phase:.3g} and the limit is {_MAX_PHASE}; lower b"
            )
        edges = self._q.edges
        on_axis = panels.Piecewise(
            edges, (self.slope + panels.integrate(self._q.values, edges, 0)) / 2
        )

        # Begin with cells that cannot step over q's finest feature.
        needed = max(4, phase / 2, self.b / np.diff(edges).min() / 4)
        cells = min(2 ** int(np.ceil(np.log2(needed))), _MAX_CELLS // 2)
        x, t = np.meshgrid(*(panels.rule(count).nodes * self.b for count in (60, 47)))
        self._kernel = Kernel(q, on_axis, self.b, cells)
        coarse = self._kernel(x, t)
        while True:
            self._kernel = Kernel(q, on_axis, self.b, 2 * self._kernel.cells)
            fine = self._kernel(x, t)
            error, size = np.abs(fine - coarse).max(), np.abs(fine).max()
            if error <= _TOLERANCE * size or self._kernel.cells >= _MAX_CELLS:
                break
            coarse = fine
        self.error_estimate = float(error + 8 * inputs.EPS * size)
        if not error <= _TOLERANCE * size:
            inputs.warn(
                f"the kernel is good to about {error / size:.0e} of its maximum, not "
                f"{_TOLERANCE:.0e}; q is probably rough, or varies too fast for this b"
            )

    def _inside(self, x: ArrayLike, name: str = "x") -> Array:
        return inputs.as_points(x, name, (-self.b, self.b))

    def kernel(self, x: ArrayLike, t: ArrayLike) -> Array:
        r"""Return :math:`\mathbf{K}(x, t; h)` (30), for any x and t in [-b, b]."""
        return self._kernel(self._inside(x), self._inside(t, "t"))[()]

    def kernel_dt(self, x: ArrayLike, t: ArrayLike) -> Array:
        r"""Return :math:`\partial_t \mathbf{K}`, as in the formula for :math:`\mathbf{K}_D`."""
        return self._kernel(self._inside(x), self._inside(t, "t"), in_t=True)[()]

    def kernel_bound(self, x: ArrayLike, t: ArrayLike) -> Array:
        r"""Return the bound of Proposition 18, with c = max|q| and :math:`z^2 = c|x^2 - t^2|`.

        .. math:: |\mathbf{K}| \le \frac{|h|}{2} I_0(z) + \frac{z I_1(z)}{2|x - t|} \qquad (35)
        """
        x, t, c = self._inside(x), self._inside(t, "t"), self._largest_q
        z = np.maximum(np.sqrt(c * np.abs(x**2 - t**2)), 1e-100)
        return (abs(self.slope) * special.i0(z) + c * np.abs(x + t) * special.i1(z) / z) / 2

    def __call__(self, v: FunctionLike) -> Callable[[ArrayLike], Array]:
        return self._operator(v, inverse=False)

    def inverse(self, v: FunctionLike) -> Callable[[ArrayLike], Array]:
        r"""Return :math:`\mathbf{T}^{-1}v` as a function of x, by Theorem 17.

        .. math:: \mathbf{T}^{-1}v(x) = v(x) - \int_{-x}^{x} \mathbf{K}(t, x)\, v(t)\, dt
                  \qquad (34)
        """
        return self._operator(v, inverse=True)

    def _operator(self, v: FunctionLike, inverse: bool) -> Callable[[ArrayLike], Array]:
        function = inputs.as_function(v, "v")
        held = panels.resolve(function, [-self.b, self.b], scouts=1001, finest=1e-11)
        if held.tails() @ np.diff(held.edges) > _TOLERANCE * self.b * np.abs(held.values).max():
            inputs.warn("v is too rough to integrate to 1e-10 of its size")
        edges = np.union1d(held.edges, np.linspace(-self.b, self.b, self._kernel.cells // 4 + 1))

        def image(x: ArrayLike) -> Array:
            x = self._inside(x)
            integral = self._integrate(x, edges, inverse, lambda K, t: K * held(t))
            return function(x) + (-1 if inverse else 1) * np.sign(x) * integral

        return image

    def _integrate(
        self, x: Array, edges: Array, inverse: bool, integrand: Callable[[Array, Array], Array]
    ) -> Array:
        """Integrate a function of the kernel and t over |t| <= |x|, by Gauss's rule on panels."""
        s, weights = special.roots_legendre(20)
        points, back = np.unique(x, return_inverse=True)
        totals = []
        for part in np.array_split(points, len(points) * len(edges) // 5000 + 1):
            cuts = np.clip(edges, -np.abs(part[:, None]), np.abs(part[:, None]))
            row, panel = np.nonzero(np.diff(cuts))
            half = np.diff(cuts)[row, panel] / 2
            t = cuts[row, panel, None] + half[:, None] * (s + 1)
            K = self._kernel(t, part[row, None]) if inverse else self._kernel(part[row, None], t)
            pieces = integrand(K, t) @ weights * half
            totals.append(np.zeros(len(part), dtype=pieces.dtype))
            np.add.at(totals[-1], row, pieces)
        return np.concatenate(totals)[back].reshape(x.shape)

    def _norm(self, inverse: bool) -> float:
        edges, left, right = np.linspace(-self.b, self.b, 33), -self.b, self.b
        for count in (65, 9, 9):
            x = np.linspace(left, right, count)
            mass = self._integrate(x, edges, inverse, lambda K, t: np.abs(K))
            left, right = x[np.clip(mass.argmax() + np.array([-1, 1]), 0, count - 1)]
        return 1 + float(mass.max())

    @cached_property
    def norm(self) -> float:
        r"""The norm on continuous functions, to four digits.

        .. math:: \|\mathbf{T}\| = 1 + \max_x \int_{-|x|}^{|x|} |\mathbf{K}(x, t)|\,dt
        """
        return self._norm(inverse=False)

    @cached_property
    def inverse_norm(self) -> float:
        """The norm of the inverse, to four digits."""
        return self._norm(inverse=True)

    @property
    def norm_bound(self) -> float:
        r"""The bound of Corollary 20 on both norms, in which c is the largest modulus of q.

        .. math:: 1 + b \left(|h| I_0(b\sqrt c) + 2\sqrt c\, I_1(b\sqrt c)\right)
        """
        z = self.b * self._largest_q**0.5
        return float(1 + self.b * abs(self.slope) * special.i0(z) + 2 * z * special.i1(z))

    def darboux(self) -> "Transmutation":
        r"""Return :math:`\mathbf{T}_D`, which takes :math:`x^k` to :math:`\psi_k`.

        It belongs to :math:`q_D = 2 (f'/f)^2 - q` and the slope -h, so f must have no zero.
        """
        basis = FormalPowers.from_potential(self._q, (-self.b, self.b), 0, slope=self.slope)
        return Transmutation(
            lambda x: 2 * (basis.f_dx(x) / basis.f(x)) ** 2 - self._q(x), self.b, -self.slope
        )

    def __repr__(self) -> str:
        return f"<Transmutation on [{-self.b:g}, {self.b:g}] with slope {self.slope:g}>"
