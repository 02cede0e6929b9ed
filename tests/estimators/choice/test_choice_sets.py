"""Alternatives that are not on offer, and choosers with several tasks."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from pandas.testing import assert_frame_equal

from iolab.dgp.choice.mixed import MixedLogit
from iolab.dgp.choice.nested import NestedLogit
from iolab.dgp.errors import DataError
from iolab.estimators.choice.conditional_logit import ConditionalLogit
from iolab.estimators.choice.fiml import FullInformation


def withdrawn(data):
    return (data["choice"] == 0) & (default_rng(0).random(len(data)) < 0.15)


def padded(data, gone, filler):
    return data.assign(**{name: data[name].mask(gone, filler) for name in ("price", "quality")})


@pytest.mark.parametrize(
    ("study", "filler"),
    [("multinomial", 0), ("nested_logit", np.nan), ("mixed_logit", 0), ("multinomial_probit", 999)],
)
def test_unavailable_rows_count_as_absent(refit, study, filler):
    def marked(data):
        return padded(data, withdrawn(data), filler).assign(stocked=1 - withdrawn(data))

    absent = refit(study, lambda data: data[~withdrawn(data)])[1]
    assert len(absent)
    assert_frame_equal(refit(study, marked, after=["columns.available=stocked"])[1], absent)


def notes(sample, data):
    return " ".join(ConditionalLogit().fit(replace(sample, data=data), default_rng(0)).notes)


@pytest.mark.parametrize("filler", [0, -99, 999])
def test_padded_rows_are_noted(filler):
    sample = MixedLogit(100).simulate(default_rng(0))
    gone = withdrawn(sample.data)
    assert f"{gone.sum()} rows look padded" in notes(sample, padded(sample.data, gone, filler))


def test_an_outside_option_is_not_padding_and_hides_none():
    sample = MixedLogit(100).simulate(default_rng(0))
    outside = sample.data["alternative"] == "a"
    data, gone = padded(sample.data, outside, 0), withdrawn(sample.data) & ~outside
    assert notes(sample, data) == ""
    assert f"{gone.sum()} rows look padded" in notes(sample, padded(data, gone, 0))


def test_a_choice_that_is_not_on_offer_is_refused():
    sample = MixedLogit(10).simulate(default_rng(0))
    with pytest.raises(DataError, match=r"chooser 0, alternative .: 'choice' is 1 although"):
        notes(sample, sample.data.assign(available=1 - sample.data["choice"]))


def test_several_choices_suggest_a_key_of_two_columns():
    sample = MixedLogit(10).simulate(default_rng(0))
    data = sample.data.assign(chooser=sample.data["person"], alternative=sample.data.index)
    with pytest.raises(DataError, match=r"4 choices.*'columns.chooser=\[person,task\]'"):
        notes(sample, data)


def test_nests_of_identical_alternatives_leave_the_dissimilarity_flat():
    fit = FullInformation().fit(NestedLogit(200, within_spread=0).simulate(default_rng(0)), None)
    assert fit.status and "flat in 'dissimilarity'" in fit.message
