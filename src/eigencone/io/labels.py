"""What the nodes in a list are called."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .._support.arrays import Index
from .numerals import value_of
from .table import Table

Label: TypeAlias = int | str

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_PADDED = re.compile(r"0(?<![\d.eE]0)(?<![eE][-+]0)\d")
#: What R, pandas and spreadsheets write for a missing value. In quotes it is a name.
MISSING = ("NA", "NaN", "nan", "N/A", "#N/A", "<NA>", "NULL")
_SYNTAX = re.compile(r"<?-+>|--|\*(?i:vertices|arcs|edges)|.*\{'.*")
_SEVERAL = re.compile(r"\d++(?:[\s,;]++\d++)++")


def plain_nodes(table: Table, columns: Sequence[int]) -> tuple[tuple[Label, ...], Index] | None:
    """As `name_nodes`, in NumPy, for columns of a clean table that hold whole numbers; otherwise ``None``."""
    if table.plain is None:
        return None
    values = table.plain.take(columns, axis=1).ravel()
    exact = ((np.abs(values) < 2**53) & (values == np.floor(values))).all()
    if not exact or _PADDED.search("\n".join(table.lines)):
        return None
    labels, nodes = np.unique(values.astype(np.int64), return_inverse=True)
    return tuple(labels.tolist()), nodes


def name_nodes(
    table: Table, cells: list[str], row_of: Callable[[int], int]
) -> tuple[tuple[Label, ...], Index]:
    """The labels of the nodes in ``cells``, and the position of each cell's node among them.

    If all are whole numbers, the labels are integers in increasing order. Otherwise they are strings in
    order of appearance. ``row_of`` gives the table's row for a position in ``cells``.
    """
    spellings: dict[str, int] = {}
    codes = np.array([spellings.setdefault(cell, len(spellings)) for cell in cells], dtype=np.int64)
    labels: Sequence[Label] = [label for label in map(_integer, spellings) if label is not None]
    if len(labels) == len(spellings):
        nodes = tuple(sorted(set(labels)))
    else:
        firsts = np.unique(codes, return_index=True)[1].tolist()
        labels = [_text(table, cells[k], row_of(k)) for k in firsts]
        nodes = tuple(dict.fromkeys(labels))
    position = {label: k for k, label in enumerate(nodes)}
    return nodes, np.array([position[label] for label in labels], dtype=np.int64)[codes]


def _integer(cell: str) -> int | None:
    """The value of ``12``, or of ``12.0`` as an array of floats saves it. ``007`` is a name."""
    if _INTEGER.fullmatch(cell):
        return int(cell)
    value = None if "," in cell or _PADDED.search(cell) else value_of(cell)
    return int(value) if value is not None and value.is_integer() and abs(value) < 2**53 else None


def _text(table: Table, cell: str, row: int) -> str:
    if not cell:
        raise table.error("a cell is empty where a node should be", row)
    if cell in MISSING and f'"{cell}"' not in table.lines[row]:
        raise table.error(
            f"{cell} marks a missing value; remove it, or put it in quotes if it is a node", row
        )
    if _SYNTAX.fullmatch(cell):
        raise table.error(f"{cell!r:.60} is not a node; a line must hold just nodes and numbers", row)
    if _SEVERAL.fullmatch(cell) and not table.source.delimiter:
        raise table.error(f"{cell!r:.60} is ambiguous: it may be one node or several; pass delimiter=", row)
    return table.source.label(cell, table.places[row])
