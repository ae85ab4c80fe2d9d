"""The notebooks that can be run."""

import difflib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any


class UsageError(Exception):
    """The command cannot be carried out as given."""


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


def in_order(path: Path) -> str:
    """Return a key that sorts section 10 after section 9."""
    return re.sub(r"^\d+", lambda number: number[0].zfill(4), path.stem)


def find(names: list[str], folder: Path) -> list[Path]:
    """Return the notebooks named by unique prefixes or by paths; all of them for no name."""
    known = {
        path.stem: path
        for path in sorted(folder.glob("*.ipynb"), key=in_order)
        if "." not in path.stem
    }
    found = []
    for name in names:
        if name.endswith(".ipynb") and Path(name).is_file():
            found.append(Path(name).resolve())
            continue
        stem = name.removesuffix(".ipynb")
        matches = [stem] if stem in known else [other for other in known if other.startswith(stem)]
        # A section's whole number wins, so that 1 names the introduction and not 10 as well.
        matches = [other for other in matches if other.startswith(f"{stem}_")] or matches
        if not matches:
            raise UsageError(f"there is no notebook {name!r}; did you mean {nearest(stem, known)}?")
        if len(matches) > 1:
            raise UsageError(f"{name!r} could be {' or '.join(matches)}; type more of the name")
        found.append(known[matches[0]])
    found = list(dict.fromkeys(found))
    if len({path.stem for path in found}) < len(found):
        raise UsageError("two of these notebooks have the same name; run them apart")
    return found or list(known.values())


def load(path: Path) -> dict[str, Any]:
    """Return a notebook as JSON data."""
    try:
        notebook = json.loads(path.read_bytes())
        if all({"cell_type", "metadata", "source"} <= cell.keys() for cell in notebook["cells"]):
            return notebook
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise UsageError(f"{path} is not a Jupyter notebook; save it again from Jupyter")
