from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.choice.nested import NestedLogit
from iolab.dgp.errors import DataError, InputError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.choice.fiml import FullInformation, contributions
from iolab.estimators.choice.hausman_mcfadden import LogitWithTest
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.nests import Nests
from iolab.estimators.choice.two_stage import TwoStage

SAMPLE = NestedLogit(n=600).simulate(np.random.default_rng(0))


def plain_probabilities(data, gamma, upper, dissimilarity):
    """P(j | g) and P(g) for each row, with lower utility gamma and nest utility upper."""
    totals = np.exp(gamma).groupby([data["chooser"], data["nest"]]).transform("sum")
    within, odds = np.exp(gamma) / totals, np.exp(upper) * totals**dissimilarity
    return within, odds / (odds * within).groupby(data["chooser"]).transform("sum")


def test_greenes_nested_logit(travel):
    found = FullInformation().fit(travel, None)
    assert found.values["dissimilarity"] == pytest.approx(0.517081, abs=5e-6)
    assert found.values["beta_gc"] == pytest.approx(-0.015064, abs=1e-6)
    assert found.statistics["log_likelihood"] == pytest.approx(-194.943939, abs=1e-6)


def test_greenes_hausman_mcfadden_statistic(travel):
    for estimator in (LogitWithTest(), LogitWithTest(omit=("air",))):
        found = estimator.fit(travel, None)
        assert found.statistics["hausman_mcfadden"] == pytest.approx(33.3367, abs=1e-3)
    with pytest.raises(InputError, match="did you mean 'air'"):
        LogitWithTest(omit=("airs",)).fit(travel, None)


def test_nothing_depends_on_which_intercept_is_left_out(fit, travel):
    data = travel.data.assign(car=(travel.data["mode"] == "car") * 1.0)
    x = ("car", "train", "bus", "gc", "ttme", "hinc_air")
    other = replace(travel, data=data, columns={**travel.columns, "x": x})
    tests = [LogitWithTest().fit(each, None).statistics for each in (travel, other)]
    assert tests[0] == pytest.approx(tests[1], rel=1e-5)
    for ours, theirs in zip(fit(TwoStage(), travel), fit(TwoStage(), other), strict=True):
        assert_allclose(ours[3:], theirs[3:], rtol=1e-5)
        assert abs(ours["beta_air"]) == pytest.approx(abs(theirs["beta_car"]), rel=1e-5)


def test_the_likelihood_and_its_score_with_ragged_nests(ragged):
    sample, theta = ragged(NestedLogit(n=60, nests=3)), np.array([-0.7, 0.4, 0.6])
    nests, data = Nests.of(Choices.of(sample)), sample.data.sort_values("chooser")
    values, scores = contributions(nests, theta)
    within, between = plain_probabilities(
        data, data[["price", "quality"]] @ theta[:2] / 0.6, 0, 0.6
    )
    assert_allclose(values, np.log(within * between)[data["choice"] == 1], atol=1e-12)
    assert_allclose(scores, jacobian(lambda at: contributions(nests, at)[0], theta), atol=1e-7)
    assert np.isfinite(contributions(nests, theta * [500, 500, 1])[1]).all()


def test_the_two_stage_errors_are_the_stacked_sandwich(fit):
    """Stack both stages' scores, by differences, in expectation under the fitted model."""
    data = SAMPLE.data.assign(quality=np.sin(SAMPLE.data["chooser"] * 2.0 + SAMPLE.data["nest"]))
    values, std_errors = fit(TwoStage(), replace(SAMPLE, data=data))
    price, alpha, lam = values[:3]
    at, chosen = np.array([price / lam, alpha, lam]), data["choice"].to_numpy()

    def logs(p):
        return np.log(plain_probabilities(data, p[0] * data["price"], p[1] * data["quality"], p[2]))

    (within, between), (lower, upper) = np.exp(logs(at)), jacobian(logs, at)
    scores = np.column_stack([lower[:, 0], upper[:, 1:]])
    assert_allclose(chosen @ scores, 0, atol=1e-4)
    in_chosen_nest = data.groupby(["chooser", "nest"])["choice"].transform("sum").to_numpy()
    slope = np.zeros((3, 3))
    slope[0, 0] = (within * in_chosen_nest) @ lower[:, 0] ** 2
    slope[1:] = (upper[:, 1:].T * within * between) @ upper
    meat = slope * [[1, 0, 0], [0, 1, 1], [0, 1, 1]]
    bread = np.array([[lam, 0, at[0]], [0, 1, 0], [0, 0, 1]]) @ np.linalg.inv(slope)
    assert_allclose(std_errors[:3] ** 2, np.diag(bread @ meat @ bread.T), rtol=1e-5)


@pytest.mark.parametrize("estimator", [FullInformation(), TwoStage()])
def test_units_do_not_matter(fit, estimator):
    moved = replace(SAMPLE, data=SAMPLE.data.assign(price=SAMPLE.data["price"] * 1e6))
    for plain, scaled in zip(fit(estimator, SAMPLE), fit(estimator, moved), strict=True):
        assert_allclose(scaled * [1e6, 1, 1, 1], plain, rtol=1e-5)


@pytest.mark.parametrize("estimator", [FullInformation(), TwoStage()])
@pytest.mark.parametrize("nest", ["one", SAMPLE.data["alternative"]], ids=["one", "singletons"])
def test_an_unidentified_dissimilarity_is_named(fit, estimator, nest):
    with pytest.raises(DataError, match="'dissimilarity' is not identified"):
        fit(estimator, replace(SAMPLE, data=SAMPLE.data.assign(nest=nest)))
