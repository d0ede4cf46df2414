"""Each solver beside ARPACK, on maps where plain iteration is slow or wrong."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

import eigencone as ec
from eigencone.cone.protocols import unmet_need
from eigencone.driver.solve import drive
from eigencone.gallery import PROBLEMS

from .timing import duration, print_table, timed

LIMIT = 5.0
SIZES = {
    "path": 100_000,
    "grid": 200,
    "drifting-chain": 1000,
    "ring": 2000,
    "max-times-ring": 2000,
    "coupled-blocks": 50,
    "jordan-chain": 5000,
    "nilpotent-chain": 5000,
    "tridiagonal-hierarchy": 1000,
    "two-paths": 2000,
    "loose-path": 1000,
    "path-black-box": 150,
    "reducible-black-box": 50,
    "min-max-black-box": 50,
}
LINEAR_BLACK_BOXES = ("path-black-box", "reducible-black-box")
SOLVERS = {
    "default": None,
    "power": ec.PowerMethod(),
    "KM": ec.ProjectiveKM(),
    "Anderson": ec.Anderson(),
    "Krylov": ec.Krylov(),
    "Newton": ec.Newton(),
    "policy": ec.PolicyIteration(),
    "simplex": ec.SpectralSimplex(),
}


def ours(name: str, solver: ec.Solver | None) -> str:
    problem = PROBLEMS[name](SIZES[name])
    if solver is not None and unmet_need(solver, problem.map):
        return "n/a"
    # A rehearsal on a copy pays for compilation, and leaves nothing cached in the map that is timed.
    drive(PROBLEMS[name](SIZES[name]).map, solver, time_limit=LIMIT / 5)
    seconds, s = timed(lambda: drive(problem.map, solver, time_limit=LIMIT).solution)
    slack = 1e-14 * problem.value  # the formula's own rounding
    assert s.lower - slack <= problem.value <= s.upper + slack, f"a false bracket on {name}"
    return duration(seconds) if s.converged else f"open, {(s.upper - s.lower) / s.upper:.0e}"


def arpack(name: str) -> str:
    problem = PROBLEMS[name](SIZES[name])
    f, deadline = problem.map, time.perf_counter() + LIMIT
    if not isinstance(f, ec.LinearMap) and name not in LINEAR_BLACK_BOXES:
        return "n/a"
    # A black box is only promised positive vectors, so its matrix is read off first.
    matrix = getattr(f, "matrix", None)
    matrix = np.array([f(column) for column in np.eye(f.dim)]).T if matrix is None else matrix

    def product(x: np.ndarray) -> np.ndarray:
        if time.perf_counter() > deadline:
            raise TimeoutError
        return matrix @ x

    operator = LinearOperator(matrix.shape, product, dtype=float)
    try:
        seconds, (values, _) = timed(lambda: eigs(operator, k=1, which="LR", tol=1e-9, v0=np.ones(f.dim)))
    except (TimeoutError, ArpackError):
        return "no answer"
    error = abs(values[0] - problem.value) / (problem.value or 1)
    return duration(seconds) if error <= 1e-8 else f"wrong by {error:.0e}"


def rows() -> Iterator[list[str]]:
    for name, size in SIZES.items():
        yield [f"{name}, {size:,}", *(ours(name, solver) for solver in SOLVERS.values()), arpack(name)]


def main() -> None:
    print_table(["map, size", *SOLVERS, "`eigs`"], rows())


if __name__ == "__main__":
    main()
