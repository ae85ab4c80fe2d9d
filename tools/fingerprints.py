"""Print a fingerprint of the solver's results for a few hundred seeded problems.

A change that is meant to keep the behaviour must keep every line, on one machine:

    python tools/fingerprints.py > before.txt    # and after the change, diff with a second run

A line has a problem's name, a hash of all the bits of its results, and its warnings' and errors'
classes. The words of the messages follow after a tab, since those may be improved on purpose.
"""

import hashlib
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

import wavepaper as wp
from wavepaper.inputs import Array

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
import problems  # noqa: E402

_SEEDS = 14  # for each of the tests' random families
_SINGULAR_MEDIA: dict[str, dict[str, Any]] = {
    "drum": {"q": 0, "density": "x", "stiffness": "x"},
    "drum with diameters": {"q": "4/x", "density": "x", "stiffness": "x"},
    "sphere": {"q": 0, "density": "x^2", "stiffness": "x^2"},
    "five dimensions": {"q": 0, "density": "x^4", "stiffness": "x^4"},
    "chain": {"q": 0, "stiffness": "x"},
    "Bessel": {"q": "2/x^2"},
    "Coulomb": {"q": "-2/x", "damping": 0.1},
}
_SINGULAR_DATA: dict[str, dict[str, Any]] = {
    "pulse": {"g": "exp(-200(x - 0.5)^2)", "h": 0, "right": "fixed"},
    "kink": {"g": 0, "h": 0, "right": "u = sin(5t)"},
    "constant": {"g": 1, "h": "x", "right": "free"},
    "source": {"g": 0, "h": 0, "right": "fixed", "source": "x^4 sin(3t)^3"},
}
_MEDIA: dict[str, dict[str, Any]] = {
    "plain": {"q": "10cos(3x)"},
    "layers": {"q": 0, "density": "1 + 3(x > 0.37)", "stiffness": "exp(x)"},
    "damped": {"q": "x", "damping": "1 + x", "right": "outgoing"},
    "periodic": {"q": "sin(2pi x)", "left": "periodic", "right": "periodic"},
    "table": {"q": wp.Table(np.linspace(0, 1, 41), np.cos(np.linspace(0, 4, 41)).round(4))},
    **{name: medium | {"left": "regular"} for name, medium in _SINGULAR_MEDIA.items()},
    "Legendre": {"q": 0, "stiffness": "x(1 - x)", "left": "regular", "right": "regular"},
}


def in_time(solver: Callable[..., wp.Solution], arguments: dict[str, Any]) -> list[Any]:
    u = solver(**arguments)
    across, up = np.random.default_rng(0).uniform(size=(2, 300))
    across[::3] **= 12  # These crowd toward the left end, where a singular one is.
    x, t = np.interp(across, [0, 1], u.interval), up * u.t_max
    t[::6] = np.round(t[::6])  # A front is focused at a whole time.
    return [u(x, t), u.dx(x, t), u.dt(x, t), u.error_estimate, u.max_abs, u.cells, u.order]


def of_family(family: Callable[..., Any], seed: int) -> list[Any]:
    return in_time(wp.solve, problems.posed(family, seed)[1])


def in_frequency(solver: Callable[..., wp.Harmonics], arguments: dict[str, Any]) -> list[Any]:
    H, x = solver(**arguments), np.linspace(0, 1, 50) ** 5
    return [H.frequencies, H(x), H.dx(x), H.error_estimate]


def cases() -> Iterator[tuple[str, Callable[[], list[Any]]]]:
    for family, seed in product(problems.FAMILIES, range(1, _SEEDS + 1)):
        yield f"{family.__name__} {seed}", partial(of_family, family, seed)
    for (name, medium), (what, data) in product(_SINGULAR_MEDIA.items(), _SINGULAR_DATA.items()):
        tol = 1e-9 if what == "pulse" else 1e-4  # The others are rough there, and so take long.
        given = medium | data | {"interval": (0, 1), "t_max": 1.2, "left": "regular", "tol": tol}
        yield f"{name}, {what}", partial(in_time, wp.solve, given)
    for q, psi, apex in product((1, "-6sech(x)^2", "2i*x"), ("cos(x)", "1 + abs(x)"), (0, 1e-3)):
        given = {"q": q, "phi": psi, "psi": psi, "interval": (-2, 3), "apex": apex}
        yield f"Goursat {q}, {psi}, {apex}", partial(in_time, wp.solve_characteristic, given)
    for name, medium in _MEDIA.items():
        given = {"interval": (0, 1), "left": "fixed", "right": "fixed"} | medium
        moving = given | {"g": "exp(-100(x - 0.5)^2)", "h": 0, "t_max": 2}
        yield f"{name}, in time", partial(in_time, wp.solve, moving)
        for count in (3, 40):
            yield (
                f"{name}, {count} modes",
                partial(in_frequency, wp.modes, given | {"count": count}),
            )
        for omega in (1.5, [2, 30, 100]):
            driven = given | {"omega": omega, "right": "u = 1"}
            yield f"{name}, at {omega}", partial(in_frequency, wp.response, driven)


def fingerprint(index: int) -> str:
    name, run = list(cases())[index]
    digest, messages = hashlib.sha256(), list[BaseException | str]()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            results: list[Array] = run()
            for result in results:
                digest.update(np.asarray(result).tobytes())
        except ValueError as refusal:
            messages.append(refusal)
    messages += [warning.message for warning in caught]
    kinds = " ".join(type(message).__name__ for message in messages)
    return f"{name}: {digest.hexdigest()[:16]} {kinds}\t{' | '.join(map(str, messages))}"


if __name__ == "__main__":
    with Pool() as pool:
        for line in pool.imap(fingerprint, range(len(list(cases())))):
            print(line, flush=True)
