"""`compare`: every solver on every problem, under one driver and one budget."""

import dataclasses
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

from .._support.inputs.options import as_count, as_seconds, as_tolerance
from ..cone.protocols import MonotoneHomogeneousMap, NotApplicable, Solver, as_solver
from ..driver.record import Stop
from ..driver.solve import drive
from ..maps.adapter import as_map
from ..solvers import Anderson, Newton, PolicyIteration, PowerMethod, ProjectiveKM, SpectralSimplex
from .table import Comparison, Run, Status

_BUILT_IN = (None, PowerMethod(), ProjectiveKM(), Anderson(), Newton(), PolicyIteration(), SpectralSimplex())
_BUDGETS: dict[Stop, Status] = {Stop.TIME: "out of time", Stop.STEPS: "out of steps"}


def compare(
    problems: Mapping[str, MonotoneHomogeneousMap],
    solvers: Iterable[Solver | None] | Mapping[str, Solver | None] | None = None,
    *,
    tol: float = 1e-9,
    time_limit: float | None = 10,
    max_iter: int | None = None,
    repeats: int = 1,
    executor: Executor | None = None,
) -> Comparison:
    """Run every solver on every problem. One that does not apply, fails or stalls gives a row that says so.

    Each pair is first solved off the clock, which leaves out compilation, imports and the map's caches.

    Parameters
    ----------
    problems : mapping from names to maps
        Such as ``gallery.suite()``.
    solvers : sequence of solvers, or mapping from names to solvers, optional
        Among them, ``None`` stands for the choice that `solve` makes. By default, that and the built-in ones.
    tol, time_limit, max_iter
        As for `solve`, for each run.
    repeats : int
        The timed runs of each pair that converges. The fastest counts.
    executor : concurrent.futures.Executor, optional
        A thread pool, a process pool or Dask's ``client.get_executor()``, to run pairs side by side.
        Pairs that share a processor disturb each other's times, but not their counts.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import eigencone as ec
    >>> table = ec.compare(ec.gallery.suite("leslie"), [ec.PowerMethod(), ec.ProjectiveKM()])
    >>> [(run.solver, run.status) for run in table]
    [('PowerMethod', 'stalled'), ('ProjectiveKM', 'converged')]
    """
    as_seconds(time_limit)
    max_iter = None if max_iter is None else as_count(max_iter, "max_iter")
    options = {"tol": as_tolerance(tol), "time_limit": time_limit, "max_iter": max_iter}
    repeats = as_count(repeats, "repeats", 1)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")
    named = _named_solvers(_BUILT_IN if solvers is None else solvers)
    pairs = [
        _Pair(problem, name, f, solver, options, repeats)
        for problem, f in _named_problems(problems).items()
        for name, solver in named.items()
    ]
    if executor is None:
        return Comparison(tuple(pair.run() for pair in pairs))
    futures = [pair.submit(executor) for pair in pairs]
    try:
        return Comparison(tuple(map(_Pair.collect, pairs, futures)))
    finally:  # an interrupt must not leave the executor busy with the rest
        for future in futures:
            future.cancel()


class _Pair(NamedTuple):
    """One row's work, in a form that can travel to another process."""

    problem: str
    name: str
    f: MonotoneHomogeneousMap
    solver: Solver | None
    options: dict[str, Any]
    repeats: int

    def run(self) -> Run:
        try:
            self._timed()
            runs = [self._timed()]
            while runs[0].converged and len(runs) < self.repeats:
                runs.append(self._timed())
        except NotApplicable as error:
            return Run(self.problem, self.name, "not applicable", cause=str(error))
        except Exception as error:
            return self._failure(error)
        return min(runs, key=lambda run: (not run.converged, run.seconds))

    def submit(self, executor: Executor) -> Future[Run]:
        try:
            return executor.submit(self.run)
        except Exception as error:  # some executors pickle at once
            refused: Future[Run] = Future()
            refused.set_exception(error)
            return refused

    def collect(self, future: Future[Run]) -> Run:
        try:
            return future.result()
        except Exception as error:  # it could not be pickled, or its process died
            return self._failure(error)

    def _timed(self) -> Run:
        start = time.perf_counter()
        s, stop, cause = drive(self.f, self.solver, arguments=("max_iter",), **self.options)
        seconds = time.perf_counter() - start
        status: Status = "converged" if s.converged else _BUDGETS.get(stop, "stalled")
        numbers = s.lower, s.upper, s.iterations, s.evaluations, seconds
        return Run(self.problem, self.name, status, *numbers, cause, s)

    def _failure(self, error: Exception) -> Run:
        return Run(self.problem, self.name, "failed", cause=f"{type(error).__name__}: {error}")


def _named_problems(problems: Any) -> dict[str, MonotoneHomogeneousMap]:
    if not isinstance(problems, Mapping):
        raise TypeError(f"problems must map names to maps, as {{'mine': f}} does, not {problems!r:.60}")
    if not problems:
        raise ValueError("problems is empty: give at least one map")
    for name, f in problems.items():
        as_map(f, f"problems[{name!r}]")
    return _distinct((str(name), f) for name, f in problems.items())


def _named_solvers(solvers: Any) -> dict[str, Solver | None]:
    if isinstance(solvers, str) or not isinstance(solvers, Iterable):
        raise TypeError(f"solvers must be a sequence of solvers or a mapping from names, not {solvers!r}")
    keyed = dict(solvers if isinstance(solvers, Mapping) else enumerate(solvers))
    if not keyed:
        raise ValueError("solvers is empty: give at least one, or None for the default")
    for key, solver in keyed.items():
        if solver is not None:
            as_solver(solver, f"solvers[{key!r}]")
    names = map(str, keyed) if isinstance(solvers, Mapping) else map(solver_name, keyed.values())
    return _distinct(zip(names, keyed.values(), strict=True))


def solver_name(solver: Any) -> str:
    """The solver's class, with the settings that differ from their defaults."""
    if solver is None:
        return "default"
    fields = dataclasses.fields(solver) if dataclasses.is_dataclass(solver) else ()
    settings = ((field, repr(getattr(solver, field.name))) for field in fields if field.repr)
    changed = ", ".join(f"{field.name}={text}" for field, text in settings if text != repr(field.default))
    return type(solver).__name__ + (f"({changed})" if changed else "")


def _distinct(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The items, with a number after each name that is already taken."""
    named: dict[str, Any] = {}
    for name, item in items:
        free, copy = name, 1
        while free in named:
            copy += 1
            free = f"{name} #{copy}"
        named[free] = item
    return named
