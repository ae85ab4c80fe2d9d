"""Reading tables as programs and spreadsheets save them."""

import csv
import io
import json
import os
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .tables import MAX_ROWS, BadRow, Table
from .values import real_if_possible

_MAX_BYTES = 2**29
_SEPARATORS = (";", "\t", "|", None, ",")  # None is any space. The earlier wins a tie.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|NV)|(?:^|\s)(?:%|!|//)")  # but not a cell's #DIV/0!
_UNMARKED = frozenset("#%!/").isdisjoint
_EXPONENT = r"(?:[eEdD]|\*\^)[-+]?[0-9]+|[-+][0-9]{3}"
_REAL = rf"(?:[0-9][0-9.,'’\xa0\u202f ]*(?<![, ])|[.,][0-9]+)(?:{_EXPONENT})?"
_NUMBER = re.compile(rf"[-+]?(?:{_REAL}|[0-9]+/[0-9]+)|\(?[-+]?(?:{_REAL}[-+])?{_REAL}[ij]\)?")
_FAULT = re.compile(r"$|[-+.]?\d|#|(?i:nan|-?inf|n/?a$)")  # a cell that is no title
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "gbk", "cp932", "cp949", "mac_roman")


def read_table(
    path: str | os.PathLike[str],
    columns: tuple[int | str, int | str] = (0, 1),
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
        Those of x and of the values, by their number from 0 or by their name in the header.
    kind, outside
        As for `Table`.

    Raises
    ------
    ValueError
        With the line and the cause, if a value is missing, ambiguous or not a number.
    """
    if np.ndim(np.array(columns, dtype=object)) != 1 or len(columns) != 2:
        raise ValueError(f'columns must be a pair such as (0, 1) or ("x", "V"), not {columns!r}')
    file = _File(Path(path))
    lines, x, values = file.read(columns)
    try:
        return Table(x, values, kind, outside)
    except BadRow as error:
        file.refuse(lines[error.row], error.cause)


class _File:
    """A file's text, and what a sample of its lines says about their layout."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"{path} is larger than the limit of 512 MiB; thin its rows out")
        raw = path.read_bytes()
        try:
            self.text, self.legacy = raw.decode(json.detect_encoding(raw)), False
        except UnicodeDecodeError:  # Numbers are the same in every code page.
            self.text, self.legacy = raw.decode("latin-1"), True
        self.text = self.text.rstrip("\0\x1a").replace("\ufeff", "").replace("−", "-")
        self.text = re.sub(r"\}, ?\{", "}\n{", self.text)  # a Mathematica list on one line
        if "\0" in self.text or raw.startswith(b"PK\3\4"):
            raise ValueError(f"{path} is not a text file; save or export it as CSV")
        count = max(self.text.count("\n"), self.text.count("\r"))
        if count > 2 * MAX_ROWS:
            raise ValueError(f"{path} has more than the limit of {MAX_ROWS:,} rows; thin them out")
        sample = [line for _, line in self.lines(step=count // 300 | 1)]

        def score(separator: str | None) -> float:
            rows = ([*filter(None, _cells(line, separator))] for line in sample)
            counts = ((sum(map(_is_number, row)), len(row)) for row in rows)
            return sum(numbers / count for numbers, count in counts if numbers > 1)

        self.separator = max(_SEPARATORS, key=score)
        rows = self.numeric(sample)
        if self.separator == "\t" and len({*map(len, rows)}) > 1 == len(
            {sum(map(bool, r)) for r in rows}
        ):
            self.separator = None  # The tabs only line the columns up.
            rows = self.numeric(sample)
        if not rows:
            raise ValueError(f"{path} has no rows with two numbers; a table needs x and a value")
        self.width = Counter(map(len, rows)).most_common(1)[0][0]
        self.numbers = Counter(sum(map(_is_number, row)) for row in rows).most_common(1)[0][0]
        self.filled = [k for k in range(self.width) if any(row[k : k + 1] != [""] for row in rows)]

    def numeric(self, lines: list[str]) -> list[list[str]]:
        rows = (_cells(line, self.separator) for line in lines)
        return [row for row in rows if sum(map(_is_number, row)) > 1]

    def lines(self, comments: bool = False, step: int = 1) -> Iterator[tuple[int, str]]:
        """Yield the lines that hold anything, with their numbers."""
        every = enumerate(io.StringIO(self.text, newline=None), 1)
        marked = not comments and any(mark in self.text for mark in ("#", "%", "!", "//"))
        for number, line in islice(every, 0, None, step):
            if marked and not _UNMARKED(line) and (comment := _COMMENT.search(line)):
                line = line[: comment.start()]
            if line.strip(' \t\n\xa0;,"{}[]'):
                yield number, line.strip(" \n")

    def refuse(self, line: int, cause: str) -> NoReturn:
        raise ValueError(f"{self.path}, line {line}: {cause}") from None

    def read(self, columns: Any) -> tuple[Any, Any, Any]:
        """Return the numbers of the rows' lines, and their two values."""
        start = next(n for n, line in self.lines() if self.is_row(_cells(line, self.separator)))
        above = [line for n, line in islice(self.lines(True), start) if n < start]
        headers = [self.names(line) for line in reversed(above[-50:])]
        i, j = (self.index(column, headers) for column in columns)
        header = next(filter(None, headers), None)
        lines, headed, stray = array("q"), False, None
        texts: tuple[list[str], list[str]] = ([], [])
        for number, line in self.lines():
            cells = _cells(line, self.separator)
            x, value = (
                (cells[i], cells[j])
                if len(cells) > max(i, j)
                else (cells + [""] * self.width)[i :: j - i or 1][:2]
            )
            if number < start:
                # A faulty first row must not pass for a title.
                faulty = [cell for cell in (x, value) if not _is_number(cell)]
                if (
                    len(cells) == self.width
                    and len(faulty) == 1
                    and (headed or _FAULT.match(faulty[0]))
                ):
                    self.number(faulty[0], number, ".")
                headed |= len(cells) == self.width and len(faulty) == 2
            elif _is_number(x):
                if stray:
                    self.refuse(
                        stray[0], f"{stray[1]!r} is not a number; mend the line, or start it with #"
                    )
                if (
                    len(cells) != self.width
                    and self.separator in (None, ",")
                    and sum(map(_is_number, cells)) != self.numbers
                ):
                    self.number(value, number, ".")
                    self.refuse(
                        number, f"it has {len(cells)} cells where others have {self.width}; mend it"
                    )
                lines.append(number)
                texts[0].append(x)
                texts[1].append(value)
            elif line not in above:  # A header may be repeated, and words may follow the last row.
                stray = stray or (number, x)
                if not x and _is_number(value) or x and _FAULT.match(x):
                    self.number(x, number, ".")
        if not lines:
            self.refuse(
                start, f"column {columns[0]!r} holds no numbers; choose others with columns"
            )
        mark = self.decimal_mark(texts, lines)
        x, values = (self.column(column, lines, mark) for column in texts)
        if (
            (i, j) == (0, 1)
            and self.numbers > 2
            and header
            and header[0] == ""
            and (np.diff(x) == 1).all()
        ):
            self.refuse(
                start, "the first column only counts the rows; choose two with columns=(1, 2)"
            )
        return lines, x, values

    def is_row(self, cells: list[str]) -> bool:
        count = sum(map(_is_number, cells))
        return (
            count == self.numbers
            or count > 1
            and len(cells) == self.width
            and count + cells.count("") >= self.numbers
        )

    def names(self, line: str) -> list[str]:
        """Return a line's cells, if it has one for each column."""
        line = line.lstrip("#%!/ ")
        for cells in _cells(line, self.separator), _cells(line, ","), re.split(r"\s\s+|\t", line):
            if len(cells) == self.width:
                return cells
        cells = _cells(line, self.separator)
        return ["", *cells] if len(cells) == self.width - 1 > 1 else []  # as R writes it

    def index(self, column: Any, headers: list[list[str]]) -> int:
        if isinstance(column, int | np.integer) and -len(self.filled) <= column < len(self.filled):
            return self.filled[column]
        if isinstance(column, str):
            pages = _CODE_PAGES if self.legacy else ()
            wanted = {column, *(column.encode(page, "replace").decode("latin-1") for page in pages)}
            for tidy in str.strip, lambda name: re.split(r"\s*[(\[]", name.strip().lower())[0]:
                for names in headers:
                    found = [k for k, name in enumerate(names) if tidy(name) in map(tidy, wanted)]
                    if len(found) > 1:
                        raise ValueError(
                            f"{self.path} has two columns like {column!r}; give a number"
                        )
                    if found:
                        return found[0]
        known = ", ".join(next(filter(None, headers), []))
        raise ValueError(
            f"{self.path} has no column {column!r}; give a number from 0 to {len(self.filled) - 1}"
            + f", or one of {known}" * bool(known)
        )

    def decimal_mark(self, texts: tuple[list[str], ...], lines: Any) -> str:
        """Decide between 1,234.5 and 1.234,5, by a number that can be only one of them."""
        doubtful: list[tuple[int, str, str]] = []
        for line, x, value in zip(lines, *texts, strict=True):
            for cell in filter(_is_number, (x, value)):
                if (at := max(cell.rfind("."), cell.rfind(","))) >= 0:
                    if not _GROUPED[cell[at]].fullmatch(cell):
                        return cell[at]
                    doubtful = doubtful or [(line, cell, cell[at])]
        if not doubtful:
            return "."
        line, cell, mark = doubtful[0]
        # Semicolons go with decimal commas, and commas in quotes with thousands.
        whole = any(mark not in cell and len(cell) > 2 for column in texts for cell in column)
        if (
            self.separator == ";"
            and (mark == "," or not whole)
            or self.separator != ";"
            and mark == "."
        ):
            return mark
        as_whole = cell.replace(mark, "")
        self.refuse(
            line,
            f"{cell} could be {as_whole} or {cell.replace(',', '.')}; "
            "save the table with decimal points and no thousands marks",
        )

    def column(self, cells: list[str], lines: Any, mark: str) -> Any:
        if mark == "." and not any("_" in cell for cell in cells):
            try:
                return np.array(cells, dtype=float)
            except ValueError:
                pass
        found = (self.number(cell, line, mark) for cell, line in zip(cells, lines, strict=True))
        return real_if_possible(np.fromiter(found, complex, len(cells)))

    def number(self, cell: str, line: int, mark: str) -> complex:
        if not cell:
            self.refuse(line, "a value is missing; fill it in, or remove the row")
        if not _is_number(cell):
            self.refuse(line, f"{cell!r} is not a number; mend it, or remove the row")
        text, other = (
            re.sub(r"[dD]|\*\^|(?<=\d)(?=[-+]\d{3}$)", "e", cell),
            "," if mark == "." else ".",
        )
        whole, _, rest = re.sub("['’\xa0\u202f ]", other, text).partition(mark)
        try:
            if other in whole and not _GROUPED[other].fullmatch(whole):
                raise ValueError
            top, _, bottom = (
                whole.replace(other, "") + "." * (mark in text) + rest.replace(mark, ".")
            ).partition("/")
            if other in rest:
                raise ValueError
            return complex(top.replace("i", "j")) / float(bottom or 1)
        except (ValueError, ZeroDivisionError):
            self.refuse(
                line,
                f"{cell!r} does not fit the other numbers, whose decimal mark is '{mark}'; mend it",
            )


def _cells(line: str, separator: str | None) -> list[str]:
    if line[0:1] in "{[" and line:  # a row of a list, from Mathematica or Python
        line = line.strip("{}[], ")
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells] if separator else cells


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None
