"""Reading a table from a file: choose the columns, find the block of data, and convert it.

No number in the chosen columns is dropped in silence, and no column is guessed. A line is a row, or
plainly no data; or else it is refused or reported.
"""

import os
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import sheets
from .accuracy import warn
from .sheets import Line, Misread, Sheet, is_number
from .tables import BadRow, Table
from .values import Array, real_if_possible

_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "gbk", "cp932", "cp949", "mac_roman")
_NO_VALUE = re.compile(r"(?i)[-+]?(nan|na|inf|#.+)")
_NAME = re.compile(r"[^\W\d_][\w -]*")
_WORD = re.compile(r"[^\W\d]\D*")  # as "half space" is, and "O.5" is not
_X_OR_T = re.compile(r"(x|t|[Tt]ime)\s*([(\[].*)?")
_AXIS = re.compile(r"(?i)([xtzrs](?![a-z])|time|sec|depth|dist|pos|radius)")  # names that suit x
_COUNTER = re.compile(r"(?i)[ijkn#]|n[or]\.?|idx|row|step|sample|point")
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|mean|average)\b")
_TWO_NUMBERS = re.compile(r"[-+]?\.?\d[\d.]*+[^\d./]{1,5}\.?\d")  # "3m 4m", but not "1/m 1/s"
_THOUSANDS = re.compile(r"(\S+ )?-?[1-9]\d{0,2} 0\d\d\b")  # Only a zero gives it away: 1 050.
_MULTIPLIER = re.compile(r"[pnuµμkM]|[Mm]eg|[eE][-+]?\d+")  # m, K, G and T are left out as units.
# mV, kOhm or km/s, but not a layer's name:
_UNIT = re.compile(rf"[pnuµμmkMG]?[^\W\d]{{1,3}}(/\w{{1,3}})?|%|{_MULTIPLIER.pattern}")
_STEP = re.compile(r"(?i)\b(increment|delta_x)\b")  # as an instrument gives it, in place of x
_DATE = re.compile(r"\d+([-/.:])\d+\1\d|\d+:\d")
_MOST_HEADERS = 50  # Names are looked for on so many lines above the data.
_IN_STEP = 3  # A first row is out of step if it is so many times further off than any other.


class _Block(NamedTuple):
    """The two chosen cells of each row, and the lines around them."""

    lines: array  # the number of each row's line
    columns: tuple[list[str], list[str]]
    above: list[Line]
    below: list[Line]
    names: list[Line]  # between the rows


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
        wanted = sheet.filled[:2] if columns is None else columns
        chosen = [_column(sheet, headers, each) for each in wanted]
        block = _block(sheet, *chosen)
        if all(isinstance(each, str) for each in wanted):  # Then even "x,300,400" is the header.
            block.above[:] = [line for line in block.above if line.cells != headers[0]]
        caveats = [] if columns is not None else [*_caveats_of_default(sheet, headers, block)]
        caveats += [caveat for column in chosen for caveat in _unheeded_units(sheet, column)]
        for caveat in [*caveats, *_passed_over(sheet, block, *chosen)]:
            warn(f"{path}{caveat}", UserWarning)
        mark = _decimal_mark(block, sheet.separator)
        x, values = (_converted(cells, block.lines, mark) for cells in block.columns)
        if not headers:
            pandas_header, size_line = chosen, [len(x) - 1, sheet.width]
            _refuse_numeric_header(block, [pandas_header, size_line], x, values)
        return Table(x, values, kind, outside)
    except BadRow as error:
        raise ValueError(f"{path}, line {block.lines[error.row]}: {error.cause}") from None
    except Misread as error:
        raise ValueError(f"{path}{error}") from None


