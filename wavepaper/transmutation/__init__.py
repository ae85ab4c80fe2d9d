"""Section 3.3: transmutations."""

from .operator import Transmutation

__all__ = ["Transmutation"]
