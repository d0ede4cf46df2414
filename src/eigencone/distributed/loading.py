"""Checks for Dask arrays. The client checks their shapes, and the workers their entries.

Each function gives the tasks that make the chunks. A task's result is a chunk, or the error that the
in-memory map would raise: Dask would log a raised one as a failure of the cluster.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import Delayed, delayed

from .._support.arrays import canonical
from .._support.inputs.matrices import (
    as_indices,
    as_matrix,
    check_family,
    check_nonnegative,
    check_shape,
    family_members,
)
from .._support.inputs.reals import as_real, place
from .chunks import Chunk, Entries, Tile

Position = tuple[int, ...]


def as_dask_matrix(value: Any, name: str) -> da.Array:
    """A square Dask array whose chunks have known sizes."""
    matrix = _as_dask_array(value, name)
    check_shape(matrix.shape, name)
    return matrix


def as_dask_family(matrices: Any) -> list[da.Array]:
    """Square Dask arrays of one shape."""
    matrices = family_members(matrices)
    family = [as_dask_matrix(matrix, f"matrices[{a}]") for a, matrix in enumerate(matrices)]
    check_family(family)
    return family


def as_dask_entries(coords: Any, data: Any) -> tuple[da.Array, da.Array]:
    """The indices and values of a tensor's entries, cut into chunks at the same entries."""
    if isinstance(coords, list | tuple) and coords:
        axes = [_as_dask_array(axis, f"coords[{k}]") for k, axis in enumerate(coords)]
        if len({axis.shape for axis in axes}) > 1:
            raise ValueError(f"coords has axes of unequal shapes: {[axis.shape for axis in axes]}")
        coords = da.stack(axes)
    coords, data = _as_dask_array(coords, "coords"), _as_dask_array(data, "data")
    if data.ndim != 1:
        raise ValueError(f"data must be a vector, but has shape {data.shape}")
    if coords.ndim != 2 or coords.shape[0] < 2 or coords.shape[1] != len(data):
        raise ValueError(
            f"coords must have shape (order, {len(data)}), with an order of at least 2 and a column "
            f"for each entry of data, but has shape {coords.shape}"
        )
    return coords.rechunk((-1, data.chunks[0])), data


def tiles(matrix: da.Array, name: str, *, transposed: bool = False, top: int = 0) -> list[Delayed]:
    """The chunks of a matrix or of its transpose, as the rows from ``top`` on of a taller matrix."""
    return [
        delayed(_checked)(_tile, block, name, corner, shape, transposed, top)
        for block, corner, shape in _blocks(matrix)
        if all(shape)
    ]


def entries(coords: da.Array, data: da.Array, dim: int) -> list[Delayed]:
    """The chunks of a tensor."""
    return [
        delayed(_checked)(_entries, indices, values, corner, shape, dim)
        for (indices, corner, shape), (values, _, _) in zip(_blocks(coords), _blocks(data), strict=True)
    ]


def _as_dask_array(value: Any, name: str) -> da.Array:
    if not isinstance(value, da.Array):
        raise TypeError(
            f"{name} must be a Dask array, not {type(value).__name__}: make one with dask.array, "
            "or use the map of the same name in eigencone for data in memory"
        )
    return value.copy().compute_chunk_sizes() if math.isnan(value.size) else value


def _blocks(array: da.Array) -> Iterator[tuple[Delayed, Position, Position]]:
    """Each block, with the position of its first entry and its shape."""
    corners = itertools.product(*(itertools.accumulate(sizes[:-1], initial=0) for sizes in array.chunks))
    # Optimising each array alone would repeat the work that several share.
    blocks = array.to_delayed(optimize_graph=False).flat
    return zip(blocks, corners, itertools.product(*array.chunks), strict=True)


def _checked(make: Callable[..., Chunk], *arguments: Any) -> Chunk | Exception:
    try:
        return make(*arguments)
    except (TypeError, ValueError) as error:
        return type(error)(str(error))  # its traceback would keep the block alive


def _tile(block: Any, name: str, corner: Position, shape: Position, transposed: bool, top: int) -> Tile:
    with _inside(name, block, corner, shape):
        matrix = as_matrix(block, name, square=False)
    row, column = reversed(corner) if transposed else corner
    if isinstance(matrix, np.ndarray):
        return Tile(matrix.T if transposed else matrix, top + row, column)
    return Tile(canonical(matrix.T.tocsr() if transposed else matrix), top + row, column)


def _entries(indices: Any, values: Any, corner: Position, shape: Position, dim: int) -> Entries:
    with _inside("coords", indices, corner, shape):
        coords = as_indices(indices, "coords", dim)
    with _inside("data", values, corner[1:], shape[1:]):
        data = as_real(values, "data")
    check_nonnegative(data, "T", coords)
    return Entries(dim, coords, data)


@contextmanager
def _inside(name: str, block: Any, corner: Position, shape: Position) -> Iterator[None]:
    """Check a block's shape, and make errors about its entries name their place in the whole array."""
    if np.shape(block) != shape:
        raise ValueError(
            f"the chunk at {place(name, corner)} has shape {np.shape(block)}, but {name} declares {shape}"
        )

    def in_whole(entry: re.Match[str]) -> str:
        return place(name, np.add(corner, [int(i) for i in entry[1].split(",")]))

    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(re.sub(rf"^{re.escape(name)}\[([\d, ]+)\]", in_whole, str(error))) from None
