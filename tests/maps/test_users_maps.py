"""Users' classes, functions and solvers cannot make a bracket false by accident."""

import warnings
from fractions import Fraction

import exact
import numpy as np
import pytest

import eigencone as ec

A = np.array([[1.0, 2], [3, 4]])
ROOT = (5 + 33**0.5) / 2
TRIANGULAR = np.array([[1.0, 1, 0], [0, 3, 1], [0, 0, 2]])


def holds(s, value):
    return s.lower * (1 - 1e-15) <= value <= s.upper * (1 + 1e-15)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
        return call(*arguments, **options)


@pytest.mark.parametrize("method", ["__call__", "apply"])
@pytest.mark.parametrize("name", ec.gallery.PROBLEMS)
def test_a_subclass_is_solved_by_its_own_values(name, method):
    problem = ec.gallery.PROBLEMS[name](3)
    f, value = problem.map, problem.value or ec.solve(problem.map).eigenvalue
    inherited = getattr(type(f), method)

    def changed(self, x):
        return inherited(self, x) + 10 if self.additive else 10 * inherited(self, x)

    f.__class__ = type("Changed", (type(f),), {method: changed})
    s = quietly(ec.solve, f, max_iter=500)
    expected = value + 10 if f.additive else 10 * value
    assert s.lower - 1e-8 <= expected <= s.upper + 1e-8
    assert s.converged or name == "jordan-chain"


def test_a_subclass_may_add_arcs_to_its_parents_graph():
    class Closed(ec.LinearMap):
        def apply(self, x):
            return super().apply(x) + 5 * x[::-1]

    f = Closed(TRIANGULAR)
    ec.testing.check_map(f, trials=5)
    root = np.linalg.eigvals(TRIANGULAR + 5 * np.eye(3)[::-1]).real.max()
    assert holds(ec.solve(f), root)
    assert holds(ec.solve(ec.compose(f, f)), root**2)
    assert len(ec.structure(f).classes) == 1
    with pytest.raises(TypeError, match="needs a map with a Jacobian"):
        ec.solve(f, ec.Newton())


def test_a_subclass_that_only_counts_its_calls_keeps_its_jacobian():
    class Counting(ec.LinearMap):
        calls = 0

        def __call__(self, x):
            self.calls += 1
            return super().__call__(x)

    f = Counting(A)
    assert holds(ec.solve(f, ec.Newton()), ROOT)
    assert f.calls > 2


def test_the_rule_holds_between_a_users_own_classes():
    class Shift:
        dim, additive = 1, True

        def __call__(self, x):
            return x + 1

        def growth(self, y):
            return np.ones(1), np.zeros(1)

    class Further(Shift):
        def __call__(self, x):
            return x + 1.00001

    assert ec.solve(Shift()).lower == ec.solve(Shift()).upper == 1
    assert holds(ec.solve(Further()), 1.00001)


def model(**attributes):
    return type("Model", (), {"dim": 2, "__call__": lambda self, x: A @ x, **attributes})()


@pytest.mark.parametrize(
    "unrelated",
    [
        {"growth": lambda self: 1.02},
        {"growth": lambda self, years: 1.02**years},
        {"growth": lambda self, years: [1.02**t for t in range(years)]},
        {"graph": lambda self, ax: None},
        {"jacobian": lambda self, x, t: A},
        {"additive": lambda self: False},
        {"rounding": "half up"},
    ],
)
def test_a_name_that_means_something_else_is_passed_over(unrelated):
    assert holds(ec.solve(model(**unrelated)), ROOT)
    if "additive" not in unrelated:
        assert holds(ec.solve(type("Mine", (ec.LinearMap,), unrelated)(A)), ROOT)


@pytest.mark.parametrize(
    ("unrelated", "solver", "message"),
    [
        ({"growth": lambda self, x: (x + 1, x + 2)}, None, "disagrees with its method growth"),
        ({"choices": lambda self: ["red", "green"]}, ec.PolicyIteration(), r"choices\(\) must be"),
        ({"log_jacobian": lambda self, y: 0.5}, ec.Newton(), r"log_jacobian\(y\) must be"),
        ({"rounding": 2}, None, "rounding is a relative error"),
    ],
)
def test_a_name_that_could_be_mistaken_is_refused(unrelated, solver, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ec.solve(model(**unrelated), solver)


def solver(steps):
    return type("Mine", (), {"steps": staticmethod(steps)})()


def test_a_point_from_an_earlier_problem_is_evaluated_again():
    remembered = []

    def steps(point):
        remembered.append(point)
        point = remembered[0]
        yield point
        yield from ec.ProjectiveKM().steps(remembered[-1])

    ec.solve(ec.LinearMap(A), solver(steps))
    assert holds(ec.solve(ec.LinearMap(100 * A), solver(steps)), 100 * ROOT)
    assert all(
        holds(step, 100 * ROOT)
        for step, _ in zip(ec.iterate(ec.LinearMap(100 * A), solver(steps)), range(5), strict=False)
    )
    with pytest.raises(ValueError, match="another map"):
        ec.solve(ec.LinearMap(TRIANGULAR), solver(steps))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda point: point.on(np.array([True, False])), "another map"),
        (lambda point: point.log, "must yield points"),
        (lambda point: setattr(point, "lower", 6.9), "bounded by the map's values"),
    ],
)
def test_what_is_no_point_of_the_map_is_refused(step, message):
    with pytest.raises((ValueError, TypeError, AttributeError), match=message):
        ec.solve(ec.LinearMap(A), solver(lambda point: map(step, [point])))


