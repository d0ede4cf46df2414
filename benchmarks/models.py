"""Decision processes from textbooks and papers, as the arguments of `mean_payoff`."""

from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

FIELD = Path(__file__).resolve().parents[2] / "shared" / "field" / "data"


class Model(NamedTuple):
    transitions: Any
    rewards: np.ndarray
    owner: np.ndarray
    sense: str = "max"


def _action(states: int, *moves: tuple[Any, Any]) -> Any:
    """A matrix from pairs of a next state and its chance, each given for all states or for each."""
    heads, chances = (np.concatenate([np.broadcast_to(move[k], states) for move in moves]) for k in (0, 1))
    return csr_array((chances, (np.tile(np.arange(states), len(moves)), heads)), shape=(states, states))


def _stacked(actions: list[Any], rewards: list[Any], sense: str = "max") -> Model:
    states = np.arange(actions[0].shape[0])
    paid = np.concatenate([np.broadcast_to(reward, len(states)) for reward in rewards]).astype(float)
    return Model(vstack(actions, format="csr"), paid, np.tile(states, len(actions)), sense)


def _line(states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each state, the next one up, and the next one down."""
    here = np.arange(states)
    return here, np.minimum(here + 1, states - 1), np.maximum(here - 1, 0)


def riverswim(states: int) -> Model:
    """Drift down to a small reward, or swim up to a large one (Strehl and Littman). The gain nears 6/7."""
    here, up, down = _line(states)
    actions = [_action(states, (down, 1.0)), _action(states, (up, 0.35), (down, 0.05), (here, 0.6))]
    return _stacked(actions, [0.005 * (here == 0), here == states - 1])


def service(states: int) -> Model:
    """A queue whose server has three speeds. Waiting costs, and so does speed."""
    (here, up, down), speeds = _line(states), (0.2, 0.4, 0.6)
    actions = [_action(states, (up, 0.35), (down, speed), (here, 0.65 - speed)) for speed in speeds]
    return _stacked(actions, [here + 60 * speed**3 for speed in speeds], "min")


def forest(states: int) -> Model:
    """Let a stand of trees age at the risk of fire, or cut it."""
    age, older, _ = _line(states)
    actions, oldest = [_action(states, (0, 0.1), (older, 0.9)), _action(states, (0, 1.0))], age == states - 1
    return _stacked(actions, [4 * oldest, 1.0 * (age > 0) + oldest])


def _shifted(side: int, down: int, across: int) -> np.ndarray:
    """The cell of a square grid that each cell moves to, stopping at the walls."""
    row, column = np.divmod(np.arange(side**2), side)
    return np.clip(row + down, 0, side - 1) * side + np.clip(column + across, 0, side - 1)


def two_queues(side: int) -> Model:
    """One server chooses which of two queues to serve. Waiting costs twice as much in the first."""
    here, arrivals = np.arange(side**2), [(_shifted(side, 1, 0), 0.2), (_shifted(side, 0, 1), 0.2)]
    served = [(_shifted(side, -1, 0), 0.5), (_shifted(side, 0, -1), 0.45)]
    actions = [_action(side**2, *arrivals, move, (here, 0.6 - move[1])) for move in served]
    return _stacked(actions, [2 * (here // side) + here % side] * 2, "min")


def gridworld(side: int, holes: float = 0.0, *, restart: bool = True) -> Model:
    """Cross a slippery grid to a reward in the far corner. That and holes restart the walk, or hold it."""
    here = np.arange(side**2)
    ends = (np.random.default_rng(0).random(side**2) < holes) & (here > 0) | (here == here[-1])
    steps = [(0, -1), (1, 0), (0, 1), (-1, 0)]
    to = [np.where(ends, 0 if restart else here, _shifted(side, *step)) for step in steps]
    actions = [_action(side**2, (to[k], 0.8), (to[k - 1], 0.1), (to[k - 3], 0.1)) for k in range(4)]
    return _stacked(actions, [here == here[-1]] * 4)


def _reachable(start: Hashable, actions: Callable[[Any], Iterator[tuple[float, list[Any]]]]) -> Model:
    """``actions(state)`` yields a reward and pairs of a next state and its chance."""
    numbers, states, entries, rewards, owner = {start: 0}, [start], [], [], []
    for number, state in enumerate(states):
        for reward, moves in actions(state):
            for target, chance in moves:
                if numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
                entries.append((chance, len(owner), numbers[target]))
            rewards.append(reward)
            owner.append(number)
    chances, *places = zip(*entries, strict=True)
    transitions = csr_array((chances, tuple(places)), shape=(len(owner), len(states)))
    return Model(transitions, np.array(rewards, dtype=float), np.array(owner))


def shared_coin(players: int, margin: int) -> Model:
    """A scheduler wants all players to agree on heads (Aspnes and Herlihy).

    Each player flips a coin, adds it to a shared count, and decides once that is far enough from 0.
    """
    limit = margin * players

    def turn(count: int, phase: str, coin: int) -> list[tuple[int, tuple[str, int], float]]:
        if phase == "flip":
            return [(count, ("write", side), 0.5) for side in (0, 1)]
        if phase == "write":
            return [(count + 2 * coin - 1, ("read", 0), 1.0)]
        return [(count, ("done", int(count > 0)) if abs(count) >= limit else ("flip", 0), 1.0)]

    def actions(state: Any) -> Iterator[tuple[float, list[Any]]]:
        count, own = state
        reward, active = all(coin for _, coin in own), [i for i in range(players) if own[i][0] != "done"]
        for i in active:
            yield reward, [((c, (*own[:i], new, *own[i + 1 :])), p) for c, new, p in turn(count, *own[i])]
        if not active:
            yield reward, [(state, 1.0)]

    return _reachable((0, (("flip", 0),) * players), actions)


def selfish_mining(longest: int, price: float = 0.37, power: float = 0.35) -> Model:
    """A miner may withhold blocks (Sapirshtein, Sompolinsky and Zohar). A block costs ``price``."""

    def actions(state: Any) -> Iterator[tuple[float, list[Any]]]:
        def mined(own: int, public: int) -> list[Any]:
            return [((own + 1, public), power), ((own, public + 1), 1 - power)]

        own, public = state
        yield -price * public, mined(0, 0)
        if own > public:
            yield (1 - price) * (public + 1), mined(own - public - 1, 0)
        if max(own, public) < longest:
            yield 0.0, mined(own, public)

    return _reachable((1, 0), actions)


def published(name: str) -> Model:
    """A model of the PRISM benchmark suite, from beside the checkout, or else `FileNotFoundError`."""
    with np.load(FIELD / f"{name}.npz") as file:
        shape = len(file["owner"]), file["owner"].max() + 1
        transitions = csr_array((file["data"], file["indices"], file["indptr"]), shape=shape)
        return Model(transitions, file["rewards"], file["owner"], str(file["sense"]))
