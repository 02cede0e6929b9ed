"""Inference near a second equilibrium, and the test that decides on market types."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.games.market_types import MarketTypes
from iolab.estimators.games.entry_games import AsymptoticLeastSquares, NestedPseudoLikelihood
from iolab.estimators.games.mle import ConstrainedLikelihood
from iolab.estimators.games.npl_mixture import MixtureNPL, types_p_value
from iolab.estimators.games.shared.markets import read_markets
from iolab.estimators.games.shared.problem import read_game


def test_a_vanishing_ridge_gives_the_papers_estimate():
    sample = DynamicEntry(firms=2, n=3000).simulate(np.random.default_rng(0))
    plain, ridged = (AsymptoticLeastSquares(ridge=r).fit(sample, None) for r in (0, 1e-9))
    assert ridged.values == pytest.approx(plain.values, abs=1e-3)


def test_intervals_span_the_peaks_that_fit_about_as_well():
    rng, dgp, rescued = np.random.default_rng(0), Duopoly(equilibrium=3), 0
    for _ in range(30):
        fit = ConstrainedLikelihood().fit(dgp.simulate(rng), rng)
        value, margin = fit.values["competition"], 1.959 * fit.std_errors["competition"]
        assert bool(fit.intervals) == any("peaks" in note for note in fit.notes)
        if fit.intervals:
            low, high = fit.intervals["competition"]
            assert low < value - margin and value + margin < high
            rescued += abs(value - 2.4) > margin and low < 2.4 < high
    assert rescued
    assert not ConstrainedLikelihood().fit(replace(dgp, equilibrium=1).simulate(rng), rng).intervals


def test_the_test_for_types_has_uniform_p_values_without_them():
    rng, dgp, p_values = np.random.default_rng(0), DynamicEntry(firms=2, periods=6), []
    for _ in range(100):
        sample = dgp.simulate(rng)
        pooled = NestedPseudoLikelihood().solve(read_game(sample), rng)[0]
        p_values.append(types_p_value(read_markets(sample), pooled))
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_mixture_is_fitted_only_where_there_are_types():
    rng, waiting = np.random.default_rng(0), MixtureNPL(pretest=0.01)
    one, two = DynamicEntry(firms=3, periods=5).simulate(rng), MarketTypes().simulate(rng)
    assert waiting.fit(one, rng).values == NestedPseudoLikelihood().fit(one, rng).values
    assert "type_share_2" in waiting.fit(two, rng).values
