"""Showing how far a long solve has come."""

import sys
import time

_PATIENCE = 2.0  # seconds, after which progress is shown unasked
_PAUSE = 0.1  # seconds between two updates


class Progress:
    """Writes a line for each pass to standard error. `shown` is the argument of `solve`."""

    def __init__(self, shown: bool | None) -> None:
        if shown is None:
            self._next = time.monotonic() + _PATIENCE if _is_watched() else float("inf")
        else:
            self._next = 0 if shown else float("inf")
        self._has_begun = False

    def __call__(self, number: int, fraction: float) -> None:
        now, is_done = time.monotonic(), fraction == 1
        if now >= self._next or (is_done and self._has_begun):
            self._next, self._has_begun = now + _PAUSE, True
            end = "\n" if is_done else ""
            print(f"\rsolve: pass {number} {fraction:4.0%}", end=end, file=sys.stderr, flush=True)


def _is_watched() -> bool:
    """Tell whether a person sees standard error, in a terminal or in a live notebook."""
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    if kernel and hasattr(
        kernel, "get_parent"
    ):  # papermill and nbval tell it that nobody can type an answer.
        return bool(kernel.get_parent().get("content", {}).get("allow_stdin"))
    return bool(sys.stderr and sys.stderr.isatty())
