"""`solve` with ends, media, jumps and sources, against exact solutions found in other ways."""

import os
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special

import wavepaper as wp
from wavepaper import reference
from wavepaper.report import max_abs, mismatch

FIXED = {"left": "fixed", "right": "fixed"}


def steps(edges, values):
    return lambda x: np.asarray(values)[np.searchsorted(edges[1:-1], x)]


def harmonic(edges, density, stiffness, q, damping, lam, start):
    """Return v and v' for which v exp(lam t) solves the equation in constant layers."""
    roots = np.sqrt((q + lam * damping + lam**2 * density) / stiffness + 0j)

    def carry(k, state, distance):
        z = roots[k] * distance
        across = distance * np.sinc(1j * z / np.pi)
        return (
            state[0] * np.cosh(z) + state[1] * across / stiffness[k],
            state[1] * np.cosh(z) + state[0] * across * stiffness[k] * roots[k] ** 2,
        )

    states = [start]
    for k, width in enumerate(np.diff(edges)):
        states.append(carry(k, states[-1], width))

    def v(x, slope=False):
        k = np.searchsorted(edges[1:-1], x)
        value, flux = carry(k, np.moveaxis(np.array(states, complex)[k], -1, 0), x - edges[k])
        return flux / stiffness[k] if slope else value

    return v


def some_end(random, sign, at, u, u_x, u_t, speed, length):
    """Return no condition, or a passive one that the solution u meets."""
    if (kind := random.integers(7)) == 0:
        return None
    mixed = random.uniform(0, 3) / length, sign, random.uniform(0, 3) / speed
    a, b, c = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, sign * speed, 1), (*mixed[:2], 0), mixed][
        kind - 1
    ]
    return wp.End(a, b, c, lambda t: a * u(at, t) + b * u_x(at, t) + c * u_t(at, t))


def layers(random):
    """Waves of a few frequencies in layers at any place, in any units, with any ends."""
    count = int(random.choice([1, 2, 3, 7, 30, 200], p=[0.1, 0.3, 0.2, 0.2, 0.15, 0.05]))
    length, speed, mass = 10 ** random.uniform(-4, 4, 3)
    edges = (np.r_[0, np.cumsum(random.uniform(0.2, 1, count))]) * length / count
    edges += random.uniform(-2, 1) * length
    contrast, rate = random.choice([0, 0.3, 2 / count**0.4]), speed / length
    density, stiffness = (
        mass * np.exp(random.uniform(-1, 1, (2, count)) * contrast) * [[1], [speed**2]]
    )
    q = random.uniform(0, 1, count) * density * rate**2 * random.choice([0, 10, 100])
    damping = random.uniform(0, 1, count) * density * rate * random.choice([0, 0, 0.5, 5])
    lams = 1j * rate * random.uniform(1, random.choice([10, 60]), 3)
    starts = [random.normal(size=2) * [1, 5 * mass * speed * rate] for _ in lams]
    vs = [
        harmonic(edges, density, stiffness, q, damping, *each)
        for each in zip(lams, starts, strict=True)
    ]
    part = np.real if random.integers(3) else np.asarray

    def u(x, t, slope=False, power=0):
        return part(
            sum(lam**power * v(x, slope) * np.exp(lam * t) for lam, v in zip(lams, vs, strict=True))
        )

    derivatives = lambda x, t: u(x, t, slope=True), lambda x, t: u(x, t, power=1)  # noqa: E731
    left, right = (
        some_end(
            random, sign, edges[k], u, *derivatives, np.sqrt(stiffness[k] / density[k]), length
        )
        for sign, k in ((-1, 0), (1, -1))
    )
    names = dict(q=q, density=density, stiffness=stiffness, damping=damping)
    return u, dict(
        {name: steps(edges, values) for name, values in names.items()},
        g=lambda x: u(x, 0),
        h=lambda x: u(x, 0, power=1),
        interval=edges[[0, -1]],
        t_max=10 ** random.uniform(-2, 1.7) / rate if left and right else None,
        left=left,
        right=right,
    )


