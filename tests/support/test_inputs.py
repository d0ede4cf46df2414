"""Input reaches the solvers as the user meant it, or is refused with the entry and the cause."""

import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sparse

import eigencone as ec
from eigencone._support.inputs.matrices import as_family, as_matrix
from eigencone._support.inputs.reals import as_real

ODD = 2**53 + 3
WIDE = np.finfo(np.longdouble).maxexp > 1024
A = np.array([[1.0, 7, 0.5], [2, 3, 9], [4, 0.25, 5]])
FRAME = pd.DataFrame(A, index=list("abc"), columns=list("abc"))
SQUARE = {
    "linear": lambda M: ec.solve(ec.LinearMap(M)),
    "max-plus": lambda M: ec.solve(ec.MaxPlusMap(M)),
    "min-plus": lambda M: ec.solve(ec.MinPlusMap(M)),
    "max-times": lambda M: ec.solve(ec.MaxTimesMap(M)),
    "tensor": ec.h_eigenpair,
    "cycle": ec.cycle_mean,
    "transit": lambda M: ec.cycle_mean(A.T, transit=M),
    "family": lambda M: ec.joint_spectral_radius([M]),
    "hierarchy": lambda M: ec.solve(ec.HierarchyMap([M], 1)),
}
MATRIX = SQUARE | {
    "rows": lambda M: ec.RowChoiceMap(M, [0, 1, 2]),
    "transitions": lambda M: ec.mean_payoff(M, [0, 0, 0], [0, 1, 2]),
    "verify": lambda M: ec.verify(ec.joint_spectral_radius([np.eye(3)]).certificate, [M]),
}
VECTOR = {
    "rewards": lambda v: ec.mean_payoff(np.eye(3), v, [0, 1, 2]),
    "owner": lambda v: ec.RowChoiceMap(A, v),
    "x0": lambda v: ec.solve(ec.LinearMap(A), x0=v),
    "edge weights": lambda v: ec.hypergraph_centrality([(0, 1), (1, 2), (2, 0)], v),
    "mean weights": lambda v: ec.power_mean([ec.LinearMap(A)] * 3, 2, v),
}
CHANGED = {
    "integer": (ODD, "an integer that float64 would round"),
    "NumPy integer": (np.uint64(2**64 - 1), "an integer"),
    "long integer": (10**30, "an integer"),
    "whole fraction": (Fraction(ODD), "an integer"),
    "whole decimal": (Decimal(ODD), "an integer"),
    "huge integer": (10**5000, "too large"),
    "huge fraction": (Fraction(10**400, 3), "too large"),
    "huge decimal": (Decimal("-1e400"), "too large"),
    "tiny fraction": (Fraction(1, 10**400), "too small"),
    "subnormal fraction": (Fraction(1, 10**320), "too small"),
    "tiny decimal": (Decimal("1e-400"), "too small"),
    "mask": (np.ma.masked, "masked"),
}
if WIDE:
    CHANGED["huge long double"] = np.longdouble("1e400"), "too large"
    CHANGED["tiny long double"] = np.longdouble("1e-400"), "too small"
    CHANGED["whole long double"] = np.longdouble(2**53) + 3, "an integer"


def each(name, table):
    return pytest.mark.parametrize(name, table.values(), ids=table)


def ends(result):
    return result.lower, result.upper


@each("change", CHANGED)
def test_a_number_that_would_change_is_refused_everywhere(change):
    number, cause = change
    for call in MATRIX.values():
        with pytest.raises(ValueError, match=rf"\[1, 2\] is {cause}"):
            call([[1, 0.5, 1], [1, 1, number], [1, 1, 1]])
    for call in VECTOR.values():
        with pytest.raises(ValueError, match=rf"\[2\] is {cause}"):
            call([0, 1.0, number])
    for call in (ec.LinearMap, ec.cycle_mean):
        with pytest.raises(ValueError, match=rf"\[1\] is {cause}"):
            call(nx.DiGraph([(0, 1, {"weight": 0.5}), (1, 0, {"weight": number})]))
    if cause != "masked":
        with pytest.raises(ValueError, match=f"lower is {cause}"):
            ec.verify(replace(ec.joint_spectral_radius([A]).certificate, lower=number), [A])


