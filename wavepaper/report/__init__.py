"""What the notebooks show: figures and checked claims, and the reading of their parameters."""

from importlib import import_module as _import
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import limits, read
    from .meshes import diamond, domain, square, times, triangle
    from .notebook import Report, max_abs, mismatch
    from .plots import curves, errors, surface, tiling

# Names load on first use, so that the runner can read records without matplotlib and IPython.
_HOMES = {
    **dict.fromkeys(["diamond", "domain", "square", "times", "triangle"], "meshes"),
    **dict.fromkeys(["Report", "max_abs", "mismatch"], "notebook"),
    **dict.fromkeys(["curves", "errors", "surface", "tiling"], "plots"),
}
__all__ = sorted([*_HOMES, "limits", "read"])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(_import(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return _import(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
