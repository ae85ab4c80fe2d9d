"""A text file as a spreadsheet would show it: decoded, split into cells, and read as numbers."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from .tables import MAX_ROWS

_MAX_BYTES = 2**29
_RUNS, _RUN = 30, 10  # So many runs of so many lines, all over the file, decide how it is split.
_SEPARATORS = (";", "\t", "|", None, ",")  # None is any space. The earlier wins a tie.
_OWN_READERS = {  # by how the file begins
    rb"(\xef\xbb\xbf)?\s*(#.*\s+)*+~V": "lasio",
    rb"\s*##TITLE=": "jcamp",
    rb"(!.*\s+)*+# *[kKMmGg]?[Hh][Zz] +[SYZsyz] ": "scikit-rf",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "pandas.read_excel or numpy.load",
    rb"\x93NUMPY": "numpy.load",
    rb"MATLAB \d\.\d MAT": "scipy.io.loadmat",
    rb"(?s)RIFF....WAVE": "scipy.io.wavfile",
    rb'\s*\{\s*"': "json or pandas.read_json",
    rb"\x89HDF": "h5py",
}

_REAL = r"(?:[0-9][0-9.,'’\xa0\u202f ]*(?<![, ])|[.,][0-9]+)(?:(?:[eEdD]|\*\^)[-+]?[0-9]+)?"
_FORTRAN_EXPONENT = r"[-+][0-9]{3}"  # With three digits, it loses its letter.
_IMAGINARY = r"(?:\*?I|im|[ij])"
_COMPLEX = rf"\(?[-+]?(?:{_REAL}[-+])?{_REAL}{_IMAGINARY}\)?"
_NUMBER = re.compile(
    rf"[-+]?(?:{_REAL}|[0-9]*\.[0-9]*{_FORTRAN_EXPONENT}|[0-9]+/[0-9]+)|{_COMPLEX}"
)
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) ([-+]) ({_REAL})? ?{_IMAGINARY}\b")
_ERROR = r"#(?:\w/\w\b|NV|[^\sa-z]+[!?])"  # a spreadsheet's #N/A or #DIV/0!, in any language
_CELLS_WITH_HASH = (  # These are no comments.
    rf"(?<=.){_ERROR}",  # after another cell,
    rf'{_ERROR}[;,|"\s]+[-+#.\d]',  # or before one
    r"###+[;,\t](?:[-+.]?\d|#)",  # what was too wide for its column,
    r"####+(?: +[-+.]?\d[-+.,\deE]*)+\s*$",  # also before spaces, if only numbers follow
    r"(?<=\d\.)#[A-Z]",  # C's 1.#INF
)
_MARK = rf"(?:(?!{'|'.join(_CELLS_WITH_HASH)})#|(?<!\S)(?:%|!|//))"  # of a comment
_COMMENT = re.compile(rf'^[\s"]*{_MARK}|(?<=\d)\D*?({_MARK})')  # but not the # in "x,Run #"
_UNMARKED = frozenset("#%!/").isdisjoint  # a quick test for no comment
_COMMAS_TWICE = re.compile(r"-?\d+,\d+(, -?\d+,\d+)+\s*")  # 0,5, 1,25
GROUPED = {m: re.compile(rf"(?<![\d.,])[-+]?[1-9]\d{{0,2}}(?:\{m}\d{{3}})+(?!\d)") for m in ".,"}
_LIST = re.compile(r"(?:\w+ *= *)?(?:[\w.]+\()?(?=[\[{][^A-Za-z])")  # Python's or Mathematica's


class Misread(ValueError):
    """What follows a file's name in a refusal if this is raised, or in a warning if yielded."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(f", line {line}: {cause}" if line else f" {cause}")


class Line(NamedTuple):
    number: int
    cells: list[str]
    comment: str

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def after(self, column: int) -> str:
        """Return the next cell, or a bare % that was cut off as a comment."""
        return self.cell(column + 1) or ("%" if self.comment.rstrip(";, ") == "%" else "")

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))


