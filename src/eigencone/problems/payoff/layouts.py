"""Transitions, rewards and durations as users hold them, brought to one row for each action of each state."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ..._support.arrays import Index, Mask, Matrix, Sparse, Vector, canonical, segment_owner, with_entries
from ..._support.inputs.labels import axis_labels, in_order_of, label_order, with_columns_as_rows
from ..._support.inputs.matrices import (
    as_matrix,
    as_vector,
    check_family,
    check_nonnegative,
    is_sparse,
    refuse_entries,
    stored_entries,
)
from ..._support.inputs.reals import as_real, place

_MISSING = "only -inf for a maximiser, or +inf for a minimiser, may mark a missing action"


class Values(NamedTuple):
    """Rewards or durations, for each row or in the pattern of the transitions, and which rows are missing."""

    values: Matrix
    missing: Mask


class Rows:
    """A matrix with a row for each action, and the ``owner`` of each."""

    def __init__(self, transitions: Any, owner: Any) -> None:
        if _is_stack(transitions):
            raise ValueError(
                "transitions has three axes, which already say whose each row is: leave owner out"
            )
        self._given = transitions
        self.rows = canonical(as_matrix(transitions, "transitions", square=False))
        self.owner = in_order_of(transitions, owner, "transitions and owner")

    def name(self, row: int) -> str:
        return f"transitions[{row}]"

    def read(self, value: Any, name: str, absent: Vector | None) -> Values:
        """``absent`` is the reward that marks each row as missing. Durations have none."""
        values = as_vector(
            in_order_of(self._given, value, f"transitions and {name}"), self.rows.shape[0], name
        )
        return Values(values, _marks(values, name, absent))


class Stack:
    """``transitions[a, s, t]`` or ``transitions[s, a, t]``, with the rows in the order given."""

    def __init__(self, transitions: Any, layout: str | None) -> None:
        if layout not in (None, "ast", "sat"):
            raise ValueError(f"layout must be 'ast', 'sat' or None, not {layout!r}")
        self._is_chain = not _is_stack(transitions)
        if self._is_chain:
            shape = as_matrix(transitions, "transitions", square=False).shape
            if shape[0] != shape[1]:
                raise ValueError(
                    f"transitions has shape {shape}: give each row's owner, or one matrix for each action"
                )
            transitions, layout = [transitions], "ast"
        self._model = transitions[0] if isinstance(transitions, list | tuple) else None
        rows, self._shape = self._flat(transitions, "transitions")
        check_nonnegative(rows.data, "transitions", _Places(rows, self._shape))
        self.rows, (outer, inner, states) = canonical(rows), self._shape
        self._by_action = inner == states if layout is None else layout == "ast"
        if (inner if self._by_action else outer) != states or 0 in self._shape:
            forms = {"ast": "(actions, states, states)", "sat": "(states, actions, states)"}
            wanted = forms[layout] if layout else " or ".join(forms.values())
            raise ValueError(f"transitions must have shape {wanted}, but has shape {self._shape}")
        self._table = (states, outer if self._by_action else inner)
        self.owner = self._by_row(np.broadcast_to(np.arange(states)[:, None], self._table))

    def name(self, row: int) -> str:
        return place("transitions", (row,) if self._is_chain else divmod(row, self._shape[1]))

    def read(self, value: Any, name: str, absent: Vector | None) -> Values:
        """``absent`` is the reward that marks each row as missing. Durations have none."""
        if _is_stack(value):
            return self._of_transitions(value, name, absent)
        values = as_real(value.toarray() if hasattr(value, "toarray") else self._aligned(value, name), name)
        if values.shape not in (self._table, self._table[:1]):
            raise ValueError(
                f"{name} must have shape {self._table}, for states and actions, or {self._shape} as "
                f"transitions has, or {self._table[:1]}, but has shape {values.shape}"
            )
        own = None if absent is None else self._by_state(absent)[:, 0 if values.ndim == 1 else slice(None)]
        tables = (part.reshape(len(values), -1) for part in (values, _marks(values, name, own)))
        return Values(*(self._by_row(np.broadcast_to(table, self._table)) for table in tables))

    def _of_transitions(self, value: Any, name: str, absent: Vector | None) -> Values:
        given, shape = self._flat(value, name)
        if shape != self._shape:
            raise ValueError(f"{name} has shape {shape}, but transitions has shape {self._shape}")
        row_of, count = segment_owner(given.indptr), given.shape[0]
        marks = _marks(given.data, name, None if absent is None else absent[row_of], _Places(given, shape))
        used = segment_owner(self.rows.indptr)
        values = np.asarray(given[used, self.rows.indices]) if len(used) else np.empty(0)
        # A mark counts on a transition that can happen, or in a row that has none.
        missing = (np.bincount(row_of[marks], minlength=count) > 0) & (np.diff(self.rows.indptr) == 0)
        missing[used[np.isinf(values)]] = True
        return Values(with_entries(self.rows, values), missing)

    def _flat(self, stack: Any, name: str) -> tuple[Sparse, tuple[int, ...]]:
        """The matrices one above another, and the shape of the stack."""
        if is_sparse(stack):
            (outer, inner, heads), data = stored_entries(stack, name)
            shape, rows = stack.shape, outer.astype(np.int64) * stack.shape[1] + inner
            return csr_array((data, (rows, heads)), shape=(shape[0] * shape[1], shape[2])), shape
        if isinstance(stack, np.ndarray) and stack.dtype != object:
            array = as_real(stack, name)
            return csr_array(array.reshape(array.shape[0] * array.shape[1], array.shape[2])), array.shape
        matrices = [self._member(matrix, f"{name}[{a}]", name) for a, matrix in enumerate(stack)]
        check_family(matrices, name)
        return vstack(matrices, format="csr"), (len(matrices), *matrices[0].shape)

    def _member(self, matrix: Any, name: str, whole: str) -> Sparse:
        matrix = with_columns_as_rows(in_order_of(self._model, matrix, f"transitions[0] and {name}"), name)
        if whole == "transitions":
            return canonical(as_matrix(matrix, name, square=False))
        if is_sparse(matrix):
            coords, data = stored_entries(matrix, name)
            return csr_array((data, coords), shape=matrix.shape)
        return csr_array(np.atleast_2d(as_real(matrix, name)))

    def _aligned(self, table: Any, name: str) -> Any:
        """A labelled table with its states in the order of the transitions', and its actions left alone."""
        own, wanted = axis_labels(table), axis_labels(self._model)
        if not own:
            return table
        order = label_order(own[0], wanted[0], f"transitions and {name}") if wanted else None
        return (table if order is None else table.take(order)).to_numpy(dtype=object)

    def _by_row(self, table: Any) -> Any:
        return (table.T if self._by_action else table).ravel()

    def _by_state(self, values: Vector) -> Vector:
        return values.reshape(self._shape[:2]).T if self._by_action else values.reshape(self._table)


class _Places:
    """Where the stored entries of a flattened stack stood. They are worked out only for an error."""

    def __init__(self, rows: Sparse, shape: tuple[int, ...]) -> None:
        self._rows, self._inner = rows, shape[1]

    def __iter__(self) -> Iterator[Index]:
        return iter((*np.divmod(segment_owner(self._rows.indptr), self._inner), self._rows.indices))


def _is_stack(value: Any) -> bool:
    """Whether ``value`` has three axes, as an array or as a sequence of matrices."""
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
        value = list(value)
    axes = 0
    while isinstance(value, list | tuple) and value:
        value, axes = value[0], axes + 1
    return bool(axes + getattr(value, "ndim", len(axis_labels(value))) == 3)


def _marks(values: Vector, name: str, absent: Vector | None, places: Any = None) -> Mask:
    """Which values mark a missing action. Raises for any other reward that is not finite."""
    if absent is None or np.isfinite(values).all():
        return np.zeros(values.shape, dtype=bool)
    marks: Mask = values == absent
    refuse_entries(
        values, ~(np.isfinite(values) | marks), name, f"rewards must be finite: {_MISSING}", places
    )
    return marks
