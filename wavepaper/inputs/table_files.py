"""Reading a table from a file: choose the columns, find the block of data, and convert it.

No number in the chosen columns is dropped in silence, and no column is guessed. A line is a row, or
plainly no data; or else it is refused or reported.
"""

import os
import re
from array import array
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import sheets
from .accuracy import warn
from .sheets import Line, Misread, Sheet, is_number
from .tables import BadRow, Table
from .values import Array, real_if_possible

_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "gbk", "cp932", "cp949", "mac_roman")
_WORD = re.compile(r"(?i)(?!nan$|na$|inf)[^\W\d]([^\W\d]| ?[:=])\D*")
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|mean|average)\b")
_TWO_NUMBERS = re.compile(r"[-+]?\.?\d[\d.]*+[^\d.]{1,5}\.?\d")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2} 0\d\d\b")  # Only a zero gives it away: 1 050.
_DATE = re.compile(r"\d+([-/.:])\d+\1\d|\d+:\d")
_MOST_HEADERS = 50  # Names are looked for on so many lines above the data.
_IN_STEP = 3  # A first row is out of step if it is so many times further off than any other.


class _Block(NamedTuple):
    """The two chosen cells of each row, and the lines around them."""

    lines: array
    columns: tuple[list[str], list[str]]
    above: list[Line]
    below: list[Line]


def read_table(
    path: str | os.PathLike[str],
    columns: tuple[int | str, int | str] | None = None,
    kind: str = "smooth",
    outside: Any = None,
) -> Table:
    """Read a `Table` from a text file, such as a CSV file.

    The separator, the decimal mark and the encoding are found. Titles, headers, comments and empty
    rows are passed over, and exponents may be written with E, D or ``*^``.

    Parameters
    ----------
    path : str or path
        A file of at most 5,000,000 rows and 512 MiB.
    columns : pair of int or str, optional
        Those of x and of the values, by their name in the header or by their number from 0, blank
        ones included. The default is the first two that are not blank.
    kind, outside
        As for `Table`.

    Raises
    ------
    ValueError
        With the line and the cause, if a value is missing, ambiguous or not a number.
    """
    if columns is not None and np.shape(np.array(columns, dtype=object)) != (2,):
        raise ValueError(f'columns must be a pair such as (0, 1) or ("x", "V"), not {columns!r}')
    try:
        sheet = sheets.split(sheets.decode(Path(path)))
        headers = _headers(sheet)
        doubts = [] if columns is not None else _doubts_of_default(sheet, headers)
        wanted = _first_two(sheet, headers) if columns is None else columns
        chosen = [_column(sheet, headers, each) for each in wanted]
        block = _block(sheet, *chosen)
        for doubt in doubts + _passed_over(sheet, block, *chosen):
            warn(f"{path}{doubt}", UserWarning)
        mark = _decimal_mark(block, sheet.separator)
        x, values = (_converted(cells, block.lines, mark) for cells in block.columns)
        _refuse_numbered_header(block, chosen, x, values)
        try:
            return Table(x, values, kind, outside)
        except BadRow as error:
            raise Misread(error.cause, block.lines[error.row]) from None
    except Misread as error:
        raise ValueError(f"{path}{error}") from None


def _headers(sheet: Sheet) -> list[list[str]]:
    """Return the lines above the data, even comments, that name each column; the nearest first."""
    typical = sheet.width, sheet.numbers
    rows = (line for line in sheet.lines() if (len(line.cells), line.numbers) == typical)
    start, found = next(rows, sheet.sample[0]).number, []
    counted = all(row.cells[0].isdigit() or not is_number(row.cells[0]) for row in sheet.sample)
    for _, line in takewhile(lambda each: each[0] < start, sheets.numbered(sheet.text)):
        line = line.lstrip("#%!/ ")
        own = sheets.cells(line, sheet.separator)
        if not sheet.separator and '"' not in line:  # A unit in brackets goes with its name.
            own = re.split(r"\s+(?![(\[])", line.strip())
        ways = [own, sheets.cells(line, ","), re.split(r"\s\s+|\t", line.strip())]
        if counted and sheet.width > 2:  # R gives no name to its column of row names.
            ways.append(["", *own])
        ways = [names for names in ways if len(names) == sheet.width and not is_number(names[0])]
        found += ways[:1]
    return found[::-1][:_MOST_HEADERS]


