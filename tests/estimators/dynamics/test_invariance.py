"""The units of a column, and the coding of a dummy, change only what theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

SCALES = st.sampled_from([1e-4, 1e6]) | st.floats(0.01, 100)


def assert_same(before, after, parameter=None, scale=1.0):
    assert len(before) and list(after.index) == list(before.index)
    factors = np.where(before.index.get_level_values("parameter") == parameter, scale, 1.0)
    assert_allclose(after.mul(factors, axis=0), before, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize(
    ("study", "column"),
    [
        ("entry_exit", "market_size"),
        ("discount_factor", "market_size"),
        ("finite_horizon", "revenue"),
    ],
)
@settings(max_examples=2)
@given(scale=SCALES)
def test_rescaling_a_state(refit, study, column, scale):
    before, after = refit(study, lambda data: data.assign(**{column: scale * data[column]}))
    assert_same(before, after, f"beta_{column}", scale)


def test_recoding_the_outlook(refit):
    assert_same(*refit("discount_factor", lambda data: data.assign(outlook=1 - data["outlook"])))


@pytest.mark.parametrize(
    ("study", "states", "only"),
    [
        ("bus", 175, "myopic,nfxp,mpec,ccp,ccp_frequency,ccp_md,ccp_renewal,hmss,npl"),
        ("bus_types", 60, "nfxp,nfxp_mixture,em_ccp"),
        # The approximate solvers' nodes depend on the grid.
        ("dp_solvers", 50, "value_iteration,policy_iteration,nfxp"),
    ],
)
@settings(max_examples=2)
@given(scale=st.integers(2, 4))
def test_counting_mileage_in_smaller_bins(refit, study, states, only, scale):
    before, after = (
        table[~table.index.get_level_values("parameter").str.startswith("transition")]
        for table in refit(
            study,
            lambda data: data.assign(state=scale * data["state"]),
            f"only=[{only}]",
            after=[f"known.states={scale * (states - 1) + 1}"],
        )
    )
    assert_same(before, after, "maintenance_cost", scale)
