"""Other units or codes for a column change the estimates only as theory says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from iolab.experiments.study import catalogue

STUDIES = list(catalogue.choices("experiment", None, "production"))
WITH_TRAIT = ["columns.capital=[capital,trait]"]


def assert_same(after, before):
    assert len(before) and after.index.equals(before.index)
    assert_allclose(after, before, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("study", STUDIES)
@settings(max_examples=2)
@given(money=st.floats(1, 15), hours=st.floats(-8, -1))
def test_units_of_the_levels_do_not_matter(refit, study, money, hours):
    """The columns are logs, so a change of units is a shift."""
    shifts = dict.fromkeys(["output", "revenue", "capital", "materials", "investment"], money)
    shifts |= {"labor": hours, "wage": money - hours}

    def shifted(data):
        return data.assign(**{name: data[name] + by for name, by in shifts.items() if name in data})

    before, after = refit(study, shifted)
    assert_same(after, before)


@pytest.mark.parametrize("study", STUDIES)
@settings(max_examples=2)
@given(scale=st.floats(0.01, 500))
def test_a_dummys_coding_changes_only_its_coefficient(refit, study, scale):
    def coded(no, yes):
        def change(data):
            # Firms of the dynamic study switch, since their own effects absorb a fixed trait.
            key = data["firm"] * (data["year"] if study == "production_dynamic" else 1)
            trait = np.random.default_rng(0).random(key.max() + 1)[key] < 0.4
            raised = {
                name: data[name] + 0.2 * trait for name in ("output", "revenue") if name in data
            }
            return data.assign(trait=np.where(trait, yes, no), **raised)

        return refit(study, change, after=WITH_TRAIT)[1]

    before, after = coded(0.0, 1.0), coded(scale, 0.0)
    after.loc[after.index.get_level_values("parameter") == "beta_trait"] *= [-scale, scale]
    assert_same(after, before)
