from itertools import product

import numpy as np
import pytest

from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.games.counterfactual import DuopolyPolicy
from iolab.dgp.games.deviation import deviation_gain, firm_problem
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.games.figures import policy_branches
from iolab.dgp.games.market_types import MarketTypes
from iolab.dgp.markov.binary import BinaryPlay, as_policy
from iolab.dgp.markov.choices import with_first
from iolab.dgp.markov.equilibrium import follow_change, iterate_best_responses, newton_equilibrium
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import at

DESIGNS = {
    1: (3.677951, 0.0),
    2: (2.766929, 0.4623),
    3: (1.996145, 0.9237),
    4: (2.730164, 0.4057),
    5: (2.790595, 0.5223),
    6: (2.802460, 0.5838),
}
DUOPOLY = {
    1: ([0.7326, 0.6135, 0.8002, 0.7515], [0.2757, 0.4204, 0.2228, 0.2938], 0.8229),
    2: ([0.6153, 0.3123, 0.8309, 0.6060], [0.5281, 0.8398, 0.3031, 0.5776], 1.4673),
    3: ([0.5756, 0.3045, 0.8423, 0.5948], [0.5756, 0.8423, 0.3045, 0.5948], 1.4930),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_six_designs(design):
    dgp = DynamicEntry(design=design)
    assert dgp.equilibrium.activity.sum() == pytest.approx(DESIGNS[design][0], abs=1e-6)
    assert dgp.spectral_radius == pytest.approx(DESIGNS[design][1], abs=1e-4)


@pytest.mark.parametrize("number", DUOPOLY)
def test_the_duopolys_equilibria(number):
    dgp, (*probabilities, radius) = Duopoly(equilibrium=number), DUOPOLY[number]
    np.testing.assert_allclose(dgp.equilibria[0].probabilities.T, probabilities, atol=6e-5)
    assert dgp.spectral_radius == pytest.approx(radius, abs=1e-4)
    assert deviation_gain(dgp.equilibria[0], dgp.theta) < 1e-10


def test_no_firm_gains_by_deviating_and_one_would_out_of_equilibrium():
    dgp = DynamicEntry(firms=4)
    play = dgp.equilibrium
    best = firm_problem(play, 2).solve(dgp.theta).probabilities[:, 1]
    np.testing.assert_allclose(best, play.probabilities[:, 2], atol=1e-9)
    assert deviation_gain(play, dgp.theta) < 1e-9
    assert deviation_gain(BinaryPlay(play.game, 0.95 * play.probabilities), dgp.theta) > 0.01


def test_an_equilibrium_is_found_where_best_responses_circle():
    dgp = DynamicEntry(firms=3, competition=9.0, entry_cost=-2.6, market_size=2.2, discount=0.5)
    with pytest.raises(NotConverged):
        iterate_best_responses(dgp.game, dgp.theta, dgp.game.even_odds, 0.1, 1e-3)
    assert deviation_gain(dgp.equilibrium, dgp.theta) < 1e-9


def test_each_type_plays_its_own_equilibrium():
    dgp = MarketTypes()
    assert deviation_gain(dgp.equilibria[0], dgp.theta) < 1e-9
    assert deviation_gain(dgp.equilibria[1], dgp.theta - [1.5, 1.5, 1.5, 0, 0, 0]) < 1e-9


def test_a_myopic_index_is_the_expected_profit():
    dgp = DynamicEntry(firms=3, discount=0, entry_cost=0.7, competition=1.3)
    chances = np.random.default_rng(0).random(dgp.game.shape)
    state = 2 * 8 + 0b011  # size 3, and firm 1 is the only one out
    rivals = sum(
        np.prod(np.where(a, chances[state, 1:], 1 - chances[state, 1:])) * np.log(1 + sum(a))
        for a in product((0, 1), repeat=2)
    )
    index = at(BinaryPlay(dgp.game, chances).regressors, dgp.theta)[state, 0]
    assert index == pytest.approx(3 - 1.3 * rivals - 1.9 - 0.7)


@pytest.mark.parametrize("transposed", [False, True])
def test_krylov_solves_match_dense_ones(transposed):
    dgp = DynamicEntry(firms=4, design=3)
    linear = Linearisation(dgp.equilibrium, dgp.theta)
    right = np.random.default_rng(2).normal(size=(linear.size, 1, 3)) * [1e-6, 1, 1e6]
    matrix = np.eye(linear.size) - (linear.matrix.T if transposed else linear.matrix)
    solve = linear.solve_transposed if transposed else linear.solve
    found = solve(with_first(right, -right[:, 0] * transposed), tolerance=1e-11)[:, 1]
    assert np.abs((found - np.linalg.solve(matrix, right[:, 0])) / [1e-6, 1, 1e6]).max() < 1e-8


def test_only_newton_returns_to_an_unstable_equilibrium():
    dgp = Duopoly(equilibrium=2)
    unstable = dgp.equilibria[0].probabilities
    near = as_policy(unstable + [0.002, -0.002])
    found = newton_equilibrium(dgp.game, dgp.theta, near).probabilities
    np.testing.assert_allclose(found, unstable, atol=1e-8)
    left = iterate_best_responses(dgp.game, dgp.theta, near, tolerance=1e-6).probabilities
    np.testing.assert_allclose(left, dgp.solve(1).probabilities, atol=1e-4)
    with pytest.raises(NotConverged):
        iterate_best_responses(dgp.game, dgp.theta, near, max_iterations=3)


@pytest.mark.parametrize("number", [1, 2])
def test_continuation_matches_many_small_steps(number):
    dgp, change = Duopoly(equilibrium=number), np.array([-0.4, 0, 0])
    play = dgp.equilibria[0]
    for share in np.linspace(0, 1, 41):
        play = newton_equilibrium(dgp.game, dgp.theta + share * change, play.policy)
    followed = follow_change(dgp.equilibria[0], dgp.theta, change)
    np.testing.assert_allclose(followed.probabilities, play.probabilities, atol=1e-7)
    moved = Duopoly(equilibrium=number, monopoly_profit=0.8).equilibria[0]
    np.testing.assert_allclose(moved.probabilities, play.probabilities, atol=1e-7)


def test_continuation_says_where_an_equilibrium_ends():
    dgp = Duopoly()
    with pytest.raises(NotConverged, match="vanishes"):
        follow_change(dgp.equilibria[0], dgp.theta, np.array([0, 0, -0.3]))


def test_the_drawn_branch_ends_at_the_true_counterfactual():
    dgp = DuopolyPolicy()
    assert policy_branches(dgp)[0].layers[0].y[-1] == pytest.approx(dgp.truth["activity_1"])


def test_panels_follow_the_equilibrium():
    dgp = DynamicEntry(n=20_000, periods=3, firms=("b", "a"), fixed_costs=(1.0, 2.5))
    data = dgp.simulate(np.random.default_rng(3)).data
    assert dgp.truth["fixed_cost_a"] == 2.5
    np.testing.assert_allclose(
        data.groupby("firm").active.mean(), dgp.equilibrium.activity, atol=0.01
    )
    active, incumbent, size = (data[c].to_numpy().reshape(-1, 3, 2) for c in data.columns[3:])
    assert (active[:, :-1] == incumbent[:, 1:]).all()
    assert (size[:, 1] > size[:, 0])[size[:, 0] == 3].mean() == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"design": 7},
        {"fixed_costs": (1, 2)},
        {"firms": ("a", "a")},
        {"sizes": (2, 1)},
        {"sizes": (1, 2), "size_transition": ((0.5, 0.4), (0, 1))},
        {"initial_states": (1, 1)},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=list(options)[-1]):
        DynamicEntry(**options)
