"""What makes a notebook pleasant to work in by hand: sliders, short errors, and catching up."""

import ast
import traceback
from base64 import b64encode
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import TracebackType
from typing import Any

from IPython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

_PACKAGE = Path(__file__).resolve().parent.parent
_SET_UP = "Report()"  # marks the cell that follows the parameters


def cell_id() -> str | None:
    """Return the running cell's name in a front end such as JupyterLab. papermill gives none."""
    request: dict[str, Any] = getattr(get_ipython(), "get_parent", dict)()
    return request.get("metadata", {}).get("cellId")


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

    When the parameters are run again, all later results are out of date. So before the next cell
    runs, those between the parameters and it are repeated in silence.
    """

    def __init__(self, shell: Any) -> None:
        self.shell, self.sources = shell, dict[str, str]()
        self.current = 0  # how many of them are up to date
        self.repeating = False
        earlier = shell.history_manager.input_hist_raw[-2:-1]
        self.parameters = _assigned("".join(earlier))
        shell.events.register("post_run_cell", self._note)
        shell.input_transformers_post.append(self._with_catching_up)

    def _position(self, source: str) -> int:
        key = cell_id() or source.strip()
        return list(self.sources).index(key) if key in self.sources else len(self.sources)

    def _note(self, result: Any) -> None:
        source = result.info.raw_cell
        if self.parameters and _assigned(source) == self.parameters:
            self.current = 0
        elif result.success or _SET_UP in source:
            if _SET_UP in source and self._position(source) > 0:  # It is another notebook's.
                self.sources.clear()
            position = self._position(source)
            self.sources[cell_id() or source.strip()] = source
            self.current = max(self.current, position + result.success)

    def _with_catching_up(self, lines: list[str]) -> list[str]:
        source = "".join(lines)
        exempt = self.repeating or _SET_UP in source or _assigned(source) == self.parameters
        if exempt or (position := self._position(source)) <= self.current:
            return lines
        return [f"get_ipython().wavepaper_cells.catch_up({position})\n", *lines]

    def catch_up(self, position: int) -> None:
        """Repeat the cells before this position that are out of date."""
        self.repeating = True
        try:
            with capture_output():
                for source in list(self.sources.values())[self.current : position]:
                    self.shell.ex(self.shell.transform_cell(source))
                    self.current += 1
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
    """Set the running kernel up for all this, once."""
    shell: Any = get_ipython()
    if shell and not hasattr(shell, "wavepaper_cells"):
        shell.wavepaper_cells = Cells(shell)
        shell.set_custom_exc((ValueError,), _briefly)


def is_repeating() -> bool:
    """Tell whether this cell runs only to catch up, so that nothing of it will be seen."""
    return getattr(getattr(get_ipython(), "wavepaper_cells", None), "repeating", False)
