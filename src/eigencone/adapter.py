"""Users' own maps, made safe to call: arguments are copied, and results are checked."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from .arrays import Matrix, Vector, scale_rows
from .base import Map, Precision
from .choices import Choices
from .declarations import declarations, is_built_in
from .graph import Graph
from .inputs import all_nonnegative, as_count, as_matrix, check_nonnegative, refuse_entries
from .logs import LOG_SAFE, UNIT
from .protocols import MonotoneHomogeneousMap
from .reals import as_real

_DOUBLE = np.dtype(np.float64)


class UserMap(Map):
    """A function, with the optional attributes in ``declared``."""

    def __init__(self, func: Callable[[Vector], Any], dim: int, declared: Mapping[str, Any]) -> None:
        self.dim, self._func, self.declared = as_count(dim, "dim", 1), func, declared
        self.additive, self.convex = bool(declared.get("additive")), bool(declared.get("convex"))
        self.rounding, self._dtype = declared.get("rounding"), _DOUBLE
        for name in ("graph", "growth", "choices", "log_jacobian"):
            if name in declared or (name == "log_jacobian" and "jacobian" in declared):
                setattr(self, name, getattr(self, f"_{name}"))

    def apply(self, x: Vector) -> Vector:
        value = self._func(x.copy())
        image = np.array(as_real(value, "f(x)", rounded=True))
        if image.shape != (self.dim,):
            raise ValueError(f"f(x) must be a vector of length {self.dim}, but has shape {image.shape}")
        if self.additive:
            refuse_entries(image, ~(image < np.inf), "f(x)", "values must be real numbers or -inf")
        elif not all_nonnegative(image):
            check_nonnegative(image, "f(x)")
        if "growth" not in self.declared and (dtype := _coarsest_type(value)).itemsize < self._dtype.itemsize:
            self._dtype = dtype
        return image

    def precision(self) -> Precision:
        rounding, unit = self.rounding or 0.0, float(np.finfo(self._dtype).eps) / 2
        if UNIT < unit > rounding:
            # A few operations, and a sum of dim terms whose errors add up as a random walk does.
            rounding = unit * (8 + 2 * math.sqrt(self.dim))
        return Precision(self._dtype, rounding)

    def _growth(self, y: Vector) -> tuple[Vector, Vector]:
        growth, error = np.array(as_real(self.declared["growth"](y.copy()), "growth(y)", rounded=True))
        refuse_entries(error, error < 0, "the error of growth(y)", "a bound must be nonnegative")
        return growth, error

    def _graph(self) -> Graph:
        graph = self.declared["graph"]()
        return graph if isinstance(graph, Graph) else Graph.of(self._square(graph, "graph()"))

    def _choices(self) -> Choices:
        choices = self.declared["choices"]()
        if not isinstance(choices, Choices) or choices.dim != self.dim:
            raise TypeError(
                f"choices() must be a RowChoiceMap or a ShapleyMap with dim {self.dim}, not {choices!r:.60}. "
                "Rename the method if it means something else"
            )
        return choices

    def _log_jacobian(self, y: Vector) -> Matrix:
        if "log_jacobian" in self.declared:
            return self._square(self.declared["log_jacobian"](y.copy()), "log_jacobian(y)")
        # The user's Jacobian, too, need only work at positive (finite) vectors.
        if self.additive:
            least = y[y > -np.inf].min(initial=0.0)
            x, scale = np.maximum(y, 1e6 * (least - 1)), np.ones(self.dim)
        else:
            x = scale = np.exp(np.maximum(y - y.max(), LOG_SAFE))
        jacobian = self._square(self.declared["jacobian"](x.copy()), "jacobian(x)")
        total = jacobian @ scale  # f(x), by Euler's identity
        return scale_rows(1 / np.where(total > 1e-300, total, np.inf), jacobian @ diags_array(scale))

    def _square(self, value: Any, name: str) -> Matrix:
        matrix = as_matrix(value, name)
        if matrix.shape[0] != self.dim:
            raise ValueError(f"{name} must have shape {(self.dim, self.dim)}, but has shape {matrix.shape}")
        return matrix

    def __repr__(self) -> str:
        return f"{type(self._func).__name__}(dim={self.dim})"


def _coarsest_type(value: Any) -> np.dtype[Any]:
    """The shortest floating-point type in an array, or among the entries of a list."""
    kinds = set(map(type, value)) if isinstance(value, list | tuple) else ()
    types = [np.asarray(value).dtype, *(np.dtype(kind) for kind in kinds if issubclass(kind, np.floating))]
    return min((dtype for dtype in types if dtype.kind == "f"), key=lambda d: d.itemsize, default=_DOUBLE)


def as_map(f: Any, name: str = "f") -> Map:
    """``f`` itself if it is one of the package's maps, and otherwise ``f`` behind checks."""
    if is_built_in(f):
        return f
    if not isinstance(f, MonotoneHomogeneousMap):
        remedy = "FunctionMap(func, dim)" if callable(f) else "LinearMap(A) or another map"
        raise TypeError(
            f"{name} must be a map, callable and with an attribute dim, not {type(f).__name__}: "
            f"wrap it in {remedy}"
        )
    return UserMap(f, f.dim, declarations(f, as_count(f.dim, "dim", 1)))
