"""First-price auctions that break the model are equilibria, judged on their own simulated bids."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from iolab.dgp.auctions.private_values import FirstPrice

PROCUREMENT = {"format": "procurement", "seller_value": 2.6}
UNTRUNCATED = {"low": 0, "high": None, "log_sd": 0.5}


def played(dgp):
    """Signed values and bids, (auctions, bidders)."""
    sample, sign = dgp.simulate(np.random.default_rng(0)), dgp.values.sign
    return (sign * a.reshape(dgp.n, -1) for a in (sample.latent["value"], sample.values("bid")))


def assert_no_gain(value, bid, rival, tolerance=1.0):
    """Changing every markdown by a tenth, either way, loses; and the slope between is nil."""

    def payoff(change):
        margin = (value - bid) * (1 + change)
        return margin**tolerance * (value - margin > rival)

    slope = payoff(0.03) - payoff(-0.03)
    assert abs(slope.mean()) < 3.5 * slope.std() / np.sqrt(len(slope))
    assert max(payoff(-0.15).mean(), payoff(0.15).mean()) < payoff(0).mean()


@pytest.mark.parametrize("options", [{}, PROCUREMENT, {"risk_aversion": 0.4}])
def test_affiliated_bidders_do_not_gain_by_deviating(options):
    dgp = FirstPrice(n=300_000, bidders=3, affiliation=0.6, **options)
    values, bids = played(dgp)
    assert_no_gain(values[:, 0], bids[:, 0], bids[:, 1:].max(axis=1), 1 - dgp.risk_aversion)
    assert np.corrcoef(ndtri(dgp.values.cdf(values)).T)[0, 1] == pytest.approx(0.6, abs=0.01)


def test_revenue_at_the_optimal_reserve_under_affiliation():
    options = {"n": 100_000, "bidders": 3, "affiliation": 0.5, "seller_value": 0.4}
    truth = FirstPrice(**options).truth
    data = (
        FirstPrice(**options, reserve=truth["optimal_reserve"])
        .simulate(np.random.default_rng(0))
        .data
    )
    revenue = 0.4 + (data.groupby("auction")["bid"].max() - 0.4).sum() / 100_000
    assert revenue == pytest.approx(truth["optimal_revenue"], abs=0.004)


@pytest.mark.parametrize(
    "options", [{}, PROCUREMENT, UNTRUNCATED, {"risk_aversion": 0.4}, {"ring_size": 9}]
)
def test_neither_a_ring_nor_an_outsider_gains_by_deviating(options):
    dgp = FirstPrice(n=200_000, ring_share=1.0, **options)
    (values, bids), members = played(dgp), min(dgp.ring_size, 4)
    ring, tolerance = (a[:, :members].max(axis=1) for a in (values, bids)), 1 - dgp.risk_aversion
    assert_no_gain(*ring, bids[:, members:].max(axis=1), tolerance)
    assert_no_gain(values[:, 4], bids[:, 4], bids[:, :4].max(axis=1), tolerance)


@pytest.mark.parametrize("options", [{}, PROCUREMENT])
def test_the_marginal_entrant_breaks_even_and_entrants_bid_their_best(options):
    dgp = FirstPrice(n=200_000, bidders=3, entry_cost=0.1, **options)
    entrants, rng = dgp.entrants[3], np.random.default_rng(1)
    signals = rng.normal(size=(dgp.n, 3))
    signals[:, 0] = entrants.threshold
    values = dgp.values.quantile(
        ndtr(0.7 * signals + np.sqrt(0.51) * rng.normal(size=signals.shape))
    )
    enters = signals >= entrants.threshold
    count = enters.sum(axis=1)
    bids = np.where(count[:, None] == 2, entrants.bid(values, 2), entrants.bid(values, 3))
    wins = np.where(enters, bids, -np.inf).argmax(axis=1) == 0
    alone = np.maximum(values[:, 0] - dgp.values.sign * dgp.seller_value, 0)
    profit = np.where(count == 1, alone, wins * (values - bids)[:, 0])
    assert abs(profit.mean() - 0.1) < 3.5 * profit.std() / np.sqrt(dgp.n)

    sample = dgp.simulate(rng)
    for size in (2, 3):
        rows = sample.values("bidders") == size
        value, bid = (
            dgp.values.sign * a[rows].reshape(-1, size)
            for a in (sample.latent["value"], sample.values("bid"))
        )
        assert len(bid) / dgp.n == pytest.approx(
            np.mean((rng.normal(size=(dgp.n, 3)) > entrants.threshold).sum(axis=1) == size),
            abs=0.006,
        )
        assert_no_gain(value[:, 0], bid[:, 0], bid[:, 1:].max(axis=1))


@pytest.mark.parametrize("options", [{"seller_value": 0.3}, PROCUREMENT])
def test_the_truth_where_a_common_factor_scales_truncated_values(options):
    dgp = FirstPrice(n=100_000, common_sd=0.3, **options)
    values, sign, truth = next(played(dgp)), dgp.values.sign, dgp.truth
    assert np.mean(abs(values) < truth["value_q75"]) == pytest.approx(0.75, abs=0.003)
    near = np.mean(abs(abs(values) - dgp.grid[2]) < 0.02) / 0.04
    assert near == pytest.approx(truth[f"value_density[{dgp.grid[2]:g}]"], rel=0.03)
    (second, best), reserve = np.sort(values)[:, -2:].T, sign * truth["optimal_reserve"]
    paid = np.where(best >= reserve, np.maximum(second, reserve), sign * dgp.seller_value)
    assert sign * paid.mean() == pytest.approx(truth["optimal_revenue"], abs=0.007)


@pytest.mark.parametrize("name", ["affiliation", "entry_cost", "ring_share", "common_sd"])
def test_a_slight_violation_leaves_the_sample_nearly_as_it_was(name):
    plain, other = (
        FirstPrice(beta_size=0.2, **options).simulate(np.random.default_rng(0)).values("bid")
        for options in ({}, {name: 1e-14})
    )
    assert other == pytest.approx(plain, rel=1e-3)
