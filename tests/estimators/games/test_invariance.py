"""The units of market size, and which firm is called the first, change only what theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose


@pytest.mark.parametrize("study", ["dynamic_entry", "dynamic_types"])
@settings(max_examples=2)
@given(scale=st.sampled_from([1e-4, 1e6]) | st.floats(0.01, 100))
def test_rescaling_market_size(refit, study, scale):
    sizes = ",".join(repr(scale * size) for size in range(1, 6))
    before, after = refit(
        study,
        lambda data: data.assign(size=scale * data["size"]),
        after=[f"known.sizes=[{sizes}]"],
    )
    assert len(before) and list(after.index) == list(before.index)
    factors = np.where(before.index.get_level_values("parameter") == "market_size", scale, 1.0)
    assert_allclose(after.mul(factors, axis=0), before, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(
    ("study", "only"),
    [
        # bbl and resolve attach their random draws to the firms in order.
        ("dynamic_duopoly", "pml,als,npl,npl_relaxed,epl,mle"),
        ("dynamic_counterfactual", "taylor,homotopy"),
        ("pooling_test", "pml"),
    ],
)
def test_recoding_the_duopolists(refit, study, only):
    before, after = refit(study, lambda data: data.assign(firm=3 - data["firm"]), f"only=[{only}]")
    after = after.rename(index={"activity_1": "activity_2", "activity_2": "activity_1"})
    assert set(before.index.get_level_values("estimator")) == set(only.split(","))
    assert_allclose(after.loc[before.index], before, rtol=1e-3, atol=1e-4)
