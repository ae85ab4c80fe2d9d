"""Seeded random problems for `solve`, each with an exact solution that is found in another way.

A family takes a random generator, and returns the solution and the arguments for `solve`. This
file uses the public interface alone, so that it can judge any release.
"""

import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy import special

import wavepaper as wp
from wavepaper import reference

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


def some_pulse(random, t_max):
    """Return a short signal at a random time, and its integral from 0."""
    width, centre = t_max * 10 ** random.uniform(-2.7, -1.2), t_max * random.uniform(0.4, 0.8)
    if random.integers(3):
        return (
            lambda t: np.exp(-(((t - centre) / width) ** 2)),
            lambda t: np.sqrt(np.pi) / 2 * width * special.erfc((centre - t) / width),
        )

    def angle(t):  # a half sine, with a kink at either end
        return np.pi * np.clip((t - centre) / width, 0, 1)

    return lambda t: np.sin(angle(t)), lambda t: width / np.pi * (1 - np.cos(angle(t)))


def pulses(random):
    """A short pulse on top of a slow drive, whose echoes are summed. It may end very early."""
    t_max, slow = 10 ** random.uniform(-2.3, 0.6), random.uniform(0, 5) * random.integers(2)
    (pulse, area), height = some_pulse(random, t_max), 10 ** random.uniform(-5, 1)
    pushed, right = bool(random.integers(2)), str(random.choice(["fixed", "free", "outgoing"]))

    def drive(t):
        return slow * np.sin(slow * t / t_max) + height * pulse(t)

    def wave(t):
        t = np.maximum(t, 0)
        return t_max * (1 - np.cos(slow * t / t_max)) + height * area(t) if pushed else drive(t)

    def u(x, t):
        far = {"fixed": -1, "free": 1, "outgoing": 0}[right]
        trip = far * (1 if pushed else -1)
        return sum(
            trip**k * (wave(t - x - 2 * k) + far * wave(t + x - 2 * k - 2)) for k in range(3)
        )

    left = wp.End(u_x=-1, value=drive) if pushed else wp.End(u=1, value=drive)
    return u, dict(q=0, g=0, h=0, interval=(0, 1), t_max=t_max, left=left, right=right)


def stiff_ends(random):
    """A spring or a dashpot that relaxes, or grows, much faster than its drive swings."""
    rate, w = 10 ** random.uniform(0, 3.3), random.uniform(0, 6) * random.integers(2)
    t_max, share = random.uniform(0.2, 1.5), random.choice([0, 1, random.uniform()])
    if not random.integers(3):
        rate, t_max = -rate, min(t_max, random.uniform(1, 20) / rate)

    def u(x, t):
        s = np.maximum(t - x, 0)
        return (rate * (np.exp(1j * w * s) - np.exp(-rate * s)) / (rate + 1j * w)).real

    left = wp.End(1, -share / rate, (1 - share) / rate, lambda t: np.cos(w * t))
    return u, dict(q=0, g=0, h=0, interval=(0, 1), t_max=t_max, left=left, right="outgoing")


def switched_sources(random):
    """One mode of a string, pushed for a while. The switches are at round times or at any."""
    k, q = np.pi * random.integers(1, 6), random.uniform(0, 30) * random.integers(2)
    t_max = random.choice([2, random.uniform(0.3, 3), 10 ** random.uniform(-6, -1)])
    on, off = np.sort(random.choice(np.arange(60), 2, replace=False)) / 50 * t_max
    w = np.sqrt(k * k + q)

    def u(x, t):
        since_on, since_off = (np.sin(w * np.maximum(t - at, 0) / 2) ** 2 for at in (on, off))
        return np.sin(k * x) * 2 * (since_on - since_off) / w**2

    def source(x, t):
        return np.sin(k * x) * (t > on) * (t < off)

    return u, dict(q=q, g=0, h=0, interval=(0, 1), t_max=t_max, source=source, **FIXED)


def moving_loads(random):
    """A narrow bump that a source carries along, slower or faster than the waves."""
    width, speed = 10 ** random.uniform(-2, -1), random.uniform(-1.5, 1.5)
    start, q = random.uniform(0.1, 0.9), random.uniform(0, 30)

    def z(x, t):
        return (x - start - speed * t) / width

    def u(x, t):
        return np.exp(-(z(x, t) ** 2))

    return u, dict(
        q=q,
        g=lambda x: u(x, 0),
        h=lambda x: 2 * speed / width * z(x, 0) * u(x, 0),
        interval=(0, 1),
        t_max=random.uniform(0.2, 2),
        source=lambda x, t: (q + (speed**2 - 1) * (4 * z(x, t) ** 2 - 2) / width**2) * u(x, t),
        left=wp.End(u=1, value=lambda t: u(0, t)),
        right=wp.End(u=1, value=lambda t: u(1, t)),
    )


