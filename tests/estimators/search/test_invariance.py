"""Units and the coding of a dummy change the estimates only as theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

MONEY = ("marginal_cost", "cutoff", "search_cost", "cost_scale")
FUND_MONEY = ("beta_", "taste_sd", "quality_sd", "search_cost")
RESCALINGS = [  # the study, its columns, the parameters that move, and the power of the unit
    ("price_search", ["price"], MONEY, 1),
    ("price_sequential", ["price"], MONEY, 1),
    ("fund_search", ["price", "cost"], FUND_MONEY, 1),
    ("fund_search", ["quality", "share", "visibility"], "beta_quality", -1),
    ("search_mode", ["price", "expected_price"], (), 0),
    ("simultaneous_search", ["price", "expected_price"], "beta_price", -1),
    ("simultaneous_costs", ["quality"], "beta_quality", -1),
    ("weitzman", ["brand2"], "beta_brand2", -1),
    ("weitzman_ranks", ["price"], "beta_price", -1),
]


def assert_alike(found, expected, within):
    """To `within` standard errors, or as many tenths of the estimate where there are none."""
    assert len(found) and found.index.equals(expected.index)
    errors = expected["std_error"]
    allowed = within * errors.fillna(expected["estimate"].abs() / 10)
    assert ((found["estimate"] - expected["estimate"]).abs() <= allowed).all()
    assert_allclose(found["std_error"], errors, rtol=within)


def scaled(table, prefixes, factor):
    by_row = np.array([factor if name.startswith(prefixes) else 1 for _, name in table.index])
    return table.assign(
        estimate=table["estimate"] * by_row, std_error=table["std_error"] * abs(by_row)
    )


@pytest.mark.parametrize(("study", "columns", "moved", "sign"), RESCALINGS)
@settings(max_examples=2)
@given(power=st.sampled_from([4, -3, 2]))
def test_rescaling_columns(refit, study, columns, moved, sign, power):
    unit = 10.0**power
    words = [f"known.price_sd={1.5 * unit}"] * (study == "simultaneous_search")
    before, after = refit(
        study, lambda data: data.assign(**{c: unit * data[c] for c in columns}), after=words
    )
    # The curve's grid of search costs stays in the old units.
    before, after = (
        t[~t.index.get_level_values("parameter").str.contains("cdf")] for t in (before, after)
    )
    assert_alike(after, scaled(before, moved, unit**sign), 0.01)


@pytest.mark.parametrize(
    ("study", "x", "intercepts"),
    [
        ("fund_search", "quality", ()),
        ("simultaneous_search", "quality", ()),
        ("simultaneous_costs", "quality", ()),
        ("weitzman", "brand1,brand2,brand3,brand4", "beta_brand"),
        ("weitzman_ranks", "constant,quality,price", "beta_constant"),
    ],
)
def test_recoding_a_dummy(refit, study, x, intercepts):
    def with_dummy(data, flip):
        cells = np.arange(len(data))
        if study == "weitzman_ranks":
            cells = data.groupby(["market", "product"]).ngroup()
        dummy = (np.random.default_rng(0).random(len(data)) < 0.4)[cells] ^ flip
        return data.assign(dummy=dummy.astype(int))

    words = [f"columns.x=[{x},dummy]"]
    # The crude simulators' likelihoods have many peaks, among which the path of the search picks.
    if study == "weitzman":  # with the dummy few consumers are alike, so each needs more draws
        words += [
            "only=[full_information_logit,ghk,importance]",
            "estimators.importance.draws=2048",
        ]
    one, other = (
        refit(study, lambda d, f=flip: with_dummy(d, f), after=words)[1] for flip in (False, True)
    )
    expected = scaled(one, "beta_dummy", -1)
    for estimator, name in expected.index:
        if name.startswith(intercepts):
            expected.loc[(estimator, name), "estimate"] += one.at[
                (estimator, "beta_dummy"), "estimate"
            ]
            expected.loc[(estimator, name), "std_error"] = other.at[(estimator, name), "std_error"]
    # Pooled histories are sorted by their attributes, so recoding deals the draws afresh.
    assert_alike(other, expected, 0.25 if study == "weitzman" else 0.05)
