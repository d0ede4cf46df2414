"""Maps built from maps, by the operations that keep both laws.

Each offers the graph, the Jacobian and the rounding bound when all its parts do. A maximum or minimum
of maps that choose among rows in the same sense has policies too.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import reduce
from itertools import repeat
from typing import Any

import numpy as np
from scipy.sparse import vstack

from .. import memory
from ..adapter import as_map
from ..arrays import Matrix, Vector, scale_rows, segment_starts
from ..base import Map, Precision
from ..choices import AffineChoices, Choices, LinearChoices
from ..faces import any_growth
from ..graph import Graph
from ..inputs import as_number, as_vector, check_nonnegative
from ..logs import HUGE, SAFE, TINY, UNIT, anchor, apply_by_growth, enclose, size, without_overflow
from ..protocols import MonotoneHomogeneousMap, has_logs, is_black_box
from .hierarchy import HierarchyMap
from .linear import LinearMap
from .tropical import MaxTimesMap


def maximum(*maps: MonotoneHomogeneousMap) -> MonotoneHomogeneousMap:
    """The entrywise maximum of maps of one kind and size.

    Examples
    --------
    >>> import eigencone as ec
    >>> ec.maximum(ec.LinearMap([[2, 0], [0, 0]]), ec.LinearMap([[0, 1], [1, 0]]))([1, 3])
    array([3., 1.])
    """
    return _Extreme(_parts(maps), largest=True)


def minimum(*maps: MonotoneHomogeneousMap) -> MonotoneHomogeneousMap:
    """The entrywise minimum of maps of one kind and size."""
    return _Extreme(_parts(maps), largest=False)


def compose(*maps: MonotoneHomogeneousMap) -> MonotoneHomogeneousMap:
    """The composition of maps of one kind and size: ``compose(f, g)`` is ``f(g(x))``."""
    return _Composition(_parts(maps))


def power_mean(
    maps: Iterable[MonotoneHomogeneousMap], p: float, weights: Any = None
) -> MonotoneHomogeneousMap:
    """The entrywise mean ``sum(w * f(x) ** p) ** (1 / p)`` of maps of one kind and size.

    Parameters
    ----------
    maps : sequence of maps
        Additive maps are averaged by conjugacy, as ``log(sum(w * exp(p * f(x)))) / p``.
    p : float
        1, 0 and -1 give the arithmetic, geometric and harmonic mean, and ``inf`` and ``-inf`` the extremes.
    weights : array_like, optional
        Nonnegative, and divided by their sum. Equal by default.

    Examples
    --------
    >>> import eigencone as ec
    >>> ec.power_mean([ec.LinearMap([[1]]), ec.LinearMap([[9]])], p=0)([1])
    array([3.])
    """
    if not isinstance(maps, Iterable):
        raise TypeError(f"maps must be a sequence of maps, not {type(maps).__name__}")
    parts, p = _parts(maps), as_number(p, "p")
    shares = np.ones(len(parts)) if weights is None else as_vector(weights, len(parts), "weights")
    check_nonnegative(shares, "weights")
    if not shares.any():
        raise ValueError("weights are all zero; at least one must be positive")
    parts, shares = [parts[k] for k in np.flatnonzero(shares)], shares[shares > 0]
    return _Extreme(parts, largest=p > 0) if math.isinf(p) else _PowerMean(parts, p, shares)


def _parts(maps: Iterable[Any]) -> list[Map]:
    parts = [as_map(f, f"maps[{k}]") for k, f in enumerate(maps)]
    if not parts:
        raise ValueError("maps is empty: at least one map is needed")
    kind = {True: "additive", False: "multiplicative"}
    for k, f in enumerate(parts):
        if f.additive != parts[0].additive:
            raise ValueError(
                f"maps[{k}] is {kind[f.additive]} but maps[0] is {kind[not f.additive]}: they cannot be mixed"
            )
        if f.dim != parts[0].dim:
            raise ValueError(f"maps[{k}] has dim {f.dim} but maps[0] has dim {parts[0].dim}")
    return parts


class _Combination(Map):
    def __init__(self, parts: list[Map], name: str, *, convex: bool) -> None:
        self._parts: list[Any] = parts
        self._name, self.dim, self.additive = name, parts[0].dim, parts[0].additive
        self.convex = convex and all(part.convex for part in parts)
        self._pass_on(("growth", "graph", "log_jacobian"), *parts)

    def precision(self) -> Precision:
        return (
            Precision.combined([part.precision() for part in self._parts])
            if is_black_box(self)
            else Precision()
        )

    def _recovered(self, x: Vector, image: Vector) -> Vector:
        """The value at ``x``, when one on the way to ``image`` has left the range of floats."""
        if not self.additive and has_logs(self):
            return apply_by_growth(self.growth, x)
        if self.additive or ((x == 0) | ((x > SAFE) & (x < 1 / SAFE))).all():  # or else x is the cause
            raise ValueError(f"a value within {self!r} is beyond the range of floats: rescale its maps")
        return image

    def __repr__(self) -> str:
        return f"{self._name}({', '.join(map(repr, self._parts))})"


class _Entrywise(_Combination):
    """Coordinate ``i`` is a function of coordinate ``i`` of each part."""

    def __init__(self, parts: list[Map], name: str, *, convex: bool, needs_all: bool) -> None:
        super().__init__(parts, name, convex=convex)
        self._needs_all = needs_all

    @abstractmethod
    def _shares(self, logs: Vector) -> Vector:
        """The derivative by each part, in logarithms."""

    @abstractmethod
    def _combine(self, values: list[Vector]) -> Vector: ...

    def apply(self, x: Vector) -> Vector:
        values = [part.apply(x) for part in self._parts]
        image = self._combine(values)
        return self._recovered(x, image) if any(map(_is_lost, self._parts, repeat(x), values)) else image

    def _growths(self, y: Vector) -> tuple[Vector, Vector]:
        growths, errors = zip(*(part.growth(y) for part in self._parts), strict=True)
        return np.array(growths), np.array(errors)

    def log_jacobian(self, y: Vector) -> Matrix:
        shares = np.nan_to_num(self._shares(np.array([any_growth(part, y) for part in self._parts])))
        terms = [
            scale_rows(share, part.log_jacobian(y)) for share, part in zip(shares, self._parts, strict=True)
        ]
        jacobian: Matrix = sum(terms[1:], terms[0])
        return jacobian

    def graph(self) -> Graph:
        return Graph.side_by_side([part.graph() for part in self._parts], needs_all=self._needs_all)


class _Extreme(_Entrywise):
    def __init__(self, parts: list[Map], *, largest: bool) -> None:
        super().__init__(parts, "maximum" if largest else "minimum", convex=largest, needs_all=not largest)
        self._best, self.largest = np.maximum if largest else np.minimum, largest
        kinds = {_kind_of_rows(part, largest) for part in parts}
        self.kind_of_rows = kinds.pop() if len(kinds) == 1 else None
        self._pass_on(("choices",), self.kind_of_rows)

    def choices(self) -> Choices:
        parts = [part.choices() for part in self._parts]
        owner = np.concatenate([part.owner for part in parts])
        order, starts = np.argsort(owner, kind="stable"), segment_starts(owner, self.dim)
        rows, maximise = (
            vstack([part.rows for part in parts], format="csr")[order],
            np.full(self.dim, self.largest),
        )
        if self.kind_of_rows is LinearChoices:
            return LinearChoices(rows, starts, maximise)
        return AffineChoices(rows, np.concatenate([part.rewards for part in parts])[order], starts, maximise)

    def _combine(self, values: list[Vector]) -> Vector:
        return reduce(self._best, values)

    def growth(self, y: Vector) -> tuple[Vector, Vector]:
        return enclose(self._best.reduce, *self._growths(y))

    def _shares(self, logs: Vector) -> Vector:
        tied = logs == self._best.reduce(logs)
        shares: Vector = tied / tied.sum(axis=0)
        return shares


def _kind_of_rows(f: Map, largest: bool) -> type[Choices] | None:
    """The kind of rows that ``f`` would add to a maximum or minimum, unless it chooses the other way."""
    if isinstance(f, Choices) and ((f.maximise == largest) | (np.diff(f.starts) == 1)).all():
        return AffineChoices if f.additive else LinearChoices
    if isinstance(f, MaxTimesMap) and largest:
        return AffineChoices
    if isinstance(f, _Extreme) and f.largest == largest:
        return f.kind_of_rows
    return LinearChoices if isinstance(f, LinearMap) or (largest and isinstance(f, HierarchyMap)) else None


class _PowerMean(_Entrywise):
    def __init__(self, parts: list[Map], p: float, weights: Vector) -> None:
        super().__init__(parts, "power_mean", convex=p >= 0, needs_all=p <= 0)
        scaled, (fractions, exponents) = weights / weights.max(), np.frexp(weights)
        self._p, self._weights = p, np.maximum(scaled / scaled.sum(), math.ulp(0.0))
        # A weight that is too small for a float can still decide the mean.
        logs = np.log(fractions) + (exponents - exponents.max()) * math.log(2)
        self._log_weights = (logs - np.log(np.exp(logs).sum()))[:, None]

    def _combine(self, values: list[Vector]) -> Vector:
        if self.additive:
            return self._mean(np.array(values))[0]
        fractions, exponents = np.frexp(values)  # logarithms of ratios keep more digits than of values
        exponent = (exponents if self._p >= 0 else -exponents).max(axis=0, where=fractions > 0, initial=-1100)
        exponent = exponent if self._p >= 0 else -exponent
        logs = self._mean(np.log(fractions) + (exponents - exponent) * math.log(2))[0]
        whole = np.round(np.clip(logs / math.log(2), -4096, 4096))
        image = np.ldexp(np.exp(logs - whole * math.log(2)), exponent + whole.astype(int))
        return np.where(image == 0, math.ulp(0.0) * (logs > -np.inf), image)  # 0 would pass for exact

    def growth(self, y: Vector) -> tuple[Vector, Vector]:
        growths, errors = self._growths(y)
        means, sizes = self._mean(np.hstack((growths, growths - errors, growths + errors)))  # it is monotone
        mean, low, high = means.reshape(3, -1)
        _, below, above = (8 * len(growths) + 40) * UNIT * sizes.reshape(3, -1)
        error = np.maximum(high - mean + above, mean - low + below)
        if not self.additive:  # a tensor that is applied next must be able to add these logarithms
            error[mean < -1e300] = np.inf
        zero = growths == -np.inf
        return without_overflow(mean, error, zero.any(axis=0) if self._needs_all else zero.all(axis=0))

    def _mean(self, logs: Vector) -> tuple[Vector, Vector]:
        """The mean in logarithms, and the size of the terms in it, with room for their underflow."""
        p, weights, room = self._p, self._weights, TINY * logs.any(axis=0)
        if p == 0:
            return (weights[:, None] * logs).sum(axis=0), (weights + TINY) @ size(logs) + room
        leader = logs.max(axis=0) if p > 0 else logs.min(axis=0)
        halves = np.where(leader > -np.inf, logs / 2 - leader / 2, 0.0)  # whole differences may overflow
        powers = 2 * (p * halves)
        # The rest is log1p(deficit) / p. Dividing term by term keeps the digits of powers that underflow.
        drops = np.expm1(powers)
        deficit, slopes = weights @ drops, np.where(powers < 0, drops / powers, 1.0)
        terms = np.where(powers > -1, 2 * halves * slopes, drops / p)
        rest = np.where(deficit < 0, np.log1p(deficit) / deficit, 1.0) * (weights @ terms)
        if (far := deficit <= -0.5).any():
            top = (weighted := self._log_weights + powers[:, far]).max(axis=0)
            rest[far] = (top + np.log(np.exp(weighted - top).sum(axis=0))) / p
        # The leader meets 3 roundings at most, and the other terms up to 48.
        return leader + rest, size(leader) / 16 + np.abs(rest) + room + TINY * np.abs(terms).max(axis=0)

    def _shares(self, logs: Vector) -> Vector:
        shares: Vector = np.exp(self._log_weights + self._p * (logs - self._mean(logs)[0]))
        return np.minimum(shares, 1.0)


class _Composition(_Combination):
    def __init__(self, parts: list[Map]) -> None:
        super().__init__(parts, "compose", convex=True)

    def apply(self, x: Vector) -> Vector:
        image, lost = x, False
        for part in reversed(self._parts):
            inner, image = image, part.apply(image)
            lost = lost or _is_lost(part, inner, image)
        return self._recovered(x, image) if lost else image

    def growth(self, y: Vector) -> tuple[Vector, Vector]:
        origin, (growth, error) = anchor(y), self._parts[-1].growth(y)
        for part in reversed(self._parts[:-1]):
            y, inner = _shifted(growth, error, anchor(y))
            growth, error = part.growth(y)
            error = error + _two_sided(y, inner).max()  # the part is nonexpansive
        return _shifted(growth, error, anchor(y) - origin)

    def log_jacobian(self, y: Vector) -> Matrix:
        jacobian: Any = None
        for part in reversed(self._parts):
            factor = part.log_jacobian(y)
            if (
                jacobian is not None
                and not isinstance(factor, np.ndarray)
                and not isinstance(jacobian, np.ndarray)
            ):
                entries = min(int(np.diff(jacobian.indptr)[factor.indices].sum()), self.dim**2)
                memory.require(60 * entries, "the Jacobian of the composition", "use Anderson()")
            jacobian, y = factor if jacobian is None else factor @ jacobian, any_growth(part, y) + anchor(y)
        product: Matrix = jacobian
        return product

    def graph(self) -> Graph:
        graphs: list[Graph] = [part.graph() for part in self._parts]
        return reduce(Graph.after, graphs)


def _shifted(growth: Vector, error: Vector, shift: Vector) -> tuple[Vector, Vector]:
    """``growth + shift`` and its error. A sum that overflows stops at the last float, and bounds one side."""
    total, vanishes = np.clip(growth + shift, -HUGE, HUGE), growth == -np.inf
    error = _two_sided(growth, error) + 2 * UNIT * np.abs(total) + UNIT * np.abs(shift)
    return np.where(vanishes, -np.inf, total), np.where(vanishes, 0.0, error)


def _two_sided(values: Vector, error: Vector) -> Vector:
    """The error, or infinity where an end of the interval lies beyond the floats."""
    return np.where(size(values) + error < np.inf, error, np.inf)


def _is_lost(part: Any, x: Vector, image: Vector) -> bool:
    """Whether ``image``, the value at ``x``, has overflowed or underflowed. Only a part's growth can tell."""
    outside = ~np.isfinite(image) if part.additive else (image < TINY) | (image == np.inf)
    if not (outside.any() and ((y := x if part.additive else np.log(x)) < np.inf).all() and has_logs(part)):
        return False
    return bool((part.growth(y)[0][outside] > -np.inf).any())
