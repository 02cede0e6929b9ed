"""Recovery of the truth, derivatives, and users' awkward files."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import iolab
from iolab.dgp.base import Sample
from iolab.dgp.entry.berry import SequentialEntry
from iolab.dgp.entry.chain import Chains
from iolab.dgp.entry.data import game_frame
from iolab.dgp.entry.game import EntryGame, outcomes, pure_equilibria
from iolab.dgp.entry.information import MixedInformation
from iolab.dgp.entry.location import Locations
from iolab.dgp.entry.private import PrivateEntry
from iolab.dgp.entry.thresholds import Towns
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.entry import location_nfxp, nfxp, ordered_probit
from iolab.estimators.entry.berry import BerryMSM
from iolab.estimators.entry.bounds import CilibertoTamer
from iolab.estimators.entry.count_mle import CountMLE, count_chance
from iolab.estimators.entry.jia import JiaMSM
from iolab.estimators.entry.linear import LinearCounts
from iolab.estimators.entry.location_logit import LocationLogit
from iolab.estimators.entry.location_two_step import LocationTwoStep, first_stage_basis, held_out
from iolab.estimators.entry.mpec import MPEC
from iolab.estimators.entry.npl import NPL
from iolab.estimators.entry.probit import NaiveProbit
from iolab.estimators.entry.selection_mle import SelectionMLE
from iolab.estimators.entry.shared import complete
from iolab.estimators.entry.shared.markets import EntryMarkets
from iolab.estimators.entry.shared.private import PrivateGame
from iolab.estimators.entry.shared.sites import Sites
from iolab.estimators.entry.shared.towns import TownData
from iolab.estimators.entry.two_step import TwoStep


def draw(dgp):
    return dgp.simulate(np.random.default_rng(3))


def fit(estimator, sample):
    found = estimator.fit(sample, np.random.default_rng(4))
    assert not found.status, found.message
    return found


def changed(sample, **columns):
    return replace(sample, data=sample.data.assign(**columns))


def test_outcome_chances_match_enumeration():
    index = np.array([1.2, 0.4, 0.9])
    nash = pure_equilibria(index + np.random.default_rng(0).normal(size=(100_000, 3)), 0.9)
    shares = np.bincount(7 - nash[:, ::-1].argmax(axis=1)) / len(nash)
    markets = EntryMarkets.of(Sample(game_frame(outcomes(3)), columns={"x": ()}))
    theta, counts = np.append(index, 0.9), outcomes(3).sum(axis=1)
    ordered = complete.chance_and_slopes(partial(complete.ordered_chance, range(3)), markets, theta)
    assert_allclose(ordered[0], shares, atol=0.004)
    by_count = complete.chance_and_slopes(count_chance, markets, theta)[0]
    assert_allclose(by_count, np.bincount(counts, ordered[0])[counts])


def test_scores():
    markets = EntryMarkets.of(draw(EntryGame(n=40, intercepts=(1.0, 0.5, 0.2), shocks="logit")))
    orders = [partial(complete.ordered_chance, order) for order in ([0, 1, 2], [2, 1, 0])]
    for contributions, theta in (
        (partial(complete.contributions, [count_chance], markets), [0.5, 0.4, 0.3, 0.6, 0.8]),
        (partial(complete.contributions, orders, markets), [0.5, 0.4, 0.3, 0.6, 0.8, 0.3]),
        (
            partial(ordered_probit.contributions, TownData.of(draw(Towns(n=200)))),
            [0.9] + [0.1] * 12,
        ),
    ):
        numerical = jacobian(lambda x, f=contributions: f(x)[0], theta)
        assert_allclose(contributions(np.array(theta))[1], numerical, atol=1e-5)


def test_gradients_through_equilibria():
    game, sites = (
        PrivateGame.of(draw(PrivateEntry(selection="several"))),
        Sites.of(draw(Locations(30))),
    )
    for objective, theta in (
        (partial(nfxp.negative_likelihood, game), [5.1, 15.8]),
        (partial(location_nfxp.negative_likelihood, sites, sites.rivals()[0]), [0.8, 0.3, 0.1]),
    ):
        numerical = jacobian(lambda x, f=objective: f(x)[0], theta, 1e-6)
        assert_allclose(objective(np.array(theta))[1], numerical, rtol=1e-5)


@pytest.mark.parametrize(
    ("estimator", "selection"),
    [(e, "several") for e in (TwoStep(), TwoStep("gmm"), nfxp.NFXP(), MPEC())]
    + [(NPL(), "stable")],
)
def test_private_information_on_population_frequencies(estimator, selection, monkeypatch):
    dgp = PrivateEntry(n=900)
    played = np.arange(9) % 3 * (selection == "several")
    game = PrivateGame.of(draw(dgp))
    trials = 1e5 * game.trials
    exact = replace(game, trials=trials, entries=trials * dgp.equilibria[np.arange(9), played])
    monkeypatch.setattr(PrivateGame, "of", lambda sample: exact)
    found = fit(estimator, None)
    assert found.values == pytest.approx(dgp.truth, abs=1e-5)
    # The optimal two-step instruments reach the Cramer-Rao bound; the others cannot beat it.
    ratio = found.std_errors["competition"] / fit(MPEC(), None).std_errors["competition"]
    assert ratio > 1.01 if estimator in (TwoStep(), NPL()) else ratio == pytest.approx(1, abs=1e-4)


def test_the_sieve_and_its_errors_agree_with_frequencies_where_it_is_saturated(monkeypatch):
    sample = draw(MixedInformation(n=2000, public_share=0, levels=2))
    frequencies = fit(TwoStep(), sample)
    monkeypatch.setattr(PrivateGame, "repeated", False)
    sieve = fit(TwoStep(), sample)
    assert "polynomial" in sieve.notes[0] and "frequencies" in frequencies.notes[0]
    assert sieve.values == pytest.approx(frequencies.values, abs=1e-5)
    assert sieve.std_errors == pytest.approx(frequencies.std_errors, abs=1e-5)


@pytest.mark.parametrize(
    ("estimator", "dgp"),
    [
        (CountMLE(), EntryGame(20_000, (1.5, 1.0, 0.5), competition=0.8, selection="profit")),
        (SelectionMLE(), EntryGame(20_000, shocks="logit", beta_x=1.5)),
        (BerryMSM("incumbents", draws=3), SequentialEntry(4000, order="incumbents")),
        (JiaMSM(favored=2, draws=3, maps=50), Chains(2500, selection="last")),
        (JiaMSM(chain_effects=False, draws=3), Chains(2500, chain_effect=0)),
        (location_nfxp.LocationNFXP(), Locations()),
        (LocationTwoStep(), Locations()),
        (LocationLogit(), Locations(competition=(0, 0))),
    ],
)
def test_the_truth_is_within_a_few_small_standard_errors(estimator, dgp):
    found = fit(estimator, draw(dgp))
    for name, value in found.values.items():
        assert abs(value - dgp.truth[name]) < 3.5 * found.std_errors[name] < 0.7, name


def test_probit_and_line_match_statsmodels():
    from statsmodels.discrete.discrete_model import Probit

    sample = draw(EntryGame(n=300))
    data = sample.data
    x = pd.get_dummies(data["firm"], dtype=float).assign(x=data["x"])
    x["rival"] = data["active"] - data.groupby("market")["active"].transform("sum")
    errors = {"groups": data["market"], "use_correction": False}
    peer = Probit(data["active"], x.to_numpy()).fit(disp=0, cov_type="cluster", cov_kwds=errors)
    found = fit(NaiveProbit(), sample)
    assert_allclose(list(found.values.values()), peer.params, atol=1e-6)
    assert_allclose(list(found.std_errors.values()), peer.bse, atol=1e-6)

    towns = replace(draw(Towns(n=300)), columns={})
    slope, level = np.polyfit(towns.data["population"], towns.data["firms"], 1)
    assert fit(LinearCounts(), towns).values["threshold_2"] == pytest.approx((1.5 - level) / slope)


def test_units_do_not_matter():
    towns = draw(Towns(n=400))
    scaled = changed(towns, population=towns.data["population"] * 1e4, rent=towns.data["rent"] + 99)
    before, after = (fit(ordered_probit.OrderedProbit(), sample) for sample in (towns, scaled))
    for part in ("values", "std_errors"):
        expected = 1e4 * getattr(before, part)["threshold_3"]
        assert getattr(after, part)["threshold_3"] == pytest.approx(expected, rel=1e-4)

    sites = draw(Locations(n=100))
    scaled = changed(sites, population=sites.data["population"] * 1e6 + 1e7)
    for estimator in (location_nfxp.LocationNFXP(), LocationTwoStep()):
        before, after = (fit(estimator, s).values["competition_1"] for s in (sites, scaled))
        assert after == pytest.approx(before, rel=1e-4)


@pytest.mark.parametrize(
    "estimator",
    [
        CountMLE(),
        SelectionMLE(),
        BerryMSM(),
        CilibertoTamer(),
        TwoStep(),
        NPL(),
        nfxp.NFXP(),
        MPEC(),
    ],
)
def test_text_labels_and_markets_with_one_potential_entrant(estimator):
    private = isinstance(estimator, TwoStep | NPL | nfxp.NFXP | MPEC)
    dgp = MixedInformation(n=3000, public_share=float(not private))
    alone = replace(dgp, n=1000, competition=0.0).simulate(np.random.default_rng(9)).data
    alone = alone[alone["firm"] == 1 + alone["market"] % 2].assign(market=lambda d: -d["market"])
    data = pd.concat([draw(dgp).data, alone]).sample(frac=1, random_state=0)
    data = data.assign(firm=data["firm"].map({1: "Ace", 2: "Best"}), dollars=1e5 * data["x"] + 7e5)
    found = fit(estimator, Sample(data, dgp.known, {"x": ("dollars",)}))
    for name, truth in (("competition", 1.0), ("beta_dollars", 1.5e-5)):
        if found.intervals:
            assert 0 < found.intervals[name][0] < truth < found.intervals[name][1] < 3 * truth
        else:
            assert abs(found.values[name] - truth) < 3.5 * found.std_errors[name] < truth


def test_markets_with_unequal_numbers_of_locations():
    small = Locations(n=200, locations=3).simulate(np.random.default_rng(9)).data
    sample = draw(Locations(n=200))
    sample = replace(sample, data=pd.concat([sample.data, small.assign(market=-small["market"])]))
    for estimator in (location_nfxp.LocationNFXP(), LocationTwoStep()):
        found = fit(estimator, sample)
        assert (
            abs(found.values["competition_1"] - 0.4) < 3.5 * found.std_errors["competition_1"] < 0.2
        )


def test_bad_data_is_refused_by_name():
    game, towns, chains = draw(EntryGame(n=100)), draw(Towns(n=200)), draw(Chains(n=100))
    for estimator, sample, message in (
        (
            CountMLE(),
            replace(game, data=game.data.iloc[[0, *range(200)]]),
            "two rows have market 1, firm 1",
        ),
        (CountMLE(), changed(game, x=0.1), "'beta_x' is constant"),
        (CountMLE(), changed(game, x=game.data["market"]), "add 'constant'"),
        (SelectionMLE(), changed(game, active=game.data["firm"] - 1), "intercept_1"),
        (SelectionMLE(("Ace",)), game, "unknown firm in order 'Ace'"),
        (MPEC(), draw(SequentialEntry(n=50)), "exactly 2 firms"),
        (
            LinearCounts(),
            changed(towns, firms=towns.data["firms"].replace(2, 3)),
            "no market has 2",
        ),
        (JiaMSM(), changed(chains, east=0.0, north=0.0), "same place"),
        (JiaMSM(), changed(chains, east=np.arange(200)), "'east' differs within market 1"),
    ):
        with pytest.raises(DataError, match=message):
            fit(estimator, sample)


@pytest.mark.parametrize(
    "options",
    [
        {"competition": (0.8, 0.3)},
        {"locations": 2},
        {"competition": (-0.8, 0.15)},
        {"entrants": (2, 10_000)},
    ],
)
def test_locations_reach_an_equilibrium_where_newtons_method_stalls(options):
    dgp = Locations(**options)
    sample = draw(dgp)
    sites, chances = Sites.of(sample), sample.latent["chances"]
    values = sites.regressors(sites.rivals()[0], chances) @ [1, *dgp.competition]
    assert_allclose(softmax(values, axis=1), chances, atol=1e-5)


def test_location_nfxp_fits_strong_competition_and_refuses_clusters():
    found = fit(location_nfxp.LocationNFXP(), draw(Locations(200, competition=(0.8, 0.3))))
    assert abs(found.values["competition_1"] - 0.8) < 3 * found.std_errors["competition_1"] < 0.3
    with pytest.raises(NotConverged, match="another equilibrium"):
        fit(location_nfxp.LocationNFXP(), draw(Locations(100, competition=(-0.8, 0.15))))


def test_the_chains_errors_hardly_depend_on_the_draws():
    """With the slope from the fit's own two maps, they would vary by about half of their size."""
    sample, estimator = draw(Chains(1000)), JiaMSM(draws=2, maps=400)
    fits = (estimator.fit(sample, np.random.default_rng(seed)) for seed in range(8))
    errors = [fit.std_errors["competition"] for fit in fits if not fit.status]
    assert len(errors) > 5 and np.std(errors) < 0.25 * np.mean(errors)


