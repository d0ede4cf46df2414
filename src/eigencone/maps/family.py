"""A family of nonnegative matrices, checked once."""

from functools import cached_property
from typing import Any

import numpy as np

from .._support.arrays import Matrix
from .._support.inputs.matrices import as_family


class MatrixFamily:
    """``size`` matrices of shape ``(dim, dim)``: all dense, or all canonical CSR if ``sparse``."""

    def __init__(self, matrices: Any) -> None:
        self.matrices: tuple[Matrix, ...] = as_family(matrices)
        self.dim, self.size = int(self.matrices[0].shape[0]), len(self.matrices)
        self.sparse = not isinstance(self.matrices[0], np.ndarray)

    @cached_property
    def transposed(self) -> "MatrixFamily":
        """The transposes. Dense ones are views."""
        other = object.__new__(MatrixFamily)
        matrices = tuple(A.T if isinstance(A, np.ndarray) else A.T.tocsr() for A in self.matrices)
        vars(other).update(vars(self), matrices=matrices, transposed=self)
        return other
