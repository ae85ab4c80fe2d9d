"""Modes and responses where the density vanishes or is complex, against closed forms."""

import pickle

import numpy as np
import pytest
from paths import DATA
from scipy import optimize, special

import wavepaper as wp
from wavepaper.report import max_abs

X = np.linspace(0, 1, 11)
AXIS = {"stiffness": "x", "left": "regular"}


def roots(f, top, count):
    w = np.linspace(top / 1e4, top, 3001)
    changes = np.flatnonzero(np.diff(np.sign(f(w))))[:count]
    return np.array([optimize.brentq(f, w[k], w[k + 1], xtol=1e-15) for k in changes])


@pytest.mark.parametrize("power", [0.5, 1, 2, 13])
def test_a_density_that_vanishes_at_a_fixed_end(power):
    nu = 1 / (power + 2)
    exact = roots(lambda z: special.jv(nu, z), 30, 6) / (2 * nu)
    H = wp.modes(0, (0, 1), 6, density=f"x^{power}")
    assert max_abs(H.frequencies / exact - 1) < 1e-12
    shape = np.sqrt(X) * special.jv(nu, 2 * nu * exact[0] * X ** (0.5 / nu))
    assert max_abs(H(X)[:, 0] / H(0.5)[0] - shape / shape[5]) < 1e-11


def test_massless_stretches():
    def mismatch(k):  # of the even modes, and of the odd ones
        c, s = np.cos(k / 4), np.sin(k / 4)
        return (c - 0.75 * k * s) * (s + 0.75 * k * c)

    H = wp.modes(0, (-1, 1), 8, density="2(abs(x) < 0.25)")
    assert max_abs(H.eigenvalues / (roots(mismatch, 60, 8) ** 2 / 2) - 1) < 1e-12
    assert max_abs(H(0.75) - H(0.25) / 3) < 1e-12


def test_an_ocean_with_a_mixed_layer():
    """Under 50 m of mixed water, N falls exponentially, and the modes are Bessel's functions."""
    N, b, top, depth = 5e-3, 1300, 50, 4000

    def mismatch(slowness):
        above, below = (N * b * slowness * np.exp(-z / b) for z in (top, depth))
        j, y = (f(0, above) - top / b * above * f(1, above) for f in (special.jv, special.yv))
        return j * special.y0(below) - y * special.j0(below)

    H = wp.modes(0, (0, depth), 5, density=f"{N**2} exp(-2x/{b}) (x > {top})")
    assert max_abs(H.frequencies / roots(mismatch, 4, 5) - 1) < 1e-11


@pytest.mark.parametrize(
    ("density", "stiffness", "damping", "length", "omega"),
    [
        (1, 1 - 0.02j, 0, 1, 1.5),
        (2 + 0.3j, 1, 0, 1, 40),
        (-10 + 1j, 1, 0, 1, 3),  # a metal, in optics
        (1 / 9e16, 1, 72.9, 1e-3, 62832),  # copper
        (0, 1, 3, 1, 500),  # heat
    ],
)
def test_the_response_of_a_slab(density, stiffness, damping, length, omega):
    medium = {"density": density, "stiffness": stiffness, "damping": damping}
    H = wp.response(0, (0, length), omega, left="free", right="u = 1", **medium)
    k = np.sqrt((density * omega**2 + 1j * omega * damping) / stiffness) * length
    assert max_abs(H(X * length)[:, 0] - np.cos(k * X) / np.cos(k)) < 1e-11
    assert max_abs(H.dx(X * length)[:, 0] * length / k + np.sin(k * X) / np.cos(k)) < 1e-11


def test_modes_with_a_complex_medium_and_of_diffusion():
    n, zeros = np.arange(1, 21), special.jn_zeros(0, 3)
    H = wp.modes(0, (0, 1), 20, density=1 + 0.1j, stiffness=2 - 0.04j)
    assert max_abs(H.frequencies / np.sqrt((2 - 0.04j) / (1 + 0.1j)) - np.pi * n) < 1e-11
    H = wp.modes(0, (0, 1), 20, density=0, damping=2)
    assert max_abs(H.frequencies / (-0.5j * (np.pi * n) ** 2) - 1) < 1e-12
    assert max_abs(H(0.3) - np.sin(0.3 * np.pi * n)) < 1e-10
    H = wp.modes(0, (0, 1), 3, density="x", stiffness="x(1 - 0.02i)", left="regular")
    assert max_abs(H.frequencies - np.sqrt(1 - 0.02j) * zeros) < 1e-11


