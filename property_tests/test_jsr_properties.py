"""Laws of the joint spectral radius, which true brackets must respect whether or not they close."""

import sys
import warnings
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from exact import exceeds_radius
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from eigencone.jsr import joint_spectral_radius, verify

pytestmark = pytest.mark.filterwarnings("ignore::eigencone.reporting.ConvergenceWarning")
few = settings(max_examples=40, deadline=None, derandomize=True)

ORDINARY = st.sampled_from([0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 0.3, 3.7])
WILD = st.just(0.0) | st.floats(1e-270, 1e270) | st.sampled_from([1.0, 1e-270, 1e270, 1e-20])
EXTREME = st.sampled_from([5e-324, 1.5e-323, sys.float_info.min, 1e308, sys.float_info.max])
ANY = (
    st.just(0.0) | EXTREME | st.builds(np.ldexp, st.floats(1, 2, exclude_max=True), st.integers(-1074, 1023))
)
rational = np.frompyfunc(Fraction, 1, 1)


def families(entries=ORDINARY):
    shapes = st.tuples(st.integers(1, 3), st.integers(1, 4)).map(lambda size: (*size, size[1]))
    return arrays(np.float64, shapes, elements=entries, fill=st.nothing())


def bracket(family, **options):
    result = joint_spectral_radius(family, **({"time_limit": 0.5} | options))
    return verify(result.certificate, family, automaton=options.get("automaton"))


def meet(first, second):
    return first[0] <= second[1] and second[0] <= first[1]


@few
@given(families() | families(WILD), st.integers(0, 3))
def test_the_methods_agree(family, depth):
    assert meet(bracket(family, method="polytope"), bracket(family, method="hierarchy", max_depth=depth))


@few
@given(families(), st.integers(-800, 800), st.data())
def test_a_change_of_units_scales_it(family, power, data):
    units = data.draw(arrays(np.int64, family.shape[1], elements=st.integers(-100, 100)))
    changed = np.ldexp(family, power + units[:, None] - units)
    assert meet(np.ldexp(bracket(family), power), bracket(changed))


@few
@given(families())
def test_transposing_keeps_it(family):
    assert meet(bracket(family), bracket(family[::-1].transpose(0, 2, 1)))


@few
@given(families(st.sampled_from([0.0, 0.0, 1.0, 2.0])))
def test_the_products_of_two_square_it(family):
    assert meet(
        np.square(bracket(family)), bracket([first @ second for first in family for second in family])
    )


@few
@given(families(), st.data())
def test_a_constraint_cannot_raise_it(family, data):
    transition = st.tuples(st.integers(0, 2), st.integers(0, len(family) - 1), st.integers(0, 2))
    automaton = data.draw(st.lists(transition, min_size=1, max_size=6))
    assert bracket(family, automaton=automaton)[0] <= bracket(family)[1]


@few
@given(families() | families(WILD))
def test_no_evidence_proves_a_false_claim(family):
    result = joint_spectral_radius(family, time_limit=0.5)
    above, below = np.nextafter(result.upper, np.inf), np.nextafter(result.lower, -np.inf)
    for claim in ({"lower": above, "upper": np.inf}, {"lower": -1.0, "upper": below}):
        with pytest.raises(ValueError, match="fails"):
            verify(replace(result.certificate, **claim), family)


@st.composite
def rescaled_families(draw):
    """Ordinary families in extreme units, where no one entry decides the radius."""
    family = draw(families())
    units = draw(arrays(np.int64, family.shape[1], elements=st.just(0) | st.integers(-500, 500)))
    power = draw(st.sampled_from([-1074, -1060, -1022, 1020, 1022]) | st.integers(-1074, 1022))
    return np.ldexp(family, np.clip(power + units[:, None] - units, -1074, 1022))


def exact_upper_bound(certificate, family):
    """The bound that the evidence gives by the formulas of the manual, with no rounding."""
    blocks, bounds = certificate.blocks, {}
    assert not family[:, blocks[:, None] > blocks].any()
    for label in set(blocks):
        bounds[label] = family[:, blocks == label][:, :, blocks == label].sum(axis=1).max()
    for polytope in certificate.polytopes:
        own = polytope.frame.coordinates
        units = np.array([Fraction(2) ** e for e in polytope.frame.exponents.tolist()])
        framed = family[:, own][:, :, own] * units[:, None] / units
        vertices, scale = rational(polytope.vertices), Fraction(2) ** polytope.frame.shift
        images = np.concatenate([vertices @ (B.T if polytope.transposed else B) for B in framed])
        weights = rational(polytope.weights.toarray()) * scale
        excess = np.maximum(images - weights @ vertices, 0) / vertices.max(axis=0)
        bounds[blocks[own[0]]] = (weights.sum(axis=1) + excess.sum(axis=1)).max()
    return max(bounds.values())


@settings(max_examples=3 * settings().max_examples)
@example(np.array([[[3e-321]]]), "auto", 1e-3)  # tol * upper rounds up to the width of the bracket
@given(
    families(ANY) | families(EXTREME | ORDINARY) | rescaled_families(),
    st.sampled_from(["auto", "hierarchy", "polytope"]),
    st.sampled_from([1e-3, 1e-9, 1e-13]),
)
def test_every_field_is_true_over_the_whole_range_of_floats(family, method, tol):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = joint_spectral_radius(family, method=method, tol=tol, max_depth=2, time_limit=0.2)
    assert verify(result.certificate, family) == (result.lower, result.upper)
    assert [w.category.__name__ for w in caught] == ["ConvergenceWarning"] * (not result.converged)

    exact, lower, word = rational(family), Fraction(result.lower), result.word
    assert not exceeds_radius(lower ** len(word), reduce(np.matmul, exact[list(word)]))
    assert all(word < word[k:] + word[:k] for k in range(1, len(word)))
    assert list(result.levels) == sorted(result.levels, reverse=True)
    assert all(level >= result.upper for level in result.levels)
    if result.upper == np.inf:
        assert not result.converged
        return
    upper = Fraction(result.upper)
    assert result.converged == (upper - lower <= Fraction(tol) * upper)
    assert exact_upper_bound(result.certificate, exact) <= upper