class Sheet(NamedTuple):
    """A text, and what most of its rows of numbers are like."""

    text: str
    separator: str | None
    sample: list[Line]
    width: int  # how many cells it has,
    numbers: int  # and how many of those are numbers
    filled: list[int]  # the columns that are not blank

    def lines(self) -> Iterator[Line]:
        return _split(numbered(self.text), self.separator)

    def is_aligned(self, line: Line) -> bool:
        """Tell whether a line's cells are surely in their columns. Commas and spaces may slip."""
        sure = len(line.cells) == self.width or self.separator not in (None, ",")
        return sure or line.numbers == self.numbers


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decode(path: Path) -> str:
    """Return a file's text. Numbers are the same in every code page, so any will do for those."""
    if path.stat().st_size > _MAX_BYTES:
        raise Misread("is larger than the limit of 512 MiB; thin its rows out")
    raw = path.read_bytes()
    for start, reader in _OWN_READERS.items():
        if re.match(start, raw):
            cure = f"read it with {reader} and pass wp.Table(x, values), or else save or export it"
            raise Misread(f"has a format of its own; {cure} as CSV")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("−", "-").replace("–", "-")
    if "\0" in text:
        raise Misread("is not a text file; save or export it as CSV")
    if len(text) > 4 * MAX_ROWS:  # The shortest row has four characters.
        rows = re.finditer(r"[\r\n}\]][-+ \t,;{\[\"]*[\d.]", "\n" + text)
        if next(islice(rows, MAX_ROWS, None), None):
            raise Misread(f"has more than the limit of {MAX_ROWS:,} rows; thin them out")
    return text


def split(text: str) -> Sheet:
    """Find the separator that makes the largest share of the cells numbers."""
    if " + " in text or " - " in text:
        text = _SPACED_COMPLEX.sub(lambda found: f"{found[1]}{found[2] or 1}j", text)
    text = text.replace(" × 10", "×10").replace(" x 10^", "x10^")  # It is one cell, to be refused.
    total = max(text.count("\n"), text.count("\r"))
    step = total // (_RUNS * _RUN) + 1
    lines = [(k, line) for k, line in numbered(text) if k // _RUN % step == 0 or k > total - _RUN]
    rows = {each: [row for row in _split(lines, each) if row.numbers > 1] for each in _SEPARATORS}

    def filled(row: Line) -> int:
        return len(row.cells) - row.cells.count("")

    best = max(rows, key=lambda each: sum(row.numbers / filled(row) for row in rows[each]))
    is_padded = len({*map(filled, rows["\t"])}) < len({len(row.cells) for row in rows["\t"]})
    if best == "\t" and is_padded:  # More or fewer tabs only line the columns up.
        best = None
    elif best == "," and all(_COMMAS_TWICE.fullmatch(line) for _, line in lines[1:] or lines):
        raise Misread("seems to have commas both in and between numbers; use decimal points")
    if not (sample := rows[best]):
        raise Misread("has no rows with two numbers; give x and a value on each, without units")
    widths, counts = [len(row.cells) for row in sample], [row.numbers for row in sample]
    used = [k for k in range(max(widths)) if any(row.cell(k) for row in sample)]
    return Sheet(text, best, sample, mode(widths), mode(counts), used)


def numbered(text: str) -> Iterator[tuple[int, str]]:
    return enumerate(io.StringIO(text, newline=None), 1)


def _split(lines: Iterable[tuple[int, str]], separator: str | None) -> Iterator[Line]:
    """Yield the rows that hold anything but a comment. One line of a list may hold many."""
    for number, line in lines:
        comment = ""
        if not _UNMARKED(line) and (found := _COMMENT.search(line)):
            cut = found.start(1) if found[1] else 0
            line, comment = line[:cut], line[cut:].strip()
        rows = [line]
        if ("[" in line or "{" in line) and (start := _LIST.match(line.lstrip())):
            rows = re.split(r"[\]})]\s*,\s*[\[{(]|\]\s*\[", line.strip()[start.end() :])
            rows = [row.strip("[]{}(),; ") for row in rows]
        for row in rows:
            if row.strip(' \t\n\xa0;,"{}[])'):
                yield Line(number, cells(row, separator), comment)


def cells(line: str, separator: str | None) -> list[str]:
    """Split a line, but not between quotes."""
    found = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            line, separator = line.strip(" \n"), separator or " "
            found = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in found]


def to_number(cell: str, mark: str) -> complex:
    """Read a cell that looks like a number. It is NaN if it does not fit the decimal mark."""
    other = "," if mark == "." else "."
    text = re.sub(rf"[dD]|\*\^|(?<=\d)(?={_FORTRAN_EXPONENT}$)", "e", cell.strip("()"))
    text = re.sub(rf"{_IMAGINARY}$", "j", re.sub("['’\xa0\u202f ]", other, text))
    text = GROUPED[other].sub(lambda whole: whole[0].replace(other, ""), text)
    top, _, bottom = text.replace(other, "?").replace(mark, ".").partition("/")
    try:
        return complex(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        return complex("nan")