def smooth_media(random):
    """A travelling wave with a bend, and the source that makes it a solution."""
    a, b, c, k, w = random.uniform(-1, 1, 5) * [1.5, 1.5, 3, 12, 12]
    bend, length = random.uniform(-1, 1) * random.integers(2), random.uniform(0.3, 3)
    mass, loss = random.uniform(0, 30) + 0.3j * random.integers(2), random.uniform(0, 2)
    medium = dict(
        q=lambda x: mass * (1.5 + np.sin(c * x)),
        density=lambda x: np.exp(a * np.sin(2 * x)),
        stiffness=lambda x: np.exp(b * np.cos(x)),
        damping=lambda x: loss * x**2,
    )

    def phase(x, t):
        return k * x - w * t + bend * x * t

    def u(x, t):
        return np.sin(phase(x, t))

    def u_x(x, t):
        return (k + bend * t) * np.cos(phase(x, t))

    def u_t(x, t):
        return (bend * x - w) * np.cos(phase(x, t))

    def source(x, t):
        q, density, stiffness, damping = (function(x) for function in medium.values())
        own = q - density * (bend * x - w) ** 2 + stiffness * (k + bend * t) ** 2
        return own * u(x, t) + damping * u_t(x, t) + b * np.sin(x) * stiffness * u_x(x, t)

    left, right = (
        some_end(
            random,
            sign,
            at,
            u,
            u_x,
            u_t,
            np.sqrt(medium["stiffness"](at) / medium["density"](at)),
            1,
        )
        for sign, at in ((-1, 0.0), (1, length))
    )
    data = dict(g=lambda x: u(x, 0), h=lambda x: u_t(x, 0), interval=(0, length), source=source)
    t_max = random.uniform(0.1, 6) if left and right else None
    return u, dict(**medium, **data, t_max=t_max, left=left, right=right)


def rays(random, on_lattice=True):
    """Kinks, jumps and a drive, in up to three layers, followed ray by ray."""
    parts, count = int(random.choice([4, 10, 24, 100, 360])), int(random.integers(1, 4))

    def placed(shares):
        return np.round(shares * parts) / parts if on_lattice or random.integers(2) else shares

    times = np.r_[0, placed(np.arange(1, count) / count + random.uniform(-0.05, 0.05)), 1]
    Z, speed = np.exp(random.uniform(-1, 1, (2, count)) * [[1], [random.integers(2)]])
    edges = np.r_[0, np.cumsum(np.diff(times) * speed)]
    kink, jump, push, off = placed(random.uniform(0.2, 0.8, 4))
    a, b, c, d, e = random.normal(size=5) * random.integers(0, 2, 5)
    kinds = random.choice(["fixed", "free", "outgoing"], 2)

    def g(s):
        return np.sin(3 * s) + a * abs(s - kink) + b * (s > jump)

    def momentum(s):  # The integral of Z h
        return c * np.interp(np.maximum(s, push), times, np.r_[0, np.cumsum(Z * np.diff(times))])

    def drive(t):
        return d * np.sin(4 * t) + e * (t < off)

    def wave(k, sign, s, t):
        """The part of u in layer k that moves to the right if sign is 1."""
        edge, other = times[k + (sign < 0)], k - sign
        found = (g(s - sign * t) - sign * momentum(s - sign * t) / Z[k]) / 2
        if not (late := t > sign * (s - edge)).any():
            return found
        when = (t - sign * (s - edge))[late]
        back = wave(k, -sign, edge + 0 * when, when)
        if 0 <= other < count:
            through = wave(other, sign, edge + 0 * when, when)
            found[late] = (2 * Z[other] * through + (Z[k] - Z[other]) * back) / (Z[k] + Z[other])
        else:
            found[late] = {
                "fixed": (sign > 0) * drive(when) - back,
                "free": back - sign * momentum(edge) / Z[k],
                "outgoing": (g(edge) - sign * momentum(edge) / Z[k]) / 2,
            }[kinds[int(sign < 0)]]
        return found

    def u(x, t):
        s, layer, found = np.interp(x, edges, times), np.searchsorted(edges[1:-1], x), 0 * x
        for k in range(count):
            here = layer == k
            found[here] = sum(wave(k, sign, s[here], t[here]) for sign in (1, -1))
        return found

    return u, dict(
        q=0,
        g=lambda x: g(np.interp(x, edges, times)),
        h=lambda x: c * (np.interp(x, edges, times) > push),
        interval=edges[[0, -1]],
        t_max=random.uniform(0.3, 2),
        density=steps(edges, Z / speed),
        stiffness=steps(edges, Z * speed),
        left=wp.End(u=1, value=drive) if kinds[0] == "fixed" else kinds[0],
        right=kinds[1],
    )


def stray_rays(random):
    return rays(random, on_lattice=False)


