"""Linear systems of a Markov chain, by taking out one state after another without subtraction.

The matrix is that of `Elimination`, which treats every link as if it ran both ways. The chains of decision
processes mostly run one way, so states are first taken out along their true links, those with least fill
first. That finishes paths, trees and acyclic parts in linear time. What is left is the core.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from .._support import memory
from .._support.arithmetic import Arithmetic, Numbers
from .._support.arrays import Index, Mask, Sparse, Vector
from .._support.budget import Budget
from .._support.kernels import Kernel
from .._support.memory import TooLarge
from .elimination import MOST_WORK, Elimination

#: Links that may be added whatever the size of the chain, so that a small one leaves no core.
_FREE_FILL = 100_000
#: Up to this many operations for each link, eliminating a core costs less than iterating on it.
_CHEAP = 4000
_KRYLOV_STEPS = 500
#: The operations between two looks at the clock.
_BETWEEN_CHECKS = 1e8


class Cores:
    """Solves the cores of one run, and remembers which methods have failed on them."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._iteration_fails = False
        #: The size of the smallest core that was not cheap to eliminate.
        self._costly = np.inf

    def solver(self, rates: Sparse, leak: Vector) -> Callable[[Vector, bool], Vector]:
        """A function of the right-hand side, and of whether the matrix is transposed."""
        factors = None
        if len(leak) < self._costly / 2:
            try:
                factors = Elimination(rates, leak, self.budget, most_work=min(_CHEAP * rates.nnz, MOST_WORK))
            except TooLarge:
                self._costly = len(leak)

        def solve(rhs: Vector, transposed: bool) -> Vector:
            nonlocal factors
            if factors is None and not self._iteration_fails:
                with suppress(ArithmeticError):
                    return _iterate(rates, leak, rhs, transposed, self.budget)
                self._iteration_fails = True
            factors = factors or Elimination(rates, leak, self.budget)
            return factors.solve(rhs, transposed=transposed)

        return solve


class Reduction:
    """The factors for links from ``tails`` to ``heads``, among ``states``. Each state must reach a leak.

    It is fastest if each of ``states`` comes after those that it leads to, where cycles allow.
    Raises `TooLarge` if neither elimination nor iteration is feasible.
    """

    def __init__(
        self,
        links: tuple[Index, Index, Numbers],
        leak: Numbers,
        states: Index,
        kind: Arithmetic,
        cores: Cores,
    ) -> None:
        self._kind, self._budget, dim = kind, cores.budget, len(leak)
        # Each link is in the list of its tail (side 0), and in that of its head (side 1).
        self._first, self._used = np.full((dim, 2), -1), len(links[0])
        size = 2 * self._used + 16 if kind.digits else 4 * self._used + _FREE_FILL
        self._ends: Index = np.empty((size, 2), dtype=np.int64)
        self._next: Index = np.empty_like(self._ends)
        self._rates: Numbers = np.empty(size, dtype=leak.dtype)
        self._ends[: self._used, 1], self._ends[: self._used, 0], self._rates[: self._used] = links
        self._run(_thread)(self._lists, self._used)
        self._pivots, self._gone, self._leak = kind.full(dim, 0), np.zeros(dim, dtype=bool), leak.copy()
        self._seen, self._steps = np.full(dim, -1), [states[:0]]
        # Memory is read fastest as it lies, so the first pass goes by the numbers of the states.
        self._take_out(np.flatnonzero(np.bincount(states, minlength=dim))[::-1].copy(), 0)
        states = states[~self._gone[states]]
        fill, room = 0, self._used + _FREE_FILL if kind.digits is None else np.inf
        while len(states) and fill * len(states) <= room:
            left = self._take_out(states, fill)[::-1].copy()
            states, fill = left, fill if len(left) < 0.7 * len(states) else 2 * fill + 1
        self._order, self._core = np.concatenate(self._steps), np.sort(states)
        if len(states):
            self._solve_core = cores.solver(self._core_rates(), self._leak[self._core])

    def solve(self, income: Numbers, *, transposed: bool = False) -> Numbers:
        """What each state collects until it leaks away. If ``transposed``, its visits from these starts."""
        values, result = income.copy(), self._kind.full(len(income), 0)
        side, factors = int(transposed), (self._lists, self._pivots, self._order)
        self._run(_pass_on)(*factors, 1 - side, values)
        if len(self._core):
            result[self._core] = self._solve_core(values[self._core], transposed)
        self._run(_collect)(*factors, side, values, result)
        return result

    @property
    def _lists(self) -> tuple[Index, Index, Index, Numbers]:
        """Each state's first link, and each link's next link, other end and rate."""
        return self._first, self._next, self._ends, self._rates

    def _run(self, kernel: Kernel, share: float = 1.0) -> Callable[..., Any]:
        return self._kind.run(kernel, self._used + len(self._first), self._budget, share)

    def _take_out(self, states: Index, fill: int) -> Index:
        """Take out each state that adds at most ``fill`` more links than it removes. Returns the others."""
        done, batch = 0, int(_BETWEEN_CHECKS / self._kind.cost / (fill + 4)) + 1
        while done < len(states):
            some = states[done : done + batch]
            eliminate = self._run(_eliminate, len(some) / len(states))
            arrays = self._leak, self._pivots, self._gone, self._seen
            count, self._used = eliminate(self._lists, self._used, some, fill, *arrays)
            done += count
            if count < len(some):
                self._grow()
        self._steps.append(states[self._gone[states]])
        return states[~self._gone[states]]

    def _grow(self) -> None:
        size = 2 * len(self._rates)
        if size * self._kind.cost > MOST_WORK or not memory.fits(size * (150 + (self._kind.digits or 0))):
            raise TooLarge(f"eliminating {len(self._leak):,} states would fill in too many entries")
        self._next, self._ends, self._rates = (np.concatenate((a, a)) for a in self._lists[1:])

    def _core_rates(self) -> Sparse:
        (heads, tails), rates = self._ends[: self._used].T, self._rates[: self._used]
        live, place = ~(self._gone[tails] | self._gone[heads]) & (rates > 0), np.empty_like(self._seen)
        place[self._core] = np.arange(len(self._core))
        return csr_array((rates[live], (place[tails[live]], place[heads[live]])), (len(self._core),) * 2)


