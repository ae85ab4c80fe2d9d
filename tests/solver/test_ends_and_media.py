"""`solve` with ends, media, jumps and sources, against exact solutions found in other ways."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from paths import DATA
from problems import FIXED, harmonic, smooth_media, steps
from scipy import optimize, special

import wavepaper as wp
from wavepaper.report import mismatch


def test_a_square_barrier_between_fixed_ends():
    u = wp.solve("1.5*(x > 50)*(x < 60)", "exp(-(x - 25)^2/2)", 0, (0, 100), 40, **FIXED)
    assert u(40, 40) == pytest.approx(0.0435309, abs=5e-8) and u.cells < 100


def test_a_damped_line_with_a_drive():
    u = wp.solve(0, 0, 0, (0, 1), 2.1, damping=0.1, left="u = 2/pi*atan(20t)", right="free")
    assert u(1, 2.1) == pytest.approx(1.84969398, abs=5e-9)


def test_a_pulse_from_impedance_25_into_16():
    Z = "where(x < sqrt(2), 25, 16)"
    u = wp.solve(
        0, "exp(-(x + 8)^2)", "2*(x + 8)*exp(-(x + 8)^2)", (-40, 40), density=Z, stiffness=Z
    )
    assert u([8**0.5 - 12, 12], 20) == pytest.approx([9 / 41, 50 / 41], abs=1e-11)


def test_a_tube_of_44_sections_rings_at_its_resonances_after_10000_transits():
    edges, area = np.linspace(0, 1, 45), np.random.default_rng(1).uniform(0.5, 4, 44)
    tube = dict(density=steps(edges, area), stiffness=steps(edges, area), right="fixed")
    u = wp.solve(0, 0, 0, (0, 1), 1e4, left="u_x = exp(-((t - 3)/0.5)^2)", **tube)

    def at_mouth(w):
        return harmonic(edges, area, area, 0 * area, 0 * area, 1j * w, (1, 0))(np.array(1.0)).real

    grid = np.linspace(0.1, 25, 500)
    changes = np.flatnonzero(np.diff(np.sign([at_mouth(w) for w in grid])))
    tones = [optimize.brentq(at_mouth, *grid[k : k + 2], xtol=1e-15) for k in changes]
    # The drive is even about t = 3, so that only sines of t - 3 are left.
    t = np.random.default_rng(0).uniform(10, 1e4, 300)
    sines = np.sin(np.outer(t - 3, tones))
    assert mismatch(sines @ np.linalg.lstsq(sines, u(0, t))[0], u(0, t)) < 1e-9


def test_a_faint_thin_barrier():
    u = wp.solve("0.005*exp(-((x-0.089)/0.0007)^2)", "1+cos(100*x)", 0, (-1, 1), tol=1e-8)
    assert u(0, 1) == pytest.approx(1.8623160468, abs=2e-8)


@pytest.mark.parametrize(("height", "width"), [(1e5, 1e-3), (1e9, 1e-7), (1e6, 1e-3), (1e8, 5e-4)])
def test_a_named_thin_barrier_keeps_the_cells_large(height, width):
    edges, ones = np.array([0, 3.3, 3.3 + width, 10]), np.ones(3)
    q = np.array([0, height, 0])
    v = harmonic(edges, ones, ones, q, 0 * ones, 3j, (0, 1))
    drive = wp.End(u=1, value=lambda t: v(edges[-1]).real * np.cos(3 * t))
    u = wp.solve(
        steps(edges, q),
        lambda x: v(x).real,
        0,
        (0, 10),
        30,
        left="fixed",
        right=drive,
        breaks=edges[1:3],
    )
    x = np.linspace(0, 10, 99)
    assert mismatch(u(x, 30), v(x).real * np.cos(90)) < 1e-9
    assert u.cells < 30 or height * width > 1e4  # So little passes that the powers cancel.


def test_a_centrifugal_barrier_keeps_the_cells_large():
    def v(x):
        j, y = special.spherical_jn, special.spherical_yn
        return x * (j(1, 3 * x) - y(1, 3 * x) * j(1, 0.003) / y(1, 0.003))

    drive = wp.End(u=1, value=lambda t: v(5) * np.cos(3 * t))
    u = wp.solve("2/x^2", v, 0, (0.001, 5), 100, left="fixed", right=drive)
    x = np.geomspace(0.001, 5, 99)
    assert mismatch(u(x, 100), v(x) * np.cos(300)) < 1e-10 and u.cells < 50


def test_thousands_of_reflections():
    u = wp.solve(0, "min(x/0.3, (1 - x)/0.7)", 0, (0, 1), 5001, **FIXED)
    assert u(0.7, 5001) == pytest.approx(-1, abs=1e-10)


@pytest.mark.parametrize(("q", "d"), [(4, 0), (4, 0.3)])
def test_a_kink_at_a_thousandth_of_the_interval(q, d):
    """So many rows of such small tiles add up any error in how a tile treats a constant."""
    u = wp.solve(q, "min(x/0.317, (1 - x)/0.683)", 0, (0, 1), 4, damping=d, **FIXED)
    k = np.pi * np.arange(1, 400_000)
    w = np.sqrt(k * k + q - d * d / 4)
    swings = np.exp(-2 * d) * (np.cos(4 * w) + d / 2 * np.sin(4 * w) / w)
    series = 2 * np.sin(0.317 * k) / (k * k * 0.317 * 0.683) * swings * np.sin(0.6 * k)
    assert u(0.6, 4) == pytest.approx(series.sum(), abs=2e-10) and u.cells == 1000


@pytest.mark.slow
def test_a_jump_at_a_thousandth_of_the_interval():
    u = wp.solve(0, "x > 0.317", 0, (0, 1), 6, **FIXED)
    assert u([0.3, 0.33], 6) == pytest.approx([0, 1], abs=1e-10)


def test_a_condition_that_feeds_energy_in():
    u = wp.solve(0, "exp(-2x)", "2*exp(-2x)", (0, 3), 4, left="u_x + 2u = 0", right="u_x + 2u = 0")
    assert u(1, 4) == pytest.approx(np.exp(6), rel=1e-9)
    with pytest.warns(wp.AccuracyWarning, match="unstable"):
        wp.solve(
            0, "exp(-2x)", "-2*exp(-2x)", (0, 3), 12, left="u_x + 2u = 0", right="u_x + 2u = 0"
        )


def test_a_source_with_edges_and_one_that_moves():
    u = wp.solve(0, 0, 0, (-10, 10), source=lambda x, t: 1 if abs(x) < 1 else 0)
    assert u(0, [0.5, 5]) == pytest.approx([0.125, 4.5], abs=1e-10)
    source = "(1.5 - 3*(x - t/2)^2)*exp(-(x - t/2)^2)"
    u = wp.solve(0, "exp(-x^2)", "x*exp(-x^2)", (-12, 12), source=source)
    assert u([3, 4], 6) == pytest.approx([1, np.exp(-1)], abs=1e-10)


def test_derivatives_in_a_medium():
    w, k = np.hypot(np.pi / np.log(2), 0.5), np.pi / np.log(2)
    u = wp.solve(
        0, "sin(pi*log(1 + x)/log(2))/sqrt(1 + x)", 0, (0, 1), 3, stiffness="(1 + x)^2", **FIXED
    )
    x, t = np.linspace(0, 1, 31), np.linspace(3, 0, 31)
    s = k * np.log1p(x)
    assert mismatch(u.dt(x, t), -w * np.sin(s) / np.sqrt(1 + x) * np.sin(w * t)) < 1e-9
    assert (
        mismatch(u.dx(x, t), (k * np.cos(s) - np.sin(s) / 2) / (1 + x) ** 1.5 * np.cos(w * t))
        < 1e-9
    )


def test_one_end_doubles_the_height_of_the_domain():
    u = wp.solve(0, 0, 0, (0, 10), left="u = sin(t)", density=4)
    assert u.t_max == 20 and u(2, 16) == pytest.approx(np.sin(12), abs=1e-10)
    assert np.isnan(u([-0.1, 2, 10], [1, 16.1, 0.1])).all()
    assert u.plot(0, ax=Figure().add_subplot()).lines[0].get_xdata()[-1] == 20
    picture = u.plot(ax=Figure().add_subplot()).collections[0].get_array()
    assert picture[-1].count() == 1 and picture[-1, 0] == pytest.approx(np.sin(20))


def test_an_animation_plays_and_saves(tmp_path):
    from PIL import Image

    film = wp.solve(0, "sin(pi*x)", 0, (0, 1), 2, **FIXED).animate(frames=5, t_max=1)
    assert "data:image/png" in film._repr_html_()
    film.save(tmp_path / "u.gif")
    assert Image.open(tmp_path / "u.gif").n_frames == 5
    assert film._func(4)[0].get_ydata().min() == pytest.approx(-1)


def test_pickles_need_no_functions():
    _, arguments = smooth_media(np.random.default_rng(4))
    u = wp.solve(**arguments)
    x, t = np.linspace(*u.interval, 50), u.t_max / 4
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(u))(x, t), u(x, t))


def test_a_pickle_of_format_2_still_opens():
    """A step from the left into a slower layer, on top of t^2 / 2 from a source."""
    u = pickle.loads((DATA / "layers-format-2.pickle").read_bytes())
    assert u([0.1, 0.9, 1.4], [1, 1.5, 1.5]) == pytest.approx([1.5, 1.125 + 2 / 3, 1.125], abs=1e-9)


@pytest.mark.parametrize("version", [2, 3])
def test_pickles_of_every_feature_give_what_they_gave(version):
    """Each comes with points, and with u and u_x there, from the version that saved it."""
    saved = DATA / f"solutions-format-{version}.pickle"
    for name, (u, x, t, values, slopes) in pickle.loads(saved.read_bytes()).items():
        np.testing.assert_allclose(u(x, t), values, 0, u.error_estimate + 1e-12, err_msg=name)
        np.testing.assert_allclose(u.dx(x, t), slopes, 0, 1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (dict(density="x - 0.5"), "density must be real and positive"),
        (dict(density="x^2"), "density must be real and positive"),
        (dict(stiffness="1 + 1i"), "stiffness must be real and positive"),
        (dict(stiffness=0), "stiffness must be real and positive"),
        (dict(left="periodic", right="free", t_max=1), "make both"),
        (dict(left="periodic"), "make both"),
        (FIXED, "give a finite t_max"),
        (dict(left="open"), 'left = "open".*"fixed".*"free".*"outgoing"'),
        (dict(right="fixd"), 'right.*did you mean "fixed"'),
        (dict(left="u^2 = 1"), "left.*not linear"),
        (dict(left="u_x = tanh(u)"), "not linear"),
        (dict(left="t*u = 1"), "constant coefficients"),
        (dict(left="u_xx = 0"), "left.*not known"),
        (dict(left="t = 1"), "says nothing of u"),
        (dict(left="u = 1 = t"), "one ="),
        (dict(left="u_t + u_x = 0"), "left is ill-posed"),
        (dict(right="u_t = 2*u_x", stiffness=4), "right is ill-posed"),
        (dict(left="u = 1/t"), "left is not finite at t = 0"),
        (dict(left=0), "left must be"),
        (dict(FIXED, t_max=1e12), "too big.*lower t_max"),
        (dict(source="y"), "source.*x or t"),
        (dict(source="x > t"), "source is too intricate"),
        (dict(breaks=[2]), "breaks.*outside"),
    ],
)
def test_bad_input_names_the_argument_and_the_cure(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        wp.solve(0, 1, 0, (0, 1), **arguments)


def test_a_hopeless_run_stops_after_two_passes(capsys):
    with pytest.warns(wp.AccuracyWarning, match="unstable"):
        wp.solve("-2*sech(x)^2", "(1 + 1i)*tanh(x)", 0, (-60, 60), progress=True)
    assert "pass 3" not in capsys.readouterr().err
