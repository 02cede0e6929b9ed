"""Controls, effects, shifters, weights and clusters."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import iolab
from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.dgp.production.gross import GrossOutput
from iolab.dgp.production.learning import LearningFirms
from iolab.dgp.production.revenue import PriceSetters
from iolab.dgp.production.selection import ExitingFirms
from iolab.estimators.core.projection import Projection
from iolab.estimators.production.acf import AckerbergCavesFrazer
from iolab.estimators.production.acf_revenue import MarkupACF
from iolab.estimators.production.dynamic_panel import DynamicPanel
from iolab.estimators.production.gnr import GandhiNavarroRivers
from iolab.estimators.production.linear import OLS, FirstDifferences, FixedEffects, InputPrices
from iolab.estimators.production.lp import LevinsohnPetrin
from iolab.estimators.production.op import OlleyPakes
from iolab.estimators.production.op_selection import OlleyPakesSelection
from iolab.estimators.production.wooldridge import Wooldridge

COLUMNS = {
    "controls": ("rainfall", "foreign"),
    "absorb": ("year", "industry"),
    "shifters": "export",
}


def with_traits(data, seed=0):
    """Whatever columns of COLUMNS it lacks, as noise; weights, clusters and gaps."""
    rng, firm = np.random.default_rng(seed), data["firm"]
    extra = {
        "rainfall": rng.standard_normal(len(data)),
        "export": rng.integers(2, size=len(data)),
        "foreign": firm % 7 // 5,
        "industry": firm % 4,
        "region": firm % 3,
        "w": rng.uniform(0.5, 2, len(data)),
    }
    return data.assign(**{name: values for name, values in extra.items() if name not in data})


@pytest.fixture(scope="module")
def plants():
    firms = LearningFirms(n=300, beta_rainfall=0.1, year_sd=0.2, industry_sd=0.2, noise_sd=0.2)
    data = with_traits(firms.simulate(np.random.default_rng(0)).data)
    data["investment"] = data["investment"].mask(data.index % 9 == 0)
    return data.sample(frac=0.9, random_state=0)


def numbers(estimator, data, **columns):
    fit = estimator.fit(Sample(data, columns=columns), None)
    assert not fit.status, fit.message
    return pd.DataFrame({"estimate": fit.values, "std_error": fit.std_errors})


def peer(formula, data, cluster):
    fit = smf.wls(formula, data, weights=data["w"])
    groups = {"groups": data[cluster], "use_correction": False}
    fit = fit.fit(cov_type="cluster", cov_kwds=groups)
    return pd.DataFrame({"estimate": fit.params, "std_error": fit.bse}).rename("beta_{}".format)


def test_a_projection_is_weighted_least_squares_on_dummies():
    rng = np.random.default_rng(0)
    groups = [rng.integers(size, size=900) for size in (5, 60, 45)]
    groups.append(groups[1] // 2)
    columns, values, weights = *rng.standard_normal((2, 900, 2)), rng.uniform(1, 3, 900)
    x = np.hstack([columns, *(np.eye(60)[codes] for codes in groups)])
    root = np.sqrt(weights)[:, None]
    expected = values - x @ np.linalg.lstsq(root * x, root * values)[0]
    assert_allclose(
        Projection.of(groups, columns[:, [0, 1, 1]], weights)(values), expected, atol=1e-9
    )


@pytest.mark.parametrize("cluster", ["firm", "industry", "year"])
def test_least_squares_is_statsmodels(plants, cluster):
    named = {**COLUMNS, "shifters": (), "weights": "w", "cluster": cluster}
    ours = numbers(OLS(), plants, **named)
    right = "labor + capital + rainfall + foreign + C(year) + C(industry)"
    assert_allclose(ours, peer(f"output ~ {right}", plants, cluster).loc[ours.index], rtol=1e-7)


def test_within_and_differences_are_statsmodels_and_drop_a_trait(plants):
    data = plants[plants["firm"] < 80].sort_values(["firm", "year"])
    named = {**COLUMNS, "absorb": "year", "shifters": (), "weights": "w"}
    right, moving = (
        "labor + capital + rainfall + C(year)",
        ["output", "labor", "capital", "rainfall"],
    )
    within = numbers(FixedEffects(), data, **named)
    assert_allclose(
        within, peer(f"output ~ {right} + C(firm)", data, "firm").loc[within.index], rtol=1e-6
    )
    changes = data.assign(**data.groupby("firm")[moving].diff())
    changes = changes[data.groupby("firm")["year"].diff() == 1]
    ours = numbers(FirstDifferences(), data, **named)
    assert_allclose(ours, peer(f"output ~ {right}", changes, "firm").loc[ours.index], rtol=1e-7)
    assert list(ours.index) == list(within.index) == [f"beta_{name}" for name in moving[1:]]


def test_the_first_stage_is_statsmodels(plants):
    ours = numbers(LevinsohnPetrin(2), plants, **COLUMNS, weights="w", cluster="industry")
    phi = "(capital + materials + export)**2 + I(capital**2) + I(materials**2)"
    right = f"labor + {phi} + rainfall + foreign + C(year) + C(industry)"
    expected = peer(f"output ~ {right}", plants, "industry")
    assert_allclose(ours.loc["beta_labor"], expected.loc["beta_labor"], rtol=1e-6)


@pytest.mark.parametrize(
    ("estimator", "columns"),
    [
        (OLS(), COLUMNS),
        (InputPrices(), COLUMNS),
        (LevinsohnPetrin(3, 1), COLUMNS),
        (OlleyPakes(3, 1), COLUMNS),
        (LevinsohnPetrin(), {"shifters": "export"}),
        (LevinsohnPetrin(2, 2, translog=True, endogenous=False), {"shifters": "export"}),
        (AckerbergCavesFrazer(2), COLUMNS),
        (AckerbergCavesFrazer(2, 2, lags=2, endogenous=False), COLUMNS),
    ],
)
def test_errors_are_the_response_to_each_clusters_weight(plants, estimator, columns):
    """Least squares with both effects and a curved law responds by a further term, which
    vanishes in large samples: its instruments hold lagged capital net of the effects."""

    def fit(region=-1, change=0.0):
        data = plants.assign(w=plants["w"] * (1 + change * (plants["region"] == region)))
        return numbers(estimator, data, **columns, weights="w", cluster="region")

    moves = [(fit(j, 0.01) - fit(j, -0.01))["estimate"] / 0.02 for j in range(3)]
    assert_allclose(fit()["std_error"], np.linalg.norm(moves, axis=0), rtol=0.003)


@pytest.mark.parametrize(
    ("estimator", "firms"),
    [
        (OlleyPakesSelection(2, 2), ExitingFirms(n=200)),
        (GandhiNavarroRivers(1, 2), GrossOutput(n=200)),
        (MarkupACF("quantity", 2, 2), PriceSetters(n=200)),
    ],
)
def test_errors_of_methods_without_weights_are_the_response_to_copies(estimator, firms):
    data = with_traits(firms.simulate(np.random.default_rng(0)).data)
    data["region"] %= 2  # so that the two clusters' responses are opposite

    def fit(*parts):
        stacked = pd.concat([p.assign(firm=p["firm"] + 10**5 * j) for j, p in enumerate(parts)])
        return numbers(estimator, stacked, **COLUMNS, cluster="region")

    half, rest = data[data["region"] == 0], data[data["region"] == 1]
    move = 12 * (fit(*[data] * 12, half) - fit(*[data] * 11, rest))["estimate"] / 2
    assert_allclose(fit(data)["std_error"], np.sqrt(2) * move.abs(), rtol=0.01, atol=5e-4)


def researching_firms(n, rng):
    """Written apart from the DGPs: R&D is continuous and works better in productive firms,
    a control follows past productivity, and industries have trends of their own."""
    omega, capital, research, age, rows = *np.zeros((4, n)), []
    industry, trends = np.arange(n) % 3, rng.normal(0, 0.3, (18, 3))
    for year in range(18):
        past = omega
        gain = 0.08 + 0.05 * np.tanh(omega)
        omega = 0.6 * omega + gain * research + 0.2 * rng.standard_normal(n)
        capital = 0.7 * capital + 0.3 * past + 0.2 * research + 0.2 * rng.standard_normal(n)
        age = 0.5 * age + past + 0.5 * rng.standard_normal(n)
        research = 0.6 * research + omega + 0.6 * rng.standard_normal(n)
        known = omega + 0.15 * age + trends[year, industry]
        labor = known + 0.5 * capital + 0.4 * rng.standard_normal(n)
        output = 0.55 * labor + 0.3 * capital + known + 0.1 * rng.standard_normal(n)
        columns = {"firm": np.arange(n), "year": year, "industry": industry, "output": output}
        columns |= {"labor": labor, "capital": capital, "materials": 2 * known + capital}
        columns |= {"investment": omega + 0.3 * research - 0.2 * capital}
        rows.append(pd.DataFrame({**columns, "skill": age, "rd": research, "gain": gain}))
    return pd.concat(rows[12:]).sample(frac=0.9, random_state=1)


def test_proxy_methods_recover_another_simulators_firms():
    data = researching_firms(3000, np.random.default_rng(0))
    columns = {"controls": "skill", "absorb": "industry:year", "shifters": "rd"}
    proxies = ["op", "lp", "acf", "wooldridge"]
    table = iolab.fit("production", data=data, columns=columns, only=proxies)
    truth = {"beta_labor": 0.55, "beta_capital": 0.3, "beta_skill": 0.15}
    error = table["estimate"] - table["parameter"].map({**truth, "beta_rd": data["gain"].mean()})
    assert len(table) == 16
    assert (error.abs() < 3.5 * table["std_error"]).all(), table
    assert (table["std_error"] < 0.03).all()
    naive = iolab.fit("production", data=data, only="lp").set_index("parameter")["estimate"]
    assert abs(naive["beta_capital"] - 0.3) > 0.08


@pytest.mark.parametrize("estimator", ["ols", "fd", "lp", "acf", "wooldridge"])
def test_year_dummies_among_the_controls_are_year_effects(plants, estimator):
    tables = [
        iolab.fit("production", data=plants, columns=columns, only=estimator).set_index("parameter")
        for columns in (
            {"controls": "rainfall", "absorb": "year"},
            {"controls": "rainfall + C(year)"},
        )
    ]
    absorbed, listed = (table[["estimate", "std_error"]] for table in tables)
    assert_allclose(listed.loc[absorbed.index], absorbed, rtol=1e-5)
    assert len(listed) == len(absorbed) + 4


@pytest.mark.parametrize("estimator", [LevinsohnPetrin(), AckerbergCavesFrazer(), Wooldridge()])
def test_output_moved_by_controls_and_effects_moves_only_their_coefficients(plants, estimator):
    shift = (
        0.5 * plants["rainfall"] - 2 * plants["foreign"] + plants["year"] ** 2 + plants["industry"]
    )
    before = numbers(estimator, plants, **COLUMNS)
    after = numbers(estimator, plants.assign(output=plants["output"] + shift), **COLUMNS)
    before.loc[["beta_rainfall", "beta_foreign"], "estimate"] += [0.5, -2]
    assert_allclose(after, before, rtol=1e-5)


def test_the_dynamic_panel_takes_controls_and_its_own_effects(plants):
    sample = Sample(plants.assign(cell=plants["industry"] * plants["year"]))
    named = {"controls": "rainfall", "absorb": ("year", "industry")}
    ours = DynamicPanel().fit(replace(sample, columns=named), None)
    same = DynamicPanel().fit(replace(sample, columns={"capital": ("capital", "rainfall")}), None)
    assert ours.values == same.values
    with pytest.raises(DataError, match="beyond firms' and years' effects"):
        DynamicPanel().fit(replace(sample, columns={"absorb": "cell"}), None)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"absorb": "firm"}, "gives each firm effects of its own"),
        ({"shifters": "export", "controls": "export"}, "list it in columns.capital"),
        ({"shifters": "foreign", "absorb": "group"}, "'foreign' is constant or collinear"),
        ({"controls": "capital"}, "both an input and a control"),
    ],
)
def test_what_is_not_identified_is_refused(plants, columns, message):
    with pytest.raises(DataError, match=message):
        numbers(LevinsohnPetrin(), plants.assign(group=plants["firm"] % 7), **columns)
