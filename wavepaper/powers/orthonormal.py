"""An orthonormal basis of the f-polynomials, which are as badly conditioned as 1, x, x^2, ...

Let L = d^2/dx^2 - q. Since L phi_k = k (k - 1) phi_(k-2), the f-polynomials of order k are those of
order k - 1 and any one solution of L v = phi_(k-2). The same holds with the orthonormal v_(k-2) in
the place of phi_(k-2). So each new function is found from one that is already orthonormal, and is
then orthogonalized itself. That is Arnoldi's iteration, and no power is ever formed.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array
from ..panels import Piecewise
from .pairs import LeastNormJoin, LocalPairs, OutwardJoin

if TYPE_CHECKING:
    from .formal import FormalPowers

# With Chebyshev's spacing, a panel's 24 points then hold the highest order to rounding.
_ORDERS_PER_PANEL = 3
_FEWEST_PANELS = 16
_ROUNDING = 16 * EPS  # about the most by which the functions are off


class OrthonormalBasis:
    """The functions v_0, ..., v_n, of mean square 1, whose first k + 1 span phi_0, ..., phi_k.

    An f-polynomial's *coordinates* are its coefficients in them. The arrays' axes are panel, point
    and k. The functions go one order beyond the powers', for the alternant of Tchebyshev's start.

    Attributes
    ----------
    values : Piecewise
    slopes : Piecewise
        Their derivatives if the powers came from q, and their first f-derivatives if from f.
    """

    def __init__(self, powers: "FormalPowers") -> None:
        count = powers.n + 2
        graded = panels.nodes(
            np.array(powers.interval), count // _ORDERS_PER_PANEL + _FEWEST_PANELS
        )
        pairs = _local_pairs(powers, graded[0])
        self.length = powers.interval[1] - powers.interval[0]
        self._weights = (np.diff(pairs.edges)[:, None] * panels.rule().integral[-1]).ravel()
        self._weights /= self._weights.sum()
        functions, self._as_found = self._arnoldi(pairs, *_two_solutions(powers, pairs), count)
        self.values, self.slopes = (
            Piecewise(pairs.edges, np.ascontiguousarray(part.T).reshape(-1, panels.POINTS, count))
            for part in functions
        )

    def _arnoldi(
        self, pairs: LocalPairs, f: Array, second: Array, count: int
    ) -> tuple[Array, Array]:
        """Return the functions with their slopes, and the coordinates of each one as it was found.

        Column k of that matrix is a solution of L v = v_(k-2) / length^2, if k is 2 or more.
        """
        dtype, join = np.result_type(f, second), LeastNormJoin(pairs)
        functions = np.zeros((2, count, len(self._weights)), dtype)  # value or slope, k, point
        as_found = np.zeros((count, count), dtype)
        for k in range(count):
            if k < 2:
                new = second if k else f
                new = new / np.abs(new[0]).max()  # Its square must not overflow.
            else:
                new = join.solve(functions[0, k - 2].reshape(f.shape[1:]) / self.length**2)
            new = new.reshape(2, -1).astype(dtype)
            for _ in range(2):  # The second pass removes what the rounding of the first has left.
                overlaps = (functions[0, :k] @ (self._weights * new[0]).conj()).conj()
                new -= overlaps @ functions[:, :k]
                as_found[:k, k] += overlaps
            as_found[k, k] = np.sqrt(self._weights @ np.abs(new[0]) ** 2)
            functions[:, k] = new / as_found[k, k]
        return functions, as_found

    def combine(self, coordinates: Array) -> Piecewise:
        """Return the f-polynomial with these coordinates."""
        return Piecewise(
            self.values.edges, self.values.values[..., : len(coordinates)] @ coordinates
        )

    def combine_slopes(self, coordinates: Array) -> Piecewise:
        """Return the same combination of the slopes."""
        return Piecewise(
            self.slopes.edges, self.slopes.values[..., : len(coordinates)] @ coordinates
        )

    def project(self, values: Array, n: int) -> Array:
        """Return the coordinates of an f-polynomial of order n, given at the panels' points."""
        functions = self.values.values.reshape(len(self._weights), -1)[:, : n + 1]
        return ((self._weights * values.ravel()).conj() @ functions).conj()

    def lowered(self, coordinates: Array) -> Array:
        """Return the coordinates of length^2 L P, whose order is two less, from those of P.

        P is a combination of the functions as they were found, and L takes those to the v_(k-2).
        """
        count = len(coordinates)
        if count <= 2:
            return 0 * coordinates[:1]
        found = self._as_found[2:count, 2:count]
        return linalg.solve_triangular(found, coordinates[2:], check_finite=False)

    def to_powers(self, powers: "FormalPowers", coordinates: Array) -> tuple[Array, Array]:
        """Return the coefficients (48) of an f-polynomial in the phi_k, and their errors.

        High derivatives magnify the rounding of the functions. Another rounding shows how much.
        """
        count, f0, x0 = len(coordinates), powers.f(powers.x0), np.array(powers.x0)
        values = self.values(x0)[:count]
        derivatives = powers._to_f_derivative(x0, values, self.slopes(x0)[:count])
        rows = np.array([values / f0, derivatives * f0])
        perturbed = rows * (1 + _ROUNDING * np.random.default_rng(0).uniform(-1, 1, rows.shape))
        with np.errstate(all="ignore"):  # At a high order on a short interval they overflow.
            alpha, other = (self._by_lowering(each, coordinates) for each in (rows, perturbed))
            return alpha, np.abs(other - alpha)

    def _by_lowering(self, rows: Array, coordinates: Array) -> Array:
        """Return all alpha_k, given the two rows that take coordinates to alpha_0 and alpha_1.

        The rows for the next two apply L first, as `lowered` does, and begin two columns later.
        """
        count, alpha = len(coordinates), []
        for k in range(0, count, 2):
            alpha += [*(rows @ coordinates[k:])]
            if k + 2 < count:
                factors = self.length**2 * np.array([(k + 1) * (k + 2), (k + 2) * (k + 3)])
                found = self._as_found[k + 2 : count, k + 2 : count]
                right_side = rows[:, :-2].T / factors
                rows = linalg.solve_triangular(found, right_side, "T", check_finite=False).T
        return np.array(alpha[:count])


