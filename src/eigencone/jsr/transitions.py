"""A user's automaton, checked and numbered. The solver and the checker both read it through here."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from .._support.inputs.options import as_count


@dataclass(frozen=True)
class Automaton:
    """``arrivals[q]`` holds the ``(state, letter)`` of each transition into state ``q``, in sorted order."""

    states: tuple[str, ...]
    arrivals: tuple[tuple[tuple[int, int], ...], ...]


def as_automaton(transitions: Any, letters: int, order: Sequence[str] = ()) -> Automaton:
    """Read ``(state, letter, next_state)`` triples.

    States are numbered as ``order`` names them, if it names just these, and else as they first appear.
    """
    if isinstance(transitions, str | bytes) or not hasattr(transitions, "__iter__"):
        kind = type(transitions).__name__
        raise TypeError(f"automaton must be a sequence of (state, letter, next_state), not {kind}")
    triples = [_as_triple(triple, f"automaton[{k}]", letters) for k, triple in enumerate(transitions)]
    if not triples:
        raise ValueError("automaton is empty: give at least one transition, or None for free switching")
    labels = list(dict.fromkeys(label for state, _, following in triples for label in (state, following)))
    by_name = {str(label): label for label in labels}
    if len(by_name) == len(labels) and sorted(by_name) == sorted(order):
        labels = [by_name[name] for name in order]
    number = {label: q for q, label in enumerate(labels)}
    arrivals: list[set[tuple[int, int]]] = [set() for _ in labels]
    for state, letter, following in triples:
        arrivals[number[following]].add((number[state], letter))
    return Automaton(tuple(map(str, labels)), tuple(tuple(sorted(into)) for into in arrivals))


def _as_triple(triple: Any, name: str, letters: int) -> tuple[Hashable, int, Hashable]:
    try:
        state, letter, following = triple
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be (state, letter, next_state), not {triple!r}") from None
    try:
        hash((state, following))
    except TypeError:
        raise TypeError(f"the states of {name} must be hashable, as strings and tuples are") from None
    if as_count(letter, f"the letter of {name}") >= letters:
        raise ValueError(
            f"the letter of {name} is {letter}, but the matrices are numbered 0 to {letters - 1}"
        )
    return state, int(letter), following
