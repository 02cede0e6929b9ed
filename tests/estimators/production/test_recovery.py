"""Exact recovery where nothing is random, and published values on real plants."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares, root

from iolab.dgp.base import Sample
from iolab.dgp.production.acf_designs import ACFDesigns
from iolab.dgp.production.panel import firm_years
from iolab.dgp.production.revenue import PriceSetters
from iolab.estimators.production.acf import AckerbergCavesFrazer
from iolab.estimators.production.acf_revenue import MarkupACF
from iolab.estimators.production.cwdl import CollardWexlerDeLoecker
from iolab.estimators.production.dynamic_panel import DynamicPanel
from iolab.estimators.production.factor_shares import FactorShares
from iolab.estimators.production.gnr import GandhiNavarroRivers
from iolab.estimators.production.linear import OLS, FirstDifferences, FixedEffects, InputPrices
from iolab.estimators.production.lp import LevinsohnPetrin
from iolab.estimators.production.op import OlleyPakes
from iolab.estimators.production.op_selection import OlleyPakesSelection
from iolab.estimators.production.wooldridge import Wooldridge


def values(estimator, sample):
    return list(estimator.fit(sample, None).values.values())


def exact(law, technology=lambda labor, k: 0.55 * labor + 0.3 * k, effect=0.0, noise=0.0):
    """Productivity follows `law` with no innovation, and inputs respond to it."""
    rng = np.random.default_rng(0)
    omega, wage, k, e = rng.uniform(-1, 1, (4, 7, 150))
    for year in range(2, 7):
        omega[year] = law(omega[year - 1], omega[year - 2])
        wage[year] += 0.4 * wage[year - 1]
        k[year] += 0.5 * k[year - 1] + omega[year - 1]
    omega += effect * rng.standard_normal(150)
    labor = omega + 0.5 * k - wage
    columns = {
        "output": technology(labor, k) + omega + noise * e,
        "labor": labor,
        "capital": k,
        "materials": 2 * omega + k,
        "investment": omega - 0.2 * k,
        "omega": omega,
    }
    return Sample(firm_years(**{name: column[1:] for name, column in columns.items()}))


def curved(first, second):
    return 0.8 * first + 0.1 * first**2 - 0.05 * first**3


@pytest.mark.parametrize(
    "estimator", [OlleyPakes(), LevinsohnPetrin(), AckerbergCavesFrazer(), Wooldridge()]
)
def test_proxies_recover_the_technology(estimator):
    sample = exact(curved, noise=1e-5)
    fit = estimator.fit(sample, None)
    assert list(fit.values.values()) == pytest.approx([0.55, 0.3], abs=1e-5)
    productivity = fit.details["productivity"]()["productivity"]
    assert (productivity - sample.data["omega"]).std() < 1e-4


@pytest.mark.parametrize("kind", [OlleyPakes, LevinsohnPetrin, AckerbergCavesFrazer, Wooldridge])
def test_translog_reports_mean_elasticities_and_curvature(kind):
    def translog(labor, k):
        return 0.55 * labor + 0.3 * k + 0.04 * labor**2 / 2 - 0.03 * labor * k + 0.02 * k**2 / 2

    sample = exact(curved, translog, noise=3e-4)
    labor, k = sample.data[["labor", "capital"]].mean()
    expected = {
        "beta_labor": 0.55 + 0.04 * labor - 0.03 * k,
        "beta_capital": 0.3 - 0.03 * labor + 0.02 * k,
        "beta_labor_labor": 0.04,
        "beta_labor_capital": -0.03,
        "beta_capital_capital": 0.02,
    }
    assert kind(translog=True).fit(sample, None).values == pytest.approx(expected, abs=5e-4)


def test_two_lags_need_two_lags():
    sample = exact(lambda first, second: 0.5 * first + 0.3 * second + 0.1 * first * second)
    two = AckerbergCavesFrazer(markov_degree=2, lags=2)
    assert values(two, sample) == pytest.approx([0.55, 0.3], abs=1e-7)
    assert values(replace(two, lags=1), sample) != pytest.approx([0.55, 0.3], abs=1e-3)


def test_zero_investment_is_left_out_of_the_inversion():
    sample = exact(curved)
    data = sample.data.assign(investment=sample.data["investment"].where(sample.data["omega"] > 0))
    assert values(OlleyPakes(), Sample(data)) == pytest.approx([0.55, 0.3], abs=1e-6)
    assert values(OlleyPakes(zeros="keep"), Sample(data))[0] > 0.56


def test_the_survival_term_leaves_an_exact_fit_alone():
    data = exact(curved).data
    risk = np.random.default_rng(1).normal(data["omega"] + 0.5 * data["capital"]) < -1.2
    gone = risk.cumsum() - risk
    data = data[gone == pd.Series(gone).groupby(data["firm"]).transform("first")]
    assert values(OlleyPakesSelection(), Sample(data)) == pytest.approx([0.55, 0.3], abs=1e-6)


@pytest.mark.parametrize("exits", [0, 1])
def test_with_too_few_exits_for_a_probit_nothing_is_corrected(firms, exits):
    data = firms.data.assign(exit=0)
    if exits:
        least = data.loc[data["year"] == 4, "investment"].idxmin()
        data = data.drop(least + 1).assign(exit=lambda d: (d.index == least).astype(int))
    fit = OlleyPakesSelection().fit(Sample(data), None)
    assert fit.values == OlleyPakes().fit(Sample(data), None).values
    assert "too few firms exit" in fit.notes[0]


@pytest.mark.parametrize("system", [False, True])
def test_dynamic_panels_remove_a_fixed_effect(system):
    sample = exact(lambda first, second: 0.7 * first, effect=1e-4 if system else 1.0, noise=1e-4)
    assert values(DynamicPanel(system), sample) == pytest.approx([0.55, 0.3, 0.7], abs=1e-3)


def test_cwdl_undoes_noise_in_capital():
    """Each firm has a twin with the opposite error, so the error is exactly classical."""
    data = exact(lambda first, second: 0.7 * first).data
    error = np.random.default_rng(1).normal(0, 0.4, len(data))
    twins = [
        data.assign(firm=data["firm"] + 1000 * (sign > 0), capital=data["capital"] + sign * error)
        for sign in (-1, 1)
    ]
    sample = Sample(pd.concat(twins, ignore_index=True))
    fit = CollardWexlerDeLoecker().fit(sample, None)
    assert list(fit.values.values()) == pytest.approx([0.55, 0.3], abs=1e-6)
    assert fit.statistics["persistence"] == pytest.approx(0.7, abs=1e-6)
    assert values(LevinsohnPetrin(), sample)[1] < 0.28


def test_gnr_recovers_a_translog_in_gross_output():
    data = exact(curved).data
    labor, k, m = data["labor"], data["capital"], data["materials"] + data["labor"] ** 2 / 4
    output = 0.2 * labor + 0.1 * k + 0.03 * labor * k + 0.6 * m + 0.01 * m**2 - 0.02 * m * k
    elasticity = 0.6 + 0.02 * m - 0.02 * k
    data = data.assign(output=output + data["omega"], materials=m, share=np.log(elasticity))
    expected = [(0.2 + 0.03 * k).mean(), (0.1 + 0.03 * labor - 0.02 * m).mean(), elasticity.mean()]
    assert values(GandhiNavarroRivers(2), Sample(data)) == pytest.approx(expected, abs=1e-6)


def test_factor_shares_are_the_industrys():
    levels = {"output": [10, 30], "labor": [1, 2], "wage": [2, 5], "share": [0.2, 0.6]}
    data = np.log(pd.DataFrame(levels)).assign(firm=[1, 2], year=1, capital=0.0)
    assert values(FactorShares(), Sample(data)) == pytest.approx([0.3, 0.5, 0.2])


def test_linear_estimators_match_linearmodels(firms):
    peer = pytest.importorskip("linearmodels")
    data = firms.data.set_index(["firm", "year"]).assign(one=1.0)
    cluster = {"cov_type": "clustered", "clusters": firms.data["firm"].to_numpy()}
    iv = peer.IV2SLS(data["output"], data[["one", "capital"]], data["labor"], data["wage"])
    changes = data.groupby("firm").diff().dropna().assign(one=1.0)
    fd = peer.IV2SLS(changes["output"], changes[["one", "labor", "capital"]], None, None)
    for ours, theirs in [
        (InputPrices(), iv.fit(**cluster)),
        (FirstDifferences(), fd.fit(cov_type="clustered", clusters=changes.index.codes[0])),
    ]:
        fit = ours.fit(firms, None)
        for name in ("labor", "capital"):
            assert fit.values[f"beta_{name}"] == pytest.approx(theirs.params[name])
            assert fit.std_errors[f"beta_{name}"] == pytest.approx(theirs.std_errors[name])


def test_revenue_elasticities_give_a_markup_of_one():
    sample = PriceSetters(n=4000, industry_sd=0, markup=1.5).simulate(np.random.default_rng(0))
    assert values(MarkupACF("revenue"), sample) == pytest.approx([0.4, 0.4 / 1.5, 1], abs=0.025)
    fit = MarkupACF("quantity").fit(sample, None)
    assert fit.details["productivity"]()["markup"].to_numpy() == pytest.approx(1.5, abs=0.06)


def test_the_decomposition_is_a_mean_plus_a_covariance(firms):
    fit = LevinsohnPetrin().fit(firms, None)
    year = fit.details["productivity"]().query("year == 2")
    share, omega = np.exp(year["output"]) / np.exp(year["output"]).sum(), year["productivity"]
    row = fit.details["decomposition"]().set_index("year").loc[2]
    assert row["aggregate"] == pytest.approx(share @ omega)
    assert row["covariance"] == pytest.approx((share - share.mean()) @ (omega - omega.mean()))


@pytest.mark.parametrize(("design", "lp"), [(1, 0.0), (2, 0.6), (3, 0.473)])
def test_the_acf_designs_give_the_published_means(design, lp):
    sample = ACFDesigns(n=4000, design=design).simulate(np.random.default_rng(design))
    assert values(LevinsohnPetrin(1, 1), sample)[0] == pytest.approx(lp, abs=0.008)
    assert values(AckerbergCavesFrazer(1, 1), sample) == pytest.approx([0.6, 0.4], abs=0.025)


def test_acfs_bias_in_design_three_comes_from_the_proxy():
    """The published mean is 0.595. With productivity itself as the proxy, the gap closes."""
    sample = ACFDesigns(n=3000, years=60, design=3).simulate(np.random.default_rng(0))
    ideal = Sample(sample.data.assign(materials=sample.latent["productivity"]))
    feasible, infeasible = (values(AckerbergCavesFrazer(1, 1), each)[0] for each in (sample, ideal))
    assert feasible == pytest.approx(0.595, abs=0.003)
    assert infeasible == pytest.approx(0.6, abs=0.003)


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (OLS(), [0.457862, 0.365248, 0.320566]),
        (FixedEffects(), [0.083833, 0.078340, 0.068822]),
        (OlleyPakes(2), [0.314346, 0.255582, 0.157238]),
        (LevinsohnPetrin(2), [0.198524, 0.169371, 0.120566]),
        (AckerbergCavesFrazer(2), [0.645674, 0.644030, 0.250808]),
    ],
)
def test_chilean_plants(chile, estimator, expected):
    assert values(estimator, chile) == pytest.approx(expected, abs=1e-6)


def test_colombian_plants(real_data):
    names = {"firm": "id", "output": "RGO", "labor": "L", "capital": "K", "materials": "RI"}
    sample = Sample(pd.read_csv(real_data / "colombian_plants.csv"), columns=names)
    fit = GandhiNavarroRivers().fit(sample, None)
    assert fit.statistics["share_sum_of_squares"] == pytest.approx(315.1547, abs=1e-4)
    assert fit.values["beta_RI"] == pytest.approx(0.6793, abs=5e-5)
    # gnrprod's second stage stops short of the root, by less than a standard error.
    for name, printed in {"beta_L": 0.2332, "beta_K": 0.1124}.items():
        assert fit.values[name] == pytest.approx(printed, abs=fit.std_errors[name])
    assert list(fit.values.values())[:2] == pytest.approx(plain_gnr(sample.data), abs=1e-5)


def plain_gnr(data):
    """Labour's and capital's mean elasticities, by SciPy's solvers and numerical derivatives."""
    x = (data[["L", "K", "RI"]] - data[["L", "K", "RI"]].mean()).to_numpy()
    powers = np.array([each for each in np.ndindex(4, 4, 4) if sum(each) <= 3])
    fixed = powers[powers[:, 2] == 0][1:]

    def terms(x, powers):
        return np.polynomial.polynomial.polyvander3d(*x.T, [3, 3, 3])[:, powers @ [16, 4, 1]]

    basis, share, z = terms(x, powers), data["share"].to_numpy(), terms(x, fixed)
    first = least_squares(
        lambda a: np.log((basis @ a).clip(1e-300)) - share,
        0.7 * np.eye(len(powers))[0],
        lambda a: basis / (basis @ a)[:, None],
        ftol=1e-14,
    )
    assert 2 * first.cost == pytest.approx(315.1547, abs=1e-4)
    integral = first.x / np.exp(first.fun).mean() / (powers[:, 2] + 1)
    rest = data["RGO"].to_numpy() - first.fun - basis @ integral * x[:, 2]
    keys = data[["id", "year"]].reset_index()
    pairs = keys.merge(keys.assign(year=keys["year"] + 1), on=["id", "year"])
    now, before = pairs["index_x"].to_numpy(), pairs["index_y"].to_numpy()

    def moments(c):
        omega = rest - z @ c
        omega -= omega.mean()
        law = np.polyfit(omega[before], omega[now], 3)
        return (omega[now] - np.polyval(law, omega[before])) @ z[now]

    second = root(moments, np.linalg.lstsq(z - z.mean(axis=0), rest)[0])
    assert np.abs(second.fun).max() < 1e-4

    def output(x):
        return (terms(x, powers) @ integral * x[:, 2] + terms(x, fixed) @ second.x).mean()

    return [(output(x + step) - output(x - step)) / 2e-4 for step in 1e-4 * np.eye(3)[:2]]
