"""Random families and automata against references that share nothing with the package.

Products, enumerated, bound the value from below. From above, the certificate is read afresh in fractions.
"""

from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from eigencone import gallery
from eigencone.jsr import joint_spectral_radius, verify

exact = np.vectorize(Fraction, otypes=[object])


def random_family(rng, largest):
    shape = (rng.integers(2, 4), *[rng.integers(2, largest + 1)] * 2)
    return rng.integers(1, 4, shape) * (rng.random(shape) < rng.choice([0.15, 0.25, 0.4]))


def rate(family, word):
    """Class by class, since a repeated eigenvalue costs LAPACK half its digits."""
    matrix = reduce(np.matmul, family[list(word)].astype(float))
    count, labels = connected_components(matrix, connection="strong")
    classes = (matrix[np.ix_(labels == k, labels == k)] for k in range(count))
    return max(np.abs(np.linalg.eigvals(part)).max() for part in classes) ** (1 / len(word))


def best_short_rate(family, longest):
    products, best = family.astype(float), 0.0
    for length in range(1, longest + 1):
        powers = np.linalg.matrix_power(products, 8)  # a trace never overstates a radius, as LAPACK can
        best = max(best, powers.diagonal(axis1=1, axis2=2).max() ** (1 / (8 * length)))
        products = (products[:, None] @ family).reshape(-1, *family.shape[1:])
    return best


def in_frame(matrix, frame):
    units = np.array([Fraction(2) ** int(exponent) for exponent in frame.exponents])
    return exact(matrix[np.ix_(frame.coordinates, frame.coordinates)].astype(float)) * units[:, None] / units


def assert_true_in_fractions(certificate, family):
    if witness := certificate.witness:
        image = start = exact(witness.vector)
        for a in witness.word:
            image = image @ in_frame(family[a], witness.frame)
        assert (image >= Fraction(certificate.lower) ** len(witness.word) * start).all()
    else:
        assert certificate.lower == 0
    blocks = certificate.blocks
    assert not family[:, blocks[:, None] > blocks].any()
    sums = (family * (blocks[:, None] == blocks)).sum(axis=1).max(axis=0)
    for polytope in certificate.polytopes:
        sums[polytope.frame.coordinates] = 0
        vertices, weights = exact(polytope.vertices), polytope.weights * 2.0**polytope.frame.shift
        matrices = [in_frame(matrix, polytope.frame) for matrix in family]
        images = np.concatenate([vertices @ (m.T if polytope.transposed else m) for m in matrices])
        for image, first, last in zip(images, weights.indptr, weights.indptr[1:], strict=False):
            own = exact(weights.data[first:last])
            excess = np.maximum(image - own @ vertices[weights.indices[first:last]], 0)
            assert own.sum() + (excess / vertices.max(axis=0)).sum() <= Fraction(certificate.upper)
    assert sums.max() <= certificate.upper


@pytest.mark.parametrize("seed", range(8))
def test_random_sparse_families(seed):
    rng = np.random.default_rng(seed)
    for trial in range(40):
        family = random_family(rng, 7)
        given = [sp.csr_array(matrix) for matrix in family] if trial % 2 else family
        result = joint_spectral_radius(given)
        assert result.converged
        assert verify(result.certificate, given) == (result.lower, result.upper)
        assert result.lower <= rate(family, result.word) * (1 + 1e-12)
        assert best_short_rate(family, 5) <= result.upper
        assert_true_in_fractions(result.certificate, family)


