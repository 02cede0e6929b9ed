"""The bounds against enumeration, and the confidence set against a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri

from iolab.dgp.base import Sample
from iolab.dgp.entry.data import game_frame
from iolab.dgp.entry.game import EntryGame, pure_equilibria
from iolab.dgp.entry.information import MixedInformation
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.optimize import minimize
from iolab.estimators.entry.bce import BayesCorrelated
from iolab.estimators.entry.bounds import CilibertoTamer, exact_bounds
from iolab.estimators.entry.grieco import Grieco
from iolab.estimators.entry.shared.cells import FEWEST, Cells
from iolab.estimators.entry.shared.confidence import confidence_set, least_violation
from iolab.estimators.entry.shared.inequalities import InequalityCriterion, violation
from iolab.estimators.entry.shared.markets import EntryMarkets
from iolab.estimators.entry.shared.simulated_bounds import simulated_bounds


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_simulated_bounds_count_the_equilibria_and_approach_the_exact_ones(rng):
    index, draws = rng.normal(1, 0.5, (1, 4)), rng.normal(size=(1, 4, 50_000))
    nash = pure_equilibria(index + draws[0].T, 0.8)
    only = nash & (nash.sum(axis=1, keepdims=True) == 1)
    found = simulated_bounds(index, 0.8, draws)
    assert_allclose(found[:, 0], np.concatenate([nash.mean(axis=0), -only.mean(axis=0)]))
    assert_allclose(found, exact_bounds("normal", index, np.array([0.8]))[0], atol=0.007)


@pytest.mark.parametrize("power", [2, 6])
def test_the_criterions_derivatives(power, rng):
    markets = EntryMarkets.of(EntryGame(n=500, intercepts=(1.0, 0.5, 0.0)).simulate(rng))
    plain = CilibertoTamer(cells=5).criterion(markets)
    criterion = InequalityCriterion.of(plain.cells, plain.weights, plain.support, power)
    theta = np.array([0.2, 0.4, 0.1, 0.9, 0.6])
    assert_allclose(criterion(theta)[1], jacobian(lambda x: criterion(x)[0], theta), rtol=1e-5)
    numerical = jacobian(lambda x: criterion.excess(x)[0], theta)
    assert_allclose(criterion.linearize(theta)[1], numerical, atol=1e-5)


def test_cells_hold_every_market_and_none_is_small(rng):
    markets = EntryMarkets.of(EntryGame(n=300, levels=1000).simulate(rng))
    cells = Cells.of(markets, 50)
    assert cells.counts.sum(axis=1).min() >= FEWEST
    assert_allclose(cells.counts.sum(axis=0)[3], markets.active.prod(axis=1).sum())
    total = cells.average(cells.kinds.design[:, 0, 2]) @ cells.counts.sum(axis=1)
    assert total == pytest.approx(markets.design[:, 0, 2].sum())


def test_a_model_of_equalities_gives_the_chi_squared_ellipse(rng):
    # Each firm's entry rate must equal Phi(its intercept): two equalities in two parameters.
    active = rng.random((10_000, 2)) < [0.3, 0.6]
    cells = Cells.of(EntryMarkets.of(Sample(game_frame(active), columns={"x": ()})), 1)
    signs = np.vstack([np.eye(2), -np.eye(2)])

    def support(index, further):
        density = np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)
        return signs @ ndtr(index.T), (signs * density)[..., None]

    criterion = InequalityCriterion.of(cells, signs @ [[0, 0, 1, 1], [0, 1, 0, 1]], support)
    found = confidence_set(criterion, {}, [np.zeros(2)], 4000, rng)
    critical, rate = found.statistics["critical_value"], active[:, 0].mean()
    assert critical == pytest.approx(5.99, abs=0.4)
    reach = np.sqrt(critical * rate * (1 - rate) / len(active))
    assert_allclose(found.intervals["intercept_1"], ndtri([rate - reach, rate + reach]), atol=3e-4)


def test_no_point_of_the_set_lies_beyond_its_projections(rng):
    sample = EntryGame().simulate(rng)
    found, markets = CilibertoTamer().fit(sample, rng), EntryMarkets.of(sample)
    criterion = CilibertoTamer().criterion(markets)
    level = found.statistics["criterion"] + found.statistics["critical_value"]
    low, high = np.array(list(found.intervals.values())).T
    points = low + (high - low) * rng.uniform(-0.1, 1.1, (1500, 4))
    standard = np.linalg.solve(markets.to_units(4), points.T).T
    inside = points[[criterion(theta)[0] <= level for theta in standard]]
    assert len(inside) > 20 and (inside >= low).all() and (inside <= high).all()


@pytest.mark.parametrize("power", [2, 6])
def test_the_bootstraps_minima_match_a_general_minimiser(power, rng):
    excess, slopes = rng.normal(size=(5, 12, 6)), rng.normal(size=(12, 6, 3))
    for draw, found in zip(excess, least_violation(excess, slopes, power), strict=True):

        def value(move, draw=draw):
            return violation(draw + slopes @ move, power)[0]

        expected = minimize(lambda move: (value(move), jacobian(value, move)), np.zeros(3)).value
        assert found == pytest.approx(expected, abs=0.005)


def test_correlated_equilibria_bound_competition_from_above_when_shocks_are_public(rng):
    sample = MixedInformation(public_share=1.0).simulate(rng)
    low, high = BayesCorrelated(resamples=50, games=2).fit(sample, rng).intervals["competition"]
    assert 0.7 < low < 1 < high < 10


@pytest.mark.parametrize("share", [pytest.param(0.2, marks=pytest.mark.slow), 0.8])
def test_griecos_set_closes_in_on_the_truth(share, rng):
    """At 0.8 the criterion is least in a second part of the set, where the share is 1."""
    dgp = MixedInformation(n=300_000, public_share=share)
    found = Grieco(resamples=50).fit(dgp.simulate(rng), rng).intervals
    widths = {"intercept_1": 0.15, "intercept_2": 0.15, "beta_x": 0.15, "competition": 0.2}
    for name, width in (widths | {"public_share": 0.4}).items():
        low, high = found[name]
        assert low < dgp.truth[name] < high < low + width, name
    # Neither the angle nor its sine passes for the share.
    assert found["public_share"][1] < 0.44 if share < 0.5 else found["public_share"][0] > 0.6
