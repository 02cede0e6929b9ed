"""Users' panels: gaps, text labels, other units, and faults that must be named."""

import numpy as np
import pytest

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.estimators.production.acf import AckerbergCavesFrazer
from iolab.estimators.production.dynamic_panel import DynamicPanel
from iolab.estimators.production.gnr import GandhiNavarroRivers
from iolab.estimators.production.linear import OLS, FirstDifferences
from iolab.estimators.production.lp import LevinsohnPetrin
from iolab.estimators.production.op import OlleyPakes
from iolab.estimators.production.op_selection import OlleyPakesSelection
from iolab.estimators.production.wooldridge import Wooldridge

LAGGED = [FirstDifferences(), OlleyPakes(), LevinsohnPetrin(), AckerbergCavesFrazer()]


@pytest.mark.parametrize("estimator", LAGGED)
def test_a_gap_is_not_a_lag(firms, estimator):
    gap = firms.data.query("year != 3")
    apart = gap.assign(firm=gap["firm"] + 1000 * (gap["year"] > 3))
    expected = estimator.fit(Sample(apart), None).values
    assert estimator.fit(Sample(gap), None).values == pytest.approx(expected)


@pytest.mark.parametrize(
    "estimator", [*LAGGED, LevinsohnPetrin(translog=True), Wooldridge(), DynamicPanel(system=True)]
)
def test_labels_order_and_units_do_not_matter(firms, estimator):
    data = firms.data.sample(frac=0.9, random_state=0)
    other = data.assign(firm="plant " + data["firm"].astype(str), year=data["year"] + 1990)
    other[["output", "labor", "capital", "materials", "investment"]] += [20, 5, 18, 15, -9]
    expected, fit = (
        estimator.fit(Sample(data.sort_index()), None),
        estimator.fit(Sample(other), None),
    )
    assert fit.values == pytest.approx(expected.values, abs=1e-6)
    assert fit.std_errors == pytest.approx(expected.std_errors, rel=1e-4)


@pytest.mark.parametrize(
    ("estimator", "spoil", "message"),
    [
        (OLS(), lambda d: d.assign(year=d["year"].clip(upper=4)), "two rows have firm 1, year 4"),
        (OLS(), lambda d: d.assign(year=d["year"] / 2), "whole years"),
        (OLS(), lambda d: d.assign(labor=-np.inf), "'labor' has infinite"),
        (OLS(balanced=True), lambda d: d[d["year"] != d["firm"] % 5 + 1], "no balanced panel"),
        (OlleyPakes(), lambda d: d.assign(year=2 * d["year"]), "2 consecutive years"),
        (OlleyPakes(), lambda d: d.assign(investment=np.nan), "blank in every row"),
        (LevinsohnPetrin(), lambda d: d.assign(labor=d["materials"] - d["capital"]), "'labor' is"),
        (AckerbergCavesFrazer(), lambda d: d.assign(capital=1.0), "'capital' is constant"),
        (AckerbergCavesFrazer(), lambda d: d.drop(columns="materials"), "no 'materials' column"),
        (OlleyPakesSelection(), lambda d: d.assign(exit=1), "is seen later"),
        (Wooldridge(), lambda d: d[d["firm"] < 20], "too few firms"),
        (DynamicPanel(), lambda d: d[d["firm"] < 5], "too few firms"),
        (GandhiNavarroRivers(), lambda d: d.assign(share=0.5), "log of a share"),
    ],
)
def test_bad_data_is_named(firms, estimator, spoil, message):
    with pytest.raises(DataError, match=message):
        estimator.fit(Sample(spoil(firms.data)), None)


def test_a_dummy_may_be_a_state_variable(firms):
    exporter = np.random.default_rng(0).integers(2, size=len(firms.data))
    data = firms.data.assign(exporter=exporter, output=firms.data["output"] + 0.5 * exporter)
    fit = LevinsohnPetrin().fit(Sample(data, columns={"capital": ("capital", "exporter")}), None)
    assert fit.values["beta_exporter"] == pytest.approx(0.5, abs=0.06)
