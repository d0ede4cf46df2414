"""``eigencone compare``."""

import itertools
import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .._support.reporting import ConvergenceWarning, Interrupted
from .._support.spreadsheets import write_csv
from ..cone.map import Map
from ..cone.protocols import Solver
from ..gallery import PROBLEMS, suite
from ..io import read_family, read_graph, read_tensor
from ..maps.hierarchy import HierarchyMap
from ..maps.linear import LinearMap
from ..maps.tensor import TensorMap
from ..maps.tropical import MaxPlusMap, MinPlusMap
from ..research.comparison import compare
from ..research.table import Comparison, Run
from ..solvers import Anderson, Newton, PolicyIteration, PowerMethod, ProjectiveKM, SpectralSimplex
from .flags import add_flags, keywords
from .outputs import check_outputs, check_picture, write_picture
from .reading import read
from .report import Files, Report, attempt
from .terminal import is_watched

SUMMARY = "a table of solvers against problems"
EXAMPLES = """\
examples:
  eigencone compare --csv runs.csv --plot profile.png
  eigencone compare --problem path --solver km --solver newton --plot gap.png
  eigencone compare family.mat --depth 3
  eigencone compare trains.csv buses.csv --kind max-plus

With no FILE and no --problem, the problems are the gallery's whole suite.
The exit status is 3 if no solver closes some problem.
"""

#: How each kind of file is read, and the map that it stands for at a depth.
_KINDS: dict[str, tuple[Callable[..., Any], Callable[[Any, int], Map]]] = {
    "family": (read_family, lambda A, depth: HierarchyMap(A, depth) if len(A) > 1 else LinearMap(A[0])),
    "tensor": (read_tensor, lambda T, _: TensorMap(T)),
    "max-plus": (read_graph, lambda graph, _: MaxPlusMap(graph.weights)),
    "min-plus": (read_graph, lambda graph, _: MinPlusMap(graph.weights)),
}
_CLASSES = (PowerMethod, ProjectiveKM, Anderson, Newton, PolicyIteration, SpectralSimplex)
_SOLVERS: dict[str, Solver | None] = {"default": None} | {kind.__name__: kind() for kind in _CLASSES}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a problem in each")
    parser.add_argument(
        "--kind",
        choices=_KINDS,
        help="what the files hold: by default a tensor if named .tns, and otherwise matrices",
    )
    parser.add_argument("--depth", type=int, default=1, help="of the hierarchy of a family (default: 1)")
    parser.add_argument(
        "--problem",
        action="append",
        default=[],
        metavar="NAME",
        help=f"a problem from the gallery, as often as wanted: {', '.join(PROBLEMS)}",
    )
    parser.add_argument(
        "--solver",
        action="append",
        type=_solver_name,
        metavar="NAME",
        help=f"a solver, or part of its name, as often as wanted. By default all: {', '.join(_SOLVERS)}",
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save the table with every digit")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw a performance profile, or for one problem its gaps"
    )
    add_flags(parser, compare, read_family, read_graph, read_tensor)


def run(options: Namespace) -> Report:
    check_outputs([options.csv, options.plot], options.files)
    check_picture(options.plot)
    problems = suite(*options.problem) if options.problem or not options.files else {}
    problems |= {str(path): _read_map(path, options) for path in options.files}
    solvers = list(dict.fromkeys(options.solver or _SOLVERS))
    table, ending = attempt(_compare, problems, solvers, **keywords(compare, options))
    files: Files = [
        (options.csv, lambda path: write_csv(path, table.to_csv())),
        (options.plot, partial(_plot, table, len(solvers))),
    ]
    return Report(str(table), {"runs": table.to_records()}, ending, files)


def _solver_name(text: str) -> str:
    fits = [name for name in _SOLVERS if text.replace("-", "").lower() in name.lower()]
    if len(fits) != 1:
        raise ArgumentTypeError(f"{text!r} must pick just one of {', '.join(fits or _SOLVERS)}")
    return fits[0]


def _read_map(path: Path, options: Namespace) -> Map:
    kind = options.kind or ("tensor" if ".tns" in map(str.lower, path.suffixes) else "family")
    reader, make = _KINDS[kind]
    data = read(reader, path, options)
    try:
        return make(data, options.depth)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _compare(problems: dict[str, Map], solvers: list[str], **options: Any) -> Comparison:
    """`compare` a pair at a time, so that progress shows and Ctrl-C keeps the rows so far."""
    from tqdm import tqdm

    runs: list[Run] = []
    pairs = list(itertools.product(problems, solvers))
    try:
        for problem, solver in tqdm(pairs, unit="run", miniters=1, disable=not is_watched()):
            runs += compare({problem: problems[problem]}, {solver: _SOLVERS[solver]}, **options)
    except KeyboardInterrupt:
        raise Interrupted(Comparison(tuple(runs))) from None
    closed = {run.problem for run in runs if run.converged}
    if left := [problem for problem in problems if problem not in closed]:
        warnings.warn(f"not converged: no solver closed {', '.join(left)}", ConvergenceWarning, stacklevel=1)
    return Comparison(tuple(runs))


def _plot(table: Comparison, solvers: int, path: Path) -> None:
    from .. import plot

    # An interrupt may have cut the last problem short.
    whole = Comparison(table.runs[: len(table) - len(table) % solvers])
    if len(whole.problems) > 1:
        write_picture(path, [partial(plot.performance_profile, whole)])
    elif whole.runs and (solutions := whole.solutions(whole.problems[0])):
        write_picture(path, [partial(plot.gap, solutions)])
    else:
        raise ValueError(f"{path}: there is no run to draw")
