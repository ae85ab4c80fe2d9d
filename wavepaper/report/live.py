"""What makes a notebook pleasant to work in by hand: sliders, short errors, and catching up."""

import ast
import traceback
from base64 import b64encode
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from types import TracebackType
from typing import Any

from IPython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

_PACKAGE = Path(__file__).resolve().parent.parent


def _front_end() -> dict[str, Any]:
    """Return what JupyterLab or the like says of the running cell. papermill says nothing."""
    return getattr(get_ipython(), "get_parent", dict)().get("metadata", {})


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
    drawn = cache(lambda index: draw(values[index]))
    options = [(f"{value:.3g}", index) for index, value in enumerate(values)]
    slider = ipywidgets.SelectionSlider(
        options=options, value=start, description=label, continuous_update=False
    )
    image = ipywidgets.Image(value=drawn(start), format="png", layout={"max_width": "100%"})
    slider.observe(lambda change: setattr(image, "value", drawn(change["new"])), "value")
    box = ipywidgets.VBox([slider, image], layout={"align_items": "flex-start"})
    display(box._repr_mimebundle_() | {"image/png": b64encode(drawn(start)).decode()}, raw=True)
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
        self.parameters = _assigned("".join(shell.history_manager.input_hist_raw[-2:-1]))
        shell.events.register("post_run_cell", self._note)
        shell.input_transformers_post.append(self._with_catching_up)

    def _note(self, result: Any) -> None:
        source = result.info.raw_cell
        if self.parameters and _assigned(source) == self.parameters:
            self.outdated = set(self.sources)
        elif result.success and not source.lstrip().startswith(("%", "!")):
            self.sources[key := cell_id() or source.strip()] = source
            self.outdated.discard(key)
        for key in _front_end().get("deletedCells", []):
            self.sources.pop(key, None)

    def _waiting(self, key: str) -> list[str]:
        """Return the cells before this one that are out of date."""
        gone = _front_end().get("deletedCells", [])
        earlier = takewhile(key.__ne__, self.sources) if key in self.sources else ()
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
            with capture_output():
                for each in self._waiting(key):
                    self.shell.ex(self.shell.transform_cell(self.sources[each]))
                    self.outdated.remove(each)
        finally:
            self.repeating = False


def _assigned(source: str) -> set[str]:
    """Return the names that a cell sets, if it does nothing else."""
    with suppress(SyntaxError, AttributeError, ValueError):
        body: list[Any] = ast.parse(source).body
        return {target.id for statement in body for target in statement.targets}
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
    """Set the running kernel up for all this, once. The cell before this one has the parameters."""
    shell: Any = get_ipython()
    if shell and not hasattr(shell, "wavepaper_cells"):
        shell.wavepaper_cells = Cells(shell)
        shell.set_custom_exc((ValueError,), _briefly)


def is_repeating() -> bool:
    """Tell whether this cell runs only to catch up, so that nothing of it will be seen."""
    return getattr(getattr(get_ipython(), "wavepaper_cells", None), "repeating", False)
