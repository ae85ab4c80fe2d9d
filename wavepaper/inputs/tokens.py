"""Cutting a formula into numbers, names and signs, whichever language it was copied from."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple


class Unreadable(Exception):
    """What is wrong with a formula, and at which character."""

    def __init__(self, cause: str, at: int) -> None:
        super().__init__(cause)
        self.at = at


class Token(NamedTuple):
    kind: str  # "number", "name" or "end", or else the sign in its one spelling
    text: str
    at: int
    end: int
    spaced: bool  # whether a space comes before it


_SYMBOLS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "≤": "<=", "≥": ">="}
    | {"≠": "!=", "\ufeff": "", "\u200b": "", "\u2061": "", "\u2062": " "}
)
_SPELLINGS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "&&": "&", "~=": "!=", "!": "~"} | {
    "and": "&", "or": "or", "not": "not", r"\cdot": "*", r"\times": "*", r"\lt": "<", r"\gt": ">",
    r"\le": "<=", r"\leq": "<=", r"\ge": ">=", r"\geq": ">=", r"\frac": "frac", r"\dfrac": "frac",
    r"\tfrac": "frac", r"\lvert": "|", r"\rvert": "|", r"\{": "{", r"\}": "}",
}  # fmt: skip
_DIGITS = r"[0-9]+(?:_(?!(?:4|8|16)\b)[0-9]+)*"  # as in 1_000, but not Fortran's kind in 2.5_8
_TOKEN = re.compile(
    rf"""(?P<space>(?:\s|\\[,;:! ]|\\(?:left|right|q?quad|rm|[bB]igg?[lr]?)(?![A-Za-z]))*)
    (?:(?P<number>(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:`[0-9.]*)?
            (?:(?:[eEdD]|\*\^)[-+]?{_DIGITS})?(?:[ij](?![A-Za-z0-9_]))?)
      |\\(?:mathrm|operatorname|text)\{{(?P<upright>[A-Za-z]\w*)\}}
      |(?P<name>(?:(?:np|numpy|math|cmath|scipy|sp|special)\.)*[A-Za-z_][A-Za-z0-9_]*|[Α-ω]|\\[A-Za-z]{{2,}})
      |(?P<sign>\*\*|\.[*/^]|[<>=!~]=|&&|\\[{{}}]|[-+*/^%<>&|~!,()\[\]{{}}√])
      |(?P<end>\Z))""",
    re.VERBOSE,
)
# What people copy along with a formula: "q =", "V[x_] :=", "f = @(x)", "lambda x:", "$", ";".
_LEAD = re.compile(
    r"\$*\s*(?:(?P<name>\\?[^\W\d]\w*)\s*(?:[(\[][\w, ]+[)\]])?\s*:?=(?!=)\s*)?"
    r"(?:(?:@\((?P<a>[\w, ]+)\)|lambda (?P<b>[\w, ]+):)\s*)?"
)


def plain(text: str) -> str:
    """Write out raised characters as a power, and undo only those variants that are mere style."""

    def style(character: str) -> str:
        return unicodedata.decomposition(character).partition(" ")[0]

    # In a Python string that is not raw, the start of \frac has become a form feed.
    for old, new in ("log₁₀", "log10"), ("log₂", "log2"), (r"\[Pi]", " Pi"), ("\frac", r"\frac"):
        text = text.replace(old, new)
    parts = []
    for kind, run in groupby(text, style):
        part = "".join(run)
        if kind in ("<super>", "<font>", "<wide>", "<small>"):
            part = unicodedata.normalize("NFKC", part)
        parts.append(f"^({part})" if kind == "<super>" else part)
    return " ".join("".join(parts).translate(_SYMBOLS).split()).rstrip(";$ ")


def tokens(text: str, variables: tuple[str, ...]) -> Iterator[Token]:
    """Yield the tokens of plain text, and then its end for ever."""
    lead = _LEAD.match(text)
    assert lead
    if lead["name"] in variables[:1]:
        raise Unreadable("write == to compare", lead.end("name") + 1)
    named = tuple((lead["a"] or lead["b"] or "").replace(",", " ").split())
    if named != variables[: len(named)]:
        raise Unreadable(f"its variables must be {', '.join(variables) or 'left out'}", 0)
    at = lead.end()
    while True:
        if not (match := _TOKEN.match(text, at)):
            at += text[at] == " "
            raise Unreadable(_complaint(text[at]), at)
        kind, word, at = str(match.lastgroup), match[str(match.lastgroup)], match.end()
        kind = _SPELLINGS.get(word) or {"sign": word, "upright": "name"}.get(kind, kind)
        yield Token(kind, word, match.end("space"), at, bool(match["space"]))


def _complaint(character: str) -> str:
    if character == "#":
        return "a formula cannot hold a comment; remove the #"
    if unicodedata.decomposition(character).startswith("<"):
        return f"{character} could mean more than one thing; write it in plain signs"
    return f"{character} is not allowed here; use + - * / ^ and functions such as exp"
