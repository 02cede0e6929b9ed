import numpy as np
import pytest
from numpy.testing import assert_allclose

from iolab.dgp.dynamics.bus import Buses
from iolab.dgp.dynamics.bus_grid import GriddedBuses
from iolab.dgp.dynamics.entry_exit import Monopolies
from iolab.dgp.dynamics.figures import value_and_hazard
from iolab.dgp.dynamics.outlook import Outlooks
from iolab.dgp.dynamics.patents import Patents
from iolab.dgp.errors import InputError


def test_bus_policy_solves_rusts_equation_for_the_expected_value():
    dgp = Buses(discount=0.9)
    cost, expected = 0.001 * dgp.maintenance_cost * np.arange(175), np.zeros(175)
    for _ in range(300):
        keep, renew = -cost + 0.9 * expected, -dgp.replacement_cost + 0.9 * expected[0]
        padded = np.pad(np.logaddexp(keep, renew), (0, 4), mode="edge")
        expected = np.correlate(padded, dgp.increments)
    assert_allclose(dgp.solution.log_probabilities[:, 1], -np.logaddexp(0, keep - renew), 1e-9)


def test_patent_policy_solves_the_stopping_problem():
    dgp, revenue, value = Patents(), np.arange(1, 6), np.zeros(5)
    lapse = dgp.solution.probabilities[:60, 1].reshape(10, 6)[:, :5]
    for age in range(10, 0, -1):
        future = np.correlate(np.pad(value, 1, mode="edge"), [0.25, 0.6, 0.15])
        value = np.logaddexp(0, 0.4 * revenue - 1 - 0.05 * age + 0.9 * future)
        assert_allclose(lapse[age - 1], np.exp(-value))


@pytest.mark.parametrize("dgp", [Monopolies(n=4000), Outlooks(n=4000)], ids=["entry", "outlook"])
def test_markets_follow_the_policy_from_the_steady_state(dgp):
    data = dgp.simulate(np.random.default_rng(0)).data
    state = [column for column in ("market_size", "outlook", "incumbent") if column in data]
    shares = data.groupby(state)["active"].mean()
    assert_allclose(shares, dgp.solution.probabilities[:, 1], atol=0.04)
    assert np.ptp(data.groupby("period")["active"].mean()) < 0.04


def test_subsidy_effect_is_the_change_in_simulated_activity():
    served = [
        Monopolies(n=4000, periods=50, entry_cost=cost).simulate(np.random.default_rng(0))
        for cost in (3.0, 1.5)
    ]
    change = served[1].data["active"].mean() - served[0].data["active"].mean()
    assert change == pytest.approx(Monopolies().truth["subsidy_effect"], abs=0.01)


def test_finer_grids_approach_one_economy():
    sizes = (100, 200, 400)
    gaps = np.diff([GriddedBuses(states=s).buses.solution.probabilities[s // 2, 1] for s in sizes])
    assert gaps[1] / gaps[0] == pytest.approx(0.5, abs=0.05)


def test_unbalanced_fleets():
    data = Buses(n=4, periods=(3, 5), first_state=(0, 9)).simulate(np.random.default_rng(0)).data
    assert data.groupby("bus").size().tolist() == [3, 3, 5, 5]
    assert data.groupby("bus")["state"].first().tolist() == [0, 0, 9, 9]
    with pytest.raises(InputError, match="first_state"):
        Buses(first_state=175)


def test_patience_raises_the_hazard_in_the_figure():
    _, hazard = value_and_hazard(Buses())
    assert (np.diff([layer.y[100] for layer in hazard.layers]) > 0).all()
