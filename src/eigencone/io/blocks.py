"""Clean rectangles of numbers, read by compiled parsers."""

import re
from io import BytesIO

import numpy as np

from .._support.arrays import Vector
from .lines import codes_of
from .numerals import doubtful

#: From this many characters on, a faster parser repays the check that it needs.
_LONG = 1 << 16
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")
_OUTLINE = r"-?0(?:\.0)?(?:[eE][-+]?0)?"


def parse_block(text: str, delimiter: str, width: int) -> Vector | None:
    """The numbers, if every line has ``width`` that need no interpreting and that floats can stand for."""
    if not text.strip():  # NumPy warns when it finds nothing
        return None
    rows = text.count("\n") + 1
    try:
        if len(text) >= _LONG and _is_regular(text, delimiter, width):
            values = _as_market_array(text, delimiter, rows, width)
        else:
            values = np.loadtxt(
                text.split("\n"), delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
            )
    except (ValueError, OverflowError):
        return None
    return values if values.shape == (rows, width) and not doubtful(values, text).any() else None


def _is_regular(text: str, delimiter: str, width: int) -> bool:
    """Whether each line is just plain numerals. With each run of digits as one 0, few lines differ."""
    codes = codes_of(f"\n{text}")
    digits = codes - ord("0") < 10
    outline = codes[1:].compress(~(digits[1:] & digits[:-1])).tobytes().translate(_DIGITS_AS_ZERO)
    line = re.compile(rf"{_OUTLINE}(?:{re.escape(delimiter)}{_OUTLINE}){{{width - 1}}}".encode())
    first = outline[: outline.find(b"\n") + 1]
    is_uniform = bool(first) and outline + b"\n" == first * ((len(outline) + 1) // len(first))
    shapes = [first[:-1]] if is_uniform else set(outline.split(b"\n"))
    return delimiter in " ,;\t|" and all(map(line.fullmatch, shapes))


def _as_market_array(text: str, delimiter: str, rows: int, width: int) -> Vector:
    """SciPy's parser is far faster than NumPy's, but takes ``1x`` for 1, so the text must be regular."""
    from scipy.io import mmread

    column = text.encode().replace(delimiter.encode(), b"\n")
    head = f"%%MatrixMarket matrix array real general\n{rows * width} 1\n".encode()
    return np.asarray(mmread(BytesIO(head + column + b"\n"))).reshape(rows, width)
