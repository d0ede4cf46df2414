"""What the graph of a process says: strong components, end components, and distances."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.arithmetic import FLOATS
from ..._support.arrays import Index, Mask
from ..._support.kernels import Kernel
from .process import Process


class Components(NamedTuple):
    """Each state's component, the states in order of that, and the rows that leave their component."""

    labels: Index
    order: Index
    exits: Mask


def strong_components(process: Process, rows: Mask) -> Components:
    """The components under the marked rows, numbered so that no row leads to a higher one."""
    found = Components(np.full(process.dim, -1), np.empty(process.dim, dtype=np.int64), np.zeros_like(rows))
    _run(_tarjan, process)(process.indptr[process.starts], process.heads, process.row_of, rows, *found)
    return found


def end_components(process: Process, rows: Mask, strong: Components) -> tuple[Index, Mask]:
    """The maximal sets that the marked rows can stay in and move around for ever, and the rows that do.

    ``strong`` holds their strong components. A state in no such set has a label of its own, and no row.
    """
    inner, moves = rows.copy(), np.diff(process.indptr) > 0
    while strong.exits.any():
        lives = np.bincount(process.owner[inner & moves], minlength=process.dim)
        queue = np.resize(np.flatnonzero(strong.exits), len(rows))
        inner &= ~strong.exits
        _run(_drop, process)(*process.readers, process.owner, queue, strong.exits.sum(), lives, inner)
        strong = strong_components(process, inner)
    return strong.labels, inner


def distances(process: Process, targets: Index) -> tuple[Index, Index]:
    """The fewest steps from each state to a target, or ``dim`` if it has no way; and the states by that."""
    steps, queue = np.full(process.dim, process.dim), np.resize(targets, process.dim)
    steps[targets] = 0
    count = _run(_search_back, process)(*process.readers, process.owner, queue, len(targets), steps)
    queue[count:] = np.flatnonzero(steps == process.dim)
    return steps, queue


def _run(kernel: Kernel, process: Process) -> Any:
    """These kernels see no numbers, so they can be compiled whatever the arithmetic."""
    return FLOATS.run(kernel, len(process.heads) + len(process.owner), process.budget)


@Kernel
def _tarjan(
    first: Index, heads: Index, row_of: Index, rows: Mask, labels: Any, order: Any, exits: Any
) -> None:
    """SciPy's search would need a new matrix for each set of rows, and promises no order."""
    dim = len(labels)
    number, low, cursor = np.zeros(dim, np.int64), np.zeros(dim, np.int64), first.copy()
    stack, path = np.empty(dim, np.int64), np.empty(dim, np.int64)
    seen = top = done = found = 0
    for root in range(dim):
        path[0], depth = root, 0 if number[root] == 0 else -1
        while depth >= 0:
            i = path[depth]
            if number[i] == 0:
                seen += 1
                number[i], low[i], stack[top], top = seen, seen, i, top + 1
            k = cursor[i]
            while k < first[i + 1] and not (rows[row_of[k]] and number[heads[k]] == 0):
                if rows[row_of[k]] and labels[heads[k]] < 0:
                    low[i] = min(low[i], low[heads[k]])
                elif rows[row_of[k]]:
                    exits[row_of[k]] = True
                k += 1
            if k < first[i + 1]:
                cursor[i], path[depth + 1], depth = k, heads[k], depth + 1
                continue
            if low[i] == number[i]:
                while labels[i] < 0:
                    top -= 1
                    labels[stack[top]], order[done], done = found, stack[top], done + 1
                found += 1
            depth -= 1


@Kernel
def _drop(first: Index, readers: Index, owner: Index, queue: Any, count: int, lives: Any, inner: Any) -> None:
    """A state that has lost its last row to another state takes with it the rows that lead there."""
    done = 0
    while done < count:
        i, done = owner[queue[done]], done + 1
        lives[i] -= 1
        if lives[i] == 0:
            for row in readers[first[i] : first[i + 1]]:
                if inner[row]:
                    inner[row], queue[count], count = False, row, count + 1


@Kernel
def _search_back(first: Index, readers: Index, owner: Index, queue: Any, count: int, steps: Any) -> int:
    done = 0
    while done < count:
        j, done = queue[done], done + 1
        for row in readers[first[j] : first[j + 1]]:
            if steps[owner[row]] == len(steps):
                steps[owner[row]], queue[count], count = steps[j] + 1, owner[row], count + 1
    return count
