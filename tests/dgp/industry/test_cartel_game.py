from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from iolab.dgp.errors import InputError
from iolab.dgp.industry.quota_cartel.figures import incentives
from iolab.dgp.industry.quota_cartel.game import Market, Punishment
from iolab.dgp.industry.quota_cartel.panel import Cartel


def best_profit(market, output, firm):
    def loss(own):
        return -market.profits(np.where(np.arange(len(output)) == firm, own, output))[firm]

    return -minimize_scalar(loss, bounds=(0, 50), options={"xatol": 1e-10}).fun


def test_outputs_survive_deviations_even_where_a_firm_shuts_down():
    market = Market(np.array([18.0]), 0.7, np.array([7.0, 13.0, 6.0]), np.array([0.4, 0.1, 0.5]))
    cournot, collusive = market.cournot(), market.collusive()
    assert cournot[1] == 0
    best = [best_profit(market, cournot, firm) for firm in range(3)]
    assert_allclose(market.profits(cournot), best, atol=1e-6)
    cheating = [best_profit(market, collusive, firm) for firm in range(3)]
    assert_allclose(market.stakes("cournot")[0] + market.profits(collusive), cheating, atol=1e-6)
    joint = [market.profits(scale * collusive).sum() for scale in (0.999, 1, 1.001)]
    assert np.argmax(joint) == 1


@pytest.mark.parametrize("firms", [3, 6])
@pytest.mark.parametrize("lag", [1, 3])
def test_identical_firms_have_the_textbook_threshold_whatever_the_fringe(firms, lag):
    def textbook(n):
        return ((n + 1) ** 2 / (n**2 + 6 * n + 1)) ** (1 / lag)

    dgp = Cartel(cost_gaps=(0,) * firms, detection_lag=lag, merger=())
    assert dgp.truth["critical_discount"] == pytest.approx(textbook(firms), abs=1e-9)
    assert dgp.truth["fringe_effect"] == pytest.approx(0, abs=1e-9)
    war = dgp.questions.answers(dgp.market, Punishment(lag, threat="zero_profit"))
    assert war["critical_discount"] ** lag == pytest.approx(((firms - 1) / (firms + 1)) ** 2)


def test_a_merger_to_identical_duopolists_gives_nine_seventeenths():
    market = Market(np.array([18.0]), 0.7, np.array([10, 9, 12.0]), np.array([0.3, 0.5, 0.2]))
    questions = replace(Cartel().questions, merger=(0, 2), synergy=0.1)
    gain, loss = questions.stakes(market, "cournot")
    assert Punishment(1).critical_discount(gain, loss)[-1] == pytest.approx(9 / 17)


@pytest.mark.parametrize("duration", [None, 2, 9])
def test_the_incentive_is_the_least_of_the_discounted_sums(duration):
    gain, loss = np.random.default_rng(0).random((2, 1, 7, 3)) * [[[[1]]], [[[9]]]]

    def summed(discount):
        ahead = np.arange(2000)
        punished = (ahead >= 3) & (ahead < 3 + (duration or 2000))
        dates = np.minimum(np.arange(9)[:, None] + ahead, 6)
        flows = punished[:, None] * loss[0, dates] - (ahead < 3)[:, None] * gain[0, dates]
        return (discount**ahead @ flows).min()

    punishment = Punishment(3, duration)
    assert punishment.incentive(gain, loss, np.array([0.9]))[0] == pytest.approx(summed(0.9))
    (critical,) = punishment.critical_discount(gain, loss)
    assert summed(critical - 1e-6) < 0 < summed(critical + 1e-6)


def test_a_foreseen_slump_or_a_short_punishment_weakens_the_cartel():
    level = Cartel().truth["critical_discount"]
    assert Cartel(outlook=(0, 0, 0, -0.2)).truth["critical_discount"] > level + 0.02
    assert Cartel(duration=2).truth["critical_discount"] == 1


def test_no_member_cheats_in_any_simulated_period():
    dgp = Cartel()
    gain, loss = dgp.shocked(np.random.default_rng(0).uniform(-1, 1, (50_000, 8))).stakes("cournot")
    delta = dgp.discount
    slack = delta**3 / (1 - delta) * loss.mean(0) - (delta + delta**2) * gain.mean(0) - gain
    assert 0 < dgp.slack < slack.min() < 1.02 * dgp.slack


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discount": 0.86}, "no equilibrium"),  # enough at mean conditions, not in a boom
        ({"cost_gaps": (0, 0, 0, 2.5)}, "sometimes not produce"),
        ({"merger": (1, 1)}, "merger must be"),
    ],
)
def test_impossible_designs_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Cartel(**options).simulate(np.random.default_rng(0))


def test_the_figures_highest_constraint_is_the_truth():
    members = incentives(Cartel())[0].layers
    assert max(line.y[0] for line in members) == pytest.approx(Cartel().truth["critical_discount"])
