"""Which estimators noise in each column biases, and what a fit says of it."""

from functools import cache

import pytest

import iolab
from iolab.dgp.base import Sample
from iolab.estimators.production.acf import AckerbergCavesFrazer
from iolab.estimators.production.cwdl import CollardWexlerDeLoecker
from iolab.estimators.production.dynamic_panel import DynamicPanel
from iolab.estimators.production.gnr import GandhiNavarroRivers
from iolab.estimators.production.linear import OLS, FirstDifferences, FixedEffects, InputPrices
from iolab.estimators.production.lp import LevinsohnPetrin
from iolab.estimators.production.op import OlleyPakes
from iolab.estimators.production.wooldridge import Wooldridge

TRUTH = {"beta_labor": 0.6, "beta_capital": 0.4}
LINEAR = [OLS(), FixedEffects(), FirstDifferences(), InputPrices()]
PROXIES = [OlleyPakes(), LevinsohnPetrin(), AckerbergCavesFrazer(), Wooldridge()]


@cache
def firms(*flaws):
    return Sample(iolab.simulate("production", "dgp.n=8000", "dgp.depreciation=0.1", *flaws))


@pytest.mark.parametrize("estimator", [*LINEAR, *PROXIES, CollardWexlerDeLoecker(), DynamicPanel()])
def test_noise_in_output_biases_no_estimator_of_value_added(estimator):
    clean = estimator.fit(firms(), None)
    noisy = estimator.fit(firms("flaws.noise.output=0.03"), None)
    assert not noisy.status
    for name in TRUTH:
        added = noisy.std_errors[name] ** 2 - clean.std_errors[name] ** 2
        assert 0 < added < 0.03**2
        assert noisy.values[name] == pytest.approx(clean.values[name], abs=3.5 * added**0.5)


@pytest.mark.parametrize(
    ("proxy", "broken", "spared"),
    [
        ("materials", LevinsohnPetrin(), OlleyPakes()),
        ("investment", OlleyPakes(), LevinsohnPetrin()),
    ],
)
def test_noise_in_a_proxy_breaks_its_own_estimator_alone(proxy, broken, spared):
    noisy = firms(f"flaws.noise.{proxy}=0.1")
    fit, other = broken.fit(noisy, None), spared.fit(noisy, None)
    assert fit.values["beta_labor"] > 0.6 + 20 * fit.std_errors["beta_labor"]
    assert other.values == spared.fit(firms(), None).values
    for name, truth in TRUTH.items():
        assert other.values[name] == pytest.approx(truth, abs=3.5 * other.std_errors[name])


@pytest.mark.parametrize(("column", "doubted"), [("investment", True), ("materials", False)])
def test_op_says_where_materials_know_more_than_investment(column, doubted):
    notes = OlleyPakes().fit(firms(f"flaws.noise.{column}=0.1"), None).notes
    assert any("does not reveal productivity" in note for note in notes) == doubted


def test_noise_in_output_that_the_share_lacks_does_bias_gnr():
    """The share regression cannot remove it, so it stays in lagged productivity."""
    noisy = Sample(iolab.simulate("production_gross", "dgp.n=2000", "flaws.noise.output=0.05"))
    fit = GandhiNavarroRivers(2).fit(noisy, None)
    assert fit.values["beta_labor"] > 0.2 + 8 * fit.std_errors["beta_labor"]
