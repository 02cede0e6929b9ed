"""The estimators from prices and shares, on populations whose answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.search.burdett_judd import BurdettJudd
from iolab.dgp.search.funds import Funds
from iolab.dgp.search.rob import Rob
from iolab.estimators.search import price_mle
from iolab.estimators.search.fund_logit import FundLogit
from iolab.estimators.search.hong_shum import HongShum
from iolab.estimators.search.hortacsu_syverson import HortacsuSyverson
from iolab.estimators.search.price_gmm import PriceGMM
from iolab.estimators.search.price_mle import PriceMLE
from iolab.estimators.search.sequential_mle import SequentialMLE
from iolab.estimators.search.shared import fixed_sample
from iolab.estimators.search.shared.quantile_moments import matching_odds, unevenness


def prices(values):
    return Sample(pd.DataFrame({"price": values}))


@pytest.mark.parametrize("estimator", [PriceMLE(), HongShum(), PriceGMM()])
@pytest.mark.parametrize("unit", [1, 1e4])
def test_the_populations_quantiles_give_the_equilibrium(estimator, unit):
    dgp = BurdettJudd()
    fit = estimator.fit(prices(unit * dgp.price(np.linspace(1, 0, 20_001))), default_rng(0))
    assert not fit.status
    for name, truth in dgp.truth.items():
        assert fit.values[name] == pytest.approx(truth * (1 if "share" in name else unit), rel=0.02)


def test_the_moments_start_from_the_samples_quantiles_alone():
    odds, below = np.array([2.0, 0.5, 3.0]), np.arange(1, 8) / 8
    y = fixed_sample.quantiles(odds, np.linspace(0, 1, 801))
    # Prices bunched within their cells have another likelihood, but the same quantiles.
    bunched = np.repeat(y[::100], 100)[50:-49]
    for each in y, bunched:
        found = matching_odds(fixed_sample.Prices(1.0, 2.0, each, ()), 3, below)
        assert_allclose(found, odds, rtol=1e-3)
    ends = np.linspace(0.1, 0.9, 7)
    slopes = jacobian(lambda at: np.array([unevenness(ends, at)[0]]), odds)[0]
    assert_allclose(unevenness(ends, odds)[1], slopes, rtol=1e-5)


def test_the_price_density_and_its_scores():
    odds, y = np.array([2.0, 0.5, 3.0]), np.linspace(0.05, 0.95, 9)
    values, scores = price_mle.contributions(odds, y)
    w = fixed_sample.survival(odds, y)
    assert_allclose(fixed_sample.quantiles(odds, 1 - w), y)
    assert_allclose((w - fixed_sample.survival(odds, y + 1e-7)) / 1e-7, np.exp(values), rtol=1e-5)
    assert_allclose(scores, jacobian(lambda b: price_mle.contributions(b, y)[0], odds), atol=1e-7)


def test_the_closed_forms_are_empirical_likelihood_and_efficient_gmm():
    counts, levels = np.array([7, 12, 9, 14]), np.arange(1, 4) / 4
    moments = (np.repeat(np.arange(4), counts)[:, None] <= np.arange(3)) - levels
    dual = minimize(
        lambda t: -np.log(np.maximum(1 + moments @ t, 1e-9)).sum(), np.zeros(3), method="Powell"
    )
    assert HongShum.criterion(counts) == pytest.approx(-2 * dual.fun, rel=1e-3)
    spread, mean = np.minimum.outer(levels, levels) - np.outer(levels, levels), moments.mean(axis=0)
    assert PriceGMM.criterion(counts) == pytest.approx(42 * mean @ np.linalg.solve(spread, mean))


def test_the_sequential_likelihood_recovers_robs_equilibrium():
    dgp = Rob(cost_shape=0.6)
    sample = replace(prices(dgp.price(np.arange(1, 10_001) / 10_000)), known=dgp.known)
    assert SequentialMLE().fit(sample, default_rng(0)).values == pytest.approx(dgp.truth, rel=0.02)
    misapplied = PriceMLE(4).fit(sample, default_rng(0))
    assert "bound of 0" in " ".join(misapplied.notes) and not misapplied.std_errors


@pytest.mark.parametrize(("values", "message"), [([5.0] * 50, "distinct"), (range(50), "positive")])
def test_useless_prices_are_refused(values, message):
    with pytest.raises(DataError, match=message):
        PriceMLE().fit(prices(values), default_rng(0))


@pytest.mark.parametrize(("sampling", "power"), [("equal", 0.0), ("unequal", 0.7)])
def test_funds_without_unobserved_quality_are_recovered_up_to_the_trapezoid_rule(sampling, power):
    samples = [Funds(8, size, 0.5, 0.0, power).simulate(default_rng(size)) for size in (25, 40)]
    data = pd.concat(
        [s.data.assign(market=s.data["market"] + 8 * k) for k, s in enumerate(samples)]
    )
    data = data.assign(share=1e6 * data["share"]).sample(frac=1, random_state=0)
    fit = HortacsuSyverson(sampling).fit(replace(samples[0], data=data), default_rng(0))
    truth = Funds(quality_sd=0, sampling_power=power).truth
    assert fit.values == pytest.approx({name: truth[name] for name in fit.values}, abs=0.004)
    assert "search_cost_q25" in fit.values


@pytest.mark.parametrize("law", ["exponential", "normal", "pareto"])
def test_where_search_is_cheap_the_hazard_rule_mends_the_trapezoids_error(law):
    sample = Funds(20, quality_sd=0, mean_search_cost=0.2, cost_law=law).simulate(default_rng(0))
    trapezoid, hazard = (
        HortacsuSyverson(rule=rule).fit(sample, default_rng(0)) for rule in ("trapezoid", "hazard")
    )
    assert "rule=hazard moves" in trapezoid.notes[0]
    # The exponential's hazard is constant, so there the rule is exact.
    allowed = 1e-8 if law == "exponential" else trapezoid.values["quality_sd"] / 2
    assert hazard.values["quality_sd"] < allowed
    assert hazard.values["beta_quality"] == pytest.approx(0.5, abs=allowed)


def test_the_trapezoid_rule_has_no_note_where_it_is_close():
    assert not HortacsuSyverson().fit(Funds().simulate(default_rng(0)), default_rng(0)).notes


def test_the_fund_logit_is_exact_on_logit_shares():
    sample = Funds(4).simulate(default_rng(0))
    data = sample.data.assign(
        share=np.exp((0.5 * sample.data["quality"] - sample.data["price"]) / 2)
    )
    fit = FundLogit().fit(replace(sample, data=data), default_rng(0))
    assert fit.values["beta_quality"] == pytest.approx(0.5)
    assert fit.values["taste_sd"] == pytest.approx(2 * np.pi / np.sqrt(6))


def test_a_fund_priced_below_cost_is_named():
    sample = Funds(4).simulate(default_rng(0))
    with pytest.raises(DataError, match="no markup"):
        HortacsuSyverson().fit(replace(sample, data=sample.data.assign(cost=9.0)), default_rng(0))


def test_a_market_with_a_fund_priced_below_cost_is_left_out():
    sample = Funds(6).simulate(default_rng(0))
    data = sample.data
    spoilt = data.assign(cost=data["cost"].mask(data.index == 0, 99.0))
    found, rest = (
        HortacsuSyverson().fit(replace(sample, data=table), default_rng(0))
        for table in (spoilt, data[data["market"] != data["market"][0]])
    )
    assert found.values == rest.values and "left out all 1 such" in found.notes[0]


def test_the_marginal_costs_interval_ends_where_the_likelihood_ratio_is_critical():
    sample = BurdettJudd(2000, sellers=4).simulate(default_rng(0))
    fit, seen = PriceMLE().fit(sample, default_rng(0)), fixed_sample.Prices.of(sample, 3)
    peak = fit.statistics["log_likelihood"] + len(seen.y) * np.log(seen.top - seen.low)
    for cost in fit.intervals["marginal_cost"]:
        total = (seen.top - seen.low) / (seen.low - cost)

        def loss(root, total=total):
            return -price_mle.contributions(total * root**2 / (root @ root), seen.y)[0].sum()

        assert 2 * (peak + minimize(loss, np.ones(3)).fun) == pytest.approx(3.84, abs=0.1)


def test_a_share_estimated_at_zero_is_not_taken_as_known():
    dgp = BurdettJudd(2000, sellers=4)
    samples = (dgp.simulate(default_rng(seed)) for seed in range(50))
    fits = ((sample, PriceMLE().fit(sample, default_rng(0))) for sample in samples)
    sample, fit = next(each for each in fits if each[1].boundary == ("share_4",))
    told = PriceMLE(3).fit(sample, default_rng(0))
    assert fit.values["share_1"] == pytest.approx(told.values["share_1"], rel=1e-4)
    assert fit.std_errors["share_3"] > 2 * told.std_errors["share_3"]


@pytest.mark.slow
def test_the_marginal_cost_is_covered_with_ten_sellers():
    dgp = BurdettJudd(sellers=10, marginal_cost=20, search_cost=1)
    fits = [PriceMLE().fit(dgp.simulate(default_rng(seed)), default_rng(0)) for seed in range(40)]
    low, high = np.transpose([fit.intervals["marginal_cost"] for fit in fits if not fit.status])
    assert np.sum((low < 20) & (high > 20)) >= 34  # of all 40: a failed fit is a miss
