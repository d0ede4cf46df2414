"""Labelled input, from pandas or NetworkX, put in one order. Neither package is imported."""

from collections.abc import Hashable, Iterable
from typing import Any


def comes_from(value: object, package: str) -> bool:
    """Whether ``value`` is an object of ``package``, which is not imported to find out."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def axis_labels(value: Any) -> list[Any]:
    """The labels along each axis of a DataFrame, a Series or a graph. Other values have none."""
    if comes_from(value, "networkx"):
        return [list(value)] * 2
    return list(getattr(value, "axes", ())) if comes_from(value, "pandas") else []


def label_order(labels: Iterable[Hashable], wanted: Iterable[Hashable], subject: str) -> list[int] | None:
    """The place in ``labels`` of each ``wanted`` one, or ``None`` if the two pair off by position."""
    own, other = list(labels), list(wanted)
    if own == other or len(own) != len(other):
        return None
    numbered = list(range(len(own))) in (own, other)  # default labels, which meet others by chance
    if set(own).isdisjoint(other):  # a CSV file gives numbers as the index but text as the header
        own, other = list(map(str, own)), list(map(str, other))
    places = {label: k for k, label in enumerate(own)}
    if len(places) == len(own) and places.keys() == set(other):
        return None if own == other else [places[label] for label in other]
    moved = [label for label, mine in zip(other, own, strict=True) if label in places and label != mine]
    if moved and not numbered:
        raise ValueError(
            f"{subject} have the label {moved[0]!r} in different places, and their labels do not pair off: "
            "give both the same labels, once each, or pass plain arrays to go by position"
        )
    return None


def with_columns_as_rows(value: Any, name: str) -> Any:
    """A DataFrame with its columns in the order of its rows. Any other value is returned as it is."""
    if not (comes_from(value, "pandas") and getattr(value, "ndim", 0) == 2):
        return value
    order = label_order(value.columns, value.index, f"the rows and columns of {name}")
    return value if order is None else value.take(order, axis=1)


def in_order_of(model: Any, value: Any, names: str) -> Any:
    """``value`` with its labels in the order that ``model`` is read in, if both have labels."""
    wanted = axis_labels(with_columns_as_rows(model, names))
    for axis, (own, other) in enumerate(zip(axis_labels(value), wanted, strict=False)):
        if (order := label_order(own, other, names)) is None:
            continue
        if comes_from(value, "networkx"):
            graph = value.__class__()
            graph.add_nodes_from(own[k] for k in order)
            graph.update(value)
            return graph
        value = value.take(order, axis=axis)
    return value
