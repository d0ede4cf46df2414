"""Maps from other fields, with default settings: costly hypergraphs, black boxes and Markov chains."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import diags_array

import eigencone as ec
from eigencone.gallery import PROBLEMS

from .timing import duration, print_table, warm_time

EMAILS = Path(__file__).parents[2] / "shared/field/data/email-eu.txt"


def sinkhorn(points: int, smoothing: float) -> ec.FunctionMap:
    """One round of Sinkhorn's scaling in logarithms, between two clouds in the plane. Its eigenvalue is 0."""
    sources, targets = np.random.default_rng(0).normal(size=(2, points, 2))
    costs = np.square(sources[:, None] - targets - 2).sum(axis=2)
    gains = -costs / costs.max() / smoothing

    def soft_max(values: np.ndarray) -> np.ndarray:
        top = values.max(axis=1)
        return top + np.log(np.exp(values - top[:, None]).sum(axis=1))

    return ec.FunctionMap(lambda y: -soft_max(gains.T - soft_max(gains + y)), points, additive=True)


def jobs() -> Iterator[tuple[str, Callable]]:
    if EMAILS.exists():
        edges = [line.split() for line in EMAILS.read_text().splitlines()]
        yield "Centrality of 25,027 e-mails with up to 25 people", partial(ec.hypergraph_centrality, edges)
    yield (
        "Sinkhorn scaling as a black box, 200 points, smoothing 1e-4",
        partial(ec.solve, sinkhorn(200, 1e-4)),
    )
    for name, size, title in [("path", 10**6, "a path of 10^6 states"), ("grid", 300, "a 300 x 300 grid")]:
        links = PROBLEMS[name](size).map.matrix
        yield (
            f"Stationary law of a walk on {title}",
            partial(ec.stationary, diags_array(1 / links.sum(axis=1)) @ links),
        )


def rows() -> Iterator[list[str]]:
    for title, call in jobs():
        seconds, result = warm_time(call, repeats=2)
        yield [title, duration(seconds), "yes" if result.converged else "no"]


if __name__ == "__main__":
    print_table(["job", "time", "converged"], rows())
