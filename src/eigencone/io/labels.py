"""Lists of nodes in text: where the heading ends and the data begins, and what the nodes are called."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .._support.arrays import Index
from .fields import SAMPLE
from .numerals import is_number, value_of
from .table import Table

Label: TypeAlias = int | str

#: The names under which a column holds weights.
WEIGHT_NAMES = ("weight", "weights", "w", "cost", "value", "reward", "length")

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_PADDED = re.compile(r"0(?<![\d.eE]0)(?<![eE][-+]0)\d")
_SEVERAL = re.compile(r"\d++(?:[\s,;]++\d++)++")


def column_key(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def split_heading(table: Table, header: bool | None) -> tuple[list[str], Table]:
    """The last line of any titles and column names, and the data below it.

    Lines of words above lines with numbers are a heading, unless the words come again as labels.
    """
    start = 0
    if header is not False:
        sample = [table.fields(row) for row in range(min(len(table), SAMPLE))]
        numeric = [any(map(is_number, fields)) for fields in sample]
        start = numeric.index(True) if any(numeric) else 0
        if 2 * sum(numeric) <= len(numeric) - start or {*_flat(sample[:start])} & {*_flat(sample[start:])}:
            start = 0
        if header or (not numeric[0] and "weight" in map(column_key, sample[0])):
            start = max(start, 1)
        elif not start and _stands_apart(table, sample):
            word = next(field for field in _flat(sample) if not is_number(field))
            raise table.error(
                f"{word!r:.60} is not a number and appears nowhere else, so the line is ambiguous; "
                "pass header=True if it is a heading or header=False if it is data",
                0,
            )
    if start == len(table):
        raise table.error("no data follows the heading", -1)
    return table.fields(start - 1) if start else [], table.below(start)


def _flat(rows: list[list[str]]) -> list[str]:
    return [field for fields in rows for field in fields if field]


def _stands_apart(table: Table, sample: list[list[str]]) -> bool:
    """Whether the first line has words, and is unlike the rest: all numbers, or all linked by a label."""
    first, *rest = sample
    words = [field for field in first if field and not is_number(field)]
    if not words or not rest or any(word in line for word in words for line in table.lines[SAMPLE:]):
        return False
    counts = Counter(_flat(rest))
    if all(map(is_number, counts)):
        return True
    linked = len(table) > SAMPLE or all(any(counts[field] > 1 for field in fields) for fields in rest)
    return len(rest) > 2 and linked and words == first and not any(counts[word] for word in words)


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
    if _SEVERAL.fullmatch(cell) and not table.source.delimiter:
        raise table.error(f"{cell!r:.60} is ambiguous: it may be one node or several; pass delimiter=", row)
    return table.source.label(cell, table.places[row])
