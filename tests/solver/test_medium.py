"""The stages under the solver, each against a closed form."""

from math import factorial

import numpy as np
import pytest
from scipy import special

from wavepaper.report import max_abs
from wavepaper.solver.medium.half_cells import Medium, cut
from wavepaper.solver.medium.legendre import continued, project
from wavepaper.solver.medium.powers import formal_powers
from wavepaper.solver.medium.survey import survey
from wavepaper.solver.medium.travel_time import TravelTime

X = np.random.default_rng(0).uniform(0, 1, 2000)


def held(function, **options):
    return survey(function, (0.0, 1.0), np.empty(0), **options)


def test_a_survey_finds_jumps_and_kinks_and_nothing_else():
    def function(x):
        return 3.0 * (x > 0.25) + abs(x - 2**-0.5) + np.exp(-(((x - 0.4) / 5e-4) ** 2))

    profile = held(function)
    assert profile.breaks == pytest.approx([0.25, 2**-0.5], abs=1e-12)
    assert profile.jumps == pytest.approx([3, 0], abs=1e-12)
    assert max_abs(profile(X) - function(X)) < 1e-12


def test_a_survey_measures_noise():
    profile = held(lambda x: np.exp(x).astype("float32").astype(float))
    assert 0.3 < profile.uncertainty / max_abs(profile(X) - np.exp(X)) < 10


def test_a_projection_cannot_step_over_a_pulse():
    pulse = held(lambda x: np.exp(-(((x - 0.5) / 5e-4) ** 2)))
    fit = project(pulse, np.zeros(1), np.ones(1), 6)
    assert fit.series[0, 0, 0] == pytest.approx(5e-4 * np.sqrt(np.pi), rel=1e-12)
    assert fit.residual[0] > 0.9


@pytest.mark.parametrize("end", [0, -0.99])
def test_a_continued_series_is_right_on_its_part_and_tame_beyond(end):
    cosine = held(lambda t: np.cos(3 * t))
    fit = project(cosine, np.zeros(1), np.array([(end + 1) / 2]), 20)
    series = np.polynomial.Legendre(
        continued(fit.series[0], fit.residual[0], -1, end)[0][:, 0], (0, 1)
    )
    assert max_abs(series(X * (end + 1) / 2) - np.cos(1.5 * X * (end + 1))) < 1e-13
    assert max_abs(series(X)) < 3


def test_the_clock_and_its_inverse():
    travel_time = TravelTime.of(
        held(lambda x: 1 + 0 * x), held(lambda x: (0.1 + x) ** 2, positive=True)
    )
    assert max_abs(travel_time.time(X) - np.log1p(10 * X)) < 1e-13
    assert max_abs(travel_time.place(np.log1p(10 * X)) - X) < 1e-13
    assert max_abs(travel_time.carry(held(np.sin))(np.log1p(10 * X)) - np.sin(X)) < 1e-13


def test_the_powers_of_a_cone_from_both_nodes():
    """With Z = (x + a)^2, the product (x + a) u solves the plain wave equation."""
    a, area = 0.05, held(lambda x: (x + 0.05) ** 2, positive=True)
    half_cells = cut(
        Medium(held(np.zeros_like), held(np.zeros_like), area, area), np.arange(2.0), 1, 18
    )
    powers, x = formal_powers(half_cells, 16), half_cells.x
    assert len(x) > 2
    for node in 0, 1:
        for j in range(0, 16, 2):
            odd = (x - node) ** (j + 1) / factorial(j + 1)
            first = ((node + a) * (x - node) ** j / factorial(j) + odd) / (x + a)
            for family, exact in enumerate((first, odd / (x + a) / (node + a))):
                assert max_abs(powers[node, :, :, 0, family, j] - exact) < 1e-11 * max_abs(exact)


def test_the_powers_sum_to_a_damped_wave_in_a_sloping_potential():
    one, damping, rate = held(np.ones_like), 1.5, 0.7j
    half_cells = cut(
        Medium(held(lambda x: 27 * x), held(lambda x: damping + 0 * x), one, one),
        np.arange(2.0),
        1,
        26,
    )
    v = formal_powers(half_cells, 24)[0, :, :, 0, 0] @ rate ** np.arange(24)
    start = (rate**2 + damping * rate) / 9
    (_, Ai_slope, _, Bi_slope), (Ai, _, Bi, _) = (
        special.airy(start),
        special.airy(start + 3 * half_cells.x),
    )
    assert max_abs(v - np.pi * (Bi_slope * Ai - Ai_slope * Bi)) < 1e-12 * max_abs(v)
