"""Other methods for waves that start at rest, on the 201 x 101 mesh.

Each returns u with t along the rows. Without ends, only the triangle's part is meaningful.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, linalg, sparse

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


def cosine_series(t: Array, radius: float, tol: float) -> Array:
    """Return the Chebyshev coefficients of cos(t sqrt(z)) on [0, 2 radius], a row for each t."""
    count = fft.next_fast_len(int(0.55 * t.max() * np.sqrt(2 * radius)) + 40)
    z = radius * (1 + np.cos(np.pi * (np.arange(count) + 0.5) / count))
    values = np.cos(np.outer(t, np.sqrt(z)))
    series = fft.dct(values) / count
    series[:, 0] /= 2
    return series[:, : np.flatnonzero(np.abs(series).max(axis=0) > tol)[-1] + 1]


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

    def next_term(self, term: Array, earlier: Array | float) -> Array:
        """Return 2 A term - earlier."""
        return self.diagonal * term + fft.irfft(self.symbol * fft.rfft(term), len(term)) - earlier


def _on_mesh(rows: Array) -> Array:
    return np.column_stack([rows[:, :: rows.shape[1] // 200], rows[:, 0]])


def fourier_chebyshev(q: Function, g: Function, b: float, points: int, tol: float) -> Array:
    """Step from row to row by u(t + dt) + u(t - dt) = 2 cos(dt sqrt(A)) u(t)."""
    operator = _Operator(q, b, points)
    series = cosine_series(np.array([b / 100]), operator.radius, tol)[0]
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
    series = cosine_series(np.linspace(0, b, 101), operator.radius, tol)
    earlier = g(operator.x)
    term = operator.next_term(earlier, 0) / 2
    kept = np.empty((series.shape[1], 200))
    for k in range(len(kept)):
        kept[k] = earlier[:: points // 200]
        earlier, term = term, operator.next_term(term, earlier)
    return _on_mesh(series @ kept)


def spectral_elements(
    layers: tuple[Array, Array, Array],
    g: Function,
    t_max: float,
    degree: int,
    size: float,
    modes: bool,
) -> Array:
    """Solve density u_tt = (stiffness u_x)_x between fixed ends, in the given layers.

    Lobatto elements end at the interfaces, and take at most `size` to cross. Time is exact: all
    `modes` of the discrete operator, or else one Chebyshev series.
    """
    edges, density, stiffness = layers
    counts = np.ceil(np.diff(edges) * np.sqrt(density / stiffness) / size).astype(int)
    layer = np.repeat(np.arange(len(counts)), counts)
    half = (np.diff(edges) / counts / 2)[layer]
    cuts = edges[0] + np.r_[0, np.cumsum(2 * half)]
    top = legendre.Legendre.basis(degree)
    s = np.r_[-1, top.deriv().roots(), 1]
    weights = 2 / (degree * (degree + 1) * top(s) ** 2)
    to_series = np.linalg.inv(legendre.legvander(s, degree))
    slope = legendre.legvander(s, degree - 1) @ legendre.legder(to_series)
    index = degree * np.arange(len(half))[:, None] + np.arange(degree + 1)
    root = np.sqrt(np.bincount(index.ravel(), np.outer(density[layer] * half, weights).ravel()))
    blocks = (stiffness[layer] / half)[:, None, None] * (slope.T @ (weights[:, None] * slope))
    blocks /= root[index][:, :, None] * root[index][:, None, :]
    places = np.broadcast_arrays(index[:, :, None], index[:, None, :])
    A = sparse.csr_array((blocks.ravel(), [part.ravel() for part in places]))[1:-1, 1:-1]
    nodes = (cuts[:-1, None] + half[:, None] * (s[:-1] + 1)).ravel()[1:]
    x, t, start = (
        np.linspace(edges[0], edges[-1], 201),
        np.linspace(0, t_max, 101),
        g(nodes) * root[1:-1],
    )
    own = np.searchsorted(cuts[1:-1], x)
    rows = (
        legendre.legvander((x - cuts[own]) / half[own] - 1, degree) @ to_series / root[index[own]]
    )
    output = sparse.csr_array(
        (rows.ravel(), (np.arange(201).repeat(degree + 1), index[own].ravel()))
    )
    output = output[:, 1:-1]
    if modes:
        squares, shapes = linalg.eigh(A.toarray(), driver="evd")
        return np.cos(np.outer(t, np.sqrt(squares))) * (start @ shapes) @ (output @ shapes).T
    radius = 0.505 * sparse.linalg.eigsh(A, 1, tol=1e-3, return_eigenvectors=False)[0]
    series = cosine_series(t, radius, 1e-13)
    twice = (2 / radius * A - 2 * sparse.eye_array(len(start))).tocsr()
    kept, earlier, term = np.empty((series.shape[1], 201)), start, twice @ start / 2
    for k in range(len(kept)):
        kept[k] = output @ earlier
        earlier, term = term, twice @ term - earlier
    return series @ kept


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
