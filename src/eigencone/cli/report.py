"""What a command has to say: its result as text and as JSON, its files, and how its run ended."""

import json
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._support.reporting import ConvergenceWarning, Interrupted
from .terminal import quiet_at_first

Result = TypeVar("Result")
#: Paths, each ``None`` unless the user asked for that file, with a way to write each.
Files: TypeAlias = Sequence[tuple[Path | None, Callable[[Path], object]]]


class Exit(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    NOT_CONVERGED = 3
    INTERRUPTED = 130


class Ending(NamedTuple):
    """An exit status, and the reasons for it."""

    status: Exit = Exit.DONE
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    text: str
    fields: Mapping[str, Any]
    ending: Ending
    files: Files = ()

    def json(self) -> str:
        return json.dumps(_plain(self.fields), allow_nan=False)


def attempt(solve: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, Ending]:
    """The result of a solving call, however its run ends."""
    with warnings.catch_warnings(record=True) as caught, quiet_at_first():
        warnings.simplefilter("always", ConvergenceWarning)
        try:
            result = solve(*arguments, **options)
        except Interrupted as interrupt:
            return interrupt.solution, Ending(Exit.INTERRUPTED, ["interrupted: this is the result so far"])
    is_open = any(warning.category is ConvergenceWarning for warning in caught)
    return result, Ending(Exit.NOT_CONVERGED if is_open else Exit.DONE, [str(w.message) for w in caught])


def fields_of(result: object, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def aligned(rows: Iterable[tuple[object, object]]) -> str:
    """Two columns of text."""
    cells = [(str(name), value) for name, value in rows]
    width = max((len(name) for name, _ in cells), default=0)
    return "\n".join(f"{name:{width}}  {value}" for name, value in cells)


def converged_row(converged: bool) -> tuple[str, str]:
    return "converged", "yes" if converged else "no"


def _plain(value: Any) -> Any:
    """``value`` in the types of JSON, which has no infinities."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
