"""An "outgoing" end warns of its echo, which is measured here against a longer interval."""

import re
import warnings

import numpy as np
import pytest

import wavepaper as wp
from wavepaper.report import max_abs

OPEN = {"left": "outgoing", "right": "outgoing"}
MEDIA = {
    "q is not zero": {"q": 0.5},
    "there is damping": {"q": 0, "damping": 0.01},
    "the impedance varies": {"q": 0, "density": "4exp(x/50)", "stiffness": "exp(x/50)"},
}


def warned(solver, *arguments, **options):
    """Return the result, and the ends as the warning writes them out."""
    with pytest.warns(wp.AccuracyWarning, match='"outgoing" sends an echo') as caught:
        result = solver(*arguments, **options)
    (message,) = (str(each.message) for each in caught)
    return result, message, dict(re.findall(r'(left|right)="(.*?)"', message))


@pytest.mark.parametrize("cause", MEDIA)
def test_the_echo_in_time(cause):
    given = MEDIA[cause] | {"g": "exp(-x^2) cos(4x)", "h": 0, "t_max": 20}
    u, message, ends = warned(wp.solve, interval=(-6, 6), **given, **OPEN)
    x, t = np.linspace(-6, 6, 13), np.linspace(0, 20, 401)[:, None]
    echo = max_abs(u(x, t) - wp.solve(interval=(-30, 30), **given)(x, t))
    assert cause in message and echo / 2 < u.error_estimate < 5 * echo
    assert max_abs(wp.solve(interval=(-6, 6), **given, **ends)(x, t) - u(x, t)) < 1e-12


def test_no_echo_before_a_wave_arrives_or_where_the_medium_has_settled():
    with warnings.catch_warnings(action="error"):
        wp.solve(1, "exp(-x^2)", 0, (-12, 12), 5, **OPEN)
        wp.solve("2sech(x)^2", "exp(-x^2)", 0, (-20, 20), 50, **OPEN)
        wp.solve(0, "exp(-9x^2)", 0, (-2, 2), 5, density="exp(x)", stiffness="exp(-x)", **OPEN)


def test_the_echo_in_modes():
    exact = (3**0.5 - 1j) / 2
    for b in 5, 10:
        H, _, ends = warned(wp.modes, "sech(x)^2", (-b, b), 1, **OPEN)
        assert 0.3 < H.error_estimate[0] / abs(H.frequencies[0] - exact) < 10
        assert abs(wp.modes("sech(x)^2", (-b, b), 1, **ends).frequencies - H.frequencies) < 1e-11


@pytest.mark.parametrize(("q", "damping", "k"), [(0.1, 0, 1), (0, 1e-4, 4), (1e-6, 0, 1 - 0.1j)])
def test_the_echo_in_a_response(q, damping, k):
    given = dict(q=q, interval=(0, 1), omega=3, damping=damping, stiffness=k, left="u = 1")
    H, _, ends = warned(wp.response, **given, right="outgoing")
    x = np.linspace(0, 1, 101)
    exact = np.exp(1j * np.sqrt((9 + 3j * damping - q) / k) * x)
    assert 0.5 < H.error_estimate[0] / max_abs(H(x)[:, 0] - exact) < 2
    assert max_abs(wp.response(**given | ends)(x) - H(x)) < 1e-13


def test_a_brief_pulse_in_a_long_run():
    given = dict(q=0, g=0, h=0, tol=1e-4, damping=0.1, left="u = exp(-((t - 0.45)/0.1)^2)")
    u, _, _ = warned(wp.solve, interval=(0, 1), t_max=20_000, right="outgoing", **given)
    t = np.linspace(0, 3, 301)
    assert (
        max_abs(u(1, t) - wp.solve(interval=(0, 4), t_max=3, **given)(1, t)) < 3 * u.error_estimate
    )


def test_an_echo_that_a_sphere_focuses():
    sphere = {"density": "x^2", "stiffness": "x^2", "left": "regular", "right": "outgoing"}
    u, _, _ = warned(wp.solve, 0, "exp(-25x^2)", 0, (0, 5), 12, 1e-4, **sphere)
    assert 0.1 < u.error_estimate / max_abs(u(0, np.linspace(9, 12, 601))) < 10


def test_bedrock_that_begins_just_at_the_end():
    soil = {"left": "u_x = 1", "right": "outgoing", "stiffness": "where(x < 30, 4e4, 1e6)"}
    H, message, _ = warned(wp.response, 0, (0, 30), 10, **soil)
    assert "lengthen" in message
    assert abs(H(0) - wp.response(0, (0, 31), 10, **soil)(0)) < 10 * H.error_estimate


def test_a_mode_that_the_echo_has_made_is_not_trusted_at_any_tol():
    H, message, _ = warned(wp.modes, "2sech(x)^2", (-12, 12), 1, 0.1, **OPEN)
    assert abs(H.frequencies[0] - (7**0.5 - 1j) / 2) < 2 * H.error_estimate[0]
    assert "raise tol" not in message
