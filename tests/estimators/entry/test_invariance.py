"""The unit and the coding of a column change estimates only as they should."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from iolab.dgp.entry.information import MixedInformation
from iolab.estimators.entry.bce import BayesCorrelated
from iolab.estimators.entry.bounds import CilibertoTamer
from iolab.estimators.entry.grieco import Grieco

COLUMNS = {  # a study's list role, and its columns
    "entry_thresholds": ("cost", ["rent"]),
    "entry_game": ("x", ["x"]),
    "entry_berry": ("x", ["size", "presence"]),
    "entry_chain": ("x", ["size", "presence"]),
    "entry_location": ("x", ["population"]),
    "entry_information": ("x", ["x"]),
    "entry_private": ("x", ["constant"]),
}
LEVELS = "intercept|beta_constant|gamma_1"


def fits(refit, study, *recodings):
    """The estimates with one more column, a dummy under each recoding. Sets are tested below."""
    role, names = COLUMNS[study]
    after = [f"columns.{role}=[{','.join(names)},wet]"]
    if study == "entry_information":
        after.append("only=[complete_mle,private_mle]")
    if study == "entry_game":
        after.append("only=[probit,count_mle,selection_mle,wrong_selection]")

    def with_dummy(data, recode):
        units = data["market"] if study == "entry_private" else data.index
        return data.assign(wet=recode(np.random.default_rng(0).integers(2, size=10**4)[units]))

    return [refit(study, lambda d, f=f: with_dummy(d, f), after=after)[1] for f in recodings]


@pytest.mark.parametrize("study", COLUMNS)
@settings(max_examples=2)
@given(unit=st.floats(20, 1e6))
def test_rescaling_a_column(study, refit, unit):
    before, after = fits(refit, study, lambda wet: wet, lambda wet: unit * wet)
    scaled = after.index.get_level_values("parameter") == "beta_wet"
    after.loc[scaled] *= unit
    assert scaled.any() and after.index.equals(before.index)
    assert_allclose(after, before, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("study", COLUMNS)
def test_recoding_a_dummy(study, refit):
    before, after = fits(refit, study, lambda wet: wet, lambda wet: 1 - wet)
    names = after.index.get_level_values("parameter")
    after.loc[names == "beta_wet", "estimate"] *= -1
    levels = names.str.match(LEVELS)
    assert after.index.equals(before.index)
    assert_allclose(after[~levels], before[~levels], rtol=1e-3, atol=1e-5)
    for estimator, name in before.index[levels]:
        moved = (
            before.at[(estimator, name), "estimate"]
            + before.at[(estimator, "beta_wet"), "estimate"]
        )
        assert after.at[(estimator, name), "estimate"] == pytest.approx(moved, abs=1e-3)


@pytest.mark.parametrize(
    "estimator", [CilibertoTamer(), Grieco(resamples=50), BayesCorrelated(16, 50, 1, games=2)]
)
def test_confidence_sets_follow_the_unit(estimator):
    sample = MixedInformation(n=2000, public_share=1.0).simulate(np.random.default_rng(0))
    scaled = replace(sample, data=sample.data.assign(x=1e4 * sample.data["x"]))
    before, after = (
        dict(estimator.fit(s, np.random.default_rng(1)).intervals) for s in (sample, scaled)
    )
    after["beta_x"] = 1e4 * np.array(after["beta_x"])
    assert_allclose(list(after.values()), list(before.values()), rtol=0.01, atol=0.01)