@pytest.mark.parametrize(
    "store",
    [
        np.array,
        sp.coo_array,
        sp.csr_array,
        sp.csc_matrix,
        sparse.COO.from_numpy,
        pd.DataFrame,
        lambda M: pd.DataFrame(M).astype({0: float}),
        lambda M: pd.DataFrame(M).astype("Int64"),
        lambda M: [M[0] / 2, M[1], M[2]],
    ],
)
def test_a_large_integer_is_found_in_any_storage(store):
    M = np.ones((3, 3), dtype=np.int64)
    M[1, 2] = ODD
    for call in MATRIX.values():
        with pytest.raises(ValueError, match=r"\[1, 2\] is an integer that float64 would round"):
            call(store(M))


def test_numbers_that_floats_can_stand_for_are_taken():
    exact = [2**53, -(2**63), 2**1000, Fraction(1, 2**1074), Decimal("-inf"), np.longdouble(5e-324), 1e300, 0]
    near = [0.1, Fraction(1, 3), Decimal("0.1"), Decimal("1e30"), Fraction(10**30, 3), np.longdouble(1) / 3]
    for numbers in (exact, near, *([number] for number in exact + near)):
        assert as_real(numbers, "x").tolist() == [float(number) for number in numbers]
    assert ec.solve(ec.LinearMap(A), time_limit=sys.maxsize, tol=Fraction(1, 10**6)).converged
    assert as_real([ODD, -(10**400)], "f(x)", rounded=True).tolist() == [float(ODD), -np.inf]
    assert as_real(A, "A") is A


@each("call", MATRIX)
def test_a_mask_in_a_list_of_rows_is_refused(call):
    with pytest.raises(ValueError, match=r"\[1, 2\] is masked: fill"):
        call(list(np.ma.masked_equal(A, 9)))


def test_masked_edges_are_refused():
    padded = np.ma.masked_equal([[0, 1, 2], [2, 3, -1]], -1)
    for edges in (padded, padded.astype(float), list(padded), [list(edge) for edge in padded]):
        with pytest.raises(ValueError, match=r"edges\[1, 2\] is masked: give short edges"):
            ec.hypergraph_centrality(edges)
    assert list(ec.hypergraph_centrality(np.ma.array(padded.data)).scores) == [-1, 0, 1, 2, 3]


@each("call", SQUARE)
def test_columns_are_matched_to_rows_by_label(call):
    from_csv = pd.DataFrame(A, index=[5, 6, 7], columns=["5", "6", "7"])
    for frame in (FRAME, pd.DataFrame(A), from_csv):
        assert ends(call(frame.iloc[:, [2, 0, 1]])) == pytest.approx(ends(call(A)), rel=1e-8)


@pytest.mark.parametrize(
    ("index", "columns"), [(None, None), ("abc", None), ("abc", "zyx"), (None, [1, 2, 3]), ("aab", "aab")]
)
def test_other_labels_go_by_position(index, columns):
    frame = pd.DataFrame(A, index=index and list(index), columns=columns and list(columns))
    assert np.array_equal(as_family([frame, frame]), [A, A])


@pytest.mark.parametrize(("index", "columns"), [("abc", "bcd"), ("aab", "aba")])
def test_labels_that_do_not_pair_off_are_refused(index, columns):
    with pytest.raises(ValueError, match=r"rows and columns of A have the label .* in different places"):
        ec.LinearMap(pd.DataFrame(A, index=list(index), columns=list(columns)))


