"""A sum whose terms lie in chunks on the workers.

All work goes through ordinary tasks, and nothing is scattered. So Dask knows how every value was made, and
makes it again when a worker is lost.
"""

import math
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from dask.delayed import Delayed
from distributed import Client, Future, get_client, get_worker

from .._support import memory
from .._support.arrays import Vector
from ..cone.logs import UNIT, size, sum_error
from .chunks import Chunk, Summary

#: Partial sums that one task, or the client, adds up.
_FAN_IN = 8
#: Bytes of vectors up to which a copy in every task is quicker than one that the workers pass around.
_INLINE = 1 << 23
#: A graph may be gathered if it has this many arcs, or as many as this many vectors have entries.
_GRAPH_ARCS, _GRAPH_VECTORS = 1 << 22, 32


class Share(NamedTuple):
    """What some chunks add to some rows of the result."""

    rows: slice
    values: Vector


class ChunkedSum:
    """The sum of the chunks that ``tasks`` make: ``height`` rows, each with at most ``overlap`` shares."""

    def __init__(self, tasks: Sequence[Delayed], height: int, overlap: int) -> None:
        self._client, self._height, self._overlap = _current_client(), height, overlap
        chunks = self._client.compute(tasks)
        reports = self._client.gather(self._client.map(_report, chunks, pure=False))
        if errors := [report for report in reports if isinstance(report, Exception)]:
            del chunks  # the traceback would keep them on the workers
            # Every chunk of a complex array is refused, but one with an imaginary part shows why.
            raise min(errors, key=lambda error: "+0j" in str(error))
        summaries, threads, rooms = zip(*reports, strict=True)
        self._chunks: list[tuple[Future, Summary]] = sorted(
            zip(chunks, summaries, strict=True), key=lambda chunk: chunk[1].rows.start
        )
        self._threads, self._room = max(threads), min(rooms)
        self.least_entry: float = min(summary.least_entry for summary in summaries)
        # A term is rounded within its chunk, and then once for each share that joins it.
        self.rounding = sum_error(max(summary.terms for summary in summaries) + overlap)

    def values(self, x: Vector) -> Vector:
        """The sum at each column of ``x``."""
        return self._total(np.add, "values", x)

    def log_bounds(self, y: Vector) -> Vector:
        """The logarithms of ``values(exp(y))``, bounded below and above along a last axis."""
        bounds = self._total(np.logaddexp, "log_bounds", y)
        # One logaddexp is off by at most 7 units and a rounding of its result, and passes on no more
        # error than it is given.
        slack: Vector = (self._overlap + 1) * UNIT * (8 + size(bounds))
        return bounds + slack * (-1, 1)

    def patterns(self, dim: int, copies: int = 1) -> list[Any]:
        """The pattern of each chunk, unless a graph with that many ``copies`` would burden the client."""
        arcs = copies * sum(self._ask("arcs"))
        if arcs > (limit := max(_GRAPH_ARCS, _GRAPH_VECTORS * dim)):
            raise memory.TooLarge(f"the graph has {arcs:,} arcs, and at most {limit:,} leave the workers")
        memory.require(100 * arcs, "the graph", "give the client more memory")
        return self._ask("pattern")

    def _ask(self, method: str) -> list[Any]:
        chunks = [chunk for chunk, _ in self._chunks]
        return list(self._client.gather(self._client.map(methodcaller(method), chunks, pure=False)))

    def _total(self, add: np.ufunc, method: str, x: Vector) -> Vector:
        client, batches = self._client, list(self._batches())
        vector = x if x.nbytes * len(batches) <= _INLINE else _send(client, x)
        # Under a name that it has seen many times, Dask may place a task with no regard for its data.
        name = f"evaluate-{uuid.uuid4().hex}"
        keys = [(name, k) for k in range(len(batches))]
        shares = client.map(partial(_evaluate, add, method), batches, [vector] * len(batches), key=keys)
        while len(shares) > _FAN_IN:
            groups = [shares[k : k + _FAN_IN] for k in range(0, len(shares), _FAN_IN)]
            shares = client.map(partial(_merge, add), groups, pure=False)
        # The last shares are released only now, or the message that does so would hold up the new tasks.
        self._shares = shares
        return _added(add, [slice(0, self._height)], client.gather(shares)).values

    def _batches(self) -> Iterator[list[Future]]:
        """Chunks that lie together, so that Dask runs one task for them where they are.

        A task costs milliseconds and a copy of the vector, so a thread gets as few as its memory allows.
        """
        holders = self._client.who_has([chunk for chunk, _ in self._chunks])
        held: dict[str, list[tuple[Future, int]]] = defaultdict(list)
        for chunk, summary in self._chunks:
            if workers := holders.get(chunk.key):
                held[min(sorted(workers), key=lambda w: len(held.get(w, ())))].append((chunk, summary.nbytes))
            else:  # lost with its worker, and being made again
                yield [chunk]
        for own in held.values():
            chunks, sizes = zip(*own, strict=True)
            count = min(self._threads * max(math.ceil(sum(sizes) / self._room), 1), len(chunks))
            for first, last in pairwise(len(chunks) * k // count for k in range(count + 1)):
                yield list(chunks[first:last])


def _current_client() -> Client:
    try:
        return get_client()
    except ValueError:
        raise ValueError(
            "there is no Dask client: start one first, for this machine with dask.distributed.Client()"
        ) from None


def _send(client: Client, x: Vector) -> Future:
    """``x`` as the result of a task. It goes in pieces, since Dask warns of any large graph."""
    pieces = np.array_split(x, x.nbytes // _INLINE + 1)
    return client.submit(np.concatenate, [client.submit(np.array, p, pure=False) for p in pieces], pure=False)


def _report(chunk: Chunk | Exception) -> tuple[Summary, int, float] | Exception:
    """A chunk's summary, its worker's threads, and the bytes of chunks that those may use at one time."""
    if isinstance(chunk, Exception):
        return chunk
    worker = get_worker()
    return chunk.summary(), worker.state.nthreads, (worker.memory_manager.memory_limit or math.inf) / 3


def _evaluate(add: np.ufunc, method: str, chunks: Sequence[Chunk], x: Vector) -> Share:
    shares = (Share(chunk.rows, getattr(chunk, method)(x)) for chunk in chunks)
    return _added(add, [chunk.rows for chunk in chunks], shares)


def _merge(add: np.ufunc, shares: Sequence[Share]) -> Share:
    return _added(add, [share.rows for share in shares], shares)


def _added(add: np.ufunc, spans: Sequence[slice], shares: Iterable[Share]) -> Share:
    """The sum of ``shares``, taken one at a time, over the rows that cover ``spans``."""
    start, stop = min(span.start for span in spans), max(span.stop for span in spans)
    total = np.empty(0)
    with np.errstate(all="ignore"):
        for rows, values in shares:
            if not total.size:
                total = np.full((stop - start, *values.shape[1:]), add.identity, dtype=np.float64)
            part = total[rows.start - start : rows.stop - start]
            add(part, values, out=part)
    return Share(slice(start, stop), total)
