"""Rows of fields that remember their lines, and their reading as numbers.

NumPy's parser reads a clean table. Any other is read field by field, which also finds the line at fault.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._support.arrays import Index, Mask, Vector
from .fields import SAMPLE, data_lines, declared_delimiter, find_delimiter, split, without_brackets
from .numerals import decimal_of, doubtful, is_number, rounding_fault, value_of
from .source import Source

_TOTALS = re.compile(r'\s*"?(?:Grand )?(?:Totals?|TOTALS?)"?[\s,;:]')


@dataclass(frozen=True)
class Table:
    """Lines of data, with their numbers in the file (``places``) and any column ``names``."""

    source: Source
    lines: list[str]
    places: list[int]
    delimiter: str
    names: Sequence[str] = ()

    @classmethod
    def of(cls, source: Source, text: str | None = None) -> Self:
        """All the data in a file, without the empty columns that a spreadsheet leaves on either side."""
        lines, places = data_lines(source.text if text is None else text)
        declared = declared_delimiter(lines[0]) if lines else None
        if declared:
            del lines[0], places[0]
        if not lines:
            raise source.error("the file holds no data")
        lines = without_brackets(lines)
        delimiter = source.delimiter or declared or find_delimiter(lines)
        if delimiter != " ":
            if all(line.startswith(delimiter) for line in lines):
                margin = min(len(line) - len(line.lstrip(delimiter)) for line in lines)
                lines = [line[margin:] for line in lines]
            lines = [line.rstrip(delimiter + " ") for line in lines]
        if _TOTALS.match(lines[-1]):
            raise source.error(
                "this looks like a row of totals; delete it and any column of totals", places[-1]
            )
        return cls(source, lines, places, delimiter)

    def __len__(self) -> int:
        return len(self.lines)

    def below(self, start: int, names: Sequence[str] = ()) -> Self:
        """The table from row ``start`` on."""
        return replace(self, lines=self.lines[start:], places=self.places[start:], names=names)

    def take(self, rows: Sequence[int]) -> Self:
        """The table of these rows."""
        return replace(self, lines=[self.lines[k] for k in rows], places=[self.places[k] for k in rows])

    def without_first_field(self, start: int) -> Self:
        """The table less the first field of each row from ``start`` on."""
        mark = r"\s" if self.delimiter == " " else re.escape(self.delimiter)
        first = re.compile(rf" *+[^{mark}]*+{mark}?")
        rest = [first.sub("", line, 1) for line in self.lines[start:]]
        return replace(self, lines=self.lines[:start] + rest)

    def error(self, cause: str, row: int) -> ValueError:
        """The error to raise for a fault in a row."""
        return self.source.error(cause, self.places[row])

    def fields(self, row: int) -> list[str]:
        """The fields of one row."""
        try:
            return split(self.lines[row], self.delimiter) or [""]
        except csv.Error as fault:
            raise self.error(str(fault), row) from None

    @cached_property
    def width(self) -> int:
        """The number of columns: that of the names, or else the usual one for a row with numbers."""
        if self.names:
            return len(self.names)
        sample = [self.fields(row) for row in reversed(range(len(self))[-SAMPLE:])]
        numeric = [fields for fields in sample if is_number(fields[-1])]
        widths = Counter(map(len, numeric or sample))
        return max(widths, key=lambda width: (widths[width], width), default=0)

    @cached_property
    def plain(self) -> Vector | None:
        """The whole table, if it is a rectangle of numbers that need no interpreting."""
        # Semicolons come from regions where 1.250 may be a whole number.
        decimal = self.source.decimal or ("," if self.delimiter == ";" else ".")
        if decimal == "," and any("." in line for line in self.lines):
            return None
        values = _load(self.lines, None if self.delimiter == " " else self.delimiter, self.width)
        return None if values is None or doubtful(values, "\n".join(self.lines)).any() else values

    @cached_property
    def _cells(self) -> list[str]:
        """Every field, row after row. Under names, a row may leave off its last cells."""
        cells = []
        for row in range(len(self)):
            fields = self.fields(row)
            if len(fields) != self.width:
                if len(fields) > self.width or not self.names:
                    between = "blanks" if self.delimiter == " " else repr(self.delimiter)
                    raise self.error(
                        f"expected {self.width} fields separated by {between} but found {len(fields)}; "
                        "mend the line, start it with # if it is not data, or pass delimiter=",
                        row,
                    )
                fields += [""] * (self.width - len(fields))
            cells += fields
        return cells

    def cells(self, columns: Sequence[int]) -> list[str]:
        """The fields in these columns, row after row."""
        chosen = [""] * (len(self) * len(columns))
        for k, column in enumerate(columns):
            chosen[k :: len(columns)] = self._cells[column :: self.width]
        return chosen

    def numbers(self, columns: Sequence[int]) -> Vector:
        """The numbers in these columns, with a row for each line."""
        if self.plain is not None:
            return self.plain.take(columns, axis=1)
        return self.parse(self.cells(columns), len(columns))

    def parse(self, cells: list[str], width: int) -> Vector:
        """The numbers that ``cells`` spell, where each row of the table gave ``width`` of them."""
        decimal = self.source.decimal or self._decimal(cells, width)
        if decimal == "." or not any("." in field for field in cells):
            pointed = cells if decimal == "." else [field.replace(",", ".") for field in cells]
            column = _load(pointed, None, 1)
            if column is not None and not doubtful(column, " ".join(pointed)).any():
                return column.reshape(len(self), width)
        values = {field: value_of(field, decimal) for field in dict.fromkeys(cells)}
        for field, value in values.items():
            if value is None:
                row = cells.index(field) // width
                cause = f"{self.source.label(field, self.places[row])!r:.60} is not a number"
                if is_number(field):
                    cause += f" where the decimal mark is {decimal!r}; use one mark, or pass decimal="
                raise self.error(cause if field else "a cell is empty where a number should be", row)
            if fault := rounding_fault(field, decimal):
                raise self.error(fault, cells.index(field) // width)
        return np.array([values[field] for field in cells], dtype=np.float64).reshape(len(self), width)

    def _decimal(self, cells: list[str], width: int) -> str:
        marked = [field for field in cells if "." in field or "," in field]
        if proved := next(filter(None, map(decimal_of, marked)), None):
            return proved
        for field in filter(is_number, marked):
            if "," in field or self.delimiter == ";":
                cause = f"{field} is ambiguous: its mark may group thousands; pass decimal='.' or decimal=','"
                raise self.error(cause, cells.index(field) // width)
        return "."

    def require(self, values: Vector, good: Mask, rule: str) -> None:
        """Raise for the first of ``values``, which has a row for each line, that is not ``good``."""
        if not good.all():
            position = np.unravel_index(good.argmin(), good.shape)
            value = values[position]
            found = "NaN" if np.isnan(value) else f"{value:.15g}"
            raise self.error(f"found {found}, but {rule}", int(position[0]))

    def nonnegative(self, values: Vector, what: str) -> Vector:
        """``values``, once they are known to be finite and nonnegative."""
        self.require(values, (values >= 0) & (values < np.inf), f"{what} must be finite and nonnegative")
        return values

    def entries(self, values: Vector) -> Vector:
        """``values``, once they are known to be fit for a matrix."""
        self.require(values, self.source.admits(values), f"entries must be {self.source.entry_rule}")
        return values

    def indices(self, values: Vector, sides: Sequence[int], base: int = 1) -> Index:
        """Columns that count from ``base`` along axes with these sides, as rows that count from 0."""
        for column, side in zip(values.T, sides, strict=True):
            good = (column >= base) & (column < base + side) & (column == np.floor(column))
            self.require(column, good, f"an index must be a whole number from {base} to {base + side - 1:,}")
        return np.ascontiguousarray(values.T - base, dtype=np.int32)

    def sizes(self, fields: Sequence[str], row: int) -> list[int]:
        """The counts that a header in ``row`` declares."""
        for field in fields:
            if not re.fullmatch(r"[0-9]{1,100}", field):
                raise self.error(f"{field!r:.60} is not a size: it must be a whole number", row)
        return [int(field) for field in fields]

    def expect(self, rows: int, width: int, line: int) -> None:
        """Raise unless the table has the shape that the header on ``line`` promised."""
        if len(self) != rows:
            raise self.source.error(f"the header promises {rows:,} entries but {len(self):,} follow", line)
        if rows and self.width != width:
            row = next(row for row in range(rows) if len(self.fields(row)) != width)
            raise self.error(f"expected {width} fields but found {len(self.fields(row))}", row)


def _load(lines: list[str], delimiter: str | None, width: int) -> Vector | None:
    """What NumPy's parser makes of the lines, if it finds ``width`` numbers on every one."""
    if not lines or not lines[0].strip():  # NumPy warns when it finds nothing
        return None
    try:
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape == (len(lines), width) else None
