"""Which lines of a text file hold data, and how they divide into fields."""

import csv
import re
from collections import Counter

from .numerals import is_number
from .source import COMMENT

#: How many lines are looked at to learn a file's habits.
SAMPLE = 100

_IDLE = re.compile(rf'[\s,;"]*+$|\s*+{COMMENT}')
# Narrow enough to leave alone a label such as "Room #2" and a value such as "5 %".
_REMARK = re.compile(r"\s#\s.*|(?<=\d)\s++#[^\W\d].*|\s%\s++[^\W\d].*")
_DECLARATION = re.compile(r'"?sep=([^\w"])"?[\s,;]*')
_BRACKETED = re.compile(r"^\s*+[({\[]([^][(){}]*+)[])}][\s,]*+$")
_NUMERIC = re.compile(r"[-+\d.,;/eE\s]*")


def data_lines(text: str) -> tuple[list[str], list[int]]:
    """The lines that are neither blank nor comments, less their trailing comments, and their numbers."""
    every = text.split("\n")
    places = [place for place, line in enumerate(every, 1) if not _IDLE.match(line)]
    lines = [every[place - 1] for place in places]
    return [_without_remark(line) if "#" in line or "%" in line else line for line in lines], places


def _without_remark(line: str) -> str:
    remark = _REMARK.search(line, line.rfind('"') + 1)
    return line[: remark.start()] if remark else line


def without_brackets(lines: list[str]) -> list[str]:
    """The lines less their brackets, if every one is written as a list, a set or a tuple."""
    return [_BRACKETED.sub(r"\1", line) for line in lines] if all(map(_BRACKETED.match, lines)) else lines


def declared_delimiter(line: str) -> str | None:
    """The delimiter, if ``line`` is the ``sep=;`` that tells a spreadsheet about it."""
    declaration = _DECLARATION.fullmatch(line)
    return declaration[1] if declaration else None


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that most lines use. Titles have no say where there are lines of numbers.

    Examples
    --------
    >>> find_delimiter(["Rates, per year", "0,5;1", "2;0"]), find_delimiter(["0,5 1", "2 0"])
    (';', ' ')
    """
    sample = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines[-SAMPLE:]]
    divided = [line for line in sample if re.search(r"[\s,;]", line)]
    numeric = [line for line in divided if _NUMERIC.fullmatch(line)]
    votes = Counter(map(_delimiter_of, reversed(numeric or divided)))  # a tie goes to the last line
    return max(votes, key=votes.__getitem__, default=" ")


def _delimiter_of(line: str) -> str:
    if ";" in line:
        return ";"
    if "\t" in line and not re.search(r",\t", line):
        spaced = _NUMERIC.fullmatch(line) and re.search(r"\d +[-\d]", line)
        return " " if spaced else "\t"
    words = line.split()
    decimal_commas = len(words) > 1 and all(
        is_number(word) and word == word.strip(",") for word in words if "," in word
    )
    return "," if "," in line and not decimal_commas else " "


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, unquoted and trimmed. Raises `csv.Error` for a stray quote.

    Examples
    --------
    >>> split('"Bern, BE" , Chur,1', ","), split('a  "b c"', " ")
    (['Bern, BE', 'Chur', '1'], ['a', 'b c'])
    """
    if '"' not in line:
        return line.split() if delimiter == " " else [field.strip() for field in line.split(delimiter)]
    if line.count('"') % 2:
        raise csv.Error("a quote is not closed on its line")
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return [field.strip() for field in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
