"""No deviation pays in any auction, and the true targets agree with brute force."""

import numpy as np
import pytest
from scipy.special import ndtr

from iolab.dgp.auctions.ascending import Ascending
from iolab.dgp.auctions.asymmetric import Asymmetric
from iolab.dgp.auctions.correlated import Affiliated, CommonValue
from iolab.dgp.auctions.dynamic import DynamicAuction
from iolab.dgp.auctions.private_values import FirstPrice, SecondPrice
from iolab.dgp.errors import InputError


def assert_best(bid, payoff, reach):
    others = bid + reach * np.linspace(-1, 1, 401)
    assert max(map(payoff, others)) <= payoff(bid) + 2e-5 * abs(payoff(bid))


def test_bids_in_the_design_of_guerre_perrigne_and_vuong():
    bids = FirstPrice().bid(np.array([0.5, 1, 1.5, 2, 2.5]), 5)
    assert bids == pytest.approx([0.42467, 0.78844, 1.10495, 1.38091, 1.62185], abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [{}, {"reserve": 0.5}, {"risk_aversion": 0.6}, {"format": "procurement", "reserve": 1.8}],
)
def test_no_deviation_pays_in_a_first_price_auction(options):
    dgp = FirstPrice(bidders=3, **options)
    values, bids = dgp.strategies[3]
    for value in dgp.values.quantile(np.array([0.35, 0.6, 0.9])):

        def payoff(bid, value=value):
            wins = dgp.values.cdf(np.interp(bid, bids, values)) ** 2 * (bid >= dgp.threshold)
            return max(value - bid, 0) ** (1 - dgp.risk_aversion) * wins

        assert_best(dgp.bid(np.array(value), 3), payoff, 0.4)


def test_no_deviation_pays_in_a_second_price_auction():
    sample = SecondPrice().simulate(np.random.default_rng(0))
    bids, value = sample.values("bid").reshape(-1, 4), sample.latent["value"][::4]
    price = bids[:, 1:].max(axis=1)
    for factor in (0.7, 0.95, 1.05, 1.3):
        gain = (value - price) * (1.0 * (factor * bids[:, 0] > price) - (bids[:, 0] > price))
        assert gain.max() <= 0 and gain.min() < 0


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bidders": [2, 4], "risk_aversion": 0.5, "seller_value": 0.5},
        {"format": "procurement", "seller_value": 2.0},
    ],
)
def test_the_optimal_reserve_earns_its_revenue_and_beats_others(options):
    truth = FirstPrice(**options).truth
    sign, revenues = -1 if "format" in options else 1, []
    for factor in (1.0, 0.75, 1.25):
        dgp = FirstPrice(n=60_000, reserve=factor * truth["optimal_reserve"], **options)
        data = dgp.simulate(np.random.default_rng(0)).data
        paid = (sign * data["bid"]).groupby(data["auction"]).max()
        revenues.append((paid.sum() + sign * dgp.seller_value * (dgp.n - len(paid))) / dgp.n)
    assert sign * revenues[0] == pytest.approx(truth["optimal_revenue"], abs=0.005)
    assert np.argmax(revenues) == 0


@pytest.mark.parametrize("format", ["sale", "procurement"])
@pytest.mark.parametrize("jump", [0.0, 0.4])
def test_ascending_bidders_neither_overbid_nor_let_a_bargain_pass(jump, format):
    dgp, rng = Ascending(jump=jump, format=format), np.random.default_rng(0)
    values = dgp.values.quantile(rng.random((300, 3)))
    bids = dgp.play(values, rng)
    price = bids.max(axis=1, keepdims=True)
    assert (bids <= values).all()
    assert ((values < price + dgp.increment) | (bids == price)).all()
    overpaid = (price[:, 0] - np.sort(values)[:, 1]).max()
    assert (overpaid <= dgp.increment + 1e-12) == (jump == 0)


@pytest.mark.parametrize("high", [1.0, 2.0, 5.0])
def test_the_boundary_value_problem_matches_the_uniform_closed_form(high):
    bids, values = Asymmetric(strong_high=high).strategies
    bend = np.array([[1], [-1]]) * (1 - high**-2) * bids**2
    assert values == pytest.approx(2 * bids / (1 + bend), abs=1e-6)
    assert bids[-1] == pytest.approx(high / (1 + high))


@pytest.mark.parametrize(
    "options",
    [
        {"weak_bidders": 3},
        {"weak_bidders": 2, "strong_bidders": 2, "weak_high": 2, "strong_power": 3},
    ],
)
def test_no_asymmetric_deviation_pays_and_the_weak_bid_harder(options):
    dgp = Asymmetric(**options)
    (counts, powers, highs), (bids, values) = dgp.types, dgp.strategies
    assert (values[0, 7000:-1] < values[1, 7000:-1]).all()
    for own, value in [(0, 0.4), (0, 0.9), (1, 0.5), (1, 1.8)]:

        def payoff(bid, own=own, value=value):
            cdfs = (np.array([np.interp(bid, bids, each) for each in values]) / highs) ** powers
            return (value - bid) * np.prod(cdfs ** (counts - np.eye(2)[own]))

        assert_best(np.interp(value, values[own], bids), payoff, 0.3)