def telegraph(random):
    """A box and a ramp with mass and damping, on a ring or a line, by Riemann's function."""
    q, d, (a, b) = random.uniform(-2, 30), random.uniform(0, 4), random.normal(size=2)
    low, high = np.sort(random.choice(np.arange(1, 20), 2, replace=False)) / 20
    ring, m = bool(random.integers(2)), np.sqrt(q - d * d / 4 + 0j)

    def g(x):
        return (a + b * (x - low)) * (x > low) * (x < high)

    def u(x, t):
        total = 0
        for y in x + np.arange(-2, 3)[:, None] if ring else [x]:

            def integrand(s, y=y):
                z = m * np.sqrt(np.maximum(t * t - (y - s) ** 2, 1e-300))
                return (d / 2 * special.jv(0, z) - m * m * t * special.jv(1, z) / z).real * (
                    a + b * (s - low)
                )

            total += (
                g(y - t)
                + g(y + t)
                + reference.integral(integrand, *np.clip([y - t, y + t], low, high))
            )
        return np.exp(-d * t / 2) * total / 2

    ends = dict(left="periodic", right="periodic", t_max=1.47) if ring else {}
    return u, dict(q=q, g=g, h=0, interval=(0, 1), damping=d, **ends)


def thin_barriers(random):
    """A standing wave over a smooth barrier that is faint or tall, but not too thin to find."""
    width, centre, w = (
        10 ** random.uniform(-3.1, -1),
        random.uniform(-0.8, 0.8),
        random.uniform(1, 60),
    )
    height = 10 ** random.uniform(-7, 1.5) / width

    def q(x):
        return height * np.exp(-(((x - centre) / width) ** 2))

    with warnings.catch_warnings(action="ignore"):  # A cautious one, of 1e-10 at worst.
        f = wp.FormalPowers.from_potential(lambda x: q(x) - w * w, (-1, 1), 0, slope=1j * w).f
    return lambda x, t: f(x).real * np.cos(w * t), dict(
        q=q, g=lambda x: f(x).real, h=0, interval=(-1, 1)
    )


def judge(case, seed):
    """Return the error as a share of what is promised and of the estimate, and any warning."""
    random = np.random.default_rng(seed)
    exact, arguments = case(random)
    tol = 1e-10 if seed % 3 else 10 ** random.uniform(-12, -3)
    tol = max(tol, 1e-5) if case is stray_rays and seed % 5 else tol
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wp.AccuracyWarning)
        u = wp.solve(**arguments, tol=tol)
    x = np.clip(random.uniform(-0.02, 1.02, 1000), 0, 1) * np.ptp(u.interval) + u.interval[0]
    x = np.minimum(x, u.interval[1])
    t = np.clip(random.uniform(0, 1.02, 1000), 0, 1) * np.maximum(u._lattice.domain.top(x), 0)
    error = max_abs(u(x, t) - exact(x, t))
    return error / (10 * tol * u.max_abs), error / u.error_estimate, caught, tol, u


CASES = {layers: 24, smooth_media: 9, rays: 24, stray_rays: 3, telegraph: 6, thin_barriers: 9}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_the_promise(case):
    tally, faults = {"right": 0, "warned": 0}, []
    for seed in range(1, 1 + CASES[case] * int(os.environ.get("WAVEPAPER_SOAK", 1))):
        of_promise, of_estimate, caught, tol, _ = judge(case, seed)
        tally["warned" if caught else "right"] += 1
        excused = case is stray_rays or tol < 1e-10
        if not (of_estimate <= 10 and (excused if caught else of_promise <= 1)):
            faults.append(
                f"seed {seed}: {of_promise:.1e}, {of_estimate:.1e}, {len(caught)} warnings"
            )
    print(f"\n{case.__name__}: {tally}")
    assert not faults, "\n".join(faults)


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


def test_a_kink_off_the_lattice_names_a_place_that_is_exact():
    def plucked(at):
        return wp.solve(0, f"min(x/{at}, (1 - x)/(1 - {at}))", 0, (0, 1), 0.5, **FIXED)

    with pytest.warns(wp.AccuracyWarning, match="g near x = 0.31831 .* move this one to 0.318,"):
        plucked(1 / np.pi)
    assert plucked(0.318).error_estimate < 1e-10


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
    u = pickle.loads((Path(__file__).parent / "data" / "layers-format-2.pickle").read_bytes())
    assert u([0.1, 0.9, 1.4], [1, 1.5, 1.5]) == pytest.approx([1.5, 1.125 + 2 / 3, 1.125], abs=1e-9)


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
