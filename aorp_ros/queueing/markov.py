"""The Markov chain by which a random order picks the next pair."""

from bisect import bisect_right

import numpy as np

from aorp_ros.arrays import Floats, Ints


def observed_chain(frequencies: Floats) -> Floats:
    """Transitions of a robot that draws each pair by `frequencies`, without the repeats."""
    count = len(frequencies)
    if count == 1:
        return np.ones((1, 1))
    others = np.asarray(frequencies, dtype=float) * (1 - np.eye(count))
    return others / others.sum(axis=1, keepdims=True)


def sample_visits(frequencies: Floats, length: int) -> Ints:
    """Always the same `length` steps of the observed chain, and then any pairs that those miss."""
    bounds = observed_chain(frequencies).cumsum(axis=1)[:, :-1].tolist()
    visits, pair = [], 0
    for draw in np.random.default_rng(0).random(length).tolist():
        visits.append(pair := bisect_right(bounds[pair], draw))
    return np.append(visits, np.setdiff1d(np.arange(len(frequencies)), visits))


def stationary(chain: Floats) -> Floats:
    """The long-run share of visits to each pair of an irreducible chain."""
    count = len(chain)
    return np.linalg.solve(np.eye(count) - chain.T + 1, np.ones(count)).astype(float)
