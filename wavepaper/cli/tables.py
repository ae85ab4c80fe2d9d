"""Tables for other programs, in CSV and LaTeX. A user's text never acts as code in either."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from ..report.claims import Claim, number

_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # A row that began with one of these would give it as an option to the end of the row before.
    "[": "{[}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
# pdflatex knows accented letters, but not these.
_MATHEMATICS = {
    **{"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "−": "-", "∞": r"\infty"},
    **{"∂": r"\partial", "√": r"\surd", "∫": r"\int", "∑": r"\sum", "‖": r"\|", "∈": r"\in"},
    **{"′": "'", "″": "''", "⁻": "^-", "λ": r"\lambda", "Λ": r"\Lambda"},
}
# Their names in Unicode are LaTeX's too. Lambda is above, since Unicode spells it otherwise.
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"


def to_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """Return a file that a spreadsheet opens as it stands."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    table = text.getvalue()  # Spreadsheets need the byte-order mark to see that it is UTF-8.
    return table.encode("ascii" if table.isascii() else "utf-8-sig")


def _as_text(value: Any) -> str:
    """Keep a spreadsheet from taking -2*sech(x)^2 for its own formula, or 1/2 for a date."""
    text = "" if value is None else str(value)
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return text
    return f"'{text}" if re.match(r"\s*[-+=@]|[\d\s/:.,()-]+$", text) else text


def claims_csv(claims: list[Claim]) -> bytes:
    """Return a row for each claim, with all its digits, under the names that the record uses."""
    columns = ["label", "value", "published", "at_least", "at_most", "verdict", "reason"]
    return to_csv([columns, *([getattr(claim, name) for name in columns] for claim in claims)])


def claims_latex(claims: list[Claim]) -> str:
    """Return a booktabs table of the claims, which fits the width of a page."""
    rows = [["Claim", "Published", "Here", "Limit", "Verdict"]]
    for claim in claims:
        label = f"{claim.label} ({claim.reason})" if claim.reason else claim.label
        signs = ((r"\ge", claim.at_least), (r"\le", claim.at_most))
        limits = [_formula(limit, f"{sign} ") for sign, limit in signs if limit is not None]
        published = "" if claim.published is None else _formula(claim.published)
        limit = "" if claim.reason else r" \\ ".join(limits)
        if len(limits) == 2 and limit:  # Side by side, two limits would not fit the page.
            limit = rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{limit}\end{{tabular}}"
        rows.append([_text(label), published, _formula(claim.value), limit, claim.verdict])
    if all(claim.published is None for claim in claims):
        rows = [[row[0], *row[2:]] for row in rows]
    heading, *body = (rf"\raggedright {' & '.join(row)} \\" for row in rows)
    # The claims get what the widest numbers leave of a line of LaTeX's article class.
    columns = r"p{0.26\linewidth}rrrl" if len(rows[0]) == 5 else r"p{0.42\linewidth}rrl"
    lines = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\toprule", heading, r"\midrule", *body]
    ending = [r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join([r"% This table needs \usepackage{booktabs}.", *lines, *ending])


def _formula(value: float, sign: str = "") -> str:
    if math.isnan(value):
        return "--"
    digits = re.sub(r"e(-?\d+)", r"{\\times}10^{\1}", number(value)).replace("inf", r"\infty")
    digits = digits.removeprefix(r"1{\times}")
    return f"${sign}{digits}$"


def _text(text: str) -> str:
    """Write plain text so that LaTeX prints it as it is."""
    letters = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub(r"-(?=-)", "-{}", "".join(map(_character, letters)))


def _character(sign: str) -> str:
    if sign in _MATHEMATICS:
        return f"${_MATHEMATICS[sign]}$"
    if sign in _GREEK:
        *_, case, _, name = unicodedata.name(sign).split()
        return f"$\\{name.lower() if case == 'SMALL' else name.capitalize()}$"
    for tag, mark in (("<super>", "^"), ("<sub>", "_")):
        plain = unicodedata.normalize("NFKC", sign)
        if unicodedata.decomposition(sign).startswith(tag) and plain.isascii():
            return f"${mark}{{{plain}}}$"
    return _LATEX.get(sign, sign)
