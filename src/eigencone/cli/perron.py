"""``eigencone perron``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .._support.inputs.options import as_count
from .._support.reporting import bracket_text
from ..io.matrix import read_matrix
from ..problems.perron import perron
from .flags import add_flags, keywords
from .outputs import check_outputs, write_labelled
from .reading import read
from .report import Report, aligned, attempt, converged_row, fields_of
from .terminal import is_watched

SUMMARY = "the Perron root and vector of a matrix or a graph"
EXAMPLES = """\
examples:
  eigencone perron leslie.csv --left
  eigencone perron network.mtx --top 25 --csv vector.csv
  eigencone perron links.txt --format edges
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="one matrix, or a list of arcs")
    parser.add_argument("--left", action="store_true", help="find the left vector too")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="entries to list (default: 10)")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save the right vector")
    add_flags(parser, perron, read_matrix)


def run(options: Namespace) -> Report:
    top = as_count(options.top, "--top")
    check_outputs([options.csv], [options.file])
    matrix, labels, _ = read(read_matrix, options.file, options)
    labels = labels or range(1, matrix.shape[0] + 1)
    settings = {"left": options.left, "progress": is_watched(), **keywords(perron, options)}
    result, ending = attempt(perron, matrix, **settings)
    rows = [
        ("eigenvalue", f"{result.eigenvalue:.13g}"),
        ("bracket", bracket_text(result.lower, result.upper)),
        converged_row(result.converged),
        ("vector error", f"about {result.vector_error:.0e}"),
    ]
    text = aligned(rows)
    for side, vector in (("right", result.right), ("left", result.left)):
        if vector is not None:
            largest = np.argsort(-vector.astype(np.float32), kind="stable")[:top]  # ties keep their order
            text += "\n\n" + aligned([("node", side), *((labels[i], f"{vector[i]:.6g}") for i in largest)])
    if len(labels) > top:
        text += f"\n... and {len(labels) - top:,} more: see --top, --csv or --json"
    fields = fields_of(result, "eigenvalue", "lower", "upper", "converged", "vector_error", "right", "left")
    entries = zip(labels, result.right.tolist(), strict=True)
    files = [(options.csv, lambda path: write_labelled(path, ("node", "right"), entries))]
    return Report(text, fields | {"labels": list(labels)}, ending, files)
