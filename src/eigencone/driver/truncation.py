"""Setting coordinates to zero: those that the map sends there, and those that hold the lower bound down."""

import math

import numpy as np

from ..arrays import Mask
from ..evaluator import Evaluator
from ..faces import FailedProbe, any_growth, embed
from ..logs import relative_residual
from ..point import Point
from ..protocols import has_logs
from .ledger import Ledger


def trim(ledger: Ledger, point: Point, rounds: float = math.inf) -> Point:
    """Drop the coordinates at which the map vanishes, until none or all do. The radius stays the same."""
    while (zero := point.vanishing) is not None and not zero.all() and rounds > 0:
        ledger.check_time()
        point, rounds = point.on(~zero), rounds - 1
    return point


def truncate(ledger: Ledger, point: Point, tol: float, rounds: int) -> Point | None:
    """The face with the best lower bound that dropping slow coordinates finds, if that beats the point's."""
    top, narrow = point.growth.max(), max(tol * (abs(point.upper) if point.map.additive else 1), point.noise)
    best = point
    for margin in sorted({narrow, math.sqrt(narrow) * math.sqrt(point.gap), point.gap}):
        face = point
        for _ in range(rounds):
            # Coordinates that fed on the dropped ones slow down in turn.
            fast = face.growth >= top - margin / 2
            if face.vanishing is not None:
                fast &= ~face.vanishing
            if fast.all() or not fast.any():
                break
            ledger.check_time()
            try:
                face = face.on(fast)
            except FailedProbe:
                ledger.zeros_refused = True
                break
            best = face if face.lower > best.lower else best
        if best.lower >= point.upper - tol * abs(point.upper):
            break
    return None if best is point else best


def sharpest_lower(point: Point, tol: float) -> float:
    """The lower bound without the coordinates that lie so far off that their rounding holds it down."""
    lowers = point.bounds(np.arange(point.map.dim))[0]
    sharp = lowers >= lowers.max() - tol * abs(lowers.max()) / 2
    return point.on(sharp).lower if has_logs(point.map) and sharp.any() and not sharp.all() else point.lower


def invariant_face(face: Point, whole: Point, rounds: int) -> Mask | None:
    """The least face of ``whole`` that holds ``face`` and that the map keeps, unless that is all of it."""
    inside = np.isin(whole.evaluator.nodes, face.evaluator.nodes)
    for _ in range(rounds):
        whole.evaluator.tally.evaluations += 1
        try:
            reached = inside | (any_growth(whole.map, np.where(inside, 0.0, -np.inf)) > -np.inf)
        except FailedProbe:
            break
        if reached.all():
            break
        if (reached == inside).all():
            return inside
        inside = reached
    return None


def glue(whole: Point, inside: Mask, face: Point) -> Point:
    """A positive vector that is ``face`` where ``inside``, and too small elsewhere to disturb it."""
    y, depth = whole.log - whole.log[~inside].max(), float(np.ptp(face.log))
    y -= depth + (100 * (whole.gap + abs(whole.upper)) if whole.map.additive else 50)
    y[inside] = face.log - face.log.max()
    return whole.evaluator.at(y)


def residual(point: Point, eigenvalue: float) -> float:
    """How far the point is from an eigenvector of its own map."""
    if point.upper == eigenvalue == (-math.inf if point.map.additive else 0.0):
        return 0.0
    if math.isinf(eigenvalue):
        return math.inf
    excess = point.excess(eigenvalue)
    if point.map.additive:
        return float(np.abs(excess).max() / max(1.0, abs(eigenvalue)))
    return relative_residual(point.log, excess, 0.0)


def whole_residual(whole: Evaluator, point: Point, eigenvalue: float) -> float:
    """How far the point of a face is from an eigenvector of the whole map."""
    f, nodes, leak = whole.map, point.evaluator.nodes, 0.0
    if len(nodes) < f.dim:
        whole.tally.evaluations += 1
        y = embed(point.log - point.log.max(), nodes, f.dim, -np.inf)
        try:
            outside = np.delete(any_growth(f, y), nodes).max()
        except FailedProbe:
            return math.inf
        if outside > -np.inf:
            leak = math.inf if f.additive else float(np.exp(outside - np.log(eigenvalue)))
    return max(residual(point, eigenvalue), leak)
