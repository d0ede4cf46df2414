"""CSV that a spreadsheet shows as it was written."""

import re
from pathlib import Path

#: What a spreadsheet would run as a formula, or turn into a number or a date that reads otherwise.
_NOT_TEXT = re.compile(r"\s*[-+=@]|(?=.*\d)[-+\d\s.,:/%eE]+$")
_SHORT_INTEGER = re.compile(r"0|-?[1-9]\d{0,14}")


def as_text(label: str) -> str:
    """The label, with an apostrophe in front if it would not stay text."""
    return f"'{label}" if _NOT_TEXT.match(label) and not _SHORT_INTEGER.fullmatch(label) else label


def write_csv(path: Path, text: str) -> None:
    """Without a byte-order mark, Excel takes UTF-8 for a legacy code page."""
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
