"""The built book: where its links land, and what its pages show."""

import re
import subprocess
import sys
from functools import cache

import pytest
from bs4 import BeautifulSoup
from paths import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Build the book, and return a function that parses one of its pages."""
    pytest.importorskip("myst_nb")
    book = tmp_path_factory.mktemp("book")
    subprocess.run([sys.executable, ROOT / "tools/build_book.py", book], check=True)
    return cache(lambda name: BeautifulSoup((book / name).read_text("utf-8"), "html.parser"))


def landing(page, link):
    """Return the first thing that is shown at the target of a link from the folder docs."""
    name, anchor = link["href"].split("#")
    target = page(f"docs/{name}").find(id=anchor)
    is_marker = not target.text  # A statement's or a figure's anchor is an empty element before it.
    return target.find_next(["img", "p"]) if is_marker else target


def test_the_map_and_the_gallery_land_on_the_statement_or_the_figure(page):
    tables = page("docs/paper-map.html").select("article tbody")
    statements, figures, unnumbered = (table("tr") for table in tables)
    links = [(row.td.text, row("td")[2].a) for row in statements + figures]
    for section in page("docs/gallery.html").select("section section"):
        name = section.h2.text.rstrip("#")
        links += [(name, link) for link in section.select('a[href*="notebooks"]')]
    assert len(links) == 37 + 8 + 2 * 8  # The gallery links each figure twice.

    for name, link in links:
        shown = landing(page, link)
        text = shown["alt"] if name.startswith("Figure") else shown.text
        assert re.match(rf"(This is )?{name}\b", text), name

    assert {landing(page, row.a).name for row in unnumbered} == {"section"}


def test_each_link_to_an_equation_has_its_anchor(page):
    pages = [f"notebooks/{path.stem}.html" for path in ROOT.glob("notebooks/*.ipynb")]
    links = [
        (name, link["href"]) for name in pages for link in page(name).select('a[href*="#eq-"]')
    ]
    assert links
    for name, address in links:
        other, anchor = address.split("#")
        assert page(f"notebooks/{other}" if other else name).find(id=anchor), address


def test_the_pages_set_their_equations_and_link_their_names(page):
    assert "u_{xx}" in page("index.html").select_one("div.math").text

    for path in ROOT.glob("notebooks/*.ipynb"):  # A number inside a formula would scroll with it.
        formulas = page(f"notebooks/{path.stem}.html").select("div.math")
        assert not any(re.search(r"\\qquad \(\d+\)", formula.text) for formula in formulas)
    equation = page("notebooks/7_1_constant_mass.html").find(id="eq-56")
    assert "c^2 u" in equation.select_one(".math").text
    assert equation.select_one(".number").text == "(56)"

    entry = page("api.html").find(id="wavepaper.modes").find_next("dd")
    as_for = entry.find(string=re.compile("As for")).next_sibling
    assert as_for["href"] == "#wavepaper.solve"
