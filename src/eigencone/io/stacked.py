"""Square matrices in CSV or text, one below another, among titles, header rows and index columns.

Labels made of words are plain to see. Labels made of numbers are found by trying each way to strip them
and keeping those that leave square matrices; exactly one must.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from .._support.arrays import Index, Vector
from .numerals import is_number, value_of
from .source import Source
from .table import Table
from .variables import Found

#: A shorter run than 1, 2, 3, 4 is too common in data to be taken for labels with no other sign.
_CONVINCING_RUN = 4

_CAPTION = re.compile(
    r'(?i)[#%/\s,;"]*+(?:matrix\s++(?=\w)|name:\s*+)?'
    r'(?:(?P<word>[^\s,;"=:`]++)|(?P<phrase>[^\t,;"=:]++)[=:])[\s,;"=:]*+'
)


def read_stacked(source: Source, header: bool | None, index: bool | None) -> list[Found]:
    """The matrices in a text file, each with its name if it has one."""
    table = Table.of(source)
    firsts = [table.fields(row)[0] for row in range(len(table))]
    corners = {row for row in range(len(table)) if header is not False and _has_corner(table, row, firsts)}
    rows = [row for row in range(len(table)) if row not in corners and _is_data(table, row)]
    if not rows:
        raise table.error("found no row of numbers; pass delimiter= if the fields were not told apart", 0)
    body = table.take(rows)
    worded = body.width > 1 and _is_worded(body, 0)
    noted = body.width > 1 + worded and _is_worded(body, -1)
    if index is None and (corners or worded):
        index = True
    values = body.numbers(range(bool(index), body.width - noted))
    names = table.fields(rows[0] - 1) if rows[0] else []
    headed = len(names) > 1 and body.width - len(names) in (0, 1)
    readings = _readings(values, False if headed and header else header, False if index else index, headed)
    kept, skip = _only(list(readings), body, values.shape[1])

    values, rows = values[kept, skip:], [rows[k] for k in kept]
    side = values.shape[1]
    _check_breaks(table, rows, side, worded)
    table.take(rows).entries(values)
    matrices = []
    for start in range(0, len(rows), side):
        block = rows[start : start + side]
        labels = [table.fields(row)[0 if index else -1] for row in block] if index or noted else []
        above, line = table.places[rows[start - 1]] if start else 0, table.places[block[0]]
        if block[0] and table.places[block[0] - 1] > above:
            _check_order(table, block[0] - 1, labels)
        name = _caption(source, above, line) if len(rows) > side else None
        if name is None and worded and len(set(labels)) == 1:
            name = source.label(labels[0], line)
        states = labels if index else names if headed and len(names) == side else []
        matrices.append(Found(name, values[start : start + side], states))
    return matrices


def _is_data(table: Table, row: int) -> bool:
    """Whether a row is mostly numbers. A bad cell or delimiter must not make it a title, to be skipped."""
    line, fields = table.lines[row], table.fields(row)
    lead = _lead(fields)
    if lead > 0 or _lead(re.findall(r'[^][\s,;"]+', line)) > 0:
        return True
    return lead == 0 and len(fields) == table.width and not _CAPTION.fullmatch(line)


def _lead(fields: list[str]) -> int:
    """By how many the numbers outnumber the words, among the first few fields."""
    return sum(1 if is_number(field) else -1 for field in fields[:8])


def _is_worded(body: Table, column: int) -> bool:
    """Whether a column beside the numbers holds only words: labels or notes."""
    return not any(is_number(body.fields(row)[column]) for row in range(len(body)))


def _has_corner(table: Table, row: int, firsts: list[str]) -> bool:
    """Whether a row heads the columns and leaves a corner, empty or named, above an index column."""
    side, fields = table.width - 1, table.fields(row)
    if side < 2 or not (len(fields) == side or (len(fields) == side + 1 and not is_number(fields[0]))):
        return False
    across, down = fields[-side:], firsts[row + 1 : row + 1 + side]
    if across == down:
        return True
    if len(down) < side or not _counts(map(value_of, across)):
        return False
    return _counts(map(value_of, down)) or not (fields[0] or any(map(is_number, down)))


def _counts(values: Iterable[float | None]) -> bool:
    """Whether the values count up from 0 or from 1."""
    first = next(rest := iter(values))
    return first in (0, 1) and all(value == first + step for step, value in enumerate(rest, 1))


def _readings(
    values: Vector, header: bool | None, index: bool | None, headed: bool
) -> Iterator[tuple[Index, int]]:
    """Each choice of rows to keep and columns to skip that leaves square matrices."""
    every = np.arange(len(values))
    for skip in (0, 1) if index is None else (0,):
        side = values.shape[1] - skip
        if side < 1 or (skip and side < (2 if headed or header else _CONVINCING_RUN)):
            continue
        choices = [] if header else [every]
        if header or (header is None and side >= _CONVINCING_RUN and _counts(values[0, skip:])):
            repeated = len(values) % (side + 1) == 0 and (values[:: side + 1] == values[0]).all()
            choices.append(every[every % (side + 1) > 0] if repeated else every[1:])
        for kept in choices:
            if len(kept) and len(kept) % side == 0:
                down = values[kept, 0]
                if not skip or _counts(down) or all(map(_counts, down.reshape(-1, side))):
                    yield kept, skip


def _only(readings: list[tuple[Index, int]], body: Table, width: int) -> tuple[Index, int]:
    if len(readings) > 1:
        raise body.error(
            "the table is ambiguous: its first row or column counts up, as labels do; "
            "pass header= and index= as True for labels or False for entries",
            0,
        )
    if not readings:
        raise body.error(
            f"{len(body)} rows of {width} numbers do not make square matrices; "
            "pass header=True or index=True if the first row or column holds labels",
            0,
        )
    return readings[0]


def _check_order(table: Table, row: int, down: list[str]) -> None:
    """Refuse a header ``row`` that gives the columns the labels of the rows in another order."""
    header = table.fields(row)
    for across in (header[-len(down) :], header[: len(down)]):
        if across != down and sorted(across) == sorted(down):
            raise table.error("the columns are labelled in another order than the rows; sort them alike", row)


def _check_breaks(table: Table, rows: list[int], side: int, worded: bool) -> None:
    """Refuse text in place of rows, and blank lines that mark out blocks of another height."""
    for k in range(1, len(rows)):
        if k % side and rows[k] > rows[k - 1] + 1:
            cause = f"found text after {k % side} of the {side} rows of a matrix; make it a # comment"
            raise table.error(cause, rows[k - 1] + 1)
    for row in range(rows[-1] + 1, len(table)):
        if len(table.fields(row)) == table.width > 1:
            raise table.error("this row has no numbers to read; make it a # comment if it is not data", row)
    starts = [k for k in range(1, len(rows)) if table.places[rows[k]] > table.places[rows[k - 1]] + 1]
    if side == 1 and len(starts) < len(rows) - 1 and not worded:
        cause = "a column of numbers is not a square matrix; put blank lines between 1 x 1 matrices"
        raise table.error(cause, rows[0])
    height, *others = {stop - start for start, stop in pairwise([0, *starts, len(rows)])}
    if not others and height % side and side % height:
        cause = f"the blocks are {height} x {side}, not square; pass header=True if each starts with labels"
        raise table.error(cause, rows[0])


def _caption(source: Source, above: int, below: int) -> str | None:
    """The name on the last line between these two that reads like ``A``, ``# A`` or ``wet year:``."""
    for line in range(below - 1, above, -1):
        caption = _CAPTION.fullmatch(source.lines[line - 1])
        if caption and re.search(r"[^\W\d]", name := caption["word"] or caption["phrase"]):
            return source.label(name.strip(), line)
    return None
