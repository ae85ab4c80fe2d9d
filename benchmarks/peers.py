"""Other methods for u_tt = u_xx - q u with u_t = 0 at t = 0, on the 201 x 101 mesh.

Each returns u with t along the rows. Only the triangle's part of the mesh is meaningful.
"""

from typing import Any

import numpy as np
from scipy import fft

from wavepaper.inputs import Array, Function


def _leapfrog(q: Function, g: Function, b: float, refinement: int) -> Array:
    """March on the characteristic lattice, with 2 * refinement steps between rows of the mesh."""
    steps = 200 * refinement
    x = np.linspace(-b, b, 2 * steps + 1)
    weight = 1 - (b / steps) ** 2 * q(x) / 2
    weights = [weight[0::2].copy(), weight[1::2].copy()]
    result = np.zeros((101, 201))
    before = g(x[::2])
    result[0] = before[::refinement]
    now = weights[1] * (before[1:] + before[:-1]) / 2
    for n in range(2, steps + 1):
        after = now[1:] + now[:-1]
        after *= weights[n % 2][n // 2 : n // 2 + len(after)]
        after -= before[1:-1]
        before, now = now, after
        if n % (2 * refinement) == 0:
            row = n // (2 * refinement)
            result[row, row : 201 - row] = now[::refinement]
    return result


def leapfrog_richardson(q: Function, g: Function, b: float, refinements: tuple[int, ...]) -> Array:
    """Extrapolate leapfrog with dt = dx to a zero step, in powers of its square."""
    weights = [
        np.prod([m**2 / (m**2 - other**2) for other in refinements if other != m])
        for m in refinements
    ]
    return np.tensordot(weights, [_leapfrog(q, g, b, m) for m in refinements], axes=1)


class _Operator:
    """A = q - d^2/dx^2 on a periodic grid, scaled to have its spectrum in [-1, 1].

    With hindsight, A has no negative eigenvalue for the potentials that are benchmarked.
    """

    def __init__(self, q: Function, b: float, points: int) -> None:
        self.x = np.linspace(-b, b, points, endpoint=False)
        potential, k2 = q(self.x), (np.pi / b * np.arange(points // 2 + 1)) ** 2
        self.radius = (potential.max() + k2[-1]) / 2
        self.diagonal, self.symbol = (
            2 * (potential - self.radius) / self.radius,
            2 * k2 / self.radius,
        )

    def cosine_series(self, t: Array, tol: float) -> Array:
        """Return the Chebyshev coefficients of cos(t sqrt(A)), a row for each t."""
        count = fft.next_fast_len(int(0.55 * t.max() * np.sqrt(2 * self.radius)) + 40)
        z = self.radius * (1 + np.cos(np.pi * (np.arange(count) + 0.5) / count))
        values = np.cos(np.outer(t, np.sqrt(z)))
        series = fft.dct(values) / count
        series[:, 0] /= 2
        return series[:, : np.flatnonzero(np.abs(series).max(axis=0) > tol)[-1] + 1]

    def next_term(self, term: Array, earlier: Array | float) -> Array:
        """Return 2 A term - earlier."""
        return self.diagonal * term + fft.irfft(self.symbol * fft.rfft(term), len(term)) - earlier


def _on_mesh(rows: Array) -> Array:
    return np.column_stack([rows[:, :: rows.shape[1] // 200], rows[:, 0]])


def fourier_chebyshev(q: Function, g: Function, b: float, points: int, tol: float) -> Array:
    """Step from row to row by u(t + dt) + u(t - dt) = 2 cos(dt sqrt(A)) u(t)."""
    operator = _Operator(q, b, points)
    series = operator.cosine_series(np.array([b / 100]), tol)[0]
    rows = [g(operator.x)]
    terms = np.empty((len(series), points))
    for n in range(100):
        terms[0], terms[1] = rows[-1], operator.next_term(rows[-1], 0) / 2
        for k in range(2, len(series)):
            terms[k] = operator.next_term(terms[k - 1], terms[k - 2])
        rows.append(2 * series @ terms - rows[-2] if n else series @ terms)
    return _on_mesh(np.array(rows))


def fourier_one_series(q: Function, g: Function, b: float, points: int, tol: float) -> Array:
    """Get all rows from one Chebyshev recurrence. This needs the output times in advance."""
    operator = _Operator(q, b, points)
    series = operator.cosine_series(np.linspace(0, b, 101), tol)
    earlier = g(operator.x)
    term = operator.next_term(earlier, 0) / 2
    kept = np.empty((series.shape[1], 200))
    for k in range(len(kept)):
        kept[k] = earlier[:: points // 200]
        earlier, term = term, operator.next_term(term, earlier)
    return _on_mesh(series @ kept)


def py_pde(q: Function, g: Function, b: float, points: int) -> Array:
    """Use py-pde's finite differences with scipy's adaptive Runge-Kutta steps."""
    import pde

    half = b / points  # Shifted so that the cells' centres fall on the mesh.
    grid = pde.CartesianGrid([(-b - half, b - half)], points, periodic=True)
    x = grid.axes_coords[0]
    state = pde.FieldCollection([pde.ScalarField(grid, g(x)), pde.ScalarField(grid, 0.0)])
    constants: dict[str, Any] = {"q": pde.ScalarField(grid, q(x))}
    equation = pde.PDE({"u": "v", "v": "laplace(u) - q*u"}, consts=constants)
    storage = pde.MemoryStorage()
    equation.solve(state, b, solver="scipy", tracker=storage.tracker(b / 100), rtol=1e-7, atol=1e-9)
    return _on_mesh(np.array(storage.data)[:, 0])
