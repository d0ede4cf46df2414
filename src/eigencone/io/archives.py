"""NumPy's ``.npy`` and ``.npz``, and the ``.npz`` of ``scipy.sparse.save_npz``.

Sizes are checked before the libraries' own readers see a file, since those allocate what a header asks.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy.sparse import load_npz

from .source import Source


def read_npy(source: Source) -> dict[str, Any]:
    """The array in the file, as a variable with no name."""
    with _blaming(source):
        return {"": _numeric(_array(source.data))}


def read_npz(source: Source) -> dict[str, Any]:
    """The arrays in the file by name. Those that were saved without names make one list."""
    with _blaming(source):
        archive = ZipFile(BytesIO(source.data))
    source.check_bytes(sum(member.file_size for member in archive.infolist()))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise source.error(f"it holds no NumPy arrays: it is {source.binary_kind() or 'an empty archive'}")
    with _blaming(source):
        arrays = {item.filename[:-4]: _array(archive.open(item).read(item.file_size)) for item in members}
        if {"format", "shape", "data"} <= arrays.keys():
            return {"": _sparse(source.data)}
    variables = {name: _numeric(array) for name, array in arrays.items()}
    if all(re.fullmatch(r"arr_\d+", name) for name in variables):
        return {"": list(variables.values())}
    return variables


@contextmanager
def _blaming(source: Source) -> Iterator[None]:
    """Name the file in a failure. On damaged input these readers raise a dozen kinds of exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as fault:
        raise source.error(f"cannot read the NumPy file: {fault!s:.200}") from None


def _array(data: bytes) -> NDArray[Any]:
    stream = BytesIO(data)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save arrays of numbers")
    promised, held = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    if promised != held:
        raise ValueError(
            f"its header promises {promised:,} bytes, for the shape {shape}, but {held:,} follow"
        )
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(
        shape, order="F" if fortran_order else "C"
    )


def _numeric(array: NDArray[Any]) -> NDArray[Any] | None:
    return array if array.dtype.kind in "biufc" else None


def _sparse(data: bytes) -> Any:
    """The saved matrix, with the indices checked that SciPy's compiled code would follow blindly."""
    matrix: Any = load_npz(BytesIO(data))
    if matrix.format in ("csr", "csc", "bsr"):
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("the index pointers of its sparse matrix are out of order")
        matrix.check_format(full_check=True)
    if matrix.format == "dia" and (np.abs(matrix.offsets.astype(float)) > max(matrix.shape)).any():
        raise ValueError("a diagonal of its sparse matrix lies outside the matrix")
    return matrix
