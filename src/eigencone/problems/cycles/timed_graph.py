"""A graph with a weight and perhaps a transit time on each arc, as `cycle_mean` takes it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.arrays import Index, Mask, Vector, segment_owner
from ..._support.inputs.labels import comes_from, in_order_of
from ..._support.inputs.matrices import (
    check_nonnegative,
    is_sparse,
    networkx_arcs,
    scipy_format,
    stored_entries,
)
from ..._support.inputs.reals import as_real
from ..._support.kernels import Kernel, unsigned
from ...cone.graph import DependencyGraph, components, pattern
from ...maps.tropical import as_arcs


@dataclass(frozen=True)
class TimedGraph:
    """Arcs grouped by tail. ``entries`` and ``nodes`` give their numbers in the user's matrix."""

    starts: Index
    heads: Index
    weights: Vector
    transit: Vector | None
    entries: Index
    nodes: Index

    @staticmethod
    def of(W: Any, transit: Any, absent: float) -> "TimedGraph":
        arcs = as_arcs(W, "W", absent)
        entries = np.arange(len(arcs.heads)) if arcs.stored is None else arcs.stored
        dense = not is_sparse(W) and not comes_from(W, "networkx")
        if transit is not None:
            ends = segment_owner(arcs.starts), arcs.heads
            transit = _transit_times(transit, W, arcs.dim, ends, entries)
            check_nonnegative(transit, "transit", ends)
        if dense:  # every entry is stored
            entries = segment_owner(arcs.starts).astype(np.int64) * arcs.dim + arcs.heads
        return TimedGraph(arcs.starts, arcs.heads, arcs.weights, transit, entries, np.arange(arcs.dim))

    @property
    def dim(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def tails(self) -> Index:
        return segment_owner(self.starts)

    @property
    def weights_and_times(self) -> tuple[Vector, Vector]:
        return self.weights, np.broadcast_to(1.0, len(self.heads)) if self.transit is None else self.transit

    def heaviest(self) -> Index:
        """The first arc of the largest weight from each node, which must have one."""
        arcs: Index = _heaviest.sized(len(self.heads))(unsigned(self.starts), self.weights)
        return arcs

    def without_dead_ends(self) -> "TimedGraph":
        """The graph on the nodes that reach a cycle."""
        if (self.starts[1:] > self.starts[:-1]).all():
            return self
        graph = DependencyGraph(
            self.dim, pattern(self.heads, self.starts, self.dim), np.zeros(self.dim, dtype=bool)
        )
        return self.with_only(np.flatnonzero(graph.lasting()[self.heads]))

    def with_only(self, arcs: Index) -> "TimedGraph":
        """The graph of these arcs, each of which must lead to the tail of one."""
        starts = np.searchsorted(arcs, self.starts)
        used = starts[1:] > starts[:-1]
        starts = np.append(starts[:-1][used], len(arcs)).astype(self.starts.dtype)
        heads = (np.cumsum(used, dtype=self.heads.dtype) - 1)[self.heads[arcs]]
        transit = None if self.transit is None else self.transit[arcs]
        return TimedGraph(starts, heads, self.weights[arcs], transit, self.entries[arcs], self.nodes[used])

    def after_cycles(self, among: Mask) -> Mask:
        """Of the marked arcs, those that a cycle of marked arcs leads to, its own included."""
        kept = among.copy()
        _peel.sized(2 * len(kept))(unsigned(self.starts), unsigned(self.heads), kept)
        return kept

    def on_cycles(self, among: Mask) -> tuple[Index, Index]:
        """Of the marked arcs, those on a cycle of marked arcs, and the strong component of each node."""
        kept = np.flatnonzero(among)
        labels = components(pattern(self.heads[kept], np.searchsorted(kept, self.starts), self.dim))
        return kept[labels[self.tails[kept]] == labels[self.heads[kept]]], labels

    def cyclic_parts(self, among: Mask) -> list[list[int]]:
        """The user's nodes in each strong component of the marked arcs that has a cycle."""
        arcs, labels = self.on_cycles(among)
        nodes = np.unique(self.tails[arcs])
        nodes = nodes[np.argsort(labels[nodes], kind="stable")]
        parts = np.split(self.nodes[nodes], np.flatnonzero(np.diff(labels[nodes])) + 1)
        return sorted(part.tolist() for part in parts)

    def instant_cycle(self) -> list[int] | None:
        """The nodes of a cycle whose transit time is zero, if there is one."""
        if self.transit is None or self.transit.all():
            return None
        arcs = self.on_cycles(self.transit == 0)[0]
        if not len(arcs):
            return None
        successor = np.empty(self.dim, dtype=np.int64)
        successor[self.tails[arcs]] = self.heads[arcs]
        nodes: list[int] = cycle_from(int(self.tails[arcs[0]]), successor).tolist()
        return nodes


def cycle_from(node: int, successor: Index) -> Index:
    """The cycle that following ``successor`` from ``node`` ends in, its least node first."""
    cycle: Index = _follow.sized(len(successor))(node, successor)
    first = cycle.argmin()
    return np.concatenate((cycle[first:], cycle[:first]))


@Kernel
def _heaviest(starts: Index, weights: Vector) -> Index:
    arcs = starts[:-1].copy()
    for node in range(len(arcs)):
        arc, best = arcs[node], -np.inf
        for k in range(starts[node], starts[node + 1]):
            arc, best = k if weights[k] > best else arc, max(best, weights[k])
        arcs[node] = arc
    return arcs.astype(np.int64)


@Kernel
def _follow(node: int, successor: Index) -> Index:
    path, seen, count = np.empty(len(successor), dtype=np.int64), np.zeros(len(successor), dtype=np.bool_), 0
    while not seen[node]:
        path[count], seen[node], count = node, True, count + 1
        node = successor[node]
    return path[np.argmax(path[:count] == node) : count]


@Kernel
def _peel(starts: Index, heads: Index, kept: Any) -> None:
    """Unmark the arcs of each node that no marked arc enters, until there is no such node."""
    dim, done, count = len(starts) - 1, 0, 0
    entering, queue = np.zeros(dim, dtype=heads.dtype), np.empty(dim + 1, dtype=heads.dtype)
    for k in range(len(heads)):
        entering[heads[k]] += kept[k]
    for node in range(dim):
        queue[count], count = node, count + (entering[node] == 0)
    while done < count:
        node, done = queue[done], done + 1
        for k in range(starts[node], starts[node + 1]):
            if kept[k]:
                kept[k] = False
                entering[heads[k]] -= 1
                queue[count], count = heads[k], count + (entering[heads[k]] == 0)


def _transit_times(transit: Any, W: Any, dim: int, ends: tuple[Index, Index], entries: Index) -> Vector:
    """The transit time of each arc."""
    if isinstance(transit, str) and comes_from(W, "networkx"):
        arcs = networkx_arcs(W)[2]
        if arc := next((arc for arc in arcs if transit not in arc[-1]), None):
            raise ValueError(f"the edge {arc[:-1]} of W has no attribute {transit!r}")
        return as_real([arc[-1][transit] for arc in arcs], "transit")[entries]
    transit = transit if is_sparse(transit) else as_real(in_order_of(W, transit, "W and transit"), "transit")
    if transit.shape != (dim, dim):
        raise ValueError(f"transit must have the shape of W, {(dim, dim)}, but has shape {transit.shape}")
    if not is_sparse(transit):
        dense: Vector = transit[ends]
        return dense
    if scipy_format(transit) in ("bsr", "dia"):
        raise TypeError(
            f"transit is in {transit.format.upper()} format, which cannot tell 0 from padding: use COO or CSR"
        )
    coords, times = stored_entries(transit, "transit")
    # Parallel arcs pair off in the order in which they are stored.
    own = stored_entries(W, "W", getattr(W, "fill_value", 0))[0] if is_sparse(W) else ends
    if not all(map(np.array_equal, own, coords)):
        mine, theirs = np.lexsort(own[::-1]), np.lexsort(coords[::-1])
        if not all(np.array_equal(a[mine], b[theirs]) for a, b in zip(own, coords, strict=True)):
            raise ValueError(
                f"transit must have the same stored entries as W: it has {len(theirs)} and W has {len(mine)}"
                + ", in other places" * (len(mine) == len(theirs))
            )
        times = times[theirs][np.argsort(mine)]
    return times[entries] if is_sparse(W) else times