@pytest.mark.filterwarnings("ignore::eigencone.reporting.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(4))
def test_the_hierarchy_on_random_sparse_families(seed):
    rng = np.random.default_rng(100 + seed)
    for _ in range(25):
        family = random_family(rng, 6)
        result = joint_spectral_radius(family, method="hierarchy", max_depth=2)
        reference = joint_spectral_radius(family, method="polytope")
        assert verify(result.certificate, family) == (result.lower, result.upper)
        assert result.lower <= reference.upper
        for depth, level in enumerate(result.levels):
            assert reference.lower <= level <= family.shape[1] ** (1 / (depth + 1)) * reference.upper
        assert_true_in_fractions(result.certificate, family)


def closes_a_path(automaton, schedule):
    ends = {(state, state) for state, _, _ in automaton}
    for a in schedule:
        ends = {(first, to) for first, last in ends for at, b, to in automaton if (at, b) == (last, a)}
    return any(first == last for first, last in ends)


@pytest.mark.filterwarnings("ignore::eigencone.reporting.ConvergenceWarning")
@pytest.mark.parametrize("options", [{}, {"method": "hierarchy", "max_depth": 2}], ids=["auto", "hierarchy"])
def test_random_automata(options):
    rng = np.random.default_rng(7)
    for _ in range(40):
        family = rng.integers(0, 3, (2, 3, 3))
        automaton = [tuple(triple) for triple in rng.integers(0, [3, 2, 3], (rng.integers(3, 8), 3)).tolist()]
        result = joint_spectral_radius(family, automaton=automaton, **options)
        assert result.converged or options
        assert verify(result.certificate, family, automaton=automaton[::-1]) == (result.lower, result.upper)
        paths = [
            w for size in range(1, 5) for w in product((0, 1), repeat=size) if closes_a_path(automaton, w)
        ]
        assert all(rate(family, path[::-1]) <= result.upper for path in paths)
        if paths:
            assert closes_a_path(automaton, result.schedule)
            assert result.lower <= rate(family, result.word)
        else:
            assert (result.upper, result.word) == (0, ())


def test_a_path_is_read_in_time_order():
    family = np.zeros((3, 3, 3))
    family[0, 1, 0] = family[1, 2, 1] = family[2, 0, 2] = 2
    forward = joint_spectral_radius(family, automaton=[("x", 0, "y"), ("y", 1, "z"), ("z", 2, "x")])
    backward = joint_spectral_radius(family, automaton=[("x", 2, "y"), ("y", 1, "z"), ("z", 0, "x")])
    assert forward.lower <= 2 <= forward.upper
    assert (forward.word, forward.norm) == ((0, 2, 1), None)
    assert backward.upper == 0


def test_any_labels_and_states_off_every_cycle():
    home, lost = object(), frozenset({1})
    automaton = [(None, 1, home), (home, 0, ("a", 1)), (("a", 1), 0, home), (home, 1, lost), (1, 1, "1")]
    family = [[[2.0]], [[100.0]]]
    result = joint_spectral_radius(family, automaton=iter(automaton))
    assert result.converged
    assert result.lower <= 2 <= result.upper
    assert result.word == (0, 0)
    assert verify(result.certificate, family, automaton=automaton) == (result.lower, result.upper)


def test_two_paths_with_the_same_letters_are_not_added():
    everything = list(product("pq", (0, 1), "pq"))
    result = joint_spectral_radius(gallery.golden_pair(), automaton=everything)
    assert result.converged
    assert result.lower <= (1 + 5**0.5) / 2 <= result.upper


@pytest.mark.parametrize(
    ("automaton", "error", "message"),
    [
        ([], ValueError, "automaton is empty"),
        (3, TypeError, "must be a sequence"),
        ([(0, 0)], ValueError, r"automaton\[0\] must be"),
        ([(0, 0, 0), (0, 2, 0)], ValueError, r"letter of automaton\[1\] is 2"),
        ([(0, -1, 0)], ValueError, r"letter of automaton\[0\]"),
        ([(0, "a", 0)], TypeError, r"letter of automaton\[0\]"),
        ([([], 0, 0)], TypeError, "hashable"),
    ],
)
def test_a_bad_automaton_is_named(automaton, error, message):
    with pytest.raises(error, match=message):
        joint_spectral_radius(gallery.golden_pair(), automaton=automaton)