def _headers(sheet: Sheet) -> list[list[str]]:
    """Return the lines above the data, even comments, that name each column; the nearest first."""
    typical = sheet.width, sheet.numbers
    rows = (line for line in sheet.lines() if (len(line.cells), line.numbers) == typical)
    start, found = next(rows, sheet.sample[0]).number, []
    labels = [row.cells[0] for row in sheet.sample]
    is_quoted = re.search(r'\n"\d+"\s+[^"\s]', sheet.text)
    has_row_names = _counts(labels) or not any(map(is_number, labels)) or is_quoted
    for _, line in takewhile(lambda each: each[0] < start, sheets.numbered(sheet.text)):
        line = line.lstrip("#%!/ ")
        own = sheets.cells(line, sheet.separator)
        if not sheet.separator and '"' not in line:  # A unit in brackets goes with its name.
            own = re.split(r"\s+(?![(\[])", line.strip())
        ways = [own, sheets.cells(line, ","), re.split(r"\s\s+|\t", line.strip())]
        if has_row_names and sheet.width > 2:  # R gives no name to its column of row names.
            ways.append(["", *own])
        fitting = (names for names in ways if len(names) in (sheet.width, sheet.filled[-1] + 1))
        found += [names for names in fitting if not is_number(names[0])][:1]
    return found[::-1][:_MOST_HEADERS]


def _caveats_of_default(sheet: Sheet, headers: list[list[str]], block: _Block) -> Iterator[Misread]:
    """Yield why the first two columns may not be x and the values. Refuse if they hardly are."""
    rows = [row for row in sheet.sample if row.number >= block.lines[0]] or sheet.sample
    names, first = headers[0] if headers else [], rows[0]
    x, values = ([row.cell(k) for row in rows] for k in sheet.filled[:2])
    if len([name for name in names[: sheet.filled[1]] if name]) > 1:
        yield Misread("an empty column was passed over; give columns", first.number)
    named_x = next(filter(_X_OR_T.fullmatch, names), None)
    if named_x and not _AXIS.match(names[sheet.filled[0]]):
        yield Misread(f"{named_x!r} is not the first column; give columns", first.number)
    steps = [line for line in block.above if any(map(_STEP.search, line.cells))]
    if steps and (_counts(x) or sheet.filled[0] > 0):
        cure = "compute it from the step for wp.Table(x, values), or else give columns"
        yield Misread(f"x may not be in the rows; {cure}", steps[0].number)
    if sheet.numbers == 2:  # There is no other choice.
        return

    if not names and len(x) < first.numbers == len(first.cells) and _is_monotonic(first.cells):
        cure = "transpose it, as by np.column_stack, or else give columns=(0, 1)"
        along = Misread(f"x seems to run along this line, and not down; {cure}", first.number)
        if first.numbers > len(x) + 1:  # A table that is all but square may be either way round.
            raise along
        yield along
    # In "x0 y0 x1 y1", every other cell of the first two rows is an x.
    xs = [cell for row in rows[:2] for cell in row.cells[::2]]
    is_interleaved = sheet.width % 2 == 0 and len(set(xs)) == sheet.width and _is_monotonic(xs)
    is_named_twice = names and names[0] and names[0] in names[2:]
    if is_named_twice or (is_interleaved and not names):
        cure = "give each row a line of its own, or else say columns=(0, 1)"
        yield Misread(f"x seems to go on in a later column; {cure}", first.number)

    choose = "say columns=(1, 2), or (0, 1) if it is x"
    if names and names[0].lower() in ("", "unnamed: 0", "index") and all(map(str.isdigit, x)):
        raise Misread(f"the first column only counts the rows; {choose}", first.number)
    if _counts(x) and _is_monotonic(values) and (not names or _COUNTER.fullmatch(names[0])):
        yield Misread(f"the first column may only count the rows; {choose}", first.number)

    if not names and block.above and 1 < len(block.above[-1].cells) < sheet.numbers:
        cause = "it names fewer columns than there are; write decimal points, or give columns"
        yield Misread(cause, block.above[-1].number)
    if not sheet.separator and any(_THOUSANDS.match(" ".join(row.cells)) for row in rows):
        cure = "remove those, or say columns=(0, 1) if each space parts two columns"
        yield Misread(f"a space may stand between thousands; {cure}", first.number)