def narrow_wells(random):
    """Darboux's wave over a narrow well: far from 0, or for a moment, or with a growing mode."""
    sharpness, k = 10 ** random.uniform(0, 2.5), random.uniform(0, 30)
    shift = 10 ** random.uniform(2, 6) * (random.integers(3) == 0)
    centre, m = shift + random.uniform(-0.7, 0.7), random.uniform(0, 50)
    t_max = 10 ** random.uniform(-4, -1.5) if random.integers(3) == 0 else 1
    w, t_max = np.sqrt(k * k + m), min(t_max, random.uniform(1, 20) / sharpness)

    def u(x, t):
        shape = 1j * k / sharpness - np.tanh(sharpness * (x - centre))
        return shape * np.exp(1j * (k * (x - centre) - w * t))

    return u, dict(
        q=lambda x: (
            m - 2 * (sharpness / np.cosh(np.clip(sharpness * (x - centre), -300, 300))) ** 2
        ),
        g=lambda x: u(x, 0),
        h=lambda x: -1j * w * u(x, 0),
        interval=(shift - 1, shift + 1),
        t_max=t_max,
    )


def in_other_units(random, exact, arguments):
    """Return the same problem in random units of length, time, mass and u."""
    L, T, M, U = 10 ** random.uniform(-6, 6, 4)

    def scaled(given, factor, *units):
        if not callable(given):
            return factor * given
        return lambda *at: factor * given(*(a / unit for a, unit in zip(at, units, strict=True)))

    given = dict(density=1, stiffness=1, damping=0, source=0, t_max=None) | arguments
    factors = dict(g=U, h=U / T, q=M / T**2, damping=M / T, density=M, stiffness=M * (L / T) ** 2)
    changed = {name: scaled(given[name], factor, L) for name, factor in factors.items()}
    changed["source"] = scaled(given["source"], M * U / T**2, L, T)
    changed["interval"] = L * np.array(given["interval"])
    changed["t_max"] = given["t_max"] and T * given["t_max"]
    for side in "left", "right":
        if isinstance(end := given.get(side), wp.End):
            changed[side] = wp.End(end.u, L * end.u_x, T * end.u_t, scaled(end.value, U, T))
    return scaled(exact, U, L, T), given | changed


FAMILIES = (
    *(layers, smooth_media, rays, stray_rays, telegraph, thin_barriers),
    *(pulses, stiff_ends, switched_sources, moving_loads, narrow_wells),
)


class Verdict(NamedTuple):
    """How `solve` did. The error and its estimate are relative to max|u|."""

    tol: float
    error: float
    estimate: float
    warning: str
    seconds: float

    @property
    def keeps_the_promise(self):
        right_or_warned = self.error <= 10 * self.tol or bool(self.warning)
        return right_or_warned and self.error <= 10 * self.estimate

    @property
    def warns_needlessly(self):
        return bool(self.warning) and self.error <= self.tol


def posed(family, seed):
    """Return a family's solution and arguments, in other units for every fourth seed."""
    random = np.random.default_rng(seed)
    exact, arguments = family(random)
    tol = 1e-10 if seed % 3 else 10 ** random.uniform(-14 if family is narrow_wells else -12, -3)
    if seed % 4 == 0:
        exact, arguments = in_other_units(random, exact, arguments)
    return exact, arguments | {"tol": tol}


def judge(exact, arguments):
    """Solve, and compare at random points, some of them on the domain's edges."""
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wp.AccuracyWarning)
        u = wp.solve(**arguments)
    seconds = time.perf_counter() - began
    shares = np.random.default_rng(0).uniform(-0.02, 1.02, (2, 3000))
    x = np.interp(shares[0], [0, 1], u.interval)
    x[::2] = np.interp(shares[0, ::2].clip(0) ** 6, [0, 1], u.interval)  # where drives act
    t = np.interp(shares[1].clip(1e-9), [0, 1], [0, u.t_max * (1 - 1e-9)])  # Fronts meet at both.
    found = u(x, t)
    inside = ~np.isnan(found)
    true = exact(x[inside], t[inside])
    size = max(u.max_abs, np.abs(true).max()) or 1
    return Verdict(
        arguments.get("tol", 1e-10),
        np.abs(found[inside] - true).max() / size,
        u.error_estimate / size,
        "".join(str(each.message) for each in caught),
        seconds,
    )
