"""Units and codings change estimates only as theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iolab

FACTORS = st.sampled_from([1e-3, 250.0])
MONEY = {"mean_markup": 1, "mean_cost": 1}
LOGIT = MONEY | {"beta_prices": -1}
IN_MONEY = MONEY | {"beta_constant": 1, "beta_x": 1, "transport_cost": 1}

# A study, a column, and the power of the column's factor by which each parameter moves.
RESCALINGS = [
    ("logit_demand", "prices", LOGIT),
    ("logit_demand", "x", {"beta_x": -1}),
    ("nested_demand", "prices", LOGIT),
    ("zero_shares", "prices", LOGIT),
    ("zero_shares", "x", {"beta_x": -1}),
    ("blp", "prices", LOGIT | {"gamma_constant": 1, "gamma_x": 1, "gamma_w": 1}),
    ("blp", "x", {"beta_x": -1, "sigma_x": -1, "gamma_x": -1}),
    ("demand_linear", "prices", {"beta_prices": -1}),
    ("ces_demand", "x", {"beta_x": -1}),
    ("vertical", "prices", IN_MONEY),
    ("hotelling", "prices", IN_MONEY),
    ("aids", "income", {}),
]


def assert_same(found, expected):
    assert len(expected) and list(found.index) == list(expected.index)
    found, expected = found.dropna(), expected.dropna()  # a test has only a p-value
    errors = expected["std_error"]
    assert ((found["estimate"] - expected["estimate"]).abs() <= 1e-3 * errors).all()
    assert_allclose(found["std_error"], errors, rtol=1e-3)


@pytest.mark.parametrize(("study", "column", "powers"), RESCALINGS)
@settings(max_examples=2)
@given(factor=FACTORS)
def test_rescaling_a_column(refit, study, column, powers, factor):
    words = [f"only=[{study}]"] if powers is IN_MONEY else []  # the logit's utility is not in money
    before, after = refit(
        study, lambda data: data.assign(**{column: data[column] * factor}), *words
    )
    scales = [factor ** powers.get(parameter, 0) for _, parameter in before.index]
    assert_same(after, before.mul(scales, axis=0))


@pytest.mark.parametrize("study", sorted({study for study, *_ in RESCALINGS} - {"aids"}))
@settings(max_examples=2)
@given(seed=st.integers(0, 100))
def test_recoding_a_dummy(refit, study, seed):
    shifter = "income" if study == "demand_linear" else "x"
    words = [f"columns.x=[constant,prices,{shifter},dummy]"]

    def fit(flip):
        def add(data):
            return data.assign(dummy=np.random.default_rng(seed).integers(2, size=len(data)) ^ flip)

        return refit(study, add, after=words)[1]

    one, other = fit(0), fit(1)
    for name, table in one.groupby("estimator"):
        if (name, "beta_constant") in table.index:
            moved = table["estimate"][name][["beta_constant", "beta_dummy"]].sum()
            gap = other["estimate"][name, "beta_constant"] - moved
            assert abs(gap) < 1e-3 * table["std_error"][name, "beta_constant"]
    one, other = (t.drop("beta_constant", level="parameter") for t in (one, other))
    one.loc[one.index.get_level_values("parameter") == "beta_dummy", "estimate"] *= -1
    assert_same(other, one)


@pytest.mark.parametrize("study", ["logit_demand", "nested_demand", "blp"])
def test_clustered_errors_default_to_the_market(study):
    data = iolab.simulate(study, "dgp.n=40")
    name = "blp" if study == "blp" else "iv"
    words = [f"only=[{name}]", f"estimators.{name}.errors=clustered"]
    plain = iolab.fit(study, words, data=data)
    named = iolab.fit(study, words, data=data.assign(clustering_ids=data.market_ids))
    robust = iolab.fit(study, words[0], data=data)
    assert_allclose(plain["std_error"], named["std_error"])
    assert not np.allclose(plain["std_error"], robust["std_error"])
