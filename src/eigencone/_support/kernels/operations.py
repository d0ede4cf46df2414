"""Operations that a kernel may use. These are their meanings, and `intrinsics` has their machine code."""

from typing import Any

#: How many scattered reads ahead a kernel prefetches.
AHEAD = 32
#: The floats in one vector instruction.
LANES = 4


def prefetch(array: Any, index: Any) -> None:
    """In a compiled kernel, start loading ``array[index]`` into the cache."""


def stream(array: Any, index: Any) -> None:
    """In a compiled kernel, start loading what lies some way past ``array[index]``.

    Among scattered reads the processor loses track of an array that is read in order.
    """


def add_lanes(total: Any, at: Any, factor: float, x: Any, start: Any) -> None:
    """In a compiled kernel this is one vector operation. LLVM does not vectorise loops so short."""
    total[at : at + LANES] += factor * x[start : start + LANES]