def _first_two(sheet: Sheet, headers: list[list[str]]) -> list[int]:
    """Return the first two columns that are not blank."""
    rows = [Line(0, headers[0] if headers else []), *sheet.sample]
    return [k for k in range(sheet.width) if any(row.cell(k) for row in rows)][:2]


def _doubts_of_default(sheet: Sheet, headers: list[list[str]]) -> list[Misread]:
    """Return why the first two columns may not be x and the values. Refuse if they hardly are."""
    first, choose = sheet.sample[0], "say columns=(1, 2), or (0, 1) if it is x"
    if sheet.numbers < 3:
        return []
    is_wide = len(sheet.sample) < first.numbers == len(first.cells)
    if not headers and is_wide and _is_x(first.cells):
        cure = "transpose it, as by np.column_stack, or else give columns=(0, 1)"
        raise Misread(f"x seems to run along this line, and not down; {cure}", first.number)
    is_whole = all(row.cell(0).isdigit() for row in sheet.sample)
    if is_whole and headers and headers[0][0].lower() in ("", "unnamed: 0", "index"):
        raise Misread(f"the first column only counts the rows; {choose}", first.number)
    from_0 = [row.cell(0) for row in islice(sheet.lines(), 3)] == ["0", "1", "2"]
    if from_0 and _is_x([row.cell(1) for row in sheet.sample]):
        return [Misread(f"the first column may only count the rows; {choose}", first.number)]
    if not sheet.separator and any(_THOUSANDS.search(" ".join(r.cells[:3])) for r in sheet.sample):
        cure = "remove those, or say columns=(0, 1) if each space parts two columns"
        return [Misread(f"a space may stand between thousands; {cure}", first.number)]
    return []


def _is_x(cells: list[str]) -> bool:
    steps = np.diff([sheets.to_number(cell.replace(",", "."), ".").real for cell in cells])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _column(sheet: Sheet, headers: list[list[str]], wanted: Any) -> int:
    """Return the number of a column that has numbers."""
    count = 1 + max(k for row in sheet.sample for k, cell in enumerate(row.cells) if cell)
    found = []
    if isinstance(wanted, str):
        found = _named(headers, wanted)
    elif isinstance(wanted, int | np.integer) and -count <= wanted < count:
        found = [int(wanted) % count]
    cure = f"give as columns two numbers from 0 to {count - 1}"
    if headers:
        cure += f", or two of {', '.join(filter(None, headers[0]))}"
    if len(found) != 1:
        raise Misread(f"has {'two columns like' if found else 'no column'} {wanted!r}; {cure}")
    if not any(is_number(row.cell(found[0])) for row in sheet.sample):
        raise Misread(f"column {wanted!r} holds no numbers; {cure}", sheet.sample[0].number)
    return found[0]


def _named(headers: list[list[str]], name: str) -> list[int]:
    """Return the columns that have this name, or else have it in another case or with a unit."""
    spellings = {name, *(name.encode(page, "replace").decode("latin-1") for page in _CODE_PAGES)}
    exact = "|".join(re.escape(each.strip()) for each in spellings)
    for pattern in exact, rf"(?i)({exact})\s*([(\[#].*)?":
        for names in headers:
            if found := [k for k, each in enumerate(names) if re.fullmatch(pattern, each)]:
                return found
    return []


def _block(sheet: Sheet, i: int, j: int) -> _Block:
    """Return all from the first row to the last. Between those, only a header may be repeated."""
    block = _Block(array("q"), ([], []), [], [])
    for line in sheet.lines():
        x, value = line.cell(i), line.cell(j)
        if not (is_number(x) and is_number(value) and sheet.is_aligned(line)):
            (block.below if block.lines else block.above).append(line)
            continue
        while block.below:
            if (stray := block.below.pop(0)).cells not in (each.cells for each in block.above):
                raise _fault(sheet, stray, i, j)
        block.lines.append(line.number)
        block.columns[0].append(x)
        block.columns[1].append(value)
    if not block.lines:
        raise _fault(sheet, sheet.sample[0], i, j)
    return block


