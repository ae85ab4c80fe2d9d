"""Section 7's problems, and one with a pulse, each with its exact solution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .inputs import Array, Function, real_if_possible

__all__ = ["Example", "constant_mass", "kink_pulse", "quadratic_potential"]


class Example(NamedTuple):
    """A potential q(x), data g(x) and h(x), and the exact solution u(x, t)."""

    q: Function
    g: Function
    h: Function
    u: Callable[[Array, Array], Array]


def constant_mass(c: complex, lambda1: complex) -> Example:
    r"""Return the problem (56)-(57) of Examples 35 and 36, with :math:`q = c^2`.

    .. math:: u = \frac{\sin ct}{c} + \cos(\lambda_1 t) \cosh\big(\sqrt{c^2 - \lambda_1^2}\,x\big)
    """

    def g(x: Array) -> Array:
        return real_if_possible(np.cosh(np.sqrt(complex(c**2 - lambda1**2)) * x))

    def u(x: Array, t: Array) -> Array:
        return real_if_possible((np.sin(c * t) / c if c else t) + np.cos(lambda1 * t) * g(x))

    return Example(lambda x: real_if_possible(c**2 + 0.0 * x), g, lambda x: 1.0 + 0 * x, u)


def quadratic_potential() -> Example:
    r"""Return the problem (60)-(62) of Example 37, with :math:`q = x^2`.

    .. math:: u = g \cosh t + h \sinh(\sqrt3\,t) / \sqrt3
    """

    def g(x: Array) -> Array:
        return np.exp(x**2 / 2) * (1 + np.sqrt(np.pi) / 2 * special.erf(x))

    def h(x: Array) -> Array:
        return x * np.exp(x**2 / 2)

    def u(x: Array, t: Array) -> Array:
        return g(x) * np.cosh(t) + h(x) * np.sinh(np.sqrt(3) * t) / np.sqrt(3)

    return Example(lambda x: x**2, g, h, u)


def kink_pulse() -> Example:
    r"""Return a pulse on the sine-Gordon kink, :math:`q = 1 - 2\,\mathrm{sech}^2 x`, with h = 0.

    .. math:: u = \mathrm{Re}\,(w_x - w \tanh x), \qquad w = K_0\left(\sqrt{x^2 + (2 + it)^2}\right)
    """

    def g(x: Array) -> Array:
        z = np.hypot(x, 2)
        return -special.k1(z) * x / z - special.k0(z) * np.tanh(x)

    def u(x: Array, t: Array) -> Array:
        z = np.sqrt((x - t + 2j) * (x + t - 2j))  # Factored, since x^2 - t^2 would cancel.
        return (-special.kv(1, z) * x / z - special.kv(0, z) * np.tanh(x)).real

    return Example(lambda x: 2 * np.tanh(x) ** 2 - 1, g, lambda x: 0.0 * x, u)
