"""The library's keyword arguments as flags, and its messages in terms of those flags."""

import inspect
import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from typing import Any


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _delimiter(text: str) -> str:
    """A tab is hard to type."""
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


_SWITCH = {"action": BooleanOptionalAction}
_READING: dict[str, dict[str, Any]] = {
    "format": {"help": "the format, where the content misleads"},
    "variables": {"type": _names, "metavar": "A,B", "help": "which variables of a file to take, in order"},
    "axis": {"type": int, "choices": (0, 1, 2), "help": "the axis of a 3-D array that counts the matrices"},
    "header": {**_SWITCH, "help": "whether the first row is a heading"},
    "index": {**_SWITCH, "help": "whether the first column holds labels"},
    "columns": {"type": _names, "metavar": "FROM,TO[,WEIGHT[,TRANSIT]]", "help": "as the header names them"},
    "directed": {**_SWITCH, "help": "whether a line is one arc, or an arc each way"},
    "weighted": {**_SWITCH, "help": "whether each line ends with a weight"},
    "base": {"type": int, "choices": (0, 1), "help": "the first index of a tensor"},
    "encoding": {"metavar": "NAME", "help": "the code page, such as cp1252"},
    "delimiter": {"type": _delimiter, "metavar": "MARK", "help": "what separates fields, or tab, or space"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark, a point or a comma"},
}
_SOLVING: dict[str, dict[str, Any]] = {
    "tol": {"type": float, "help": "the relative width of the bracket to stop at"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "when to settle for the bracket reached"},
    "max_depth": {"type": int, "metavar": "D", "help": "the deepest level of the hierarchy to solve"},
    "max_iter": {"type": int, "metavar": "N", "help": "the most steps in a run"},
    "repeats": {"type": int, "metavar": "N", "help": "timed runs of each pair, of which the fastest counts"},
}

#: Advice that makes sense only in Python, and what it becomes.
_PHRASES = {
    ", or resume with x0=solution": "",
    " as True for labels or False for entries": " for labels, or --no-header and --no-index for entries",
}
_ASSIGNMENT = re.compile(rf"""(?<!\S)({"|".join([*_READING, *_SOLVING, "method"])})=('[^']*'|"[^"]*"|\w*)""")
_MENTION = re.compile(rf"(?<!\S)({'|'.join(_SOLVING)})(?=[.,]?(?:\s|$))")


def add_flags(parser: ArgumentParser, *functions: Callable[..., Any]) -> None:
    """Give ``parser`` a flag for each option of these readers and solving calls."""
    defaults = {name: p.default for f in functions for name, p in inspect.signature(f).parameters.items()}
    for title, flags in (("solving", _SOLVING), ("reading, where a file is ambiguous", _READING)):
        group = parser.add_argument_group(title)
        for name in filter(defaults.__contains__, flags):
            default = "" if defaults[name] is None else f" (default: {defaults[name]})"
            group.add_argument(_flag(name), **flags[name] | {"help": flags[name]["help"] + default})


def keywords(function: Callable[..., Any], options: Namespace) -> dict[str, Any]:
    """The options of ``function`` that the user has set."""
    names = inspect.signature(function).parameters.keys() & (_READING | _SOLVING)
    return {name: value for name, value in vars(options).items() if name in names and value is not None}


def in_flags(message: str) -> str:
    """A message of the library, with flags for the arguments that it names.

    >>> in_flags("pass header=False or decimal=','. Raise time_limit")
    "pass --no-header or --decimal ','. Raise --time-limit"
    """
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    message = _ASSIGNMENT.sub(lambda found: _setting(*found.groups()), message)
    return _MENTION.sub(lambda found: _flag(found[1]), message)


def _setting(name: str, value: str) -> str:
    if value == "False":
        return _flag(f"no_{name}")
    return _flag(name) if value in ("", "True") else f"{_flag(name)} {value}"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