def _unheeded_units(sheet: Sheet, column: int) -> Iterator[Misread]:
    """Yield a caveat if short words follow a column, unless they are one and the same unit."""
    units = [row.after(column) for row in sheet.sample]
    if not (any(units) and all(map(_UNIT.fullmatch, filter(None, units)))):
        return
    cure = "mend the rows, since units, multipliers and flags are not heeded"
    if _MULTIPLIER.fullmatch(units[0]):
        yield Misread(f"{units[0]!r} may multiply a number; if so, {cure}", sheet.sample[0].number)
    for line in sheet.lines():
        if is_number(line.cell(column)) and (unit := line.after(column)) != units[0]:
            yield Misread(f"{unit!r} stands where {units[0]!r} did; {cure}", line.number)
            return


def _counts(cells: list[str]) -> bool:
    """Tell whether a column begins with three whole numbers in a row."""
    return all(map(str.isdecimal, cells)) and np.diff([*map(int, cells[:3])]).tolist() == [1, 1]


def _is_monotonic(cells: list[str]) -> bool:
    steps = np.diff([sheets.to_number(cell.replace(",", "."), ".").real for cell in cells])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _column(sheet: Sheet, headers: list[list[str]], wanted: Any) -> int:
    """Return the number of a column that has numbers."""
    count, found = sheet.filled[-1] + 1, []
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
    spellings = {
        name,
        *(name.encode(page, "namereplace").decode("latin-1") for page in _CODE_PAGES),
    }
    exact = "|".join(re.escape(each.strip()) for each in spellings)
    for pattern in exact, rf"(?i)({exact})\s*([(\[#].*)?":
        for names in headers:
            if found := [k for k, each in enumerate(names) if re.fullmatch(pattern, each)]:
                return found
    return []


def _block(sheet: Sheet, i: int, j: int) -> _Block:
    """Return all from the first row to the last. Only a header or a name may be between."""
    block = _Block(array("q"), ([], []), [], [], [])
    for line in sheet.lines():
        x, value = line.cell(i), line.cell(j)
        if not (is_number(x) and is_number(value) and sheet.is_aligned(line)):
            (block.below if block.lines else block.above).append(line)
            continue
        while block.below:
            if (stray := block.below.pop(0)).cells in (each.cells for each in block.above):
                continue
            if not _is_name(stray, sheet):
                raise _fault(sheet, stray, i, j)
            block.names.append(stray)
        block.lines.append(line.number)
        block.columns[0].append(x)
        block.columns[1].append(value)
    if not block.lines:
        raise _fault(sheet, sheet.sample[0], i, j)
    return block


def _passed_over(sheet: Sheet, block: _Block, i: int, j: int) -> Iterator[Misread]:
    """Judge the lines that are not in the block, and yield a caveat for each that may be a row.

    Passed over:  "end of data", "Total,5", and the number of rows by itself.
    Reported: a label with a number, as "halfspace,4200", unless it stands under the header.
    Refused:      all else, as "3m,4m", "nan,nan" or "O.5,3".

    The preamble ends with the last line above that has no number. In it, only rows are reported.
    """
    for line in block.names[:1]:
        more = f", as were {len(block.names) - 1} more" if block.names[1:] else ""
        cause = f"{' '.join(line.cells)!r} was taken for the name of a layer and passed over{more}"
        yield Misread(f"{cause}; start such a line with # to say so", line.number)
    above, caveat = block.above, "it has a number, but was taken for a label; start it with # if so"
    plain = [k for k, line in enumerate(above, 1) if not (line.numbers or _is_spoilt(line, sheet))]
    preamble = above[: max(plain, default=0)]
    for line in [each for each in preamble if each.numbers == len(each.cells) > max(i, j)][:1]:
        yield Misread("rows of another length, before the header, were passed over", line.number)
    has_header = preamble and len(preamble[-1].cells) == sheet.width
    begins_with_numbers = any(is_number(row.cells[0]) for row in sheet.sample)
    for line in above[len(preamble) :] + block.below:
        x, value, is_above = line.cell(i), line.cell(j), line.number < block.lines[0]
        is_size = is_above and line.numbers == len(line.cells) < sheet.width
        is_text = not (is_number(x) or is_number(value) or _is_spoilt(line, sheet))
        if is_text or _SUMMARY.match(x) or (is_size and x == str(len(block.lines))):
            continue
        lead = line.cells[0] if begins_with_numbers else x  # "Run" in "Run 3", whatever the columns
        is_label = _WORD.fullmatch(lead) or (is_size and line is above[0])
        if not is_label or _NO_VALUE.fullmatch(lead) or (has_header and is_above):
            raise _fault(sheet, line, i, j)
        yield Misread(caveat, line.number)


