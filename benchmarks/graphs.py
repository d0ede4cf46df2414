"""Cycle means of structured graphs beside LEMON, and how the time for games on graphs grows with size.

Run ``python -m benchmarks.graphs``, or name some of the parts: ``lemon``, ``games`` and ``entropy``.
"""

import math
import statistics
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse import csr_array

import eigencone as ec

from .peers import agree, lemon
from .timing import best_time, duration, print_table, timed, warm_time

SIZES = 10**3, 10**4, 10**5


def graph(dim: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray | None = None) -> csr_array:
    """Parallel arcs are kept. The weights are whole numbers below 10^4, unless they are given."""
    weights = np.random.default_rng(0).integers(1, 10**4, len(tails)) if weights is None else weights
    order = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[order], np.arange(dim + 1)).astype(np.int32)
    return csr_array((weights[order].astype(float), heads[order].astype(np.int32), starts), (dim, dim))


def square(dim: int) -> np.ndarray:
    side = round(math.sqrt(dim))
    return np.arange(side**2).reshape(side, side)


def grid(dim: int, *, roads: bool = False) -> csr_array:
    """Arcs to the four neighbours. A road weighs the same in both directions."""
    nodes = square(dim)
    ends = np.hstack([[part[:-1].ravel(), part[1:].ravel()] for part in (nodes, nodes.T)])
    lengths = np.tile(np.random.default_rng(0).integers(1, 10**4, ends.shape[1]), 2)
    return graph(nodes.size, ends.ravel(), ends[::-1].ravel(), lengths if roads else None)


def torus(dim: int) -> csr_array:
    """Arcs down and to the right, which wrap around."""
    nodes = square(dim)
    heads = np.ravel([np.roll(nodes, -1, axis) for axis in (0, 1)])
    return graph(nodes.size, np.tile(nodes.ravel(), 2), heads)


def ring_with_chords(dim: int) -> csr_array:
    """As many chords as nodes, each from a random node to one 2 to 20 places on."""
    rng = np.random.default_rng(1)
    tails = np.concatenate((np.arange(dim), rng.integers(0, dim, dim)))
    jumps = np.concatenate((np.ones(dim, dtype=int), rng.integers(2, 21, dim)))
    return graph(dim, tails, (tails + jumps) % dim)


def trellis(dim: int, states: int = 16) -> csr_array:
    """The stages of a shift register, the last of which leads back to the first."""
    dim -= dim % states
    tails, bits = np.divmod(np.arange(2 * dim), 2)
    return graph(dim, tails, ((tails // states + 1) * states + (2 * tails + bits) % states) % dim)


GRAPHS = {
    "grid": grid,
    "road-like grid": partial(grid, roads=True),
    "torus": torus,
    "ring with chords": ring_with_chords,
    "trellis": trellis,
}


def game(owner: np.ndarray, heads: np.ndarray, rewards: np.ndarray) -> tuple:
    """The arguments of `mean_payoff`, with the even nodes the maximiser's."""
    dim, count = owner.max() + 1, len(heads)
    moves = csr_array((np.ones(count), heads, np.arange(count + 1)), (count, dim))
    return moves, rewards.astype(float), owner, np.where(np.arange(dim) % 2, "min", "max")


def bipartite(dim: int, seed: int) -> tuple:
    """Three arcs from each node to random nodes of the other player."""
    rng, owner = np.random.default_rng(seed), np.arange(3 * dim) // 3
    heads = 2 * rng.integers(0, dim // 2, len(owner)) + (owner + 1) % 2
    return game(owner, heads, rng.integers(-1000, 1001, len(owner)))


def ladder(dim: int) -> tuple:
    """Each node stays for what its owner likes less than the 2 at the far end, or moves on for nothing."""
    owner, moves = np.divmod(np.arange(2 * dim), 2)
    rewards = np.where(moves, 2 * (owner == dim - 1), 1 + 2 * (owner % 2))
    return game(owner, np.minimum(owner + moves, dim - 1), rewards)


def entropy_game(dim: int, reach: int) -> ec.RowChoiceMap:
    """Two rows for each node of a ring, with counts on the next node and on three within ``reach``."""
    rng, owner = np.random.default_rng(0), np.arange(2 * dim) // 2
    jumps = np.column_stack((np.ones_like(owner), rng.integers(-reach, reach + 1, (2 * dim, 3))))
    entries = rng.integers(1, 10, 8 * dim), (owner[:, None] + jumps).ravel() % dim, 4 * np.arange(2 * dim + 1)
    return ec.RowChoiceMap(csr_array(entries, (2 * dim, dim)), owner, rng.choice(["max", "min"], dim))


def lemon_rows() -> Iterator[list[str]]:
    ec.cycle_mean(grid(SIZES[-1]))  # loads Numba
    ratios = []
    with lemon() as peer:
        for name, make in GRAPHS.items():
            row = [name]
            for W in map(make, SIZES):
                call, repeats = partial(ec.cycle_mean, W, "min"), 1 if W.shape[0] > SIZES[1] else 10
                if peer is None:
                    row.append(f"{duration(warm_time(call)[0])}; LEMON is not installed")
                    continue
                result, turns = call(), [(best_time(call, repeats), *peer(W, repeats)) for _ in range(4)]
                ours, value, theirs = np.min(turns, axis=0)
                agree(result.value, value, 1e-9)
                ratios.append(theirs / ours)
                row.append(f"{duration(ours)} / {duration(theirs)}: **{ratios[-1]:.2f}**")
            yield row
    if ratios:
        yield ["geometric mean", f"**{statistics.geometric_mean(ratios):.2f}**", "", ""]


def game_rows() -> Iterator[list[str]]:
    def seconds(arguments: tuple) -> float:
        time, result = warm_time(partial(ec.mean_payoff, *arguments), 2)
        assert result.converged
        return time

    ec.mean_payoff(*bipartite(SIZES[1], 0))  # loads Numba
    families = {"ladder": [ladder], "bipartite, 5 seeds": [partial(bipartite, seed=k) for k in range(5)]}
    for name, makers in families.items():
        times = [statistics.geometric_mean(seconds(make(dim)) for make in makers) for dim in SIZES]
        yield [name, *map(duration, times), f"{times[1] / times[0]:.1f}, {times[2] / times[1]:.1f}"]


def entropy_rows() -> Iterator[list[str]]:
    for reach in (3, 10):
        runs = [timed(partial(ec.solve, entropy_game(dim, reach))) for dim in SIZES[:2]]
        yield [str(reach), *(duration(time) + " (open)" * (not s.converged) for time, s in runs)]


def main(parts: tuple[str, ...] = ()) -> None:
    sizes = [f"{dim:,} nodes" for dim in SIZES]
    tables = {
        "lemon": (["graph: eigencone / LEMON", *sizes], lemon_rows),
        "games": (["game", *sizes, "growth"], game_rows),
        "entropy": (["reach of the entropy game", *sizes[:2]], entropy_rows),
    }
    for part in parts or tables:
        header, rows = tables[part]
        print_table(header, rows())


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
