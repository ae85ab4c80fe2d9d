"""The regression test can fail, and says why."""

import copy
from dataclasses import replace
from pathlib import Path

import pytest

from wavepaper.report import records
from wavepaper.report.claims import Claim

ROOT = Path(__file__).resolve().parent.parent
NAME = "7_1_constant_mass"


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def failure(checkout):
    result = checkout.python("-m", "pytest", "--nbval", "--nbval-current-env", "notebooks")
    assert result.returncode == 1, result.stdout
    return result.stdout


def test_a_change_of_one_per_cent(checkout):
    edit(checkout.add(NAME), '"lambda1 = 1 ', '"lambda1 = 1.01 ')
    output = failure(checkout)
    assert "figure_2: panel 1" in output and "values moved, the most from" in output


@pytest.mark.slow
def test_an_error_grown_a_hundredfold(checkout):
    """The smallest error of all, which hides among rounding errors."""
    edit(
        checkout.add("7_3_quadratic_potential"), "max_abs(best_error)", "100 * max_abs(best_error)"
    )
    assert "Ex. 37: error of u, Remez: it" in failure(checkout)


@pytest.mark.slow
def test_a_changed_animation(checkout):
    edit(checkout.add("4_generalized_wave_polynomials"), "(4 * (x - t)", "(4.1 * (x - t)")
    assert "transmuted_pulse: panel 1" in failure(checkout)


@pytest.mark.slow
def test_missing_stored_figures(checkout):
    checkout.add(NAME)
    (checkout.path / "figures" / NAME / "figure_2.png").unlink()
    (checkout.path / "figures" / NAME / "figure_3.json").unlink()
    output = failure(checkout)
    assert "figure_2: its stored picture is missing" in output
    assert "figure_3.json: the stored file is missing" in output


@pytest.mark.parametrize(
    "change",
    [
        {"at_most": 1e-3},
        {"at_most": 1e-15},
        {"at_least": None},
        {"published": 2e-10},
        {"reason": "no"},
        {"noise": 1},
    ],
    ids=str,
)
def test_a_claim_is_more_than_its_value(change):
    stored = Claim("e", 1e-16, 1e-9, 0, 1e-10)
    assert not records.claim_departure(stored, stored)
    assert records.claim_departure(stored, replace(stored, **change))


def test_a_changed_limit_or_stored_verdict(checkout):
    edit(checkout.add("2_wave_polynomials"), "1e-12)", "1e-6)")
    edit(checkout.path / "figures/2_wave_polynomials/claims.json", '"holds"', '"better"')
    output = failure(checkout)
    assert "its limit is ≤ 1e-6, stored ≤ 1e-12" in output and "stored better" in output


def test_claims_of_format_1_still_open():
    claims = records.claims_in(records.read(ROOT / "tests/data/claims-format-1.json"))
    assert len(claims) == 9 and all(claim.holds for claim in claims)


def test_an_unexecuted_notebook(checkout):
    checkout.write("toy", "a = 1", "b = a")
    assert "is stored unexecuted" in failure(checkout)


@pytest.mark.parametrize(
    ("old", "new", "departs"),
    [
        (3e-3, 3.05e-3, False),
        (3e-3, 3.2e-3, True),
        (3e-3, 1e-3, True),
        (2e-14, 9e-14, False),
        (2e-14, 0, False),
        (2e-14, 2e-12, True),
        (2e-14, float("nan"), True),
    ],
)
def test_noise_is_told_from_change(old, new, departs):
    assert bool(records.claim_departure(Claim("e", old, 1), Claim("e", new, 1))) == departs


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("figures/7_*/figure_*.json")), ids=lambda p: p.stem
)
def test_no_panel_of_the_paper_hides_a_hundredfold_error(path):
    stored = records.read(path)
    assert not records.figure_departures(stored, stored)
    for panel in 0, 1:
        grown = copy.deepcopy(stored)
        series = grown["panels"][panel]["series"][0]
        series["values"] = [value and 100 * value for value in series["values"]]
        assert records.figure_departures(stored, grown)


def test_moved_figures_are_set_side_by_side(checkout):
    checkout.add(NAME)
    edit(checkout.path / "figures" / NAME / "figure_2.json", '"absolute error"', '"error"')
    checkout.python(ROOT / "tools/moved_figures.py", ROOT / "figures", "figures", "moved")
    page = (checkout.path / "moved/index.html").read_text("utf-8")
    assert f"{NAME}-figure_2-stored.png" in page and f"{NAME}-figure_2-new.png" in page
    assert "figure_1" not in page


def test_names_are_escaped_on_that_page(checkout):
    (checkout.path / "figures/<b>").mkdir(parents=True)
    (checkout.path / 'figures/<b>/"a.png').touch()
    checkout.python(ROOT / "tools/moved_figures.py", "notebooks", "figures", "moved")
    page = (checkout.path / "moved/index.html").read_text("utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page and '"a' not in page
