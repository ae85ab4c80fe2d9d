"""How the package says that it fell short."""

import inspect
import warnings


class AccuracyWarning(UserWarning):
    """The accuracy asked for was not reached. The message gives the likely cause."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("wavepaper."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
