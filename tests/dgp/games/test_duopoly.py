"""Which of the duopoly's equilibria exist away from the paper's parameters."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from iolab.dgp.errors import InputError
from iolab.dgp.games.counterfactual import DuopolyPolicy
from iolab.dgp.games.deviation import deviation_gain
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.figures import policy_branches
from iolab.dgp.games.mirror import is_symmetric, search


def test_the_search_finds_the_papers_equilibria_and_no_others():
    dgp = Duopoly()
    numbered = dict(dgp.numbered())
    assert list(numbered) == [1, 2, 3] and dgp.played == 1
    for found, play in zip(search(dgp.game, dgp.theta), numbered.values(), strict=True):
        np.testing.assert_allclose(found.probabilities, play.probabilities, atol=1e-7)


def test_the_default_is_the_equilibrium_that_is_left():
    """An entry cost equal to the scrap value makes the game static: incumbency is worth 0.1."""
    dgp = Duopoly(entry_cost=0.1)
    static = brentq(lambda p: norm.cdf(1.2 - 2.4 * p - 0.1 + 0.9 * 0.1) - p, 0, 1)
    assert dgp.played == 3
    np.testing.assert_allclose(dgp.equilibria[0].probabilities, static, atol=1e-8)


@pytest.mark.parametrize(
    "options", [{"equilibrium": 1}, {"equilibrium": 2}, {"equilibrium": 4}, {"other_share": 0.5}]
)
def test_one_that_is_gone_is_refused_with_those_that_exist(options):
    with pytest.raises(InputError, match=r"does not exist.*exist: 3 \(.*dgp.equilibrium"):
        _ = Duopoly(entry_cost=0.1, **options).equilibria


def test_a_mixture_is_not_replaced_by_one_equilibrium():
    with pytest.raises(InputError, match="all markets would play equilibrium 3"):
        _ = Duopoly(entry_cost=0.1, other_equilibrium=3, other_share=0.5).equilibria


@pytest.mark.parametrize(
    "options", [{"competition": 1.0}, {"entry_cost": 0.8}, {"discount": 0.0}, {"competition": 5.0}]
)
def test_each_number_is_a_distinct_equilibrium_of_its_kind(options):
    dgp = Duopoly(**options)
    numbered = dict(dgp.numbered())
    assert all(deviation_gain(play, dgp.theta) < 1e-8 for play in numbered.values())
    assert [k for k in (1, 2, 3) if k in numbered and is_symmetric(numbered[k])] == [3]


def test_equilibria_unlike_the_papers_can_be_chosen():
    """Firms that help each other may both stay in, or both stay out."""
    options = {"monopoly_profit": -2.4, "competition": -4.8}
    numbered = dict(Duopoly(**options).numbered())
    last = Duopoly(equilibrium=max(numbered), **options)
    assert numbered[3].activity.min() > 0.9 and last.equilibria[0].activity.max() < 0.1
    assert deviation_gain(last.equilibria[0], last.theta) < 1e-8


def test_a_policy_that_destroys_the_equilibrium_has_no_true_effect():
    dgp = DuopolyPolicy(policy_parameter="entry_cost", policy_change=-0.3)
    assert "activity_1" not in dgp.truth and "ceases to exist" in dgp.no_truth["activity_1"]
    assert not DuopolyPolicy().no_truth


def test_the_figure_draws_the_equilibria_that_exist():
    layers = policy_branches(DuopolyPolicy(entry_cost=0.1))[0].layers
    assert {layer.label for layer in layers} == {"Equilibrium 3"}
