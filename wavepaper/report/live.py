"""What a notebook does only when it is run by hand: sliders, folded answers and short errors."""

import html
import traceback
from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from types import TracebackType
from typing import Any

from IPython import get_ipython
from IPython.display import display

from .outdated import NOTICE, Variables

_PACKAGE = Path(__file__).resolve().parent.parent


def cell_id() -> str | None:
    """Return the running cell's id, which JupyterLab sends and papermill and nbval do not."""
    request: dict[str, Any] = getattr(get_ipython(), "get_parent", dict)()
    return request.get("metadata", {}).get("cellId")


@cache
def _set_up(shell: Any) -> Variables:
    shell.set_custom_exc((ValueError,), _briefly)
    return Variables(shell)


def variables() -> Variables | None:
    """Return the kernel's variables, if there is a kernel. The first call sets the kernel up."""
    shell = get_ipython()
    return _set_up(shell) if shell else None


def generation() -> int | None:
    """Return the generation of the parameters, or None if the running cell is out of date."""
    if not (known := variables()):
        return 0
    return None if known.cell_is_outdated else known.generation


def flag_if_outdated(generations: set[int | None]) -> None:
    """Say that the running cell is out of date, if any of these is not the present one."""
    known = variables()
    if known and generations - {known.generation}:
        known.flag_cell()


def when_cell_ends(action: Callable[[], None]) -> None:
    """Do something once the running cell has ended, or at once if there is no kernel."""
    shell: Any = get_ipython()
    if not shell:
        return action()

    def once() -> None:
        shell.events.unregister("post_execute", once)
        action()

    shell.events.register("post_execute", once)


def show_folded(text: str) -> None:
    """Show text that stays hidden until it is asked for, whatever becomes of the cell's folds."""
    folded = f"<details><summary>Show the answer</summary><pre>{html.escape(text)}</pre></details>"
    display({"text/html": folded}, raw=True)


def show_slider(
    label: str, values: Sequence[Any], start: int, draw: Callable[[Any], bytes], description: str
) -> bool:
    """Show the PNG that `draw` makes of a chosen value, and tell whether that could be done.

    The picture is an ordinary output and no widget, so that a saved notebook keeps it.
    """
    known = variables()
    if not (known and cell_id()):
        return False
    try:
        import ipywidgets
    except ImportError:
        return False
    made_with = generation()
    about = {"image/png": {"alt": description}}
    options = [(f"{value:.3g}", index) for index, value in enumerate(values)]
    slider = ipywidgets.SelectionSlider(
        options=options, value=start, description=label, continuous_update=False
    )
    message = ipywidgets.Label()

    def picture(index: int) -> dict[str, str]:
        return {"image/png": b64encode(draw(values[index])).decode()}

    def redraw(change: Any) -> None:
        if made_with != known.generation:
            message.value = f"Out of date. {NOTICE}"
            return
        try:
            output.update(picture(change["new"]), metadata=about, raw=True)
            message.value = ""
        except Exception as error:  # A moved slider has no cell in which an error could show.
            message.value = f"{type(error).__name__}: {error}"

    first = picture(start)
    display(ipywidgets.VBox([slider, message]))
    output: Any = display(first, metadata=about, raw=True, display_id=True)
    slider.observe(redraw, "value")
    return True


def _briefly(shell: Any, kind: type, error: Any, trace: TracebackType, **_: Any) -> None:
    """Show a refusal as its message alone. Other errors keep their traceback, and %tb has all."""
    last = traceback.extract_tb(trace)[-1]
    is_ours = _PACKAGE in Path(last.filename).parents and (last.line or "").startswith("raise")
    if is_ours:
        error._render_traceback_ = lambda: [f"\x1b[31m{kind.__name__}\x1b[39m: {error}"]
    shell.showtraceback((kind, error, trace))
    vars(error).pop("_render_traceback_", None)
