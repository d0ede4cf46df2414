"""``eigencone centrality``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._support.inputs.options import as_count
from .._support.reporting import bracket_text
from ..io import read_hypergraph
from ..problems.tensors.centrality import hypergraph_centrality
from .flags import add_flags, keywords
from .outputs import check_outputs, write_labelled
from .reading import read
from .report import Report, aligned, attempt, converged_row, fields_of
from .terminal import is_watched

SUMMARY = "the H-eigenvector centrality of a hypergraph's nodes"
EXAMPLES = """\
examples:
  eigencone centrality papers.txt
  eigencone centrality groups.csv --weighted --top 25
  eigencone centrality network.hif.json --csv scores.csv
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an edge on each line, or HIF JSON")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="nodes to list (default: 10)")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save every node's score")
    add_flags(parser, hypergraph_centrality, read_hypergraph)


def run(options: Namespace) -> Report:
    top = as_count(options.top, "--top")
    check_outputs([options.csv], [options.file])
    hypergraph = read(read_hypergraph, options.file, options)
    if not hypergraph.weights.any():
        raise ValueError(f"{options.file}: the weights are all zero")
    settings = {"progress": is_watched(), **keywords(hypergraph_centrality, options)}
    result, ending = attempt(hypergraph_centrality, hypergraph.edges, hypergraph.weights, **settings)
    # Nodes that tie up to rounding keep the order in which the reader lists them.
    scores = ((node, result.scores.get(node, 0.0)) for node in hypergraph.nodes)
    ranking = sorted(scores, key=lambda item: -float(f"{item[1]:.12g}"))

    summary = [("eigenvalue", bracket_text(result.lower, result.upper)), converged_row(result.converged)]
    table = [("node", "score"), *((node, f"{score:.6g}") for node, score in ranking[:top])]
    text = f"{aligned(summary)}\n\n{aligned(table)}"
    if len(ranking) > top:
        text += f"\n... and {len(ranking) - top:,} more: see --top, --csv or --json"
    fields = fields_of(result, "eigenvalue", "lower", "upper", "converged", "residual")
    files = [(options.csv, lambda path: write_labelled(path, ("node", "score"), ranking))]
    return Report(text, fields | {"scores": dict(ranking)}, ending, files)