def _is_name(line: Line, sheet: Sheet) -> bool:
    """Tell whether a line is a bare word or two, as "outer-core" is in a model of the Earth."""
    words = [cell for cell in line.cells if cell]
    has_columns = bool(sheet.separator) and len(words) > 1
    return not has_columns and all(_NAME.fullmatch(w) and not _NO_VALUE.fullmatch(w) for w in words)


def _is_spoilt(line: Line, sheet: Sheet) -> bool:
    """Tell whether a line is a row, although its cells are not numbers."""
    text, last = " ".join(line.cells), line.cells[1:][-sheet.width :]
    # A header "x,V" that lacks its newline runs into the row "0,1.5", and has one cell too many.
    is_glued = len(last) == sheet.width and last[0][-1:].isdigit() and is_number(last[-1])
    has_two = _TWO_NUMBERS.match(text) and not _DATE.match(text)
    return bool(is_glued or has_two or all(map(_NO_VALUE.fullmatch, line.cells)))


def _fault(sheet: Sheet, line: Line, i: int, j: int) -> Misread:
    """Say why a line is no row."""
    cause = f"it has {len(line.cells)} cells where others have {sheet.width}; mend it"
    for cell in line.cell(j), line.cell(i):
        if not cell:
            cause = "a value is missing; fill it in, or remove the row"
        elif not is_number(cell):
            cause = f"{cell!r} is not a number; mend it, or start the line with '# ' if a remark"
    return Misread(cause, line.number)


def _converted(cells: list[str], lines: array, mark: str) -> Array:
    if mark == ".":
        with suppress(ValueError):  # This is many times faster, where it works.
            return np.array(cells, dtype=float)
    numbers = np.array([sheets.to_number(cell, mark) for cell in cells])
    for k in np.flatnonzero(np.isnan(numbers)):
        cause = f"{cells[k]!r} does not fit as a number with the others' decimal mark '{mark}'"
        raise Misread(f"{cause}; mend it", lines[k])
    return real_if_possible(numbers)


def _decimal_mark(block: _Block, separator: str | None) -> str:
    """Decide between 1,234.5 and 1.234,5, by a number that can be only one of them."""
    ambiguous, plain_hundreds = None, False
    for line, *pair in zip(block.lines, *block.columns, strict=True):
        for cell in pair:
            if (at := max(cell.rfind("."), cell.rfind(","))) < 0:
                plain_hundreds |= len(cell) > 2
            elif not sheets.GROUPED[cell[at]].fullmatch(cell):
                return cell[at]
            else:
                ambiguous = ambiguous or (line, cell, cell[at])
    if not ambiguous:
        return "."
    # Semicolons go with decimal commas, so there 1.250 beside 750 may well be a whole number.
    line, cell, mark = ambiguous
    if mark == ("," if separator == ";" else ".") or (separator == ";" and not plain_hundreds):
        return mark
    both = f"{cell} could be {cell.replace(mark, '')} or {cell.replace(',', '.')}"
    raise Misread(f"{both}; save the table with decimal points and no thousands marks", line)


def _refuse_numeric_header(block: _Block, suspects: list[list[int]], *columns: Array) -> None:
    """Refuse a first row that is one of the suspects, if it is out of step with the others.

    pandas writes the columns' own numbers there, and other programs the size of the table.
    """
    first = [cells[0] for cells in block.columns]
    if first not in ([str(k) for k in each] for each in suspects) or len(block.lines) < 3:
        return
    whole = [any(cell.lstrip("-").isdigit() for cell in cells[1:]) for cells in block.columns]
    steps = np.abs(np.diff(columns))
    x_leaps, value_leaps = steps[:, 0] > _IN_STEP * steps[:, 1:].max(axis=1)
    if (x_leaps and not all(whole)) or (value_leaps and not any(whole)):
        cure = "start it with # if it is a header, or write a decimal point in it if it is a row"
        raise Misread(f"this line seems to number the columns or rows; {cure}", block.lines[0])
