"""Structured decision processes beside Storm. Arguments name the rows to run, or ``scaling``."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
import stormpy

import eigencone as ec

from . import models
from .timing import duration, print_table, side_by_side, timed, warm_time

PROCESSES: dict[str, Callable[[], models.Model]] = {
    "riverswim": partial(models.riverswim, 1000),
    "service": partial(models.service, 1000),
    "forest": partial(models.forest, 100_000),
    "two_queues": partial(models.two_queues, 100),
    "gridworld": partial(models.gridworld, 60),
    "gridworld_holes": partial(models.gridworld, 60, 0.1),
    "gridworld_absorbing": partial(models.gridworld, 60, 0.05, restart=False),
    "shared_coin": partial(models.shared_coin, 3, 4),
    "selfish_mining": partial(models.selfish_mining, 95),
    **{name: partial(models.published, name) for name in ("consensus4", "wlan", "fms3", "tandem127")},
}
#: Storm's default accuracy is 1e-6, relative to the value or else to the rewards.
AGREEMENT = 1e-5


def storm(model: models.Model) -> Callable[[], Any]:
    """Storm's solve alone, for every state. A process with no choices is given to it as a chain."""
    order = np.argsort(model.owner, kind="stable")
    rows = model.transitions[order].sorted_indices().tocoo()
    count, states = rows.shape
    chooses = count > states
    groups = np.searchsorted(model.owner[order], np.arange(states)).tolist() if chooses else []
    builder = stormpy.datastructures.SparseMatrixBuilder[float](
        rows=count, columns=states, entries=rows.nnz, has_custom_row_grouping=chooses, row_groups=len(groups)
    )
    builder.add_next_values(rows.row.tolist(), rows.col.tolist(), rows.data.tolist(), groups)
    labels = stormpy.models.StateLabeling(states)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    rewards = stormpy.models.SparseRewardModel[float](
        optional_state_action_reward_vector=model.rewards[order].tolist()
    )
    parts = stormpy.models.SparseModelComponents[float](
        transition_matrix=builder.build(), state_labeling=labels, reward_models={"reward": rewards}
    )
    built = (stormpy.models.SparseMdp if chooses else stormpy.models.SparseDtmc)[float](parts)
    return partial(stormpy.model_checking, built, stormpy.parse_properties(f"R{model.sense}=? [LRA]")[0])


def races(names: list[str]) -> Iterator[list[str]]:
    ratios = []
    for name in names:
        try:
            model = PROCESSES[name]()
        except FileNotFoundError:
            yield [name, "skipped: no data", "", "", ""]
            continue
        theirs = storm(model)
        repeats = 5 if timed(theirs)[0] < 0.5 else 1
        ours, peer, result, values = side_by_side(
            partial(ec.mean_payoff, *model), theirs, repeats, pause=0.05
        )
        assert result.converged
        gains = [values.get_value(state) for state in range(len(result.gain))]
        np.testing.assert_allclose(result.gain, gains, rtol=AGREEMENT, atol=AGREEMENT, err_msg=name)
        ratios.append(peer / ours)
        yield [name, f"{len(gains):,}", duration(ours), duration(peer), f"**{ratios[-1]:.2f}**"]
    if ratios:
        yield ["geometric mean", "", "", "", f"**{geometric_mean(ratios):.2f}**"]


def scaling() -> Iterator[list[str]]:
    before = None
    for states in (10**3, 10**4, 10**5, 10**6):
        seconds, result = warm_time(partial(ec.mean_payoff, *models.riverswim(states)), repeats=3)
        assert result.converged
        yield [f"{states:,}", duration(seconds), f"{seconds / before:.1f}" if before else ""]
        before = seconds


if __name__ == "__main__":
    wanted = sys.argv[1:] or [*PROCESSES, "scaling"]
    if unknown := set(wanted) - {*PROCESSES, "scaling"}:
        sys.exit(f"there is no row {min(unknown)!r}; choose from {', '.join(PROCESSES)}, scaling")
    if names := [name for name in wanted if name != "scaling"]:
        print_table(["process", "states", "eigencone", "Storm", "speed-up"], races(names))
    if "scaling" in wanted:
        print_table(["states of riverswim", "time", "against a tenth of the size"], scaling())
