"""The evidence for a bracket on the joint spectral radius, and the file that holds it.

Vectors are rows, here and in the rest of the package: the word ``w`` takes ``x`` to
``x @ A[w[0]] @ A[w[1]] @ ...``.
"""

import os
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .._support.arrays import Index, Sparse, Vector
from .._support.reporting import bracket_text

_FORMAT = "eigencone-jsr-certificate"
_VERSION = 1


@dataclass(frozen=True, eq=False)
class Frame:
    """Some coordinates, in units that keep the numbers near 1.

    Seen in the frame, a matrix is ``B[i, j] = A[c[i], c[j]] * 2 ** (e[i] - e[j] - shift)``, where ``c`` are
    the ``coordinates`` and ``e`` the ``exponents``. Growth rates of ``B`` are ``2 ** -shift`` times those
    of that part of ``A``.
    """

    coordinates: Index
    exponents: Index
    shift: int


@dataclass(frozen=True, eq=False)
class Witness:
    """For the lower bound: a nonnegative vector that the word stretches in every coordinate."""

    frame: Frame
    word: tuple[int, ...]
    vector: Vector


@dataclass(frozen=True, eq=False)
class Polytope:
    """For the upper bound on one block: vertices whose images lie under combinations of the vertices.

    Row ``a * len(vertices) + k`` of ``weights`` is the combination that covers ``vertices[k] @ B[a]``, or
    ``vertices[k] @ B[a].T`` if ``transposed``. Its sum bounds the growth rate.
    """

    frame: Frame
    transposed: bool
    vertices: Vector
    weights: Sparse


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """A claim that ``lower <= joint spectral radius <= upper``, with the evidence that `verify` checks.

    Attributes
    ----------
    lower, upper : float
        The claim.
    witness : Witness or None
        The evidence for ``lower``. A lower bound of 0 needs none.
    blocks : ndarray of int
        The block of each coordinate. ``A[i, j]`` is zero wherever ``blocks[i] > blocks[j]``.
    polytopes : tuple of Polytope
        The evidence for ``upper``, one block each. Column sums bound the other blocks.
    states : tuple of str
        The names of the automaton's states in the order used, if there was an automaton.

    Examples
    --------
    >>> import os, tempfile
    >>> from eigencone.jsr import joint_spectral_radius
    >>> certificate = joint_spectral_radius([[[1, 1], [0, 1]], [[1, 0], [1, 1]]]).certificate
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     certificate.save(os.path.join(folder, "golden.npz"))
    ...     Certificate.load(os.path.join(folder, "golden.npz")).upper == certificate.upper
    True
    """

    lower: float
    upper: float
    witness: Witness | None
    blocks: Index
    polytopes: tuple[Polytope, ...]
    states: tuple[str, ...] = ()

    def __repr__(self) -> str:
        vertices = sum(len(polytope.vertices) for polytope in self.polytopes)
        return f"Certificate({bracket_text(self.lower, self.upper)}, vertices={vertices})"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy ``.npz`` archive at exactly ``path``, which is replaced whole or not at all."""
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("xb") as file:
                np.savez(file, **_to_arrays(self))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        except OSError as error:
            if error.filename is None:
                raise
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None  # not the draft's name
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Certificate":
        """Read what `save` wrote. This runs no code from the file and proves nothing: `verify` does that."""
        with open(path, "rb") as file:
            try:
                with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                    arrays = {name: np.asarray(archive[name]) for name in archive.files}
            except Exception as error:  # a damaged archive fails in zipfile, zlib or NumPy, each in its way
                raise ValueError(f"{path} is not a certificate, or is damaged: {error}") from None
        try:
            return _from_arrays(arrays)
        except ValueError as error:
            raise ValueError(f"{path} is not a certificate that can be read: {error}") from None


def _to_arrays(certificate: Certificate) -> dict[str, Any]:
    arrays: dict[str, Any] = {
        "format": _FORMAT,
        "version": _VERSION,
        "lower": float(certificate.lower),
        "upper": float(certificate.upper),
        "blocks": certificate.blocks,
        "states": np.array(certificate.states, dtype=str),
        "polytopes": len(certificate.polytopes),
    }

    def put(part: str, frame: Frame, **fields: Any) -> None:
        arrays.update({f"{part}.{name}": value for name, value in (vars(frame) | fields).items()})

    if witness := certificate.witness:
        put("witness", witness.frame, word=witness.word, vector=witness.vector)
    for k, polytope in enumerate(certificate.polytopes):
        weights = polytope.weights
        csr = {"weights": weights.data, "indices": weights.indices, "indptr": weights.indptr}
        put(f"polytope{k}", polytope.frame, transposed=polytope.transposed, vertices=polytope.vertices, **csr)
    return arrays


def _from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Certificate:
    def get(name: str, kind: type, ndim: int = 1) -> Any:
        if name not in arrays:
            raise ValueError(f"it has no array {name!r}")
        if arrays[name].ndim != ndim or not np.issubdtype(arrays[name].dtype, kind):
            raise ValueError(f"{name!r} must have {ndim} dimensions and the type {kind.__name__}")
        return arrays[name] if ndim else arrays[name].item()

    def frame(part: str) -> Frame:
        coordinates, exponents = (get(f"{part}.{name}", np.integer) for name in ("coordinates", "exponents"))
        return Frame(coordinates, exponents, get(f"{part}.shift", np.integer, 0))

    def polytope(part: str) -> Polytope:
        vertices = get(f"{part}.vertices", np.float64, 2)
        indices, indptr = (get(f"{part}.{name}", np.integer) for name in ("indices", "indptr"))
        csr = get(f"{part}.weights", np.float64), indices, indptr
        weights = csr_array(csr, shape=(len(indptr) - 1, len(vertices)))
        return Polytope(frame(part), get(f"{part}.transposed", np.bool_, 0), vertices, weights)

    if get("format", np.str_, 0) != _FORMAT:
        raise ValueError(f"its format is not {_FORMAT!r}")
    if (version := get("version", np.integer, 0)) != _VERSION:
        raise ValueError(f"it has format version {version}, and this release reads version {_VERSION}")
    witness = None
    if "witness.word" in arrays:
        word = tuple(get("witness.word", np.integer).tolist())
        witness = Witness(frame("witness"), word, get("witness.vector", np.float64))
    return Certificate(
        lower=get("lower", np.float64, 0),
        upper=get("upper", np.float64, 0),
        witness=witness,
        blocks=get("blocks", np.integer),
        polytopes=tuple(polytope(f"polytope{k}") for k in range(get("polytopes", np.integer, 0))),
        states=tuple(get("states", np.str_).tolist()),
    )
