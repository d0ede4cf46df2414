"""Maps on a local Dask cluster: the overhead of an evaluation, and a family that no worker could hold."""

import statistics
from contextlib import contextmanager
from functools import partial

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

import eigencone as ec
import eigencone.distributed as ecd
from eigencone._support.kernels.compiled import thread_count
from eigencone._support.reporting import bracket_text

from .timing import duration, print_table, resident_memory, timed

GIB = 2**30


@contextmanager
def cluster(workers, threads, memory_limit):
    options = {"n_workers": workers, "threads_per_worker": threads, "memory_limit": memory_limit}
    with LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as local, Client(local) as client:
        yield client


def random_family(p, n, chunks):
    """Entries uniform on [0, 0.9], which the workers draw themselves."""
    return [da.random.default_rng(a).uniform(0, 0.9, (n, n), chunks=chunks) for a in range(p)]


def in_memory(matrix):
    """The same entries in this process, with no second copy on the way."""
    array = np.empty(matrix.shape)
    da.store(matrix, array, lock=False, scheduler="threads")
    return array


def larger_than_a_worker(n=7000, p=4, depth=2, workers=3, limit=1.25 * GIB):
    with cluster(workers, 1, int(limit)), resident_memory(0.01) as samples:
        loading, f = timed(lambda: ecd.HierarchyMap(random_family(p, n, n // 4), depth))
        solving, s = timed(lambda: ec.solve(f))
    yield "family", f"{p} dense matrices, n = {n}, depth {depth}: {8 * p * n * n / GIB:.2f} GiB"
    yield "cluster", f"{workers} workers, each limited to {limit / GIB:.2f} GiB"
    yield "client and scheduler, before", f"{samples[0] / GIB:.2f} GiB"
    yield "client and scheduler, at their peak", f"{max(samples) / GIB:.2f} GiB"
    yield "drawing and checking the entries", duration(loading)
    yield "solving", f"{duration(solving)}, {s.evaluations} evaluations"
    yield "bracket", f"{bracket_text(s.lower, s.upper)}, converged: {s.converged}"


def overhead(name, near, far, repeats):
    x = np.random.default_rng(0).uniform(0.5, 1, near.dim)
    np.testing.assert_allclose(far(x), near(x), rtol=near.rounding + far.rounding)
    here, there = (statistics.median(timed(partial(f, x))[0] for _ in range(repeats)) for f in (near, far))
    return name, duration(here), duration(there), f"{there / here:.2f}"


def overheads(n=8000, p=4, depth=2):
    # The workers together get the processors that BLAS uses in memory.
    with cluster(2, max(thread_count() // 2, 1), 3 * GIB):
        family = random_family(p, n, n // 4)
        copies = [in_memory(matrix) for matrix in family]
        yield overhead("LinearMap", ec.LinearMap(copies[0]), ecd.LinearMap(family[0]), repeats=25)
        name = f"HierarchyMap, {p} matrices, depth {depth}"
        yield overhead(name, ec.HierarchyMap(copies, depth), ecd.HierarchyMap(family, depth), repeats=5)
        small = da.ones((100, 100), chunks=50)
        yield overhead("for scale: LinearMap, n = 100", ec.LinearMap(small), ecd.LinearMap(small), repeats=25)


def main():
    # This one goes first, while the client has never held a matrix.
    print("A family larger than any worker's memory limit")
    print_table(["quantity", "value"], larger_than_a_worker())
    print("One evaluation at n = 8000, dense, on two workers (median; the target for the ratio is 2)")
    print_table(["map", "in memory", "on the cluster", "ratio"], overheads())


if __name__ == "__main__":
    main()
