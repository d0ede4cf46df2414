"""When a bracket counts as closed, and how an exact value becomes one."""

import math
import sys
from fractions import Fraction

import numpy as np

from .arrays import Vector

_LARGEST = sys.float_info.max


def is_closed(lower: float, upper: float, tol: float) -> bool:
    """Whether a bracket is within ``tol`` of its own ends."""
    # A quotient, since tol * upper may be subnormal and so be rounded far up.
    return lower >= upper or (upper != 0 and (upper - lower) / abs(upper) <= tol)


def is_zero(lower: float, upper: float, rewards: Vector) -> bool:
    """Whether a bracket holds 0 and is narrow beside the rewards. No bracket around 0 can meet ``tol``."""
    least = np.abs(rewards).min(initial=math.inf, where=rewards != 0)  # most may be huge penalties
    return lower <= 0 <= upper and bool(upper - lower < min(1e-6 * typical(rewards), 1e-3 * least))


def typical(values: Vector) -> float:
    """The lower quartile of the size of the values that are finite and not zero, or else infinity."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.25, method="lower")) if len(sizes) else math.inf


def midpoint(lower: float, upper: float) -> float:
    """The middle of a bracket, or its one finite end."""
    if math.isinf(lower) or math.isinf(upper):
        return lower if upper == math.inf else upper
    return min(max(lower / 2 + upper / 2, lower), upper)


def nearest(ratio: Fraction) -> float:
    """The nearest finite float."""
    try:
        return ratio.numerator / ratio.denominator
    except OverflowError:
        return _LARGEST if ratio > 0 else -_LARGEST


def round_down(ratio: Fraction) -> float:
    """The largest float that is not above ``ratio``."""
    value = nearest(ratio)
    top, bottom = value.as_integer_ratio()
    return value if top * ratio.denominator <= ratio.numerator * bottom else math.nextafter(value, -math.inf)