def _passed_over(sheet: Sheet, block: _Block, i: int, j: int) -> list[Misread]:
    """Refuse any line beside the block that is meant as a row, and return those that may be.

    What is above a line without numbers is a preamble, and is not looked at.
    """
    upward = takewhile(lambda line: line.numbers or _is_spoilt(line, sheet), block.above[::-1])
    first = list(upward)[::-1]
    preamble, doubtful = block.above[: len(block.above) - len(first)], []
    has_header = preamble and len(preamble[-1].cells) == sheet.width
    for line in first + block.below:
        x, value, is_above = line.cell(i), line.cell(j), line.number < block.lines[0]
        is_size = is_above and line.numbers == len(line.cells) < sheet.width  # "120", by itself
        is_text = not (is_number(x) or is_number(value) or _is_spoilt(line, sheet))
        if is_text or _SUMMARY.match(x) or (is_size and x == str(len(block.lines))):
            continue
        is_label = _WORD.fullmatch(x) or (is_size and line is block.above[0])  # "halfspace,4200"
        if not is_label or (has_header and is_above):
            raise _fault(sheet, line, i, j)
        cause = "it has a number, but was taken for a label; start it with # if it is one"
        doubtful.append(Misread(cause, line.number))
    return doubtful


def _is_spoilt(line: Line, sheet: Sheet) -> bool:
    """Tell whether a line holds a row that is not in its cells: "3m,4m", "3.0-2.0", "x,V0,1.5"."""
    text, glued = " ".join(line.cells), line.cells[1:][-sheet.width :]
    if len(glued) == sheet.width and glued[0][-1:].isdigit() and is_number(glued[-1]):
        return True  # The header lacks its newline.
    return bool(_TWO_NUMBERS.match(text) and not _DATE.match(text))


def _fault(sheet: Sheet, line: Line, i: int, j: int) -> Misread:
    """Say why a line is no row."""
    cause = f"it has {len(line.cells)} cells where others have {sheet.width}; mend it"
    for cell in line.cell(j), line.cell(i):
        if not cell:
            cause = "a value is missing; fill it in, or remove the row"
        elif not is_number(cell):
            cause = f"{cell!r} is not a number; mend it, or start the line with #"
    return Misread(cause, line.number)


def _converted(cells: list[str], lines: array, mark: str) -> Array:
    if mark == ".":
        with suppress(ValueError):  # This is many times faster, where it works.
            return np.array(cells, dtype=float)
    numbers = np.array([sheets.to_number(cell, mark) for cell in cells])
    for k in np.flatnonzero(np.isnan(numbers)):
        cause = f"{cells[k]!r} does not fit the other numbers, whose decimal mark is '{mark}'"
        raise Misread(f"{cause}; mend it", lines[k])
    return real_if_possible(numbers)


def _decimal_mark(block: _Block, separator: str | None) -> str:
    """Decide between 1,234.5 and 1.234,5, by a number that can be only one of them."""
    doubtful, plain_hundreds = None, False
    for line, *pair in zip(block.lines, *block.columns, strict=True):
        for cell in pair:
            if (at := max(cell.rfind("."), cell.rfind(","))) < 0:
                plain_hundreds |= len(cell) > 2
            elif not sheets.grouped(cell[at]).fullmatch(cell):
                return cell[at]
            else:
                doubtful = doubtful or (line, cell, cell[at])
    if not doubtful:
        return "."
    # Semicolons go with decimal commas, so there 1.250 beside 750 may well be a whole number.
    line, cell, mark = doubtful
    if mark == ("," if separator == ";" else ".") or (separator == ";" and not plain_hundreds):
        return mark
    both = f"{cell} could be {cell.replace(mark, '')} or {cell.replace(',', '.')}"
    raise Misread(f"{both}; save the table with decimal points and no thousands marks", line)


def _refuse_numbered_header(block: _Block, chosen: list[int], *columns: Array) -> None:
    """Refuse a first row that is the columns' own numbers, as pandas writes, and is out of step."""
    if [cells[0] for cells in block.columns] != [str(k) for k in chosen] or len(block.lines) < 3:
        return
    whole = all(any(cell.lstrip("-").isdigit() for cell in cells[1:]) for cells in block.columns)
    steps = np.abs(np.diff(columns))
    if not whole and (steps[:, 0] > _IN_STEP * steps[:, 1:].max(axis=1)).any():
        cure = "start it with # if it is a header, or write a decimal point in it if it is a row"
        raise Misread(f"this line seems to number the columns; {cure}", block.lines[0])