@pytest.mark.parametrize(
    "dgp",
    [
        Affiliated(),
        Affiliated(source="heterogeneity"),
        CommonValue(bidders=3),
        CommonValue(bidders=3, values="private"),
    ],
)
def test_no_deviation_pays_with_correlated_signals(dgp):
    signals, bids = dgp.signals, dgp.strategies[3]
    seen = getattr(dgp, "source", "") == "heterogeneity"
    factor = np.zeros(1) if seen else np.linspace(-3, 3, 301)
    for log_signal in (-0.4, 0.1, 0.7):
        posterior = np.exp(
            -((factor / signals.common) ** 2 + ((log_signal - factor) / signals.own) ** 2) / 2
        )
        worth = np.exp(factor if getattr(dgp, "values", "") == "common" else log_signal)

        def payoff(bid, posterior=posterior, worth=worth):
            wins = ndtr((np.interp(bid, bids, signals.logs) - factor) / signals.own) ** 2
            return posterior @ ((worth - bid) * wins)

        assert_best(np.interp(log_signal, signals.logs, bids), payoff, 0.3)


@pytest.mark.parametrize("source", ["affiliation", "heterogeneity"])
def test_revenue_without_a_reserve_is_the_mean_winning_bid(source):
    dgp = Affiliated(n=50_000, source=source, seller_value=0)
    bids = dgp.simulate(np.random.default_rng(0)).values("bid").reshape(-1, 3)
    assert bids.max(axis=1).mean() == pytest.approx(dgp.revenue[0], abs=0.005)


@pytest.mark.parametrize("format", ["sale", "procurement"])
def test_revenue_under_a_common_factor_is_the_mean_price_of_a_second_price_auction(format):
    dgp = FirstPrice(
        n=50_000, low=0, high=None, log_sd=0.3, common_sd=0.4, format=format, seller_value=0.9
    )
    sample, sign = dgp.simulate(np.random.default_rng(0)), dgp.values.sign
    values, reserve = sign * sample.latent["value"], sign * dgp.truth["optimal_reserve"]
    second, best = np.sort(values.reshape(-1, 5))[:, -2:].T
    paid = np.where(best >= reserve, np.maximum(second, reserve), sign * 0.9)
    assert sign * paid.mean() == pytest.approx(dgp.truth["optimal_revenue"], abs=0.005)
    winning = (sign * sample.values("bid")).reshape(-1, 5).max(axis=1)
    assert winning.mean() == pytest.approx(second.mean(), abs=0.003)
    assert np.quantile(abs(values), 0.75) == pytest.approx(dgp.truth["value_q75"], abs=0.01)


def test_dynamic_bids_are_best_responses_and_attain_the_value_function():
    dgp = DynamicAuction()
    value, (lose, win) = dgp.equilibrium.value, dgp.transitions
    shocks = -np.log1p(-(np.arange(4000) + 0.5) / 4000)
    table = np.linspace(0, 30, 30_001)
    for own, rival in np.ndindex(3, 3):
        rival_bids = dgp.bid(rival, own, table)
        after_win = dgp.discount * win[own] @ value @ lose[rival]
        after_loss = dgp.discount * lose[own] @ value @ win[rival]

        def gain(bid, shock, own=own, rival_bids=rival_bids, option=after_loss - after_win):
            cost = dgp.base_cost + dgp.backlog_cost * own + dgp.scale * shock
            return np.exp(-np.interp(bid, rival_bids, table)) * (bid - cost - option)

        for shock in (0.2, 1.5):
            assert_best(dgp.bid(own, rival, shock), lambda bid, s=shock: gain(bid, s), 0.3)
        attained = after_loss + gain(dgp.bid(own, rival, shocks), shocks).mean()
        assert attained == pytest.approx(value[own, rival], abs=1e-4)


def test_simulated_backlogs_follow_the_steady_state():
    dgp = DynamicAuction(n=40_000)
    backlog = dgp.simulate(np.random.default_rng(0)).data["backlog"].to_numpy().reshape(-1, 2)
    seen = np.bincount(backlog @ [3, 1], minlength=9) / dgp.n
    assert seen == pytest.approx(dgp.equilibrium.steady.ravel(), abs=0.01)


@pytest.mark.parametrize(
    "build",
    [
        lambda: FirstPrice(bidders=1),
        lambda: FirstPrice(reserve=3),
        lambda: FirstPrice(high=0.01),
        lambda: FirstPrice(bidders=[2, 3], bidder_shares=[1]),
        lambda: FirstPrice(common_sd=0.3, reserve=0.3),
        lambda: FirstPrice(affiliation=0.3, ring_share=0.5),
        lambda: FirstPrice(bidders=2, ring_share=0.5),
        lambda: FirstPrice(entry_cost=5).entrants,
        lambda: Ascending(increment=0),
        lambda: Asymmetric(strong_bidders=2),
    ],
)
def test_impossible_designs_are_refused(build):
    with pytest.raises(InputError):
        build()
