"""What the package's own maps share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .arrays import Vector
from .inputs import as_vector


class Precision(NamedTuple):
    """The floating-point type that a map works in, and the relative error of its values."""

    dtype: np.dtype[Any] = np.dtype(np.float64)
    rounding: float = 0.0

    @staticmethod
    def combined(parts: list["Precision"]) -> "Precision":
        """That of a map which passes on the errors of all its parts."""
        dtype = min((part.dtype for part in parts), key=lambda dtype: dtype.itemsize)
        return Precision(dtype, sum(part.rounding for part in parts))


class Map(ABC):
    """A map whose public call checks its argument, and whose `apply` does not."""

    dim: int
    additive: bool = False
    convex: bool = False
    linear: bool = False

    def __call__(self, x: Any) -> Vector:
        with np.errstate(all="ignore"):
            return self.apply(as_vector(x, self.dim, "x"))

    @abstractmethod
    def apply(self, x: Vector) -> Vector:
        """A new array with the value at ``x``, a contiguous float64 vector of length ``dim``."""

    def precision(self) -> Precision:
        """As far as it is known. A user's function shows its type only once it has returned a value."""
        return Precision(rounding=getattr(self, "rounding", None) or 0.0)

    def _pass_on(self, methods: tuple[str, ...], *parts: object) -> None:
        """Offer each of these optional methods only if all of ``parts`` do."""
        for name in methods:
            if not all(callable(getattr(part, name, None)) for part in parts):
                setattr(self, name, None)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim})"
