"""The entry game when the estimators' assumptions fail."""

from dataclasses import replace

import numpy as np
import pytest

from iolab.dgp.errors import InputError
from iolab.dgp.games.deviation import deviation_gain, firm_problem
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.markov.binary import BinaryPlay, activity_profiles


def panel(dgp):
    return dgp.simulate(np.random.default_rng(0)).data


@pytest.mark.parametrize(("public", "bias"), [(0.5, 0.0), (0.0, 0.4), (0.3, 0.3)])
def test_each_firm_does_its_best_given_what_it_sees_and_believes(public, bias):
    """Against one firm's dynamic programme, with the public shocks as a part of its state."""
    dgp = DynamicEntry(firms=2, competition=2, public_share=public, belief_bias=bias)
    game, policies, scale = dgp.game, dgp.conducts[0].policies, np.sqrt(1 - public)
    count, states, _ = policies.shape
    seen = (2 * activity_profiles(2)[:count] - 1) * np.pi * np.sqrt(public / 3)
    own = np.tile(game.own, (1, count, 1, 1))
    own[1, :, :, -1] = seen.repeat(states, axis=0) / scale
    moves = np.kron(np.full((count, count), 1 / count), game.size_transition)
    wider, policies = replace(game, own=own, size_transition=moves), policies.reshape(-1, 2)
    for firm in (0, 1):
        best = firm_problem(BinaryPlay(wider, (1 - bias) * policies), firm).solve(dgp.theta / scale)
        assert best.probabilities[:, 1] == pytest.approx(policies[:, firm], abs=1e-7)


def test_markets_follow_the_policy_of_their_public_shocks():
    dgp = DynamicEntry(n=40_000, firms=2, competition=4, public_share=0.8)
    conduct, active = dgp.conducts[0], panel(dgp)["active"].to_numpy().reshape(-1, 2)
    both = conduct.steady_state @ conduct.policies.prod(axis=2).mean(axis=0)
    independent = conduct.steady_state @ conduct.probabilities.prod(axis=1)
    assert active.all(axis=1).mean() == pytest.approx(both, abs=0.005)
    assert both < independent - 0.02


def test_some_markets_play_a_second_equilibrium():
    dgp = DynamicEntry(n=10_000, firms=3, competition=3, entry_cost=4, other_share=0.3)
    usual, other = (BinaryPlay(dgp.game, each.probabilities) for each in dgp.conducts)
    assert deviation_gain(other, dgp.theta) < 1e-7
    assert np.abs(usual.activity - other.activity).max() > 0.3
    found = panel(dgp).groupby("firm")["active"].mean().to_numpy()
    assert found == pytest.approx(0.7 * usual.activity + 0.3 * other.activity, abs=0.015)
    with pytest.raises(InputError, match="second equilibrium"):
        panel(DynamicEntry(firms=2, other_share=0.3))


def test_new_markets_start_empty_at_the_usual_sizes():
    usual, new = (panel(DynamicEntry(firms=2, new_share=share)) for share in (0, 1))
    assert usual["incumbent"].any() and not new["incumbent"].any()
    assert new["size"].equals(usual["size"])


def test_a_common_cost_is_part_of_each_fixed_cost():
    shifted = DynamicEntry(firms=2, common_cost=0.5)
    assert shifted.truth == pytest.approx(DynamicEntry(firms=2, fixed_costs=(2.4, 2.3)).truth)
