"""A map on a face of the cone: some coordinates alone, with the others held at zero."""

import threading
import warnings
from typing import Any

import numpy as np

from .arrays import Index, Matrix, Vector
from .base import Map, Precision
from .choices import Choices
from .logs import anchor, span
from .protocols import has_logs, has_restriction, is_black_box, rounding

#: Warning filters are shared by all threads, and two that overlapped would leave them silent for good.
_SILENCING = threading.RLock()


class FailedProbe(Exception):
    """A user's function does not work on vectors with zeros, which it need not."""


def probe(f: Map, x: Vector) -> Vector:
    """``f`` at a vector with zeros."""
    if not is_black_box(f):
        return f.apply(x)
    try:
        with _SILENCING, warnings.catch_warnings(action="ignore"):
            return f.apply(x)
    except Exception as error:
        raise FailedProbe from error


def any_growth(f: Map, y: Vector) -> Vector:
    """``F(y) - anchor(y)`` for any map, with or without a logarithmic form."""
    if has_logs(f):
        return f.growth(y)[0]
    top = span(y)[1]
    image = probe(f, y - top) if f.additive else np.log(probe(f, np.exp(y - top)))
    return image - (anchor(y) - top)


def embed(values: Vector, nodes: Index, dim: int, zero: float) -> Vector:
    """The vector with ``values`` at ``nodes``, and ``zero`` elsewhere."""
    whole = np.full(dim, zero)
    whole[nodes] = values
    return whole


class Face(Map):
    """The restriction of any map, by evaluating all of it."""

    def __init__(self, whole: Map, nodes: Index) -> None:
        self.dim, self.additive, self.convex = len(nodes), whole.additive, whole.convex
        self.linear, self.rounding = whole.linear, rounding(whole)
        self._whole: Any = whole
        self._nodes = nodes
        self._pass_on(("growth", "log_jacobian", "choices"), whole)

    def apply(self, x: Vector) -> Vector:
        return probe(self._whole, self._embed(x, -np.inf if self.additive else 0.0))[self._nodes]

    def precision(self) -> Precision:
        precision: Precision = self._whole.precision()
        return precision

    def growth(self, y: Vector) -> tuple[Vector, Vector]:
        growth, error = self._whole.growth(self._embed(y))
        return growth[self._nodes], error[self._nodes]

    def log_jacobian(self, y: Vector) -> Matrix:
        jacobian: Matrix = self._whole.log_jacobian(self._embed(y))[self._nodes][:, self._nodes]
        return jacobian

    def choices(self) -> Choices:
        choices: Choices = self._whole.choices().restrict(self._nodes)
        return choices

    def restrict(self, nodes: Index) -> Map:
        return Face(self._whole, self._nodes[nodes])

    def _embed(self, values: Vector, zero: float = -np.inf) -> Vector:
        return embed(values, self._nodes, self._whole.dim, zero)


def restrict(f: Any, nodes: Index) -> Map:
    """``f`` on ``nodes`` alone, by its own means if it has them."""
    face = f.restrict(nodes) if has_restriction(f) else Face(f, nodes)
    assert isinstance(face, Map)
    return face
