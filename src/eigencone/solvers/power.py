"""Plain iteration, with and without damping."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._support.arrays import Vector
from .._support.inputs.options import as_number
from ..cone.point import Point


@dataclass(frozen=True)
class PowerMethod:
    """``x <- f(x)``. The cheapest step, fastest on well-mixed maps. It oscillates on periodic ones."""

    def steps(self, point: Point) -> Iterator[Point]:
        while True:
            point = point.toward_image(1.0)
            yield point


@dataclass(frozen=True)
class ProjectiveKM:
    """``x <- x ** damping * f(x) ** (1 - damping)``, the projective Krasnoselskii-Mann iteration.

    It converges whenever a positive eigenvector exists, periodic maps included (Gaubert and Stott,
    arXiv 1805.03284).

    Parameters
    ----------
    damping : float
        The weight of the old iterate, from 0 up to but not including 1. The paper's is 0.5.
    """

    damping: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= as_number(self.damping, "damping") < 1:
            raise ValueError(f"damping must be at least 0 and less than 1, not {self.damping}")

    def steps(self, point: Point) -> Iterator[Point]:
        share = 1 - float(self.damping)
        while True:
            point = point.toward_image(share)
            yield point


def orbit(
    f: Callable[[Vector], Vector], x: Vector, *, additive: bool = False
) -> Iterator[tuple[Vector, Vector]]:
    """The power method on bare vectors, each with its image, for callers that prove their own bounds."""
    while True:
        yield x, (image := f(x))
        x = image - image.max() if additive else image / image.max()
