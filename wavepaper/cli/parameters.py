"""A notebook's parameters: reading them from its cells or from a file, and setting them."""

import ast
import hashlib
import json
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

from .catalogue import UsageError, load, nearest

Values = dict[str, Any]
_INJECTED = "injected-parameters"


class Parameter(NamedTuple):
    default: Any
    meaning: str


def of(path: Path) -> dict[str, Parameter]:
    """Read the cell tagged "parameters", and the values that an earlier run has injected."""
    found: dict[str, Parameter] = {}
    for cell in load(path)["cells"]:
        if not {"parameters", _INJECTED} & {*cell["metadata"].get("tags", [])}:
            continue
        source = "".join(cell["source"])
        lines = ["", *source.splitlines()]
        for name, value, statement in _assignments(source, path):
            above = lines[statement.lineno - 1]
            meaning = lines[statement.end_lineno or 1].partition("  # ")[2]
            meaning = meaning or (above[2:] if above.startswith("# ") else "")
            found[name] = Parameter(
                _default(value), found[name].meaning if name in found else meaning
            )
    return found


def _assignments(source: str, path: Path) -> list[tuple[str, ast.expr | None, ast.stmt]]:
    try:
        statements = ast.parse(re.sub(r"(?m)^([ \t]*)[%!].*", r"\1pass", source)).body  # magics
    except SyntaxError as error:
        raise UsageError(f"the parameters cell of {path} is not Python: {error.msg}") from None
    found = []
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                found.append((name, value, statement))
    return [*found]


def _default(value: ast.expr | None) -> Any:
    """Return a default as it goes into JSON: a plain number, text or list, else its source."""
    try:
        literal = ast.literal_eval(value or ast.Constant(None))
        if json.loads(json.dumps(literal, allow_nan=False)) == literal:
            return literal
    except (ValueError, TypeError):
        pass
    return ast.unparse(value or ast.Constant(None))


def injected(path: Path, values: Values) -> dict[str, Any]:
    """Return the notebook with `values` set as papermill does, but keeping those set before."""
    notebook = load(path)
    cells = notebook["cells"]
    tags = [cell["metadata"].get("tags", []) for cell in cells]
    if not values:
        return notebook
    at = max(k for k, own in enumerate(tags) if "parameters" in own or _INJECTED in own)
    if _INJECTED not in tags[at]:
        at += 1
        new = {"cell_type": "code", "metadata": {"tags": [_INJECTED]}, "source": "# Parameters"}
        new |= {"id": _INJECTED} if "id" in cells[0] else {}
        cells.insert(at, {**new, "outputs": [], "execution_count": None})
    source = "".join(cells[at]["source"])
    old = [s for name, _, s in _assignments(source, path) if name in values]
    gone = {line for s in old for line in range(s.lineno, (s.end_lineno or 0) + 1)}
    kept = [line for k, line in enumerate(source.splitlines(), 1) if k not in gone]
    cells[at]["source"] = "\n".join([*kept, *(f"{k} = {v!r}" for k, v in values.items())])
    return notebook


def refuse_unknown(names: list[str], notebooks: dict[Path, dict[str, Parameter]]) -> None:
    """Refuse a name that is a parameter of none of the notebooks."""
    valid = list(dict.fromkeys(name for own in notebooks.values() for name in own))
    for name in names:
        if name not in valid:
            hint = f"did you mean {nearest(name, valid)}?" if valid else "there are none"
            where = next(iter(notebooks)).stem if len(notebooks) == 1 else "these notebooks"
            raise UsageError(f"{name!r} is not a parameter of {where}; {hint}")


def refuse_undecodable(notebook: Path, values: Values) -> None:
    """Refuse a byte that is not UTF-8, which Python passes on as a surrogate that JSON lacks."""
    for name, value in [("the notebook's name", notebook.stem), *values.items()]:
        if re.search("[\ud800-\udfff]", json.dumps(value, ensure_ascii=False)):
            raise UsageError(
                f"{name} holds a byte that is not UTF-8; retype it in plain letters, such as x^2 "
                "for a square, or set the terminal or script to UTF-8"
            )


def from_file(path: Path) -> tuple[Values, str]:
    """Read a YAML or JSON file. If it is the record of a run, give its notebook's name too."""
    from ..report import records  # It loads numpy, which `list` does without.

    raw = path.read_bytes()
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        # An unknown code page can be passed over in comments, but not guessed in a value.
        text = raw.decode("ascii", "replace")
    text = text.replace("\xa0", " ")
    try:
        content = json.loads(
            text, object_pairs_hook=lambda pairs: _unique(pairs, path), parse_constant=str
        )
    except ValueError:
        content = _yaml(text, path)
    if not (content and isinstance(content, dict)):
        raise UsageError(f"{path} must hold names with their values, a line to each, as in b: 2")
    for name, value in content.items():
        if "\ufffd" in f"{name}{value}":
            raise UsageError(f"{name} in {path} is in an unknown encoding; save the file as UTF-8")
    if not {"format", "notebook", "parameters"} <= content.keys():
        return content, ""
    if not isinstance(content["parameters"], dict) or not isinstance(content["format"], int):
        raise UsageError(f"{path} is a damaged record; give the parameters by -p")
    if content["format"] > records.FORMAT:
        raise UsageError(f"{path} was written by a newer wavepaper; upgrade to replay it")
    for item in content.get("inputs", []):
        table = Path(item["file"]).expanduser()
        if table.is_file() and hashlib.sha256(table.read_bytes()).hexdigest() != item["sha256"]:
            print(f"wavepaper: {table} has changed since the run in {path}", file=sys.stderr)
    return content["parameters"], str(content["notebook"])


def _unique(pairs: list[tuple[str, Any]], path: Path) -> Values:
    names = [name.strip() for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise UsageError(f"{path} sets {twice[0]} twice; keep one, or sweep it with -s")
    return dict(zip(names, (value for _, value in pairs), strict=True))


def _yaml(text: str, path: Path) -> Any:
    """Read YAML with JSON's idea of a number: YAML's own takes 010 for 8, and `no` for False."""
    import yaml

    def plain(node: Any) -> Any:
        if isinstance(node, yaml.MappingNode):
            return _unique([(str(key.value), plain(value)) for key, value in node.value], path)
        if isinstance(node, yaml.SequenceNode):
            return [plain(item) for item in node.value]
        if node is None:
            return {}
        if node.style is None and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?|true|false", node.value):
            return json.loads(node.value)
        return None if node.tag.endswith(":null") else node.value

    try:
        return plain(yaml.compose(text.expandtabs(), yaml.SafeLoader))
    except (yaml.YAMLError, RecursionError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise UsageError(
            f"{path}{line} is neither YAML nor JSON; write NAME: VALUE, with a formula in "
            "single quotes, since between double ones a backslash is an escape"
        ) from None
