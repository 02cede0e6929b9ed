"""The nonparametric methods on bimodal and skewed values, from simulators written apart."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import beta, gamma, norm

from iolab.dgp.auctions.private_values import FirstPrice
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
from iolab.estimators.auctions.shared.diagonal import Diagonal
from iolab.estimators.auctions.shared.pair_split import PairTable
from iolab.estimators.auctions.shared.sieve_split import Lattice
from iolab.estimators.auctions.shared.smooth_values import smooth_logs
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


LOGS = np.linspace(-2, 2, 1601)
NOISES = {
    "bimodal": 0.55 * norm.pdf(LOGS, -0.25, 0.16) + 0.45 * norm.pdf(LOGS, 0.25, 0.16),
    "skewed": gamma.pdf(LOGS + 0.6, 3, scale=0.18),
}


def mineral_rights(common, noise, auctions):
    """Two bids an auction from the first-order condition, and the quartiles of the common value.

    `common` and `noise` are the densities of log U and log A at `LOGS`.
    """
    common, noise, rng = common / common.sum(), noise / noise.sum(), np.random.default_rng(1)
    ties, below = np.convolve(common, noise**2), np.cumsum(noise) - noise / 2
    seen = ties > 1e-200
    worth = np.convolve(common * np.exp(LOGS), noise**2)[seen] / ties[seen]
    hazard = ties[seen] / np.convolve(common, noise * below)[seen]
    bids = [worth[0]]
    for w, h in zip((worth[1:] + worth[:-1]) / 2, (hazard[1:] + hazard[:-1]) / 2, strict=True):
        bids.append(w + np.exp(-h) * (bids[-1] - w))
    ranks = np.cumsum(common) - common / 2
    signals = np.interp(rng.random((auctions, 1)), ranks, LOGS)
    signals = signals + np.interp(rng.random((auctions, 2)), below, LOGS)
    bids = np.interp(signals, np.linspace(-4, 4, len(ties))[seen], bids)
    return table(bids), np.exp(np.interp(RANKS, ranks, LOGS))


@pytest.mark.parametrize(("shape", "tolerance"), [("bimodal", 0.04), ("skewed", 0.015)])
def test_a_common_value_converges_where_pseudo_values_are_log_linear(shape, tolerance):
    """With g the squared density of log A, log U has the density g(c) exp(-c / 2).

    The change of variable c -> log x - c then shows that w is the root of x, whatever g is.
    Errors are in probability. The bimodal upper quartile has a sampling sd near 0.01 even here.
    """
    common = NOISES[shape] ** 2 * np.exp(-LOGS / 2)
    cdf = (np.cumsum(common) - common / 2) / common.sum()

    def miss(data, **options):
        found = quartiles(fit(Deconvolution(draws=0, **options), data))
        return abs(np.interp(np.log(found), LOGS, cdf) - RANKS).max()

    small, large = (mineral_rights(common, NOISES[shape], n)[0] for n in (5000, 200_000))
    assert miss(large) < min(tolerance, miss(small) / 2)
    if shape == "bimodal":
        assert miss(large, taper="pearson") > tolerance


def test_a_skewed_common_value_under_precise_signals():
    """Pseudo-values bend at the edge of the values, which costs a part of the noise's spread."""
    common = beta.pdf(np.exp(LOGS) - 1, 1.2, 4) * np.exp(LOGS)
    data, truth = mineral_rights(common, norm.pdf(LOGS, 0, 0.03), 50_000)
    assert quartiles(fit(Deconvolution(draws=0), data)) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(
    ("common", "noted"),
    [(gamma.pdf(LOGS + 0.5, 2, scale=0.2), True), (norm.pdf(LOGS, 0, 0.3), False)],
)
def test_pseudo_values_that_are_not_log_linear_are_noted(common, noted):
    data = mineral_rights(common, norm.pdf(LOGS, 0, 0.25), 50_000)[0]
    notes = fit(Deconvolution(draws=0), data).notes
    assert any("assumption fails" in note for note in notes) == noted


@pytest.mark.parametrize("format", ["sale", "procurement"])
def test_smoothed_pseudo_values_are_nearer_the_values_than_the_kernels(format):
    dgp = FirstPrice(n=20_000, affiliation=0.5, format=format, low=0, high=None, log_sd=0.3)
    sample, sign = dgp.simulate(np.random.default_rng(0)), dgp.values.sign
    diagonal, rows = Diagonal.of(sample, 2.0), np.arange(100_000)
    plain = sign * np.log(sign * (diagonal.bids.capped + diagonal.invert(rows)[0]))
    truth = np.sort(sign * np.log(sample.latent["value"]))
    smooth, rough = (abs(w - truth)[10_000:].mean() for w in (smooth_logs(diagonal, rows), plain))
    assert smooth < min(rough, 0.004)


def test_the_pair_likelihoods_gradient():
    rng = np.random.default_rng(0)
    draws, copies = np.sort(np.log(lots("bimodal", 60, rng)[0])), rng.integers(1, 3, 60) * 1.0
    pairs = PairTable.of(draws, copies)
    counts, theta = pairs.counts(draws, copies), pairs.normal * 0.6
    assert counts.sum() == pytest.approx(3 * copies.sum() / 2)
    numerical = jacobian(lambda at: pairs.objective(counts, at)[0], theta)
    assert pairs.objective(counts, theta)[1] == pytest.approx(numerical, abs=1e-3)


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