def test_the_favored_chain_is_a_known_fact():
    sample = draw(Chains(300, selection="last"))
    told, named, other = (fit(JiaMSM(False, favored, 2), sample).values for favored in (None, 2, 1))
    assert told == named != other


@pytest.mark.parametrize("near", [-0.8, -0.2])
def test_the_location_two_step_fails_where_its_first_stage_misses(near):
    with pytest.raises(NotConverged, match="misses where firms go"):
        fit(LocationTwoStep(), draw(Locations(200, competition=(near, 0.15))))


def test_held_out_beliefs_are_those_of_a_fit_without_the_market():
    sites = Sites.of(draw(Locations(40)))
    basis = first_stage_basis(sites, sites.rivals()[0], 1)
    index = basis @ logit_mle(basis, sites.counts).estimates
    refits = [
        basis[m] @ logit_mle(np.delete(basis, m, 0), np.delete(sites.counts, m, 0)).estimates
        for m in range(10)
    ]
    missed = held_out(sites, basis, index)[:10] - refits
    assert np.linalg.norm(missed) < 0.1 * np.linalg.norm(index[:10] - refits)


def test_a_fit_on_a_limit_names_the_parameter():
    sample = draw(EntryGame(competition=0.0, correlation=0.5))
    assert fit(CountMLE(), sample).boundary == ("competition",)
    assert fit(CountMLE(), draw(EntryGame())).boundary == ()


def test_a_two_step_search_that_runs_away_has_not_converged():
    words = "dgp.n=2000", "dgp.selection=stable", "flaws.outliers.type=0.05"
    data = iolab.simulate("entry_private", *words)
    with pytest.raises(NotConverged, match="every action certain"):
        fit(TwoStep("gmm"), replace(draw(PrivateEntry(2000)), data=data))
