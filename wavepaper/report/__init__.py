"""What the notebooks show: figures and checked claims, and the reading of their parameters."""

from . import limits, read
from .meshes import diamond, domain, square, times, triangle
from .notebook import Report, max_abs, mismatch
from .plots import curves, errors, surface, tiling

__all__ = [
    "Report",
    "curves",
    "diamond",
    "domain",
    "errors",
    "limits",
    "max_abs",
    "mismatch",
    "read",
    "square",
    "surface",
    "tiling",
    "times",
    "triangle",
]
