"""What one step of the march must keep. The energies are integrated here, from values of u."""

import numpy as np
import pytest

from wavepaper.solver.lattice.assembly import assemble
from wavepaper.solver.lattice.basis import JUMPS, slots
from wavepaper.solver.lattice.evaluation import evaluate
from wavepaper.solver.lattice.grid import Grid
from wavepaper.solver.lattice.march import History
from wavepaper.solver.setup import Arguments, set_up

CELLS, ROW, COLUMN = 4, 2, 3  # the tile that is looked at
MASS = 1e-2  # the least weight of u itself in the energy
MEDIA = {  # q / density and the impedance. The wave speed is 1.
    "plain": (0.0, lambda x: 1 + 0 * x),
    "horn": (0.0, lambda x: np.exp(2 * x)),
    "horn with a mass": (40.0, lambda x: np.exp(2 * x)),
}
each_order = pytest.mark.parametrize("order", [6, 14])


class Tile:
    """One tile of a lattice, and the two under it."""

    def __init__(self, medium, order):
        self.q, self.Z = MEDIA[medium]
        in_x = dict(q=lambda x: self.q * self.Z(x), damping=0.0, density=self.Z, stiffness=self.Z)
        problem = set_up(Arguments(in_x | dict(g=1.0, h=0.0), (0, 1), 1, 1e-10, ("free", "free")))
        self.lattice, self.size = assemble(Grid(problem, CELLS, order)), slots(order)
        columns = self.lattice.columns
        self.step = columns.matrices.step[columns.kind[COLUMN]]

    def on_edges(self, own=None, below=None):
        """Return u and its slope on the lower edges, weighted so that their square is the energy.

        They are those of the tile's own state, or else of the two states below.
        """
        grid, states = self.lattice.grid, np.zeros((3, 2 * CELLS + 1, self.size))
        if below is None:
            states[2, COLUMN], nudge = own, 1e-12
        else:
            states[1, [COLUMN - 1, COLUMN + 1]], nudge = below, -1e-12
        s, weights = np.polynomial.legendre.leggauss(30)
        s, weights = np.append(s - 1, s + 1) / 2, np.tile(weights / 2, 2)
        x, t = (COLUMN + s) * grid.r, (ROW - 1 + abs(s) + nudge) * grid.r
        u, u_x, u_t = (evaluate(self.lattice, History(states, 1), x, t, k) for k in ("", "x", "t"))
        both = [np.sqrt(self.q * grid.r**2 + MASS) * u, grid.r * (u_x + np.sign(s) * u_t)]
        return (np.sqrt(weights * self.Z(x)) * both).ravel()


@each_order
@pytest.mark.parametrize("medium", MEDIA)
def test_the_basis_is_orthogonal_in_the_energy(medium, order):
    tile = Tile(medium, order)
    values = np.array([tile.on_edges(own) for own in np.eye(tile.size)[:-2]])
    gram = values @ values.T
    assert np.abs(gram / gram[0, 0] - np.eye(len(gram))).max() < 1e-7


@each_order
@pytest.mark.parametrize("medium", MEDIA)
def test_a_step_gains_no_energy(medium, order):
    """The step is an orthogonal projection, so what it loses is the energy of what it misses."""
    tile = Tile(medium, order)
    for below in np.random.default_rng(0).standard_normal((5, 2, tile.size)):
        below[:, JUMPS] = 0
        before, after = tile.on_edges(below=below), tile.on_edges(tile.step @ below.ravel())
        assert after @ after <= before @ before
        lost, missed = before @ before - after @ after, np.sum((before - after) ** 2)
        assert lost == pytest.approx(missed, abs=1e-7 * (before @ before))


@each_order
@pytest.mark.parametrize("medium", ["plain", "horn"])
def test_a_step_keeps_a_constant(medium, order):
    tile = Tile(medium, order)
    one = np.eye(tile.size)[0]
    u = tile.on_edges(one).reshape(2, -1)
    assert np.abs(u[1]).max() < 1e-14 < u[0].min()  # That state has no slope.
    # The two sides' shares are built to cancel exactly, since even rounding would add up.
    after = tile.step @ np.tile(one, 2)
    assert after[0] == pytest.approx(1, abs=3e-16) and not after[1:].any()
