"""Our whole call beside each specialised peer, on the same input, with the answers compared."""

import importlib
import itertools
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import eigs

import eigencone as ec

from . import inputs
from .timing import duration, print_table, side_by_side, timed, warm_time


class Race(NamedTuple):
    """``target`` is the least speed-up that we aim for. A missing peer has no time."""

    job: str
    peer: str
    ours: float
    theirs: float | None
    target: float

    def row(self) -> list[str]:
        start, target = [self.job, self.peer, duration(self.ours)], f"{self.target:.3g}"
        if self.theirs is None:
            return [*start, "skipped: not installed", "", target]
        ratio = self.theirs / self.ours
        shown = f"{ratio:.2f}" if ratio < 100 else f"{ratio:.0f}"
        return [*start, duration(self.theirs), f"**{shown}**", target + " (missed)" * (ratio < self.target)]


def installed(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


def agree(ours: object, theirs: object, tol: float) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=tol, err_msg="the answers disagree")


@contextmanager
def lemon() -> Iterator[Callable[[csr_array, int], tuple[float, float]] | None]:
    """A call that gives LEMON's least cycle mean and its best time of some runs, if LEMON is installed."""
    with tempfile.TemporaryDirectory() as folder:
        driver, data = Path(folder, "lemon_howard"), Path(folder, "graph")
        source = Path(__file__).with_name("lemon_howard.cpp")
        build = ["g++", "-O3", "-march=native", source, "-o", driver, "-llemon"]

        def run(W: csr_array, repeats: int) -> tuple[float, float]:
            ends = np.array(W.tocoo().coords, dtype=np.int32)
            data.write_bytes(ends.tobytes() + W.data.tobytes())
            command = [driver, data, str(W.shape[0]), str(W.nnz), str(repeats)]
            value, seconds = map(float, subprocess.check_output(command).split())
            return value, seconds

        built = shutil.which("g++") and subprocess.run(build, capture_output=True).returncode == 0
        yield run if built else None


def cycle_means() -> Iterator[Race]:
    with lemon() as peer:
        for power in (5, 6):
            W = inputs.ring_graph(10**power)
            (ours, result), theirs = warm_time(partial(ec.cycle_mean, W, "min"), 3), None
            if peer:
                value, theirs = peer(W, 2)
                agree(result.value, value, 1e-9)
            yield Race(f"Cycle mean, 10^{power} nodes, 5 arcs each", "LEMON `HowardMmc`", ours, theirs, 2)


def perron_root() -> Iterator[Race]:
    A = inputs.random_rows(300_000, 300_000, 10)
    ours, theirs, solution, value = side_by_side(
        lambda: ec.solve(ec.LinearMap(A)), lambda: eigs(A, k=1, tol=1e-9, v0=np.ones(A.shape[0]))[0][0].real
    )
    agree(solution.eigenvalue, value, 1e-8)
    yield Race("Perron root, n = 300,000, 10 entries a row", "SciPy `eigs`", ours, theirs, 2)


def centralities() -> Iterator[Race]:
    edges = inputs.uniform_edges(100_000, 10_000, 3).tolist()
    ours, result = warm_time(lambda: ec.hypergraph_centrality(edges))
    xgi = installed("xgi")
    theirs = None
    if xgi:
        hypergraph = xgi.Hypergraph(edges)
        theirs, scores = timed(
            lambda: xgi.h_eigenvector_centrality(hypergraph, max_iter=1000, tol=1e-9, seed=0)
        )
        agree([result.scores[node] for node in scores], list(scores.values()), 1e-7)
    yield Race("Centrality, 10^5 triples on 10^4 nodes", "XGI `h_eigenvector_centrality`", ours, theirs, 500)

    triples = inputs.uniform_edges(500_000, 50_000, 3)
    ours, theirs, result, vector = side_by_side(
        lambda: ec.hypergraph_centrality(triples), lambda: bincount_centrality(triples, 50_000)
    )
    agree(list(result.scores.values()), vector, 1e-7)
    yield Race("Centrality, 500,000 triples on 50,000 nodes", "a bare `bincount` loop", ours, theirs, 1.5)


def bincount_centrality(triples: np.ndarray, dim: int) -> np.ndarray:
    i, j, k = np.ascontiguousarray(triples.T)
    x = np.ones(dim)
    while True:
        a, b, c = x[i], x[j], x[k]
        image = np.bincount(i, b * c, dim) + np.bincount(j, a * c, dim) + np.bincount(k, a * b, dim)
        ratio = image / x**2
        if np.ptp(ratio) <= 1e-9 * ratio.max():
            return x / x.sum()
        x = np.sqrt(image / image.max())


