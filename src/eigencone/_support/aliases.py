"""The types of users' arguments. Protocols stand for the classes of packages that may not be installed."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray


class SparseArray(Protocol):
    """From SciPy or pydata ``sparse``."""

    @property
    def nnz(self) -> int: ...


class NetworkxGraph(Protocol):
    def is_multigraph(self) -> bool: ...


class XgiHypergraph(Protocol):
    @property
    def num_edges(self) -> int: ...


#: Type checkers see rows that mix integers and floats as a list of objects.
TensorLike: TypeAlias = ArrayLike | list[Any] | SparseArray
MatrixLike: TypeAlias = TensorLike | NetworkxGraph
FamilyLike: TypeAlias = Iterable[MatrixLike] | Mapping[Any, MatrixLike] | SparseArray
HypergraphLike: TypeAlias = Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]] | XgiHypergraph
#: Triples of a state, a letter and the next state.
Transitions: TypeAlias = Iterable[tuple[Hashable, int, Hashable]]
Sense: TypeAlias = Literal["max", "min"]
Senses: TypeAlias = Sense | Sequence[Sense] | NDArray[np.str_]
