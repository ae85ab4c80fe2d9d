"""Showing how far a long solve has come."""

import sys
import time
from contextlib import suppress

_PATIENCE = 2.0  # seconds, after which progress is shown unasked


class Progress:
    """Writes a line for each pass to standard error. `shown` is the argument of `solve`."""

    def __init__(self, shown: bool | None) -> None:
        self._is_on = _is_watched() if shown is None else shown
        self._start = time.monotonic() + (_PATIENCE if shown is None else 0)
        self._line = ""

    def __call__(self, number: int, fraction: float) -> None:
        line = f"\rsolve: pass {number} {fraction:4.0%}"
        if self._is_on and line != self._line and time.monotonic() >= self._start:
            self._line = line
            print(line, end="\n" if fraction == 1 else "", file=sys.stderr, flush=True)


def _is_watched() -> bool:
    """Tell whether a person sees standard error, in a terminal or in a live notebook."""
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    if kernel and hasattr(kernel, "get_parent"):
        # papermill and nbval tell the kernel that nobody can type an answer.
        return bool(kernel.get_parent().get("content", {}).get("allow_stdin"))
    with suppress(AttributeError, ValueError):  # It may be a logger, or None, or closed.
        return sys.stderr.isatty()
    return False