def test_the_skin_effect_in_a_wire():
    H = wp.response(0, (0, 1), 50, density=0, damping="x", right="u = 1", **AXIS)
    k = np.sqrt(50j)
    assert max_abs(H(X)[:, 0] - special.jv(0, k * X) / special.jv(0, k)) < 1e-11


def test_a_drum_with_a_heavy_rim_or_a_massless_centre():
    def rim(w, order):
        return special.jv(order, w) * special.y0(2 * w) - special.yv(order, w) * special.j0(2 * w)

    exact = roots(
        lambda w: special.j1(w / 2) * rim(w, 0) - 2 * special.j0(w / 2) * rim(w, 1), 13, 6
    )
    H = wp.modes(0, (0, 1), 6, density="x*where(x < 0.5, 1, 4)", **AXIS)
    assert max_abs(H.frequencies - exact) < 1e-11
    assert len(H._chain) < 200
    H = wp.modes(0, (0, 1), 3, density="4x(x > 0.5)", **AXIS)
    assert max_abs(H.frequencies - roots(lambda w: rim(w, 1), 13, 3)) < 1e-11


def test_the_recipe_for_a_mass_gives_nine_digits():
    with pytest.raises(ValueError, match="thin dense layer.*breaks.*1e-7") as refusal:
        wp.modes(0, (0, 1), right="u_x + 0.5u_tt = 0")
    assert "did you mean" not in str(refusal.value)
    layer = {"density": "where(x > 1, 0.5/1e-7, 1)", "stiffness": "where(x > 1, 1000, 1)"}
    H = wp.modes(0, (0, 1 + 1e-7), 3, right="free", breaks=[1], **layer)
    assert max_abs(H.frequencies / roots(lambda w: np.cos(w) - w * np.sin(w) / 2, 9, 3) - 1) < 1e-9


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"density": "x - 0.5"}, "density must not be negative"),
        ({"density": 0}, "there is no mode"),
        ({"stiffness": "abs(x - 0.5) > 0.1"}, "stiffness must be positive or complex"),
        ({"density": "x < 0.5", "right": "outgoing"}, "where the density is zero"),
        ({"q": "x", "breaks": np.linspace(0, 1, 10**6)}, "the limit is 120,000"),
        ({"breaks": [0.5j]}, "must be real"),
        ({"left": "u = 1", "omega": np.broadcast_to(1.0, 2 * 10**7)}, "the limit is 10,000,000"),
    ],
)
def test_refusals(given, message):
    solver = wp.response if "omega" in given else wp.modes
    with pytest.raises(ValueError, match=message):
        solver(**{"q": 0, "interval": (0, 1), "right": "fixed"} | given)


def test_stored_harmonics_of_format_2():
    H = pickle.loads((DATA / "harmonics-2.pickle").read_bytes())
    k = 1.5 / np.sqrt(1 - 0.02j)
    assert max_abs(H(X)[:, 0] - np.cos(k * (1 - X)) / np.cos(k)) < 1e-11


def test_stored_harmonics_of_format_1_keep_their_values_and_slopes():
    """These were in travel time. The file has what that release gave for them."""
    for H, x, v, slope in pickle.loads((DATA / "harmonics-1-media.pickle").read_bytes()):
        for again in H, pickle.loads(pickle.dumps(H)):
            assert max_abs(again(x) - v) < 1e-12 * max_abs(v)
            assert max_abs(again.dx(x) - slope) < 1e-11 * max_abs(slope)


@pytest.mark.parametrize("left", ["fixed", "regular"])
def test_solve_sends_diffusion_to_the_frequencies(left):
    with pytest.raises(ValueError, match="wp.response take a density of zero"):
        wp.solve(0, "x", 0, (0, 1), 1, left=left, right="free", density=0, damping=1)


def test_a_file_s_name_is_not_taken_for_a_mass():
    with pytest.raises(ValueError, match="read_table"):
        wp.modes(0, (0, 1), left="u = flutter.csv")
