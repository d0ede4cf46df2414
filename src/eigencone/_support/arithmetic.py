"""Floats, or decimals of any length, behind one interface, so that a method is written once for both.

Decimals are held in arrays of objects. They mix with integers but not with floats, so code for both kinds
takes its other constants from here.
"""

import decimal
import math
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Vector
from .budget import Budget
from .kernels import Kernel

#: Floats or decimals.
Numbers: TypeAlias = NDArray[Any]

#: How often a run calls a kernel on its input, which decides whether loading Numba pays.
_PASSES = 100


@dataclass(frozen=True)
class Arithmetic:
    """Floats, or else decimals with this many ``digits``, which neither overflow nor underflow."""

    digits: int | None = None

    @property
    def unit(self) -> Any:
        """The relative error of one operation."""
        return 2.0**-53 if self.digits is None else Decimal(1).scaleb(1 - self.digits)

    @property
    def tiny(self) -> Any:
        """Underflow takes at most ``unit * tiny`` from one operation."""
        return sys.float_info.min if self.digits is None else Decimal(0)

    @property
    def cost(self) -> float:
        """The operations of a `Budget` that one step of a kernel takes."""
        return 3 if self.digits is None else 2000 + self.digits**2 / 40

    def context(self) -> AbstractContextManager[object]:
        """What all work must be done in, whatever the user's own settings are."""
        if self.digits is None:
            return np.errstate(all="ignore")
        ends = decimal.MIN_EMIN, decimal.MAX_EMAX
        return decimal.localcontext(decimal.Context(self.digits, decimal.ROUND_HALF_EVEN, *ends, traps=[]))

    def number(self, value: float) -> Any:
        return float(value) if self.digits is None else Decimal(value)

    def array(self, values: Vector) -> Numbers:
        return values if self.digits is None else np.array([+Decimal(v) for v in values.tolist()], object)

    def full(self, count: int, value: float) -> Numbers:
        return np.full(count, self.number(value))

    def run(self, kernel: Kernel, trips: int, budget: Budget, share: float = 1.0) -> Callable[..., Any]:
        """The kernel in the form that suits these numbers, once the budget allows this share of its trips."""
        budget.spend(share * trips * self.cost)
        return kernel.sized(_PASSES * trips if self.digits is None else 0)


FLOATS = Arithmetic()


def float_above(value: Any) -> float:
    """The least float that is at least ``value``."""
    nearest = float(value)
    return math.nextafter(nearest, math.inf) if nearest < value else nearest
