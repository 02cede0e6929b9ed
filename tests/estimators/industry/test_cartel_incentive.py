from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.errors import InputError
from iolab.dgp.industry.quota_cartel.panel import Cartel
from iolab.estimators.industry.quota_cartel.incentive import IncentiveConstraint
from iolab.estimators.industry.quota_cartel.shared.history import CartelHistory
from iolab.estimators.inference.bootstrap import drawn_by, redraw

RNG = np.random.default_rng(0)
SAMPLE = Cartel().simulate(np.random.default_rng(1))


class Factorial:
    """Draws whose sample moments are the population's, in each regime."""

    def uniform(self, low, high, shape):
        return np.tile(list(product((-0.5, 0.5), repeat=8)), (2, 1))


@pytest.mark.parametrize(
    "options", [{}, {"competitive_share": 1}, {"duration": 40, "outlook": (0, 0.1, -0.1)}]
)
def test_population_data_give_the_truth(options):
    dgp = Cartel(n=512, **options)
    fit = IncentiveConstraint(duration=dgp.duration).fit(dgp.simulate(Factorial()), RNG)
    assert fit.values == pytest.approx(dgp.truth, abs=1e-8)


def test_standard_errors_match_the_jackknife():
    sample = Cartel(n=120).simulate(np.random.default_rng(2))
    estimator, data = IncentiveConstraint(bandwidth=0), sample.data
    names = ["incentive", "fringe_effect", "merger_effect", "beta_price", "cost_gap_1"]
    fits = [
        estimator.fit(replace(sample, data=data[data["period"] != period]), RNG).values
        for period in range(1, 121)
    ]
    jackknife = np.sqrt(119) * np.std([[fit[name] for name in names] for fit in fits], axis=0)
    errors = estimator.fit(sample, RNG).std_errors
    assert_allclose([errors[name] for name in names], jackknife, rtol=0.2)


def test_newey_west_counts_gaps_as_time():
    periods, influence = np.array([1.0, 2, 4, 5, 9]), RNG.normal(size=(5, 1))
    kernel = np.maximum(1 - np.abs(periods - periods[:, None]) / 4, 0)
    found = replace(CartelHistory.of(SAMPLE), periods=periods).long_run_variance(influence, 3)
    assert_allclose(found, (influence.T @ kernel @ influence)[0])


def test_labels_units_and_row_order_do_not_matter():
    data = SAMPLE.data.query("period % 7 != 0")
    mine = data.assign(
        firm=data["firm"].map({1: "Roche", 2: "Takeda", 3: "Merck", 4: "BASF"}),
        quantity=1e6 * data["quantity"],
        fringe=1e6 * data["fringe"],
    ).sample(frac=1, random_state=0)
    known = {**SAMPLE.known, "merger": ["BASF", "Merck"]}
    theirs = IncentiveConstraint().fit(replace(SAMPLE, data=mine, known=known), RNG)
    ours = IncentiveConstraint().fit(replace(SAMPLE, data=data), RNG)
    for name in ("critical_discount", "merger_effect", "fringe_effect"):
        assert theirs.values[name] == pytest.approx(ours.values[name], rel=1e-6)
        assert theirs.std_errors[name] == pytest.approx(ours.std_errors[name], rel=1e-3)
    assert theirs.values["cost_gap_BASF"] == pytest.approx(ours.values["cost_gap_4"])


def test_a_firm_that_left_before_the_cartel_is_no_member():
    data = SAMPLE.data.query("not (firm == 1 and cartel == 1)")
    with pytest.raises(InputError, match=r"members \(2, 3, 4\)"):
        known = {**SAMPLE.known, "merger": [1, 2]}
        IncentiveConstraint().fit(replace(SAMPLE, data=data, known=known), RNG)


def test_an_unsustainable_cartel_has_no_standard_error():
    fit = IncentiveConstraint(duration=2).fit(SAMPLE, RNG)
    assert fit.values["critical_discount"] == 1 and fit.values["incentive"] < 0
    assert "incentive" in fit.std_errors
    assert not {"critical_discount", "merger_effect"} & set(fit.std_errors)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.assign(cartel=1), "0 competitive periods"),
        (lambda data: data.assign(price=data["price"] + data["firm"]), "'price' differs"),
        (lambda data: data.assign(quantity=-data["quantity"]), "must not be negative"),
        (lambda data: data.assign(cost=6.0), "'cost' is constant"),
        (lambda data: data.assign(firm=1), "two rows"),
    ],
)
def test_impossible_data_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        IncentiveConstraint().fit(replace(SAMPLE, data=change(SAMPLE.data)), RNG)


def test_the_length_of_the_punishment_is_a_known_fact():
    dgp = Cartel(n=512, duration=40)
    sample = dgp.simulate(Factorial())
    assert IncentiveConstraint().fit(sample, RNG).values == pytest.approx(dgp.truth, abs=1e-8)
    endless = IncentiveConstraint(duration="forever").fit(sample, RNG)
    assert endless.values == pytest.approx(Cartel().truth, abs=1e-8)


def test_firms_without_cost_shocks_can_be_fitted():
    dgp = Cartel(firm_cost_range=1e-6)
    fit = IncentiveConstraint().fit(dgp.simulate(np.random.default_rng(1)), RNG)
    for name in ("beta_price", "cost_gap_4"):
        assert fit.values[name] == pytest.approx(dgp.truth[name], abs=3 * fit.std_errors[name])


def test_a_bootstrap_of_blocks_gives_the_analytic_errors():
    rng, estimator = np.random.default_rng(0), IncentiveConstraint()
    # The critical discount factor has a kink where members tie, so no two methods agree on it.
    names = ["incentive", "beta_price", "beta_income", "cost_gap_4"]
    assert drawn_by(SAMPLE) == "blocks of 6 periods"
    fits = [estimator.fit(redraw(SAMPLE, rng), rng).values for _ in range(40)]
    spread = np.std([[fit[name] for name in names] for fit in fits], axis=0, ddof=1)
    errors = estimator.fit(SAMPLE, rng).std_errors
    assert_allclose(spread, [errors[name] for name in names], rtol=0.35)
