"""The forward and backward passes, against a sum over every path of types."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from iolab.estimators.markov.shared.types import _smooth


@pytest.mark.parametrize("scale", [1.0, 200.0])
def test_the_posterior_is_the_sum_over_paths_even_if_each_slot_is_a_surprise(scale):
    rng, opening = np.random.default_rng(0), np.array([0, 1, 9, 12])
    fits, shares = -scale * rng.random((12, 2)), rng.dirichlet([1, 1], 3)
    chain = np.array([[1 - 1e-60, 1e-60], [1e-60, 1 - 1e-60]])
    chain = chain if scale > 1 else rng.dirichlet([1, 1], 2)
    totals, types, moves = _smooth(fits, shares, tuple(map(tuple, chain.tolist())), opening)
    for unit, rows in enumerate(np.split(np.arange(12), opening[1:-1])):
        paths = np.array([*product((0, 1), repeat=len(rows))])
        logs = np.log(shares[unit, paths[:, 0]]) + fits[rows, paths].sum(axis=1)
        logs += np.log(chain[paths[:, :-1], paths[:, 1:]]).sum(axis=1)
        chances = np.exp(logs - logsumexp(logs))
        assert totals[unit] == pytest.approx(logsumexp(logs))
        assert types[rows, 1] == pytest.approx(chances @ paths)
        assert moves[unit, 0, 1] == pytest.approx(chances @ (np.diff(paths) == 1).sum(axis=1))