@pytest.mark.parametrize("share", [-3, -0.5, 2, 40])
def test_any_share_leaves_the_bracket_true(share):
    def steps(point):
        while True:
            yield (point := point.toward_image(share))

    s = quietly(ec.solve, ec.LinearMap(1e-200 * A), solver(steps), max_iter=300)
    assert exact.row_choice_lies_in(s.lower, s.upper, 1e-200 * A, [0, 1], ["max"] * 2)


def test_writing_to_a_point_does_not_move_the_bounds_of_a_class():
    def steps(point):
        while True:
            following = point.toward_image(0.5)
            following.growth[:] = 100
            yield following
            point = following.at(following.log)

    W = np.array([[1, 5, -np.inf], [0, 1, 0], [-np.inf, -np.inf, 2]])
    s = quietly(ec.solve, ec.MaxPlusMap(W), solver(steps), max_iter=100)
    assert s.lower <= 2.5 <= s.upper


SHORT = {
    "array": lambda M: lambda x: M @ x.astype(M.dtype),
    "list": lambda M: lambda x: [np.float64(M[0] @ x), *(M[1:] @ x.astype(M.dtype))],
}


@pytest.mark.parametrize("form", SHORT)
@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("seed", range(10))
def test_a_short_type_gets_its_own_allowance(seed, dtype, form):
    M = np.random.default_rng(seed).random((20, 20)).astype(dtype)
    f, root = ec.FunctionMap(SHORT[form](M), 20), np.linalg.eigvals(M.astype(float)).real.max()
    with pytest.warns(ec.ConvergenceWarning, match=f"returns {np.dtype(dtype)}"):
        s = ec.solve(f)
    assert s.lower <= root <= s.upper <= s.lower * (1 + 60 * np.finfo(dtype).eps)
    assert s.evaluations < 50
    assert ec.solve(f, tol=100 * float(np.finfo(dtype).eps)).converged


@pytest.mark.parametrize("seed", range(10))
def test_a_short_type_counts_in_combinations_and_additive_maps(seed):
    M = np.random.default_rng(seed).random((20, 20)).astype(np.float32)
    root, f = np.linalg.eigvals(M.astype(float)).real.max(), ec.FunctionMap(SHORT["array"](M), 20)
    assert holds(quietly(ec.solve, ec.maximum(f, ec.LinearMap(M / 2))), root)
    assert holds(quietly(ec.solve, ec.compose(f, f)), root**2)
    g = ec.FunctionMap(lambda y: np.log(M @ np.exp(y.astype(np.float32))), 20, additive=True)
    assert holds(quietly(ec.solve, g), np.log(root))


@pytest.mark.parametrize("x0", [None, [1, 1e-44], [1, 1e-66], [1, 1e-200]])
@pytest.mark.parametrize(
    "M",
    [[[1, 1e30], [0, 2]], [[0, 1e-30], [1e-12, 0]], [[2e-42, 3e-43], [1e-42, 0]], [[0, 1e30], [1e-36, 0]]],
)
def test_underflow_in_a_short_type_is_allowed_for(M, x0):
    M = np.array(M, dtype=np.float32)
    s = quietly(ec.solve, ec.FunctionMap(SHORT["array"](M), 2), x0=x0, max_iter=200)
    assert exact.row_choice_lies_in(s.lower, s.upper, M, [0, 1], ["max"] * 2)


@pytest.mark.parametrize("additive", [False, True])
def test_a_declared_rounding_widens_the_bracket(additive):
    def func(x):
        return x + 3 * (1 + 9e-7) if additive else 3 * (1 + 9e-7) * x

    with pytest.warns(ec.ConvergenceWarning, match="rounding error"):
        s = ec.solve(ec.FunctionMap(func, 2, additive=additive, rounding=1e-6))
    assert s.lower <= 3 <= s.upper < 3.00001
    with pytest.raises(ValueError, match="not homogeneous"):
        ec.solve(ec.FunctionMap(np.square, 2, additive=additive, rounding=1e-6))


def test_a_declared_rounding_holds_for_values_that_need_logarithms():
    lower, upper = ec.collatz_wielandt(
        ec.FunctionMap(lambda x: 1e305 * (1 + 9e-7) * x, 1, rounding=1e-6), [1]
    )
    assert lower <= 1e305 <= upper


@pytest.mark.parametrize("factor", [1 / 3, 0.1, 0.7, 1e-300 / 7, 1e305 / 7])
@pytest.mark.parametrize("seed", range(5))
def test_a_function_that_rounds_once_gets_a_true_bracket(seed, factor):
    x = np.random.default_rng(seed).random((40, 1)) + 0.1
    for start in x:
        lower, upper = ec.collatz_wielandt(ec.FunctionMap(lambda x: np.roll(x, 1) * factor / 3, 1), start)
        assert lower <= Fraction(factor) / 3 <= upper
        lower, upper = ec.collatz_wielandt(ec.FunctionMap(lambda x: x + factor / 3, 1, additive=True), start)
        assert lower <= Fraction(factor) / 3 <= upper
