"""The strategies draw what they say, and reach the hard cases."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, find, given, settings
from hypothesis import strategies as st

import eigencone as ec
from eigencone.testing import strategies

few = settings(
    max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
search = settings(few, max_examples=2000, phases=[Phase.generate])


@few
@given(st.sampled_from(strategies.PATTERNS), st.integers(2, 6), st.data())
def test_a_pattern_is_what_it_says(pattern, n, data):
    family = data.draw(strategies.families(n, pattern=pattern))
    tensor = data.draw(strategies.tensors(n, order=3, pattern=pattern))
    for f in (ec.LinearMap(family.sum(axis=0)), ec.TensorMap(tensor)):
        found = ec.structure(f)
        assert pattern == "sparse" or found.irreducible == (pattern != "reducible")
        assert pattern != "periodic" or found.period > 1
    assert pattern != "positive" or (family.all() and tensor.all())


@few
@given(st.booleans(), st.integers(1, 6), st.data())
def test_maps_have_the_size_and_kind_asked_for(additive, n, data):
    f = data.draw(strategies.maps(dim=st.just(n), additive=additive))
    assert (f.dim, f.additive) == (n, additive)


@pytest.mark.parametrize(
    "wanted",
    [
        lambda A: len(np.unique(A)) >= 12,
        lambda A: A.all() and len(np.unique(A)) == 2,
        lambda A: A.max() > 1e10 * A.min(where=A > 0, initial=np.inf),
        lambda A: not A.any(axis=1).all(),
    ],
    ids=["generic", "tied", "badly scaled", "a zero row"],
)
def test_the_hard_cases_are_drawn(wanted):
    assert find(strategies.matrices(4), wanted, settings=search).shape == (4, 4)


def test_no_spread_keeps_entries_near_one():
    @few
    @given(strategies.vectors(spread=0))
    def near_one(x):
        assert ((x >= 1) & (x < 10)).all()

    near_one()


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (strategies.maps("cubic"), "kind must be one of"),
        (strategies.maps("linear", additive=True), "kind must be one of"),
        (strategies.matrices(pattern="dense"), "pattern must be one of"),
        (strategies.vectors(0), "dim must be at least 1"),
    ],
)
def test_bad_input(strategy, message):
    with pytest.raises(ValueError, match=message):
        find(strategy, lambda _: True, settings=search)
