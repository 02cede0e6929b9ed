"""The bus economy when the estimators' assumptions fail."""

import numpy as np
import pytest
from scipy import stats

from iolab.dgp.dynamics.bus import Buses
from iolab.dgp.dynamics.replacement import RankChain

SMALL = {"states": 12, "discount": 0.8, "replacement_cost": 4.0, "maintenance_cost": 200.0}


def panel(**options):
    return Buses(**options).simulate(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("shocks", "correlation"), [("normal", 0.0), ("logit", 0.8), ("normal", 0.5)]
)
def test_no_rule_does_better_under_other_shocks(shocks, correlation):
    """Against value iteration that takes the better choice at each of many draws in a cell."""
    dgp = Buses(**SMALL, shocks=shocks, shock_correlation=correlation)
    law = stats.logistic() if shocks == "logit" else stats.norm(scale=stats.logistic.std())
    chain, points = dgp.rule.chain, 200 if correlation else 8000
    within = (np.arange(points) + 0.5) / points
    draws = law.isf(chain.edges[:-1, None] + np.diff(chain.edges)[:, None] * within)
    mileage, worth = np.arange(12), np.zeros((12, len(draws)))
    for _ in range(70):
        ahead = 0.8 * worth @ chain.moves.T
        future = sum(p * ahead[np.minimum(mileage + m, 11)] for m, p in enumerate(dgp.increments))
        keep, new = (future - 0.2 * mileage[:, None])[:, :, None], future[0, :, None] - 4 + draws
        worth = np.maximum(keep, new).mean(axis=2)
    assert dgp.rule.cutoffs == pytest.approx(law.sf(keep[:, :, 0] - future[0] + 4), abs=1e-4)


def test_correlated_ranks_stay_uniform():
    ranks = RankChain.of(0.8).ranks(np.random.default_rng(0).random((20_000, 4)))[0]
    assert stats.kstest(ranks[:, -1], "uniform").pvalue > 0.01
    assert np.corrcoef(stats.norm.ppf(ranks.T))[0] == pytest.approx(0.8 ** np.arange(4), abs=0.02)


def test_a_slight_correlation_leaves_the_sample_as_it_is():
    assert panel(**SMALL, shock_correlation=1e-9).data.equals(panel(**SMALL).data)


def test_an_optimist_plans_for_slow_buses_and_drives_fast_ones():
    options = {**SMALL, "increments": (0.0, 1.0), "optimism": 0.25}
    slow = Buses(**SMALL, increments=(0.25, 0.75)).solution.probabilities
    assert Buses(**options).solution.probabilities == pytest.approx(slow)
    assert (panel(**options).data.query("period > 0")["state"] > 0).all()


def test_convex_costs_keep_their_mean_slope():
    logs = Buses(**SMALL | {"discount": 0.0}, convexity=0.5).solution.log_probabilities
    x = np.arange(12)
    assert logs[:, 1] - logs[:, 0] == pytest.approx(0.1 * x + 0.1 * x**2 / 11 - 4)


def test_wide_bins_change_the_record_and_not_the_choices():
    fine, wide = panel(**SMALL), panel(**SMALL, bin_width=5)
    assert wide.data.equals(fine.data.assign(state=fine.data["state"] // 5))
    assert wide.known["states"] == 3
    assert Buses(**SMALL, bin_width=5).truth == {"replacement_cost": 4, "maintenance_cost": 1000}
