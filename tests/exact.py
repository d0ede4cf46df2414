"""References in rational arithmetic, which share nothing with the package."""

import itertools
from fractions import Fraction

import numpy as np

#: Far below any float, so that it only turns a weak inequality into a strict one.
HAIR = Fraction(1, 10**400)


def eliminate(rows):
    """Gaussian elimination in place with no exchanges. False at the first pivot that is not positive."""
    for k, pivot in enumerate(rows):
        if pivot[k] <= 0:
            return False
        for row in rows:
            if row is not pivot and row[k]:
                factor = row[k] / pivot[k]
                row[:] = [a - factor * b for a, b in zip(row, pivot, strict=True)]
    return True


def exceeds_radius(bound, matrix):
    """Whether ``bound > rho(matrix)``: just then all leading minors of ``bound I - matrix`` are positive."""
    n = len(matrix)
    return eliminate([[bound * (i == j) - Fraction(matrix[i][j]) for j in range(n)] for i in range(n)])


def policy_pairs(owner, senses):
    """For each policy of the minimiser, every policy that the maximiser can complete it to."""
    options = [np.flatnonzero(np.asarray(owner) == i).tolist() for i in range(len(senses))]
    fixed = [
        [[k] for k in own] if sense == "min" else [own] for own, sense in zip(options, senses, strict=True)
    ]
    return [list(itertools.product(*left)) for left in itertools.product(*fixed)]


def row_choice_lies_in(lower, upper, rows, owner, senses):
    """Whether the value of an entropy game, the min-max of its policies' radii, lies in the bracket."""
    rows, pairs = np.asarray(rows, dtype=float).tolist(), policy_pairs(owner, senses)

    def exceeds(bound):
        return any(all(exceeds_radius(bound, [rows[k] for k in policy]) for policy in left) for left in pairs)

    return not exceeds(Fraction(lower)) and (upper == np.inf or exceeds(Fraction(upper) + HAIR))


def hierarchy_rows(matrices, depth):
    """The rows and owners of T^d, straight from its definition."""
    p, n = len(matrices), len(matrices[0])
    words = list(itertools.product(range(p), repeat=depth))
    rows, owner = [], []
    for (r, word), (a, matrix), i in itertools.product(enumerate(words), enumerate(matrices), range(n)):
        row = np.zeros((n, len(words)))
        row[:, r] = np.asarray(matrix)[:, i]
        rows.append(row.ravel())
        owner.append(i * len(words) + words.index((*word, a)[1:]))
    return np.array(rows), owner


def chain_gain(transitions, rewards, digits=80):
    """The gain of each state, as the value at the discount ``10 ** -digits``. That times the bias is lost."""
    n, discount = len(rewards), Fraction(1, 10**digits)
    system = []
    for i, (row, reward) in enumerate(zip(transitions, rewards, strict=True)):
        scale = (1 - discount) / sum(map(Fraction, row))
        system.append([(i == j) - scale * Fraction(row[j]) for j in range(n)] + [discount * Fraction(reward)])
    eliminate(system)
    return [row[-1] / row[i] for i, row in enumerate(system)]


def game_gains(transitions, rewards, owner, senses, digits=80):
    """The value of each state of a stochastic game, and the gains of every policy."""
    transitions, rewards = np.asarray(transitions, dtype=float), np.asarray(rewards, dtype=float)
    pairs = policy_pairs(owner, senses)
    gains = {
        policy: chain_gain(transitions[list(policy)].tolist(), rewards[list(policy)].tolist(), digits)
        for left in pairs
        for policy in left
    }
    states = range(len(senses))
    return [min(max(gains[policy][i] for policy in left) for left in pairs) for i in states], gains


def simple_cycles(tails, heads):
    """Every simple cycle of a multigraph, as a list of arcs."""

    def extend(path):
        start, here = tails[path[0]], heads[path[-1]]
        if here == start:
            yield path
        elif here > start and here not in [tails[k] for k in path]:
            for k in range(len(tails)):
                if tails[k] == here:
                    yield from extend([*path, k])

    return [cycle for k in range(len(tails)) for cycle in extend([k])]


def closure(dim, tails, heads):
    """Which nodes each node reaches, itself included."""
    reach = np.eye(dim, dtype=int)
    reach[tails, heads] = 1
    return np.linalg.matrix_power(reach.astype(float), dim) > 0
