"""The rightmost eigenvalue of a nonnegative or Metzler matrix."""

from .result import Perron, perron

__all__ = ["Perron", "perron"]
