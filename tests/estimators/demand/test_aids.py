from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from iolab.dgp.base import Sample
from iolab.dgp.demand.budgeting import PRICES, SHARES, Budgeting
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.demand.aids import IteratedAIDS
from iolab.estimators.demand.la_aids import LinearAIDS
from iolab.estimators.demand.multistage import Multistage
from iolab.estimators.demand.shared.share_system import Budgets

RNG = np.random.default_rng(0)
FOODS = [f"wFood{k}" for k in range(1, 5)]


@pytest.fixture(scope="module")
def sample():
    return Budgeting(n=40).simulate(np.random.default_rng(1))


@pytest.fixture
def food(real_data):
    columns = {"shares": FOODS, "prices": [f"pFood{k}" for k in range(1, 5)]}
    data = pd.read_csv(real_data / "food_demand.csv")
    return Sample(data, columns={**columns, "expenditure": "xFood"})


def test_the_linear_aids_matches_the_food_values(food):
    values = LinearAIDS().fit(food, RNG).values
    betas = [values[f"beta_{name}"] for name in FOODS]
    assert betas == pytest.approx([0.32399, 0.05586, -0.07863, -0.30123], abs=6e-6)
    assert values["gamma_wFood1_pFood1"] == pytest.approx(0.10415, abs=6e-6)


def test_the_iterated_aids_matches_the_food_values(food):
    values = IteratedAIDS().fit(food, RNG).values
    betas = [values[f"beta_{name}"] for name in FOODS]
    assert betas == pytest.approx([0.33056, 0.04695, -0.08111, -0.29641], abs=6e-6)
    with pytest.raises(MissingColumn):
        Multistage().fit(food, RNG)


@pytest.mark.parametrize("estimator", [IteratedAIDS(), IteratedAIDS(False), Multistage()])
def test_exact_recovery_without_taste_shocks(estimator):
    dgp = Budgeting(n=20, taste_sd=0)
    values = estimator.fit(dgp.simulate(np.random.default_rng(1)), RNG).values
    for name in values:
        if name.startswith(("alpha", "beta", "gamma")):
            assert values[name] == pytest.approx(dgp.truth[name], abs=1e-7)


def test_the_top_level_is_recovered_with_city_effects_on_an_unbalanced_panel():
    dgp = Budgeting(n=40, taste_sd=0)
    full = dgp.simulate(np.random.default_rng(1))
    data = full.data.copy()
    # An income from which the top equation holds exactly, up to a level for each city.
    data["income"] = np.exp(full.latent["level"] / 0.8 + data.city)
    data["city"] = data.city.map(dict(enumerate("dbca")))
    values = Multistage().fit(replace(full, data=data.sample(frac=0.7, random_state=0)), RNG).values
    assert values["category_elasticity"] == pytest.approx(-0.8, abs=1e-6)
    assert values["income_elasticity"] == pytest.approx(0.8, abs=1e-6)


def test_the_index_slope_is_the_derivative_of_the_index(sample):
    budgets, at = Budgets.of(sample), np.random.default_rng(2).normal(size=3 * 7)
    numerical = jacobian(lambda b: budgets.system(b).log_index(budgets.log_prices), at)
    assert np.allclose(budgets.index_slope(len(at)), numerical)


@pytest.mark.parametrize("estimator", [IteratedAIDS(False), Multistage(False)])
def test_standard_errors_are_the_jackknife_s(estimator):
    """Dear goods make the index matter, so errors that took it as data would be far off."""
    sample = Budgeting(n=60, cities=3).simulate(np.random.default_rng(1))
    data = sample.data.assign(prices0=sample.data.prices0 * 3)
    whole = estimator.fit(replace(sample, data=data), RNG)
    fits = [estimator.fit(replace(sample, data=data[data.period != t]), RNG) for t in range(60)]
    jackknife = pd.DataFrame([fit.values for fit in fits]).std(ddof=0) * np.sqrt(59)
    assert (pd.Series(whole.std_errors) / jackknife).between(0.8, 1.05).all()


def test_only_stone_s_index_depends_on_the_prices_units(sample):
    rescaled = replace(sample, data=sample.data.assign(prices0=sample.data.prices0 * 5))

    def change(estimator, own="elasticity_shares0_prices0"):
        one, other = (estimator.fit(s, RNG).values[own] for s in (sample, rescaled))
        return abs(one - other)

    assert change(IteratedAIDS()) < change(LinearAIDS()) / 10


def test_the_wald_test_rejects_money_illusion(sample):
    shift = 0.05 * np.log(sample.data.prices2 / sample.data.prices2.mean())
    data = sample.data.assign(
        shares0=sample.data.shares0 + shift, shares1=sample.data.shares1 - shift
    )
    assert IteratedAIDS(False).fit(sample, RNG).p_values["restrictions"] > 1e-3
    assert IteratedAIDS(False).fit(replace(sample, data=data), RNG).p_values["restrictions"] < 1e-4


@pytest.mark.parametrize(
    ("change", "columns", "message"),
    [
        ({"prices1": 0.0}, {}, "'prices1' must be positive"),
        ({"prices1": 2.0}, {}, "'prices1.*collinear"),
        ({}, {"shares": SHARES[:3], "prices": PRICES[:3]}, "must sum to 1"),
        ({}, {"prices": PRICES[:3]}, "the same 2 or more goods"),
        ({"city": 0}, {}, "several rows in period"),
    ],
)
def test_bad_data_is_named(sample, change, columns, message):
    bad = replace(sample, data=sample.data.assign(**change), columns=sample.columns | columns)
    with pytest.raises(DataError, match=message):
        Multistage().fit(bad, RNG)
