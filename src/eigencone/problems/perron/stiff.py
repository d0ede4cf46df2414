"""A root that is tiny beside the diagonal, as that of a fine grid or of a chain that rarely ends is.

Its rows cancel, so the last digits of a vector in floats already keep the bracket open. The vector is
refined and evaluated in long doubles, which have 11 more bits on x86 and no fewer anywhere.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Vector, canonical, keep_entries, row_length, segment_owner
from ..._support.budget import Budget
from ...cone.graph import components
from ...cone.logs import SAFE
from ...linalg.laplacian import LinearSystems, laplacian
from .metzler import Metzler

#: The refinements, and how many widths of the bracket their shift lies above it. A step is then small, so
#: that floats hold it to more digits than the vector has.
_STEPS, _ABOVE = 8, 1000.0


def sharper_bounds(A: Metzler, x: Vector, budget: Budget) -> Iterator[tuple[float, float]]:
    """Brackets from refining the eigenvector ``x``."""
    matrix = canonical(A.matrix)
    labels = components(matrix)
    # Without the arcs between classes the root is the same, and each class bounds its own.
    matrix = keep_entries(matrix, labels[segment_owner(matrix.indptr)] == labels[matrix.indices])
    f, wide, systems = (
        Metzler(matrix, A.deficit).shifted(),
        matrix.astype(np.longdouble),
        LinearSystems(budget),
    )
    rounding = (row_length(matrix) + 8) * np.finfo(np.longdouble).eps / 2
    vector, count = np.where(x > SAFE, x, SAFE).astype(np.longdouble), labels.max() + 1
    for _ in range(_STEPS):
        ratio = wide @ vector / vector
        error = rounding * (np.abs(ratio) + 2 * np.maximum(-wide.diagonal(), 0)) + 1e-312 / vector
        lows, highs = np.full((2, count), [[np.inf], [-np.inf]], dtype=np.longdouble)
        np.minimum.at(lows, labels, ratio - error)
        np.maximum.at(highs, labels, ratio + error)
        if not np.isfinite(highs - lows).all():
            return
        yield math.nextafter(float(lows.max()), -math.inf), math.nextafter(float(highs.max()), math.inf)
        widths = highs - lows
        is_near = _ABOVE * widths < np.abs(highs)
        shift = (highs + np.where(is_near, _ABOVE, 1e-3) * widths)[labels]
        exponent = np.log1p((ratio - shift) / (shift + A.shift)).astype(float)
        solve = systems.resolvent(laplacian(f.log_jacobian(np.log(vector).astype(float))), exponent)
        # Inverse iteration, written as a correction to the vector.
        factor = 1 + solve(((ratio - lows[labels]) / (shift + A.shift)).astype(float)).astype(np.longdouble)
        vector *= np.where((factor > 0) & (factor < np.inf), factor, 1)