def _iterate(rates: Sparse, leak: Vector, rhs: Vector, transposed: bool, budget: Budget) -> Vector:
    """Solve by BiCGSTAB with refinement, or raise `ArithmeticError`."""
    from scipy.sparse.linalg import bicgstab

    totals = rates.sum(axis=1) + leak
    matrix = diags_array(1 / totals) @ (diags_array(totals) - rates)
    matrix, rhs = (csr_array(matrix.T), rhs) if transposed else (csr_array(matrix), rhs / totals)
    # A smooth term keeps the method from breaking down on a right-hand side with few entries.
    solution = np.abs(rhs).mean() * np.cos(np.arange(len(rhs)))
    for _ in range(2):
        residual = rhs - matrix @ solution
        scale = np.abs(residual).max() or 1.0  # SciPy's test for breakdown is absolute
        step, _ = bicgstab(
            matrix,
            residual / scale,
            rtol=1e-8,
            maxiter=_KRYLOV_STEPS,
            callback=lambda _: budget.spend(4 * matrix.nnz),
        )
        if not np.linalg.norm(matrix @ step - residual / scale) <= 1e-6 * np.linalg.norm(residual / scale):
            raise ArithmeticError
        solution += scale * step
    result: Vector = solution / totals if transposed else solution
    return result


@Kernel
def _thread(lists: Any, count: int) -> None:
    first, following, ends, _ = lists
    for link in range(count):
        for side in range(2):
            state = ends[link, 1 - side]
            following[link, side], first[state, side] = first[state, side], link


@Kernel
def _eliminate(
    lists: Any, used: int, states: Index, fill: int, leak: Any, pivots: Any, gone: Mask, seen: Any
) -> tuple[int, int]:
    """Returns how many states were tried before room ran out, and how many links are then in use."""
    first, following, ends, rates = lists

    def tidy(k: int, side: int) -> int:
        """Drop dead links from a list, merge parallel ones, and count the rest."""
        link, kept, count = first[k, side], -1, 0
        while link >= 0:
            other, after = ends[link, side], following[link, side]
            if not gone[other] and rates[link] > 0:
                twin = seen[other]
                if twin >= 0:
                    rates[twin], rates[link] = rates[twin] + rates[link], 0
                else:
                    seen[other], following[link, side], kept, count = link, kept, link, count + 1
            link = after
        first[k, side] = link = kept
        while link >= 0:
            seen[ends[link, side]], link = -1, following[link, side]
        return count

    for tried in range(len(states)):
        k = states[tried]
        onward, inward = tidy(k, 0), tidy(k, 1)
        if onward * inward > onward + inward + fill:
            continue
        if used + onward * inward > len(rates):
            return tried, used
        total, link = leak[k], first[k, 0]
        while link >= 0:
            total, link = total + rates[link], following[link, 0]
        pivots[k], gone[k], arrival = total, True, first[k, 1]
        while arrival >= 0:
            i, share, link = ends[arrival, 1], rates[arrival] / total, first[k, 0]
            leak[i] += share * leak[k]
            while link >= 0:
                j = ends[link, 0]
                if j != i:
                    ends[used, 0], ends[used, 1], rates[used] = j, i, share * rates[link]
                    following[used, 0], following[used, 1] = first[i, 0], first[j, 1]
                    first[i, 0], first[j, 1], used = used, used, used + 1
                link = following[link, 0]
            arrival = following[arrival, 1]
    return len(states), used


@Kernel
def _pass_on(lists: Any, pivots: Numbers, order: Index, side: int, values: Any) -> None:
    first, following, ends, rates = lists
    for k in order:
        value, link = values[k] / pivots[k], first[k, side]
        while link >= 0:
            values[ends[link, side]] += rates[link] * value
            link = following[link, side]


@Kernel
def _collect(lists: Any, pivots: Numbers, order: Index, side: int, values: Numbers, result: Any) -> None:
    first, following, ends, rates = lists
    for k in order[::-1]:
        total, link = values[k], first[k, side]
        while link >= 0:
            total, link = total + rates[link] * result[ends[link, side]], following[link, side]
        result[k] = total / pivots[k]