def test_states_in_two_orders_leave_the_owner_unclear():
    with pytest.raises(ValueError, match=r"pass rows\[rows\.index\]"):
        ec.RowChoiceMap(FRAME[list("cab")], [0, 1, 2])


def test_a_family_is_read_in_the_order_of_its_first_labels():
    shuffled = FRAME.loc[list("cab"), list("cab")]
    graph = nx.from_pandas_adjacency(shuffled, create_using=nx.DiGraph)
    for matrix in as_family([A, FRAME[list("bca")], shuffled, shuffled[list("bac")], graph]):
        assert np.array_equal(matrix.toarray(), A)
    assert list(graph) == list(shuffled) == list("cab")
    with pytest.raises(ValueError, match=r"matrices\[0\] and matrices\[1\] have the label 'b'"):
        as_family([FRAME, pd.DataFrame(A, index=list("bcd"), columns=list("bcd"))])


def test_transit_is_matched_to_the_weights():
    times = FRAME.T.loc[list("cab"), list("bca")]
    for W in (FRAME, nx.from_pandas_adjacency(FRAME, create_using=nx.DiGraph)):
        assert ec.cycle_mean(W, transit=times).value == ec.cycle_mean(A, transit=A.T).value


def test_rewards_and_owner_are_matched_to_the_transitions():
    moves = pd.DataFrame([[1, 0], [0, 1], [0, 1]], index=["stay", "go", "rest"], columns=["a", "b"])
    rewards, owner = pd.Series({"rest": 1, "stay": 5, "go": 9}), pd.Series({"rest": 1, "go": 0, "stay": 0})
    assert ec.mean_payoff(moves, rewards, owner).gain.tolist() == [5, 1]
    assert ec.RowChoiceMap(moves, owner)([3, 2]).tolist() == [3, 2]


def test_weights_are_matched_to_labelled_edges():
    edges, weights = pd.Series({"e": (0, 1), "f": (1, 2)}), pd.Series({"f": 4.0, "e": 3.0})
    scores = ec.hypergraph_centrality(edges, weights).scores
    assert scores == pytest.approx({0: 3 / 12, 1: 5 / 12, 2: 4 / 12})


def duplicated(terms, layout):
    """A matrix whose entry ``[1, 1]`` is the sum of the terms."""
    data, columns = np.array([0.25, 0.25, *terms]), [0, 0] + [1] * len(terms)
    return sp.csr_array((data, columns, [0, 2, len(data)]), shape=(2, 2)).asformat(layout)


@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
@pytest.mark.parametrize(
    "terms", [[0.1, 0.2], [2**53, 1], [1] + [2**-53] * 5000, [1e16, 1, -1e16], [2**53] + [1] * 999], ids=len
)
def test_duplicates_are_summed_exactly(terms, layout):
    matrix, total = duplicated(terms, layout), sum(map(Fraction, terms))
    assert as_matrix(matrix, "A", summed=True).toarray().tolist() == [[0.5, 0], [0, float(total)]]
    results = [ec.solve(f) for f in (ec.LinearMap(matrix), ec.RowChoiceMap(matrix, [0, 1]))]
    for result in (*results, ec.joint_spectral_radius([matrix])):
        assert result.lower <= max(total, Fraction(1, 2)) <= result.upper


@pytest.mark.parametrize("layout", ["coo", "csr"])
def test_duplicates_that_overflow_are_refused(layout):
    matrix = duplicated([1e308, 1e308], layout)
    for call in (lambda M: ec.joint_spectral_radius([M]), lambda M: ec.RowChoiceMap(M, [0, 1])):
        with pytest.raises(ValueError, match=r"duplicates of \S+\[1, 1\] overflow"):
            call(matrix)


def test_small_integer_duplicates_do_not_wrap_around():
    matrix = sp.coo_array((np.array([200, 200], dtype=np.uint8), ([0, 0], [0, 0])))
    assert as_matrix(matrix, "A").toarray() == 400
