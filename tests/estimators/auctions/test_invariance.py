"""The unit of money and the coding of a covariate change estimates only as they should."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iolab
from iolab.experiments.study import catalogue

STUDIES = list(catalogue.choices("experiment", None, "auctions"))
QUICK = {"common_value": ("dgp.bidders=[2,4]", "dgp.n=300")}
MONEY = r"value_q|optimal_|backlog_cost|option_value"


@pytest.mark.parametrize("study", STUDIES)
@settings(max_examples=2)
@given(unit=st.floats(20, 1e6))
def test_the_unit_of_money(study, refit, unit):
    words = QUICK.get(study, ())
    known = iolab.draw(study, "dgp.n=2").known
    facts = {"seller_value", "increment", "support"} & known.keys()
    told = {name: (unit * np.array(known[name])).tolist() for name in facts}
    after = [f"known.{name}={fact}".replace(" ", "") for name, fact in told.items()]
    before, found = refit(study, lambda d: d.assign(bid=unit * d["bid"]), *words, after=after)
    names = before.index.get_level_values("parameter")
    money, pure = before[names.str.match(MONEY)], before[names.str.match("log_sd|risk_|common_")]
    assert len(money) >= 3
    assert_allclose(found.loc[money.index], unit * money, rtol=2e-3)
    assert_allclose(found.loc[pure.index], pure, rtol=2e-3)


@pytest.mark.parametrize("study", sorted(set(STUDIES) - {"dynamic_auction"}))
def test_recoding_a_dummy(study, refit):
    words = QUICK.get(study, ())
    one, other = (
        refit(
            study,
            lambda d, k=k: d.assign(wet=(d["auction"] + k) % 2),
            *words,
            after=["columns.x=[wet]"],
        )[1]
        for k in (0, 1)
    )
    flipped = other.index.get_level_values("parameter") == "beta_wet"
    other.loc[flipped, "estimate"] *= -1
    assert flipped.any() and one.index.equals(other.index)
    assert_allclose(other, one, rtol=2e-3, atol=1e-6)
