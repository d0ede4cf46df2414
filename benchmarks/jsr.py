"""The joint spectral radius: published and random families, large ones, and the method that it replaces.

Run with ``python -m benchmarks.jsr``, followed by the names of sections, or of rows of `APPLICATIONS`, to
run only those. The published families are read from ``../shared/cases/jsr.json``, or from the file that
``EIGENCONE_JSR_CASES`` names, and skipped if there is none.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

import eigencone as ec
from eigencone.jsr import joint_spectral_radius, verify

from . import switched
from .switched import epidemic, sampled
from .timing import best_time, duration, print_table, timed, warm_time

CASES = Path(os.environ.get("EIGENCONE_JSR_CASES", Path(__file__).parents[2] / "shared/cases/jsr.json"))
METHODS = ("auto", "hierarchy", "polytope")

#: Each makes a family, and the options that differ from a tolerance of 1e-9 within 10 s.
APPLICATIONS = {
    "mutation": lambda: (sampled(switched.viral_mutation(), 0.1), {}),
    "many-200": lambda: (switched.unit_radii(200, 5), {}),
    "many-2000": lambda: (switched.unit_radii(2000, 4), {}),
    "rows-4096": lambda: (switched.independent_rows(12, 2), {}),
    "shears": lambda: (ec.gallery.golden_pair(0.001), {}),
    "stable-hull": lambda: (sampled(switched.stable_hull(), 0.001), {}),
    **{f"epidemic-{n}": lambda n=n: (sampled(epidemic(n), 0.01), {}) for n in (20, 30, 50, 100)},
    "symmetric-50": lambda: (sampled(epidemic(50, directed=False), 0.01), {}),
    "dwell": lambda: (sampled(switched.stable_hull(), 0.01), {"automaton": switched.dwell_time(2, 50)}),
    "code+00+": lambda: (ec.gallery.code_capacity("+00+"), {}),
    "code0+0+": lambda: (ec.gallery.code_capacity("0+0+"), {}),
    "boolean-1000": lambda: (switched.boolean_pair(1000, 1.5), {}),
    "sparse-100000": lambda: (sparse_families()["exactly"], {"tol": 1e-6, "time_limit": 20}),
}


def width(result):
    return f"{1 - result.lower / result.upper:.1e}" if result.upper else "0"


def vertices(result):
    return sum(len(polytope.vertices) for polytope in result.certificate.polytopes)


def checked(family, **options):
    """The seconds to solve, the seconds to verify, and the result."""
    seconds, result = timed(partial(joint_spectral_radius, family, **options))
    check = partial(verify, result.certificate, family, automaton=options.get("automaton"))
    return seconds, timed(check)[0], result


def paper_pair():
    print("The 5 x 5 pair to 1e-9, closed and verified, in a process that has done so before.")
    seconds, _ = warm_time(partial(checked, ec.gallery.gaubert_stott_pair()), repeats=20)
    print_table(["time"], [[duration(seconds)]])


def applications(names=APPLICATIONS):
    print("Families from applications, each certificate verified.")

    def row(name):
        family, options = APPLICATIONS[name]()
        seconds, checking, result = checked(family, **{"time_limit": 10} | options)
        sizes = len(family), family[0].shape[0], len(result.word), vertices(result)
        return [name, *sizes, f"{result.lower:.10f}", width(result), duration(seconds), duration(checking)]

    header = ["family", "matrices", "n", "word length", "vertices", "lower", "width", "time", "verify"]
    print_table(header, map(row, names))


def methods():
    print("Each method to 1e-9 within 3 s. A dash marks a bracket that stayed open.")

    def row(name):
        family, options = APPLICATIONS[name]()
        runs = [checked(family, method=method, time_limit=3, **options) for method in METHODS]
        return [name, *(duration(seconds) if result.converged else "-" for seconds, _, result in runs)]

    print_table(["family", *METHODS], map(row, ["many-200", "many-2000", "rows-4096", "epidemic-100"]))


def cold_start():
    print("The 5 x 5 pair to 1e-9: a whole process, with an empty compiler cache.")

    def process(method):
        script = (
            "from eigencone import gallery, jsr\n"
            f"assert jsr.joint_spectral_radius(gallery.gaubert_stott_pair(), method={method!r}).converged"
        )
        with tempfile.TemporaryDirectory() as cache:
            subprocess.run(
                [sys.executable, "-c", script], check=True, env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )

    print_table(["method", "time"], ([m, duration(best_time(partial(process, m)))] for m in METHODS))


def published():
    if not CASES.exists():
        print(f"No published families: {CASES} is absent.\n")
        return
    print("Published families to 1e-9, each certificate verified.")
    rows, times = [], []
    for case in json.loads(CASES.read_text()):
        family = np.array(case["matrices"], dtype=float)
        _, checking, result = checked(family)
        assert result.converged
        assert result.lower <= case["jsr"] <= result.upper
        times.append(best_time(partial(joint_spectral_radius, family)))
        sizes = len(family), family.shape[1], len(result.word), vertices(result)
        rows.append([case["name"], *sizes, duration(times[-1]), duration(checking)])
    print_table(["family", "matrices", "n", "word length", "vertices", "time", "verify"], rows)
    print_table(
        ["families", "median", "worst"], [[len(times), duration(np.median(times)), duration(max(times))]]
    )


def random_integer_families(count=100):
    print("Random families of 2 or 3 matrices, entries 1 to 3 at density 0.1 to 0.4, to 1e-9 in 5 s.")
    rng = np.random.default_rng(0)

    def row(least, most):
        times, closed = [], 0
        for _ in range(count):
            shape = (rng.integers(2, 4), *[rng.integers(least, most + 1)] * 2)
            family = rng.integers(1, 4, shape) * (rng.random(shape) < rng.uniform(0.1, 0.4))
            seconds, _, result = checked(family, time_limit=5)
            times.append(seconds)
            closed += result.converged
        return [
            f"{least} to {most}" if least < most else most,
            count,
            f"{closed / count:.0%}",
            *map(duration, np.percentile(times, [50, 95])),
        ]

    sizes = [(2, 9), (10, 19), (20, 20)]
    print_table(["n", "families", "closed", "median", "95th percentile"], (row(*size) for size in sizes))


def dense(n=4000):
    print(
        f"Four dense {n} x {n} matrices, uniform on [0, 0.9], to 1e-9. The unit is 64 vectors times all four."
    )
    rng = np.random.default_rng(0)
    family, vectors = rng.uniform(0, 0.9, (4, n, n)), rng.random((64, n))
    unit = best_time(lambda: [vectors @ matrix for matrix in family])
    _, checking, result = checked(family)
    seconds = best_time(partial(joint_spectral_radius, family))
    row = [
        width(result),
        vertices(result),
        *map(duration, (seconds, unit)),
        f"{seconds / unit:.1f}",
        duration(checking),
    ]
    print_table(["width", "vertices", "time", "unit", "ratio", "verify"], [row])


def sparse_families(n=100_000, entries=10):
    rng = np.random.default_rng(0)

    def matrix(rows):
        return sp.csr_array((rng.random(len(rows)), (rows, rng.integers(n, size=len(rows)))), shape=(n, n))

    return {
        "exactly": [matrix(np.arange(n).repeat(entries)) for _ in range(2)],
        "on average": [matrix(rng.integers(n, size=n * entries)) for _ in range(2)],
    }


def sparse(n=100_000, entries=10):
    print(f"Two sparse matrices of order {n}, {entries} entries a row, uniform on [0, 1], to 1e-3.")
    families = sparse_families(n, entries)

    def row(kind, method):
        seconds, checking, result = checked(families[kind], method=method, tol=1e-3, time_limit=30)
        return [kind, method, width(result), len(result.levels) - 1, duration(seconds), duration(checking)]

    rows = (row(kind, method) for kind in families for method in ("auto", "hierarchy"))
    print_table([f"{entries} a row", "method", "width", "depth", "time", "verify"], rows)


def bisection(family, depth, tol):
    """The least rate for which some ``x >= 1`` has ``A[a].T @ x_r <= rate * x_s`` on every De Bruijn arc."""
    letters, n, _ = family.shape
    words = letters**depth
    heads = (np.arange(words) * letters + np.arange(letters)[:, None]).ravel() % words
    images = sp.vstack([sp.kron(sp.eye_array(words), sp.csr_array(matrix.T)) for matrix in family], "csr")
    covers = sp.kron(sp.eye_array(words, format="csr")[heads], sp.eye_array(n), "csr")
    low, high = family.sum(axis=1).min(), family.sum(axis=1).max()
    # HiGHS can take a minute to refute a barely infeasible system, so a slow answer counts as a no.
    feasible = partial(linprog, np.zeros(words * n), bounds=(1, None), options={"time_limit": 1.0})
    while high - low > tol * high:
        rate = (low + high) / 2
        program = feasible(A_ub=images - rate * covers, b_ub=np.zeros(len(heads) * n))
        low, high = (low, rate) if program.success else (rate, high)
    return high


def against_bisection(tol=1e-6):
    print("One level of the hierarchy to 1e-6: its eigenproblem, and bisection over linear programs (HiGHS).")
    rng = np.random.default_rng(0)
    pair = ec.gallery.gaubert_stott_pair()
    problems = [("the 5 x 5 pair", pair, 3), ("the 5 x 5 pair", pair, 7)]
    problems += [(f"four dense {n} x {n}", rng.uniform(0, 0.9, (4, n, n)), 2) for n in (10, 20, 30)]

    def row(name, family, depth):
        def eigenproblem():
            return ec.solve(ec.HierarchyMap(family, depth), tol=tol).upper

        ours, (theirs, bound) = best_time(eigenproblem), timed(partial(bisection, family, depth, tol))
        difference = f"{abs(bound / eigenproblem() - 1):.0e}"
        return [name, depth, duration(ours), duration(theirs), f"{theirs / ours:.0f}", difference]

    header = ["family", "depth", "eigenproblem", "bisection", "ratio", "bounds differ by"]
    print_table(header, (row(*problem) for problem in problems))


def main(names=()):
    sections = [cold_start, paper_pair, published, random_integer_families, applications, methods]
    sections = {section.__name__: section for section in [*sections, dense, sparse, against_bisection]}
    if unknown := set(names) - {*sections, *APPLICATIONS}:
        sys.exit(
            f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join([*sections, *APPLICATIONS])}"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ec.ConvergenceWarning)  # the tables show what stayed open
        for name, section in sections.items():
            if name in names or not names:
                section()
        if rows := [name for name in names if name in APPLICATIONS]:
            applications(rows)


if __name__ == "__main__":
    main(sys.argv[1:])
