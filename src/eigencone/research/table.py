"""What `compare` returns, and its forms as text, HTML, records and CSV."""

import csv
import html
import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from .._support.reporting import outward
from .._support.spreadsheets import as_text
from ..driver.solution import Solution

Status: TypeAlias = Literal["converged", "out of time", "out of steps", "stalled", "not applicable", "failed"]

_SHOWN = ("problem", "solver", "status", "lower", "upper", "iterations", "evaluations", "seconds")
_COLUMNS = (*_SHOWN, "cause")
#: The columns before this one hold words, and are aligned left.
_FIRST_NUMBER = _SHOWN.index("lower")


@dataclass(frozen=True, eq=False)
class Run:
    """One solver on one problem. The numbers are ``None`` if the solver did not apply or failed.

    Attributes
    ----------
    problem, solver : str
    status : {"converged", "out of time", "out of steps", "stalled", "not applicable", "failed"}
    lower, upper : float
        The bracket, which is true whether or not the run converged.
    iterations, evaluations : int
    seconds : float
        The least time among the repeats.
    cause : str
        Why the run did not converge. Empty if it did.
    solution : Solution
    """

    problem: str
    solver: str
    status: Status
    lower: float | None = field(default=None, repr=False)
    upper: float | None = field(default=None, repr=False)
    iterations: int | None = field(default=None, repr=False)
    evaluations: int | None = None
    seconds: float | None = field(default=None, repr=False)
    cause: str = field(default="", repr=False)
    solution: Solution | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A `Run` for each pair, as ``comparison[problem, solver]``. It prints as a table."""

    runs: tuple[Run, ...]

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.problem for run in self))

    @property
    def solvers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.solver for run in self))

    def solutions(self, problem: str) -> dict[str, Solution]:
        """What each solver that ran made of one problem, ready for `eigencone.plot.gap`."""
        runs = (self[problem, solver] for solver in self.solvers)
        return {run.solver: run.solution for run in runs if run.solution is not None}

    def to_records(self) -> list[dict[str, Any]]:
        """A dict of plain values for each run, as ``pandas.DataFrame`` takes them."""
        return [{column: getattr(run, column) for column in _COLUMNS} for run in self]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The records as CSV with every digit, also written to ``path`` if that is given."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_COLUMNS)
        writer.writerows(map(_inert, record.values()) for record in self.to_records())
        if path is not None:
            Path(path).write_text(text.getvalue(), encoding="utf-8", newline="")
        return text.getvalue()

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, key: tuple[str, str]) -> Run:
        for run in self:
            if (run.problem, run.solver) == key:
                return run
        raise KeyError(f"{key!r} is not a pair of one of {self.problems} and one of {self.solvers}")

    def __str__(self) -> str:
        rows = [_SHOWN, *map(_cells, self)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        layout = "  ".join(f"{{:{'<' if k < _FIRST_NUMBER else '>'}{w}}}" for k, w in enumerate(widths))
        failures = [f"{run.solver} on {run.problem}: {run.cause}" for run in self if run.status == "failed"]
        return "\n".join([*(layout.format(*row).rstrip() for row in rows), *failures])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{column}</th>" for column in _SHOWN)
        body = "".join(
            f'<tr title="{html.escape(run.cause)}">'
            + "".join(f"<td>{html.escape(cell)}</td>" for cell in _cells(run))
            + "</tr>\n"
            for run in self
        )
        return f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"

    def __repr__(self) -> str:
        return (
            f"Comparison(problems={len(self.problems)}, solvers={len(self.solvers)}, "
            f"converged={sum(run.converged for run in self)} of {len(self)})"
        )


def _cells(run: Run) -> tuple[str, ...]:
    words = run.problem, run.solver, run.status
    if run.lower is None or run.upper is None:
        return *words, *[""] * (len(_SHOWN) - len(words))
    counts = str(run.iterations), str(run.evaluations)
    return *words, *outward(run.lower, run.upper, digits=11), *counts, f"{run.seconds:.4f}"


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run or convert, marked as text."""
    return as_text(value) if isinstance(value, str) else value
