"""The nonparametric methods on bimodal and skewed values, from simulators written apart."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import beta, norm

from iolab.dgp.base import Sample
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.auctions.all_bids import AllBids
from iolab.estimators.auctions.apv import APV
from iolab.estimators.auctions.button import Button
from iolab.estimators.auctions.crra import CRRA
from iolab.estimators.auctions.deconvolution import Deconvolution
from iolab.estimators.auctions.dynamic import JofreBonetPesendorfer
from iolab.estimators.auctions.gpv import GPV
from iolab.estimators.auctions.gpv_asymmetric import AsymmetricGPV
from iolab.estimators.auctions.haile_hong_shum import HaileHongShum
from iolab.estimators.auctions.haile_tamer import HaileTamer
from iolab.estimators.auctions.order_statistic import OrderStatistic
from iolab.estimators.auctions.quantile import Quantile
from iolab.estimators.auctions.shared.sieve_split import Lattice
from iolab.estimators.auctions.unobserved_heterogeneity import UnobservedHeterogeneity

QUARTILES, RANKS = ["value_q25", "value_q50", "value_q75"], [0.25, 0.5, 0.75]
VALUES = np.linspace(1, 2, 4001)[1:-1]
SHAPES = {
    "bimodal": 0.6 * beta.cdf(VALUES - 1, 3, 9) + 0.4 * beta.cdf(VALUES - 1, 9, 3),
    "skewed": beta.cdf(VALUES - 1, 1.2, 4),
}


@pytest.fixture(params=SHAPES)
def cdf(request):
    return SHAPES[request.param]


def first_price(values, cdf, power):
    """The mean of the best rival value below each, whose cdf is cdf^power."""
    return np.interp(
        values, VALUES, VALUES - cumulative_trapezoid(cdf**power, VALUES, initial=0) / cdf**power
    )


def draw(cdf, auctions, bidders):
    return np.interp(np.random.default_rng(bidders).random((auctions, bidders)), cdf, VALUES)


def table(bids, first=0):
    return pd.DataFrame({"auction": first + np.indices(bids.shape)[0].ravel(), "bid": bids.ravel()})


def fit(estimator, data, **known):
    return estimator.fit(Sample(data, known), np.random.default_rng(0))


def quartiles(found, suffix=""):
    return np.array([found.values[name + suffix] for name in QUARTILES])


def assert_recovers(found, cdf, suffix=""):
    """To 0.015 in probability, since a quartile between two modes is poorly placed in money."""
    assert np.interp(quartiles(found, suffix), VALUES, cdf) == pytest.approx(RANKS, abs=0.015)


@pytest.mark.parametrize("estimator", [GPV(), GPV(2.0, True), Quantile(), APV(draws=0)])
def test_first_price_inversions(estimator, cdf):
    assert_recovers(fit(estimator, table(first_price(draw(cdf, 60_000, 3), cdf, 2))), cdf)


def test_risk_aversion(cdf):
    parts = [
        table(first_price(draw(cdf, 40_000, n), cdf, (n - 1) / 0.6), n * 10**6) for n in (2, 5)
    ]
    found = fit(CRRA(), pd.concat(parts))
    assert found.values["risk_aversion"] == pytest.approx(0.4, abs=0.03)
    assert_recovers(found, cdf)


def test_second_price_and_ascending_auctions(cdf):
    values = np.sort(draw(cdf, 20_000, 3))
    assert_recovers(fit(AllBids(), table(values)), cdf)
    assert_recovers(fit(OrderStatistic(), table(values)), cdf)
    values[:, 2] = values[:, 1]
    assert_recovers(fit(Button(), table(values)), cdf)
    bounds = fit(HaileTamer(), table(values), increment=0.0).intervals
    for name, rank in zip(QUARTILES, RANKS, strict=True):
        assert np.interp(bounds[name], VALUES, cdf) == pytest.approx([rank, rank], abs=0.015)


def test_unlike_bidders(cdf):
    """Any pair of bid laws is an equilibrium for the values that the first-order conditions give.

    A strong bidder bids the best of two weak bids, so she shades twice as much as a weak one.
    """
    weak_bids, rng = first_price(VALUES, cdf, 1), np.random.default_rng(0)
    ranks = rng.random((60_000, 2)) ** [1, 0.5]
    data = table(np.interp(ranks, cdf, weak_bids)).assign(type=["weak", "strong"] * len(ranks))
    found = fit(AsymmetricGPV(draws=0), data)
    assert np.interp(quartiles(found, "_weak"), (VALUES + weak_bids) / 2, cdf) == pytest.approx(
        RANKS, abs=0.015
    )
    assert np.interp(quartiles(found, "_strong"), VALUES, cdf**2) == pytest.approx(RANKS, abs=0.015)


def test_backlogs_that_cost_nothing_have_no_option_value(cdf):
    data = table(first_price(draw(cdf, 100_000, 2), cdf, 1))
    backlog = np.random.default_rng(0).integers(2, size=len(data))
    data = data.assign(period=data["auction"], firm=data.index % 2, backlog=backlog)
    found = fit(JofreBonetPesendorfer(draws=0), data, discount=0.9)
    assert_recovers(found, cdf)
    assert found.values["option_value"] == pytest.approx(0, abs=0.005)


def test_private_values_show_no_winners_curse(cdf):
    few, many = (first_price(draw(cdf, 16_000, n), cdf, n - 1) for n in (2, 4))
    pairs = zip(np.split(few, 16), np.split(many, 16), strict=True)
    fits = [fit(HaileHongShum(draws=10), pd.concat([table(a), table(b, 10**6)])) for a, b in pairs]
    assert sum(each.p_values["common_values"] < 0.05 for each in fits) <= 3


def lots(kind, auctions, rng):
    """Bids and values U A: two classes of lot and uniform A, or both parts skewed."""
    cdf = SHAPES["skewed"] if kind == "skewed" else VALUES - 1
    logs = rng.gamma(2, 0.15, auctions)
    if kind != "skewed":
        logs = {"bimodal": 0.7, "far": 2.5}[kind] * (rng.random(auctions) < 0.2) + rng.normal(
            0, 0.08, auctions
        )
    own, common = np.interp(rng.random((auctions, 3)), cdf, VALUES), np.exp(logs)[:, None]
    return common * first_price(own, cdf, 2), common * own


@pytest.mark.parametrize(
    ("kind", "auctions", "tolerance"),
    [
        *((kind, 4000, 0.015) for kind in ("bimodal", "skewed", "far")),
        pytest.param("skewed", 200_000, 0.002, marks=pytest.mark.slow),
        # Its upper quartile lies among the lower class's highest values, which converge slowest.
        pytest.param("bimodal", 200_000, 0.008, marks=pytest.mark.slow),
    ],
)
def test_unobserved_heterogeneity(kind, auctions, tolerance):
    bids, values = lots(kind, auctions, np.random.default_rng(0))
    found = quartiles(fit(UnobservedHeterogeneity(draws=0), table(bids)))
    assert [np.mean(values < each) for each in found] == pytest.approx(RANKS, abs=tolerance)


@pytest.mark.slow
def test_a_common_value_under_precise_signals(cdf):
    """Precise signals keep log pseudo-values nearly linear in log signals, as the method needs."""
    rng, noise, signals = np.random.default_rng(0), 0.03, np.linspace(-0.1, 0.8, 500)
    scores = (signals[:, None] - np.log(VALUES[::8])) / noise
    seen = norm.pdf(scores) * np.gradient(cdf[::8])
    ties, wins = seen * norm.pdf(scores) / noise, (seen * norm.cdf(scores)).sum(axis=1)
    worth, hazard = ties @ VALUES[::8] / ties.sum(axis=1), ties.sum(axis=1) / wins
    bids, kept = [worth[0]], np.exp(-hazard * (signals[1] - signals[0]))
    for w, share in zip((worth[1:] + worth[:-1]) / 2, kept[1:], strict=True):
        bids.append(w + share * (bids[-1] - w))
    logs = np.log(draw(cdf, 300_000, 1)) + noise * rng.normal(size=(300_000, 2))
    found = fit(Deconvolution(draws=0), table(np.interp(logs, signals, bids)))
    assert quartiles(found) == pytest.approx(np.interp(RANKS, cdf, VALUES), abs=0.02)


def test_the_sieve_likelihoods_derivatives():
    rng = np.random.default_rng(0)
    draws, copies = np.sort(np.log(lots("bimodal", 60, rng)[0])), rng.integers(1, 3, 60) * 1.0
    lattice = Lattice.of(draws, copies)
    sites, theta = lattice.sites(draws), lattice.normal * 0.6
    gradient = lattice.objective(sites, copies, theta)[1]
    numerical = jacobian(lambda at: lattice.objective(sites, copies, at)[0], theta)
    assert gradient == pytest.approx(numerical, abs=1e-3)
    # The penalty on E's mean has a Gauss-Newton Hessian, which is exact where that mean is zero.
    theta[:-2], theta[-2:] = 0.0, [-8.0, 8.0]
    numerical = jacobian(lambda at: lattice.objective(sites, copies, at)[1], theta)
    assert lattice.objective(sites, copies, theta)[2] == pytest.approx(numerical, abs=0.01)