def decision_processes() -> Iterator[Race]:
    states, job = 100_000, "Decision process, 10^5 states, 4 actions, 5 successors"
    P, rewards, owner = inputs.decision_process(states)
    ours, result = warm_time(lambda: ec.mean_payoff(P, rewards, owner))

    theirs = None
    if toolbox := installed("mdptoolbox.mdp"):
        actions = [P[a::4] for a in range(4)]

        def iterate_values() -> object:
            with mock.patch("mdptoolbox.util.check"):  # it would make the matrices dense
                method = toolbox.RelativeValueIteration(actions, rewards.reshape(states, 4), epsilon=1e-9)
            method.run()
            return method

        ours, theirs, _, method = side_by_side(lambda: ec.mean_payoff(P, rewards, owner), iterate_values)
        agree(result.gain[0], method.average_reward, 1e-8)
    yield Race(job, "pymdptoolbox", ours, theirs, 2)

    theirs = None
    if mdpsolver := installed("mdpsolver"):
        rows = [np.split(array, P.indptr[1:-1]) for array in (P.data, P.indices)]
        chances, columns = (
            [[row.tolist() for row in part[k : k + 4]] for k in range(0, 4 * states, 4)] for part in rows
        )
        table = rewards.reshape(states, 4).tolist()

        def solve_alone(algorithm: str) -> float:
            model = mdpsolver.model()
            model.mdp(rewards=table, tranMatProbs=chances, tranMatColumns=columns)
            seconds, _ = timed(lambda: model.solve(algorithm=algorithm, criterion="average", tolerance=1e-9))
            agree(result.policy % 4, model.getPolicy(), 0)
            return seconds

        theirs = min(solve_alone(algorithm) for algorithm in ("vi", "mpi") * 2)
    yield Race(job, "mdpsolver, solve alone", ours, theirs, 2)


def dense_hierarchy() -> Iterator[Race]:
    matrices, vectors = inputs.dense_family(4000), np.random.default_rng(0).random((64, 4000))
    ours, product, solution, _ = side_by_side(
        lambda: ec.solve(ec.HierarchyMap(matrices, 3), tol=1e-6), lambda: [vectors @ A for A in matrices]
    )
    blocks = solution.eigenvector.reshape(4000, 64).T
    image = np.stack([(blocks @ A).reshape(4, 16, -1).max(axis=0) for A in matrices], axis=1).reshape(64, -1)
    agree(solution.eigenvalue * blocks, image, 1e-6)
    job = f"T^3 of 4 dense matrices, n = 4000, to 1e-6: {ours / product:.1f} products"
    yield Race(job, "6 products of 64 vectors with all four", ours, 6 * product, 1)


def sparse_hierarchies() -> Iterator[Race]:
    for size, power, depth, target in ((4, 5, 2, 3), (2, 6, 3, 1.5)):
        matrices = inputs.sparse_family(size, 10**power)
        f, transposes = ec.HierarchyMap(matrices, depth), [A.T.tocsr() for A in matrices]
        x = np.random.default_rng(0).random(f.dim)
        blocks = np.ascontiguousarray(f.blocks(x))
        ours, theirs, image, expected = side_by_side(partial(f, x), partial(scipy_loop, transposes, blocks))
        agree(f.blocks(image), expected, 1e-12)
        job = f"One evaluation of T^{depth}, {size} sparse matrices, n = 10^{power}"
        yield Race(job, "a SciPy loop over words and matrices", ours, theirs, target)


def scipy_loop(transposes: list, blocks: np.ndarray) -> np.ndarray:
    image = np.zeros_like(blocks)
    for (r, block), (a, transpose) in itertools.product(enumerate(blocks), enumerate(transposes)):
        target = image[(r * len(transposes) + a) % len(blocks)]
        np.maximum(target, transpose @ block, out=target)
    return image


def small_steps() -> Iterator[Race]:
    # Weakly coupled, so that 1,000 steps are still far from the end.
    A = np.eye(5) + 1e-3 * np.random.default_rng(0).random((5, 5))

    def bare() -> np.ndarray:
        x = np.ones(5)
        for _ in range(1000):
            image = A @ x
            x = np.sqrt(x * image / np.exp(np.log(image).mean()))
        return x

    def stepwise() -> np.ndarray:
        return next(itertools.islice(ec.iterate(ec.LinearMap(A), ec.ProjectiveKM()), 1000, None)).vector

    def driven() -> np.ndarray:
        with mock.patch("warnings.warn"):
            return ec.solve(ec.LinearMap(A), ec.ProjectiveKM(), max_iter=1000).eigenvector

    for name, call in (("iterate", stepwise), ("solve", driven)):
        ours, theirs, vector, expected = side_by_side(call, bare, repeats=100, pause=0)
        agree(vector / vector.max(), expected / expected.max(), 1e-11)
        yield Race(
            f"5 x 5, 1,000 KM steps by `{name}`", "the paper's formula as a NumPy loop", ours, theirs, 0.5
        )


JOBS = [
    cycle_means,
    perron_root,
    centralities,
    decision_processes,
    dense_hierarchy,
    sparse_hierarchies,
    small_steps,
]


def main(jobs: list = JOBS) -> None:
    header = ["job", "peer", "eigencone", "peer's time", "times as fast", "target"]
    print_table(header, (race.row() for job in jobs for race in job()))


if __name__ == "__main__":
    main()
