"""Units and the coding of a dummy change the estimates only as theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

WITH_INTERCEPT = ["binary_choice", "simulation", "gmm"]
STUDIES = [*WITH_INTERCEPT, "multinomial", "nested_logit", "mixed_logit", "multinomial_probit"]
DUMMY_SIGNS = {"beta_dummy": -1, "effect_dummy": -1, "ratio_dummy": -1}


def assert_alike(found, expected, estimators):
    """To a thousandth of a standard error, or for a simplex to its own tolerance."""
    assert found.index.equals(expected.index)
    assert found.index.unique("estimator").size >= estimators
    errors = expected["std_error"]
    allowed = (1e-3 * errors).fillna(1e-3 * expected["estimate"].abs())
    assert ((found["estimate"] - expected["estimate"]).abs() <= allowed).all()
    assert_allclose(found["std_error"], errors, rtol=2e-3)


def scaled(table, factors):
    by_row = np.array([factors.get(name, 1) for _, name in table.index])
    return table.assign(
        estimate=table["estimate"] * by_row, std_error=table["std_error"] * abs(by_row)
    )


@pytest.mark.parametrize("study", STUDIES)
@settings(max_examples=2)
@given(power=st.sampled_from([4, -3, 2]))
def test_rescaling_the_price(refit, study, power):
    unit = 10.0**power
    before, after = refit(study, lambda data: data.assign(price=unit * data["price"]))
    factors = dict.fromkeys(["beta_price", "sigma_price", "effect_price"], 1 / unit)
    assert_alike(after, scaled(before, factors | {"ratio_quality": unit}), 3)


@pytest.mark.parametrize("study", STUDIES)
def test_recoding_a_dummy(refit, study):
    def with_dummy(data, flip):
        cells = np.arange(len(data))
        if study == "multinomial":  # a market has one menu
            cells = data.groupby(["market", "alternative"]).ngroup()
        return data.assign(
            dummy=(np.random.default_rng(0).random(len(data)) < 0.4)[cells] ^ flip
        ).astype({"dummy": int})

    # Draws attach to binary data in the order of the last column, which recoding must not upset.
    words = ["columns.x=[dummy]" if study == "gmm" else "columns.x=[price,dummy,quality]"]
    words += ["columns.random=[price,quality]"] * (study == "mixed_logit")
    words += ["only=[logit,ghk]"] * (study == "multinomial_probit")  # a simplex is not symmetric
    one, other = (
        refit(study, lambda d, f=flip: with_dummy(d, f), after=words)[1] for flip in (False, True)
    )
    expected = scaled(one, DUMMY_SIGNS)
    if study in WITH_INTERCEPT:
        intercept, dummy = (
            one.xs(name, level="parameter")["estimate"] for name in ("beta_constant", "beta_dummy")
        )
        assert_allclose(
            other.xs("beta_constant", level="parameter")["estimate"], intercept + dummy, atol=1e-5
        )
        other, expected = (
            each.drop("beta_constant", level="parameter") for each in (other, expected)
        )
    assert_alike(other, expected, 2)
