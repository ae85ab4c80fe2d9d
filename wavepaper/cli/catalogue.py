"""The notebooks that can be run, and their parameters."""

import ast
import difflib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple


class UsageError(Exception):
    """The command cannot be carried out as given."""


class Parameter(NamedTuple):
    default: Any
    meaning: str


def shipped() -> Path:
    """Return the folder of the notebooks: in the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )


def nearest(word: str, valid: Iterable[str]) -> str:
    """Return the valid word that is most like `word`, or like its beginning."""

    def likeness(candidate: str) -> float:
        wholes = (candidate, candidate[: len(word)])
        return sum(difflib.SequenceMatcher(None, word.lower(), w).ratio() for w in wholes)

    return max(valid, key=likeness)


def find(names: list[str], folder: Path) -> list[Path]:
    """Return the notebooks named by unique prefixes or by paths; all of them for no name."""
    known = {path.stem: path for path in sorted(folder.glob("*.ipynb")) if "." not in path.stem}
    found = []
    for name in names:
        if name.endswith(".ipynb") and Path(name).is_file():
            found.append(Path(name).resolve())
            continue
        stem = name.removesuffix(".ipynb")
        matches = [stem] if stem in known else [other for other in known if other.startswith(stem)]
        if not matches:
            raise UsageError(f"there is no notebook {name!r}; did you mean {nearest(stem, known)}?")
        if len(matches) > 1:
            raise UsageError(f"{name!r} could be {' or '.join(matches)}; type more of the name")
        found.append(known[matches[0]])
    found = list(dict.fromkeys(found))
    if len({path.stem for path in found}) < len(found):
        raise UsageError("two of these notebooks have the same name; run them apart")
    return found or list(known.values())


def cells(path: Path) -> list[dict[str, Any]]:
    """Return a notebook's cells."""
    try:
        return json.loads(path.read_bytes())["cells"]
    except (ValueError, KeyError, TypeError):
        raise UsageError(f"{path} is not a Jupyter notebook; save it again from Jupyter") from None


def parameters(path: Path) -> dict[str, Parameter]:
    """Read the cell tagged "parameters". papermill's own reader loses lines with a second =."""
    found = {}
    for cell in cells(path):
        if "parameters" not in cell["metadata"].get("tags", []):
            continue
        source = "".join(cell["source"])
        try:
            statements = ast.parse(source).body
        except SyntaxError as error:
            raise UsageError(f"the parameters cell of {path} is not Python: {error.msg}") from None
        for statement in statements:
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    line = source.splitlines()[(statement.end_lineno or 1) - 1]
                    found[name] = Parameter(_default(value), line.partition("  # ")[2])
    return found


def _default(value: ast.expr | None) -> Any:
    """Return a default as it goes into JSON: a plain number or text, else its source."""
    try:
        literal = ast.literal_eval(value or ast.Constant(None))
    except ValueError:
        literal = ...
    if literal is None or isinstance(literal, str | int | float):
        return literal
    return ast.unparse(value or ast.Constant(None))


def assign(notebooks: list[Path], values: dict[str, str]) -> dict[Path, dict[str, str]]:
    """Give each notebook the values that it has a parameter for; refuse any that none has."""
    names = {path: parameters(path) for path in notebooks}
    valid = list(dict.fromkeys(name for own in names.values() for name in own))
    for name in values:
        if name not in valid:
            hint = f"did you mean {nearest(name, valid)}?" if valid else "there are none"
            where = notebooks[0].stem if len(notebooks) == 1 else "these notebooks"
            raise UsageError(f"{name!r} is not a parameter of {where}; {hint}")
    return {path: {k: v for k, v in values.items() if k in own} for path, own in names.items()}
