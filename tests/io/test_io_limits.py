"""Absurd sizes, runaway nesting, pickles and damaged binary files are refused with the cause."""

import gzip
import struct
import zlib
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from eigencone.io import read_family, read_graph, read_hypergraph, read_tensor, source
from eigencone.io.matlab import read_matlab

BANNER = b"%%MatrixMarket matrix coordinate real general\n"


def written(write, *arguments, **options):
    buffer = BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def nested_cells(depth):
    value = np.eye(2)
    for _ in range(depth):
        inner, value = value, np.empty(1, dtype=object)
        value[0] = inner
    return written(scipy.io.savemat, {"M": value})


MAT = written(scipy.io.savemat, {"A": np.eye(2)})
BOMB = zlib.compress(struct.pack("=II", 14, 2**31))
HUGE_NPY = {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 3}
CSR = {"format": "csr", "shape": (2, 2), "data": [1.0], "indices": [0], "indptr": [0, 1, 1]}

REFUSED = {
    "market side": (read_family, BANNER + b"9000000000 9000000000 1\n1 1 1\n", "limit of 100,000,000"),
    "market entries": (read_graph, BANNER + b"2 2 9000000000000\n1 1 1\n", "promises 9,000,000,000,000"),
    "market array": (read_family, b"%%MatrixMarket matrix array real general\n99999 99999\n1\n", "promises"),
    "market zero byte": (read_graph, BANNER + b"2 2 1\n1 1 1\0\n", "line 3: found a zero byte"),
    "dimacs nodes": (read_graph, b"p big 9000000000 1\na 1 1 1\n", "limit of 100,000,000"),
    "tensor index": (read_tensor, b"1 1 1e30 1\n", "limit of 100,000,000"),
    "tensor shape": (read_tensor, b"2 1\n1 9000000000\n1 1 1\n", "limit of 100,000,000"),
    "tensor order": (read_tensor, b"1 " * 100, "limit of 32"),
    "json nesting": (read_family, b"[" * 100_000, "limit of 32"),
    "hif nesting": (read_hypergraph, b'{"a":' * 100_000, "limit of 32"),
    "json keys": (read_family, b'{"A": [[1]], "A": [[2]]}', "'A' appears twice"),
    "cell nesting": (read_family, nested_cells(40), "limit of 32"),
    "mat type tag": (read_family, MAT[:176] + b"\xff" + MAT[177:], "damaged"),
    "mat shape": (read_family, MAT[:160] + struct.pack("=2i", 2**30, 2**30) + MAT[168:], "holds 4 numbers"),
    "mat unpacked": (read_family, MAT[:128] + struct.pack("=II", 15, len(BOMB)) + BOMB, "limit of 1,073"),
    "mat cut short": (read_family, MAT[:-3], "cut short"),
    "mat hdf5": (read_family, b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "save again with -v7"),
    "octave text": (read_family, b"# Created by Octave 9.2.0\n# name: A\n1\n", "save again with -v7"),
    "npy shape": (read_family, written(np.lib.format.write_array_header_1_0, HUGE_NPY), "promises"),
    "npy pickle": (read_family, written(np.save, np.array([None])), "pickled"),
    "npz pickle": (read_family, written(np.savez, A=np.array([None])), "pickled"),
    "npz index": (read_family, written(np.savez, **CSR | {"indices": [10**9]}), "indices"),
    "npz pointers": (read_family, written(np.savez, **CSR | {"indptr": [0, 10**9, 0]}), "out of order"),
    "npz side": (read_family, written(sparse.save_npz, sparse.coo_array((10**10, 10**10))), "limit of 100"),
    "spreadsheet": (read_graph, written(np.savez, A=1), "binary"),
    "gzip cut short": (read_family, gzip.compress(b"1,2\n3,4\n")[:-4], "gzip data is damaged"),
    "empty": (read_tensor, b"", "the file is empty"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(tmp_path, case):
    read, content, cause = REFUSED[case]
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(ValueError, match=rf"data\b.*{cause}"):
        read(tmp_path / "data")


@pytest.mark.parametrize(
    "content",
    [b"0" * 9000, gzip.compress(b"0" * 9000), written(np.savez_compressed, A=np.zeros((40, 40)))],
    ids=["stored", "gzip", "npz"],
)
def test_the_size_limit_holds_after_unpacking(tmp_path, monkeypatch, content):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(ValueError, match="limit of 1,000 bytes"):
        read_family(tmp_path / "data")


def test_files_that_matlab_wrote_read_as_in_scipy():
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    patterns = ("testsparse*", "testmatrix*", "test3dmatrix*", "testcomplex*", "logical_sparse*", "*_endian*")
    paths = [path for pattern in patterns for path in folder.glob(pattern)]
    if not paths:
        pytest.skip("SciPy is installed without its test data")
    for path in paths:
        name, value = next(iter(read_matlab(source.Source(path)).items()))
        expected = scipy.io.loadmat(path, spmatrix=False)[name]
        assert value.shape == expected.shape
        assert (value != expected).sum() == 0