def _local_pairs(powers: "FormalPowers", graded: Array) -> LocalPairs:
    """Return pairs of solutions, on these panels split so that they are short for q or f."""
    if powers._q is not None:
        edges = panels.merge(powers._q.edges, graded)
        return LocalPairs.from_potential(powers._q.on(edges), edges)
    f, edges = powers._f, panels.merge(powers._df.edges, graded)
    edges = panels.resolve(lambda x: f(x) ** -2, edges, local=True, scouts=0).edges
    # On a panel over which f changes by more than a factor e, the pair would cancel.
    values = f(panels.nodes(edges))
    changes = np.abs(np.log(values[:, 1:] / values[:, :-1])).sum(axis=1)
    parts = zip(edges, edges[1:], np.ceil(changes).astype(int) + 1, strict=False)
    edges = panels.merge(edges, np.concatenate([np.linspace(*part) for part in parts]))
    return LocalPairs.from_solution(f(panels.nodes(edges)), edges)


def _two_solutions(powers: "FormalPowers", pairs: LocalPairs) -> tuple[Array, Array]:
    """Return f, and a solution that is far from a multiple of it: it is 0 where f is largest."""
    f = powers._f(panels.nodes(pairs.edges))
    slopes = powers._df.on(pairs.edges) if powers._knows_q else 0 * f
    largest = int(np.abs(powers._f(pairs.edges)).argmax())
    return np.array([f, slopes]), OutwardJoin(pairs, largest).solve(0, slope=1)
