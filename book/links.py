"""On every page, link equation numbers, the package's names and Binder, and describe pictures."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

from wavepaper.report.notebook import plain_text

_TAGS = re.compile(r"\\qquad ((?:\(\d+\)(?:, )?)+)")
_NUMBER = re.compile(r"(?<![\w)])(\(\d+\))")
_VERBATIM = (nodes.math, nodes.math_block, nodes.literal, nodes.literal_block, nodes.raw)


def _numbers(text: str) -> list[str]:
    return [number for tags in _TAGS.findall(text) for number in re.findall(r"\d+", tags)]


@cache
def _homes(source: Path) -> dict[str, str]:
    """Return the first notebook that displays each equation."""
    homes: dict[str, str] = {}
    for path in sorted(source.glob("notebooks/*.ipynb")):
        for cell in json.loads(path.read_bytes())["cells"]:
            for number in _numbers("".join(cell["source"])):
                homes.setdefault(number, f"notebooks/{path.stem}")
    return homes


def _may_link(node: nodes.Node) -> bool:
    while node := node.parent:
        if isinstance(node, (*_VERBATIM, nodes.reference, nodes.title)) or "sig" in node["classes"]:
            return False
    return True


def link(app: Sphinx, tree: nodes.document, page: str) -> None:
    homes = _homes(Path(app.srcdir))
    for text in [text for text in tree.findall(nodes.Text) if _may_link(text)]:
        parts: list[nodes.Node] = []
        for part in _NUMBER.split(text.astext()):
            piece: nodes.Node = nodes.Text(part)
            if _NUMBER.fullmatch(part) and (home := homes.get(part[1:-1])):
                piece = make_refnode(app.builder, page, home, f"eq-{part[1:-1]}", piece)
            parts.append(piece)
        if len(parts) > 1:
            text.parent.replace(text, parts)

    objects = app.env.domains.python_domain.objects
    for code in [code for code in tree.findall(nodes.literal) if _may_link(code)]:
        name = re.sub(r"^wp\.|\(.*", "", code.astext())
        if entry := objects.get(f"wavepaper.{name}") or objects.get(f"wavepaper.report.{name}"):
            code.replace_self(
                make_refnode(app.builder, page, entry.docname, entry.node_id, code.deepcopy())
            )


def number_equations(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Take an equation's number out of its formula, so that it stays in view while that scrolls."""
    for block in list(tree.findall(nodes.math_block)):
        formula = block.astext().strip()
        if (tags := _TAGS.search(formula)) and tags.end() == len(formula):
            anchors = [f"eq-{number}" for number in _numbers(formula)]
            row = nodes.container(classes=["numbered"], ids=anchors)
            block.parent.replace(block, row)
            block[:] = [nodes.Text(formula[: tags.start()])]
            row += [block, nodes.inline("", tags[1], classes=["number"])]


def describe(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Give a notebook's picture the caption that follows it; myst-nb drops the stored alt text."""
    for image in tree.findall(nodes.image):
        caption = image.next_node(descend=False, siblings=True)
        if not image.get("alt") and isinstance(caption, nodes.paragraph):
            image["alt"] = plain_text(caption.astext())


def offer_binder(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Link to the page's notebook in Binder, or to the first one, if the repository is known."""
    if not (repository := app.config.github_repository) or not (
        title := tree.next_node(nodes.title)
    ):
        return
    notebook = page if page.startswith("notebooks/") else "notebooks/1_introduction"
    address = f"https://mybinder.org/v2/gh/{repository}/HEAD?labpath={notebook}.ipynb"
    title.parent.insert(
        1, nodes.paragraph("", "", nodes.reference("", "Run in Binder", refuri=address))
    )


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-resolved", describe)
    app.connect("doctree-resolved", link)
    app.connect("doctree-resolved", number_equations)  # after `link`, which would link the numbers
    app.add_config_value("github_repository", "", "html")
    app.connect("doctree-resolved", offer_binder)
    return {"parallel_read_safe": True}
