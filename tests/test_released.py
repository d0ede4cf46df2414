"""What version 0.1 promised: its import paths, and the results that it pickled."""

import importlib
import pickle
from pathlib import Path

import pytest

import eigencone as ec

HOMES = {
    "geometry": "collatz_wielandt hilbert_distance thompson_distance",
    "point": "Point",
    "problems.centrality": "Centrality hypergraph_centrality",
    "problems.cycles": "CycleMean cycle_mean",
    "problems.eigenpair": "h_eigenpair",
    "problems.payoff": "MeanPayoff mean_payoff",
    "protocols": "MonotoneHomogeneousMap Solver",
    "reporting": "ConvergenceWarning Interrupted",
    "solution": "Solution",
    "solvers.policy": "PolicyIteration SpectralSimplex",
    "maps.combinators": "compose maximum minimum power_mean",
}


@pytest.mark.parametrize("home", HOMES)
def test_an_old_path_leads_to_the_same_object(home):
    module = importlib.import_module(f"eigencone.{home}")
    assert all(getattr(module, name) is getattr(ec, name) for name in HOMES[home].split())


def test_pickled_results_open():
    results = pickle.loads((Path(__file__).with_name("data") / "results-0.1.pickle").read_bytes())
    assert [repr(result) for result, _ in results] == [text for _, text in results]
    assert ec.solve(ec.LinearMap([[1, 2], [3, 4]]), x0=results[0][0]).iterations == 0
    assert results[-1][0].vector.tolist() == [1, 1]


def test_dir_shows_only_what_is_public():
    assert set(dir(ec)) == {*ec.__all__, "__version__", "bounds", "distributed", "plot", "testing"}


def test_a_class_may_inherit_the_protocol_and_set_dim():
    class Mine(ec.MonotoneHomogeneousMap):
        def __init__(self):
            self.dim = 1

        def __call__(self, x):
            return 2 * x

    assert ec.solve(Mine()).eigenvalue == pytest.approx(2)
