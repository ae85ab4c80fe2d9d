"""The numbers in a notebook's text, which the regression test compares as numbers.

Rounding can change the last digit that is printed, or how many digits there are. So the words of
each output are compared with its numbers masked, and the numbers against a record of the range
that each may lie in.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Context, Decimal
from typing import Any

from .records import ROUNDING, Record, most_after_rounding

NOISE = "wavepaper_noise"  # the key in an output's metadata under which `Report.say` notes noise
WARNING = "> **Warning:**"
# The figures in a warning estimate what rounding has cost, and so are as loose as rounding is.
_WARNING_FACTOR = 30
_NUMBER = re.compile(r" *([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?) *")
# A claim's own record judges the numbers after its label, and its row in a table.
_CLAIM_LINE = re.compile(r"(?m)^(✓ .*?: )\*\*.*")
_CLAIM_ROW = re.compile(r"(?m)^\|.*[≤≥].*\| (?:holds|agrees|better) \|")


def _without_claims(text: str) -> str:
    return _CLAIM_ROW.sub("CLAIM", _CLAIM_LINE.sub(r"\1CLAIM", text))


def masked(text: str) -> str:
    """Return the words of a text: each number, with the spaces that align it, becomes a #."""
    return _NUMBER.sub("#", _without_claims(text))


def numbers_in(text: str) -> list[str]:
    """Return the numbers in a text as they are written, but for those of claims."""
    return [number.rstrip(".") for number in _NUMBER.findall(_without_claims(text))]


def condensed(messages: list[str]) -> list[str]:
    """Return the first of each set of messages that differ only in their numbers, with a count."""
    alike = defaultdict(list)
    for message in messages:
        alike[masked(message)].append(message)
    return [
        f"{first} (and {len(others)} more like it)" if others else first
        for first, *others in alike.values()
    ]


def _texts(outputs: Iterable[Mapping[str, Any]]) -> Iterator[tuple[str, Any]]:
    """Yield each text that a cell shows, with its noise. A picture's name is no such text."""
    printed = {"stdout": "", "stderr": ""}
    for output in outputs:
        data = output.get("data", {})
        if output["output_type"] == "stream":
            printed[output["name"]] += "".join(output["text"])
        for kind in ("text/markdown", "text/plain", "text/latex"):
            if kind in data and not {"image/png", "text/html"} & data.keys():
                yield "".join(data[kind]), output["metadata"].get(NOISE, 0)
    for text in printed.values():
        yield text, 0


def _allowed(number: str, noise: float, is_warning: bool) -> tuple[float, float]:
    """Return the least and the most that a number may become, if it is now written so."""
    value, has_exponent = float(number), "e" in number
    if not (has_exponent or "." in number):
        return value - noise, value + noise
    if is_warning:
        least, most = sorted([value / _WARNING_FACTOR, value * _WARNING_FACTOR])
        return least, most
    if has_exponent and abs(value) < ROUNDING and not noise:
        return -most_after_rounding(value), most_after_rounding(value)
    below, above = _neighbours(Decimal(number), has_exponent)
    slack = max(noise, ROUNDING * abs(value))  # A number that is printed in full gets some too.
    return float(below) - slack, float(above) + slack


def _neighbours(number: Decimal, has_exponent: bool) -> tuple[Decimal, Decimal]:
    """Return the numbers on either side that the same format can print: 9e-4 and 2e-3 for 1e-3."""
    _, digits, exponent = number.as_tuple()
    if has_exponent:
        context = Context(prec=len(digits))
        return context.next_minus(number), context.next_plus(number)
    last_place = Decimal(10) ** int(exponent)
    return number - last_place, number + last_place


def of_notebook(notebook: Mapping[str, Any]) -> Record:
    """Return the record of the numbers that an executed notebook shows, by the ids of its cells."""
    cells = {}
    for cell in notebook["cells"]:
        found = []
        for text, noise in _texts(cell.get("outputs", [])):
            numbers = numbers_in(text)
            noises = noise if isinstance(noise, list) else [noise] * len(numbers)
            for number, own_noise in zip(numbers, noises, strict=True):
                found.append((number, *_allowed(number, own_noise, text.startswith(WARNING))))
        if found:
            columns = zip(*found, strict=True)
            cells[cell["id"]] = dict(zip(("shown", "least", "most"), columns, strict=True))
    return {"cells": cells}


def departures(stored: Record, cell_id: str, outputs: Iterable[Mapping[str, Any]]) -> list[str]:
    """Say which of the numbers that a cell shows lie outside their stored ranges."""
    before = stored["cells"].get(cell_id, {"shown": [], "least": [], "most": []})
    now = [number for text, _ in _texts(outputs) for number in numbers_in(text)]
    if len(now) != len(before["shown"]):
        return [f"it shows {len(now)} numbers, and {len(before['shown'])} are stored"]
    ranges = zip(now, before["shown"], before["least"], before["most"], strict=True)
    return [
        f"it shows {number}, stored {was}; allowed is {least:.14g} to {most:.14g}"
        for number, was, least, most in ranges
        if not least <= float(number) <= most
    ]
