"""What makes a notebook pleasant to work in by hand: sliders, short errors, and catching up."""

import ast
import re
import traceback
from base64 import b64encode
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any

from IPython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

_PACKAGE = Path(__file__).resolve().parent.parent
_COMMAND = re.compile(r"\s*(!|%(?!%?time\b))")  # begins a cell that is not Python to be repeated


def _front_end() -> dict[str, Any]:
    """Return what JupyterLab or the like says of the running cell. papermill says nothing."""
    request: dict[str, Any] = getattr(get_ipython(), "get_parent", dict)()
    return request.get("metadata", {})


def cell_id() -> str | None:
    """Return the running cell's name, if it is run by hand."""
    return _front_end().get("cellId")


def show_slider(
    label: str, values: Sequence[Any], start: int, draw: Callable[[Any], bytes]
) -> bool:
    """Show the PNG that `draw` makes of a chosen value, and tell whether that could be done.

    A notebook that is saved and opened elsewhere shows the first picture in its place.
    """
    if not cell_id():
        return False
    try:
        import ipywidgets
    except ImportError:
        return False
    first = draw(values[start])
    options = [(f"{value:.3g}", index) for index, value in enumerate(values)]
    slider = ipywidgets.SelectionSlider(
        options=options, value=start, description=label, continuous_update=False
    )
    image = ipywidgets.Image(value=first, format="png", layout={"max_width": "100%"})
    slider.observe(lambda change: setattr(image, "value", draw(values[change["new"]])), "value")
    box = ipywidgets.VBox([slider, image], layout={"align_items": "flex-start"})
    display(box._repr_mimebundle_() | {"image/png": b64encode(first).decode()}, raw=True)
    return True


class Cells:
    """Remembers a notebook's cells in the order of their first run.

    When the parameters are run again, all those results are out of date. So if one of the cells is
    then run again, any before it that are still out of date are first repeated in silence.
    """

    def __init__(self, shell: Any) -> None:
        self.shell, self.sources = shell, dict[str, str]()  # by name, or else by their own text
        self.outdated: set[str] = set()
        self.repeating = False
        cell_before = shell.history_manager.input_hist_raw[-2:-1]  # It has the parameters.
        self.parameters = _settings("".join(cell_before))
        shell.events.register("post_run_cell", self._note)
        shell.input_transformers_post.append(self._with_catching_up)

    def _note(self, result: Any) -> None:
        source = result.info.raw_cell
        key = cell_id() or source.strip()
        if len(_settings(source) & self.parameters) > len(self.parameters) / 2:
            self.outdated = set(self.sources)
        elif result.success and not _COMMAND.match(source):
            self.sources[key] = source
            self.outdated.discard(key)
        elif not result.success:  # It keeps its place, to be caught up with when it is tried again.
            self.sources.setdefault(key, "")
        for key in _front_end().get("deletedCells", []):
            self.sources.pop(key, None)

    def _waiting(self, key: str) -> list[str]:
        """Return the cells before this one that are out of date."""
        gone = _front_end().get("deletedCells", [])
        keys = list(self.sources)
        earlier = keys[: keys.index(key)] if key in keys else []
        return [each for each in earlier if each in self.outdated and each not in gone]

    def _with_catching_up(self, lines: list[str]) -> list[str]:
        key = cell_id() or "".join(lines).strip()
        if self.repeating or not self._waiting(key):
            return lines
        # As part of the cell, an error in it stops the cell too.
        return [f"get_ipython().wavepaper_cells.catch_up({key!r})\n", *lines]

    def catch_up(self, key: str) -> None:
        self.repeating = True
        try:
            with capture_output() as hidden:
                for each in self._waiting(key):
                    self.shell.ex(self.shell.transform_cell(self.sources[each]))
                    self.outdated.remove(each)
        finally:
            self.repeating = False
        for output in hidden.outputs:  # What went wrong must still be seen.
            if output.data.get("text/markdown", "").startswith(("> **Warning", "✗")):
                output.display()


def _settings(source: str) -> set[str]:
    """Return the names that a cell sets, if it only sets names and uses none of them."""
    with suppress(SyntaxError, ValueError):
        tree = ast.parse(source)
        names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        stored = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        is_plain = all(isinstance(statement, ast.Assign) for statement in tree.body)
        if is_plain and not any(n.id in stored and isinstance(n.ctx, ast.Load) for n in names):
            return stored
    return set()


def _briefly(shell: Any, kind: type, error: Any, trace: TracebackType, **_: Any) -> None:
    """Show a refusal as its message alone. Other errors keep their traceback, and %tb has all."""
    last = traceback.extract_tb(trace)[-1]
    is_ours = _PACKAGE in Path(last.filename).parents and (last.line or "").startswith("raise")
    if is_ours:
        error._render_traceback_ = lambda: [f"\x1b[31m{kind.__name__}\x1b[39m: {error}"]
    shell.showtraceback((kind, error, trace))
    vars(error).pop("_render_traceback_", None)


def settle_in() -> None:
    """Set the running kernel up for all this, once."""
    shell: Any = get_ipython()
    if shell and not hasattr(shell, "wavepaper_cells"):
        shell.wavepaper_cells = Cells(shell)
        shell.set_custom_exc((ValueError,), _briefly)


def is_repeating() -> bool:
    """Tell whether this cell runs only to catch up, so that nothing of it will be seen."""
    return getattr(getattr(get_ipython(), "wavepaper_cells", None), "repeating", False)
