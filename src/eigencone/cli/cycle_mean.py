"""``eigencone cycle-mean``."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._support.reporting import bracket_text
from ..io import Graph, read_graph
from ..problems.cycles import CycleMean, cycle_mean
from .flags import add_flags, keywords
from .outputs import check_outputs, write_labelled
from .reading import read
from .report import Ending, Report, aligned, attempt, converged_row, fields_of
from .terminal import is_watched

SUMMARY = "the best cycle mean or cycle ratio of a directed graph"
EXAMPLES = """\
examples:
  eigencone cycle-mean trains.csv
  eigencone cycle-mean circuit.d --sense min --ratio
  eigencone cycle-mean flights.csv --columns origin,arrival,fare --csv times.csv
"""

#: Nodes of a cycle to print as text. JSON has them all.
_SHOWN = 50


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an edge list, DIMACS or Matrix Market")
    parser.add_argument("--sense", choices=("max", "min"), default="max", help="by default, the largest")
    parser.add_argument("--ratio", action="store_true", help="divide a cycle's weight by its transit time")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save the best mean that each node reaches")
    add_flags(parser, cycle_mean, read_graph)


def run(options: Namespace) -> Report:
    check_outputs([options.csv], [options.file])
    graph = read(read_graph, options.file, options)
    result, ending = _solve(graph, options)
    labels = graph.labels
    cycle = result.cycle and [labels[node] for node in result.cycle]
    times = dict(zip(labels, result.cycle_times.tolist(), strict=True))
    fields = fields_of(result, "value", "lower", "upper", "converged", "arcs") | {
        "cycle": cycle,
        "cycle_times": times,
        "critical": [[labels[node] for node in part] for part in result.critical],
    }
    quantity = f"{options.sense} cycle {'ratio' if options.ratio else 'mean'}"
    rows = [(quantity, "none: the graph has no cycle")]
    if cycle:
        end = cycle[0] if len(cycle) <= _SHOWN else f"... ({len(cycle):,} nodes)"
        rows = [
            (quantity, f"{result.value:.13g}"),
            ("bracket", bracket_text(result.lower, result.upper)),
            ("cycle", " -> ".join(map(str, [*cycle[:_SHOWN], end]))),
            converged_row(result.converged),
        ]
    if graph.transit is not None and not options.ratio:
        rows.append(("transit times", "not used: --ratio divides by them"))
    files = [(options.csv, lambda path: write_labelled(path, ("node", "cycle_time"), times.items()))]
    return Report(aligned(rows), fields, ending, files)


def _solve(graph: Graph, options: Namespace) -> tuple[CycleMean, Ending]:
    if options.ratio and graph.transit is None:
        raise ValueError(f"{options.file}: --ratio needs a transit time for each arc, and the file has none")
    settings = {
        "transit": graph.transit if options.ratio else None,
        "progress": is_watched(),
        **keywords(cycle_mean, options),
    }
    try:
        return attempt(cycle_mean, graph.weights, options.sense, **settings)
    except ValueError as error:
        if " -> " not in str(error):
            raise
        # The library numbers the nodes of a cycle that it refuses. The user knows them by their labels.
        cause = re.sub(r"\d+", lambda node: str(graph.labels[int(node[0])]), str(error))
        raise ValueError(f"{options.file}: {cause}") from None
