"""The simulators of search histories against simulated consumers, and users' click tables."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose
from scipy.special import log_ndtr, ndtri

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError, InputError, MissingColumn
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.integration import uniform_draws
from iolab.dgp.search.clicks import click_table
from iolab.dgp.search.mode import SearchMode
from iolab.dgp.search.reservation import index_rule, reservation_margin
from iolab.dgp.search.simultaneous import SCALE_PER_SD, SimultaneousSearch, consideration_sets
from iolab.dgp.search.view_ranks import ViewRanks
from iolab.dgp.search.weitzman import Weitzman
from iolab.estimators.search import frequency, ghk, honka, importance, kernel, random_cost
from iolab.estimators.search.full_information_logit import FullInformationLogit
from iolab.estimators.search.honka_chintagunta import HonkaChintagunta
from iolab.estimators.search.price_dependence import PriceDependence
from iolab.estimators.search.recall import Recall
from iolab.estimators.search.shared import smoothed_sets
from iolab.estimators.search.shared.consideration import Consideration, groups_of, with_tastes
from iolab.estimators.search.shared.histories import Histories
from iolab.estimators.search.shared.rule_kernel import rule_contributions, wide_information
from iolab.estimators.search.shared.weitzman_model import WeitzmanModel
from iolab.estimators.search.view_ranks import ViewRankProbit, leads_and_slopes, leads_at, lists_of

THETA = np.array([0.8, 0.3, -0.2, reservation_margin(0.08)])


@pytest.fixture(scope="module", params=[True, False], ids=["ordered", "unordered"])
def population(request):
    """Every history among three brands, and its share of many consumers."""
    dgp = Weitzman(60_000, tuple(THETA[:3]), 0.08, order_observed=request.param)
    histories = Histories.of(dgp.simulate(default_rng(0))).pooled(most=dgp.n)
    return WeitzmanModel(histories, histories.attributes(), ()), histories.counts / dgp.n


def assert_near_shares(chances, shares, size):
    assert (np.abs(chances - shares) < 4.5 * np.sqrt(shares / size)).all()


def assert_scores(contributions, theta):
    slopes = jacobian(lambda at: contributions(at)[0], theta, step=1e-6)
    assert_allclose(contributions(theta)[1], slopes, rtol=1e-4, atol=1e-5)


def test_ghk_gives_the_probabilities_of_whole_histories(population):
    model, shares = population
    uniforms = uniform_draws("sobol", len(shares), 1024, 4, default_rng(1))
    chances = np.exp(ghk.contributions(model, uniforms, THETA)[0])
    assert_near_shares(chances, shares, 60_000)
    assert chances.sum() == pytest.approx(1, abs=2e-3)
    assert_scores(lambda at: ghk.contributions(model, uniforms[:, :8].copy(), at), THETA)


def test_importance_weights_carry_draws_to_other_parameters(population):
    model, shares = population
    logs = np.log(uniform_draws("sobol", len(shares), 4096, 7, default_rng(1)).swapaxes(1, 2))
    proposal = importance.Proposal.at(model, THETA + [0.2, -0.2, 0.1, -0.15], logs)
    assert_near_shares(np.exp(importance.contributions(model, proposal, THETA)[0]), shares, 50_000)
    assert_scores(lambda at: importance.contributions(model, proposal, at), THETA)


def test_the_frequency_simulator_counts_what_the_index_rule_does(population):
    model, _ = population
    shocks, histories = frequency.draw_shocks(model, 500, default_rng(2)), model.histories
    for i, count in enumerate(frequency.matches(model, shocks, THETA)):
        means, size = model.means(THETA)[i], histories.searched[i]
        z, u = means + shocks[i, :3].T, means - THETA[-1] + shocks[i, 3:6].T
        order, bought = index_rule(z, u, shocks[i, 6])
        wanted = np.arange(1, 4) * (np.arange(3) < size)
        same = order == wanted if histories.ordered else (order > 0) == (wanted > 0)
        assert count == np.sum(same.all(axis=1) & (bought == histories.bought[i]))


def test_the_floor_sets_the_chance_of_a_history_never_drawn():
    assert_allclose(np.exp(frequency.Frequency(2).log_chances()), [0.25, 0.5, 1])
    assert_allclose(np.exp(frequency.Frequency(2, 1e-3).log_chances()), [0.001, 0.501, 1.001])
    with pytest.raises(InputError, match="floor"):
        frequency.Frequency(floor=0.0)


def test_the_compiled_kernel_equals_a_plain_one(population):
    model, _ = population
    shocks, histories = frequency.draw_shocks(model, 20, default_rng(2)), model.histories
    powers = np.exp(3 * shocks.astype(float))
    for i, value in enumerate(kernel.contributions(model, powers, 3.0, THETA)[0]):
        means, size, h = model.means(THETA)[i, :, None], histories.searched[i], histories.bought[i]
        z, u, outside = means + shocks[i, :3], means - THETA[-1] + shocks[i, 3:6], shocks[i, 6]
        w = -np.logaddexp(-3 * z[h], -3 * u[h]) / 3 if h >= 0 else outside.astype(float)
        rivals = [j for j in range(size) if j != h]
        slack = [w - u[j] for j in rivals] + list(w - z[size:]) + [w - outside] * int(h >= 0)
        slack += [z[j] - w for j in rivals if j == size - 1 or not histories.ordered]
        slack += [z[j - 1] - z[j] for j in range(1, size) if histories.ordered]
        smoothed = 1 / (1 + np.exp(-3 * np.array(slack)).sum(axis=0))
        assert value == pytest.approx(np.log(smoothed.mean()))
    assert_scores(lambda at: kernel.contributions(model, powers, 3.0, at), THETA)


@pytest.mark.parametrize("population", [True], indirect=True)
def test_the_kernel_by_rule_equals_a_plain_one(population):
    model, slopes = population[0], np.array([5.0, 2.0, 3.0, 4.0])
    shocks, histories = frequency.draw_shocks(model, 20, default_rng(2)), model.histories
    for i, value in enumerate(rule_contributions(model, shocks, slopes, THETA)[0]):
        means, size, h = model.means(THETA)[i, :, None], histories.searched[i], histories.bought[i]
        z = means + shocks[i, :3]
        u = np.vstack([shocks[i, 6], (means - THETA[-1] + shocks[i, 3:6])[:size]])
        rules = [
            [z[j] - z[j + 1 :].max(axis=0) for j in range(min(size, 2))],
            [z[j] - u[: j + 1].max(axis=0) for j in range(size)],
            [u.max(axis=0) - z[size:].max(axis=0)] if size < 3 else [],
            [u[h + 1] - np.delete(u, h + 1, axis=0).max(axis=0)] if size else [],
        ]
        terms = [np.exp(-s * v) for s, rule in zip(slopes, rules, strict=True) for v in rule]
        assert value == pytest.approx(np.log(np.mean(1 / (1 + sum(terms)))))
    assert_scores(partial(rule_contributions, model, shocks, slopes), THETA)
    curvature = np.eye(4) + 1
    quadratic = wide_information(lambda at: (None, -(curvature @ at)[None]), THETA, model)
    assert_allclose(quadratic, curvature)


def test_slopes_by_rule_need_four_numbers_and_the_order_of_search():
    with pytest.raises(InputError, match="four numbers"):
        kernel.Kernel(slopes=(18, 4, 7))
    sample = Weitzman(100, order_observed=False).simulate(default_rng(0))
    with pytest.raises(MissingColumn, match="order of search"):
        kernel.Kernel(slopes=(18, 4, 4, 7)).fit(sample, default_rng(0))


def test_ghk_without_pooling_has_the_simulation_bias_of_its_few_draws():
    sample = Weitzman(400).simulate(default_rng(0))
    pooled, alone = (
        ghk.GHK(16, "random", pool=pool).fit(sample, default_rng(1)).statistics["log_likelihood"]
        for pool in (True, False)
    )
    assert alone < pooled


def test_the_tables_give_the_normal_tail_and_quantile():
    bounds = np.linspace(-12, 37, 1500)
    masses, hazards = np.array([ghk._tail(bound) for bound in bounds]).T
    exact = np.exp(-(bounds**2) / 2 - log_ndtr(-bounds)) / np.sqrt(2 * np.pi)
    assert (np.abs(np.log(masses) - log_ndtr(-bounds)) < np.where(bounds < 10, 2e-9, 1e-5)).all()
    assert (np.abs(hazards - exact) < 1e-11 + np.where(bounds < 10, 1e-7, 2e-4) * exact).all()
    small = np.geomspace(1e-300, 0.1, 500)
    tails = np.concatenate([small, np.linspace(0.1, 0.9, 321), 1 - small[small > 1e-15]])
    quantiles, stretches = np.array([ghk._upper_quantile(tail) for tail in tails]).T
    assert_allclose(quantiles, -ndtri(tails), rtol=0, atol=1e-9)
    assert_allclose(stretches, np.sqrt(2 * np.pi) * np.exp(ndtri(tails) ** 2 / 2), rtol=2e-7)


def test_alike_consumers_average_their_draws_before_the_logarithm():
    sample = Weitzman(600, tuple(THETA[:3]), 0.08).simulate(default_rng(0))
    model = WeitzmanModel.of(sample, pool=True)
    histories, whole = model.histories, Histories.of(sample).pooled(most=600)
    uniforms = default_rng(1).random((len(histories), 8, 4))
    values = ghk.contributions(model, uniforms, THETA)[0]
    blocks, one = (
        np.split(uniforms, histories.firsts[1:]),
        WeitzmanModel(whole, whole.attributes(), ()),
    )
    common = whole.counts.argmax()
    assert len(blocks[common]) > 1
    together = np.tile(np.vstack(blocks[common]), (len(whole), 1, 1))
    expected = ghk.contributions(one, together, THETA)[0][common]
    assert values[histories.firsts[common]] == pytest.approx(expected)
    assert_scores(partial(ghk.contributions, model, uniforms), THETA)


def test_truncated_draws_stay_finite_far_out(population):
    for bound, uniform in [(10.0, 1e-12), (10.0, 0.5), (-10.0, 1 - 1e-12), (20.0, 0.5)]:
        mass, _, draw, pull = ghk._draw_above(bound, uniform)
        assert bound < draw < np.inf and 0 <= pull <= 1
        assert np.log(mass) == pytest.approx(log_ndtr(-bound))
        assert -np.inf < importance.draw_below(-bound, np.log(uniform))[0] < -bound
    model, shares = population
    uniforms = default_rng(0).random((len(shares), 8, 4))
    values, scores = ghk.contributions(model, uniforms, np.array([10.0, 0, 0, 1]))
    assert np.isfinite(values).all() and np.isfinite(scores).all()


def test_ghk_recovers_the_truth_of_the_outside_clicks(real_data):
    data = pd.read_csv(real_data / "weitzman_clicks.csv")
    fit = ghk.GHK().fit(Sample(data, columns=Weitzman().columns), default_rng(0))
    for name, truth in Weitzman().truth.items():
        assert abs(fit.values[name] - truth) < 2.5 * fit.std_errors[name]
    # The Cramer-Rao bounds at 1,000 consumers; the file has 5,000.
    assert fit.std_errors["beta_brand2"] * np.sqrt(5) == pytest.approx(0.085, rel=0.08)
    assert fit.std_errors["log_search_cost"] * np.sqrt(5) == pytest.approx(0.070, rel=0.08)


@pytest.mark.slow
def test_ghk_comes_within_15_percent_of_the_cramer_rao_bound():
    dgp, names = Weitzman(1000), [*(f"beta_brand{j}" for j in "1234"), "log_search_cost"]
    generators = default_rng(0).spawn(400)  # an RMSE to within 3.5%
    fits = [ghk.GHK().fit(dgp.simulate(rng), rng) for rng in generators]
    errors = np.array([[fit.values[name] - dgp.truth[name] for name in names] for fit in fits])
    ratios = np.sqrt(np.mean(errors**2, axis=0)) / [0.085, 0.085, 0.085, 0.085, 0.070]
    print("RMSE over the bound:", ratios.round(3), "bias:", errors.mean(axis=0).round(4))
    assert not any(fit.status for fit in fits)
    assert_allclose(ratios, 1, atol=0.15)


def test_ghk_takes_text_labels_other_units_and_unequal_choice_sets():
    rng = default_rng(3)
    size = rng.normal(size=(800, 4))
    before = np.where(rng.random(size.shape) < 0.8, 0.7 * size + rng.normal(size=size.shape), -99)
    found, outside = before + rng.normal(size=size.shape), rng.normal(size=800)
    table = click_table(
        *index_rule(before + reservation_margin(0.1), found, outside), ml=1e3 * size
    )
    table = table[before.ravel() > -99].sample(frac=1, random_state=0)
    table = table.assign(who="c" + table.pop("consumer").astype(str))
    fit = ghk.GHK(32).fit(Sample(table, columns={"consumer": "who", "x": ("ml",)}), rng)
    for name, truth in {"beta_ml": 0.7e-3, "search_cost": 0.1}.items():
        assert abs(fit.values[name] - truth) < 3 * fit.std_errors[name] < 0.3 * truth


def test_the_logit_on_brand_dummies_gives_log_odds():
    sample = Weitzman(500).simulate(default_rng(0))
    sales = sample.data.groupby("product")["bought"].sum()
    fit = FullInformationLogit().fit(sample, default_rng(0))
    assert_allclose(list(fit.values.values()), np.log(sales / (500 - sales.sum())), rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bought": [1, 1, 0]}, "bought more than one"),
        ({"bought": [0, 0, 1]}, "without searching"),
        ({"order": [1, 1, 0]}, "same order"),
        ({"order": [1, 0, 0]}, "has an order"),
        ({"product": ["a", "a", "c"]}, r"two rows have consumer Ann, product a.*=\[person,visit\]"),
        ({"searched": [1, 2, 0]}, "0 or 1"),
    ],
)
def test_impossible_histories_are_named(change, message):
    table = {"product": list("abc"), "searched": [1, 1, 0], "order": [2, 1, 0], "bought": [1, 0, 0]}
    with pytest.raises(DataError, match=message):
        Histories.of(Sample(pd.DataFrame(table | change).assign(consumer="Ann")))


@pytest.mark.parametrize("sigma", [0, 1.5], ids=["same_tastes", "random_tastes"])
@pytest.mark.parametrize("method", ["honka", "kernel", "random_cost"])
def test_honkas_likelihood_gives_the_shares_of_sets_and_purchases(method, sigma):
    log_cost_sd, tastes = 0.7 * (method == "random_cost"), int(sigma > 0)
    rng, size, scale = default_rng(0), 60_000, 1.5
    quality, mean = np.array([0.5, 0, -0.4, 0.2]), np.array([1, 1.2, 0.7, 1.1])
    surprise, costs = np.array([0.6, -0.5, 0.1, 0.3]), np.exp(log_cost_sd * rng.normal(size=size))
    expected = quality - 0.8 * mean + rng.gumbel(size=(size, 4))
    expected += sigma * rng.normal(size=(size, 1)) * quality
    searched = consideration_sets(expected, 0.8 * scale, 0.12 * costs)
    bought = np.where(searched, expected - 0.8 * surprise, -np.inf).argmax(axis=1)
    table = click_table(searched, bought, x=quality, price=mean + surprise, expected_price=mean)
    histories = Histories.of(Sample(table), use_order=False).pooled(most=size)
    assert set(histories.searched) == {1, 2, 3, 4}
    uniforms = uniform_draws("sobol", len(histories), 16384 if method == "kernel" else 2048, 6, rng)
    needs = {"honka": lambda k: k - 1, "kernel": lambda k: 4, "random_cost": lambda k: k + 1}
    groups = groups_of(histories, uniforms, lambda k: tastes + needs[method](k))
    sets = Consideration(histories, groups, scale / SCALE_PER_SD)
    if log_cost_sd:
        simulate, cost = random_cost.simulate, np.log([0.12, log_cost_sd])
    elif method == "kernel":
        simulate, cost = partial(smoothed_sets.simulate, 500.0), np.log([0.12])
    else:
        largest, kappa = honka.largest_kappa(groups, scale), 1 - np.exp(-0.12 / (0.8 * scale))
        simulate, cost = partial(honka.simulate, largest), [np.log(kappa / (largest - kappa))]
    theta = np.array([1.0, *[sigma] * tastes, np.log(0.8), *cost])
    simulate = partial(with_tastes, [0], simulate) if tastes else simulate
    for each in (
        [sets] if method == "kernel" else [sets, sets.tilted(simulate, theta, "sobol", rng)]
    ):
        chances = np.exp(each.contributions(simulate, theta)[0])
        assert_near_shares(chances, histories.counts / size, 15_000 if method == "kernel" else size)
        assert chances.sum() == pytest.approx(1, abs=0.02 if method == "kernel" else 2e-3)
    few = replace(each, groups=[group.first(8) for group in each.groups])
    assert_scores(partial(few.contributions, simulate), theta)


def test_honkas_kernel_equals_a_plain_one_where_the_offers_differ():
    sample, rng = SimultaneousSearch(30, 5).simulate(default_rng(0)), default_rng(1)
    data = sample.data[(sample.data["searched"] == 1) | (rng.random(150) < 0.6)]
    sets = Consideration.of(replace(sample, data=data), 4, "random", rng, lambda _, places: places)
    simulate, theta = partial(smoothed_sets.simulate, 3.0), np.array([0.7, 0.2, np.log(0.3)])
    values, slope = sets.contributions(simulate, theta)[0], np.exp(0.2)
    for group in sets.groups:
        for i, who in enumerate(group.who):
            k, offered = sets.histories.searched[who], sets.histories.offered[who]
            shocks, counts = -np.log(-np.log(group.uniforms[:offered, :, i].T)), []
            for v in group.x[:offered, i] @ [0.7, -slope] + shocks:
                s, u = slope * sets.price_scale, v[:k] - slope * group.surprises[:, i]
                net = s * np.logaddexp.accumulate(np.sort(v)[::-1] / s) - 0.3 * np.arange(offered)
                order = min(v[:k]) - max(v[k:], default=-np.inf)
                number = net[k - 1] - max(np.delete(net, k - 1), default=-np.inf)
                w = np.exp(-3 * np.array([order, number, u[0] - max(u[1:], default=-np.inf)]))
                counts.append(1 / (1 + w[0] + w[1]) / (1 + w[2]))
            assert values[who] == pytest.approx(np.log(np.mean(counts)))
    assert_scores(partial(sets.contributions, simulate), theta)


def test_tilted_draws_give_ghk_the_same_probabilities(population):
    (model, shares), rng = population, default_rng(1)
    uniforms = uniform_draws("sobol", len(shares), 1024, 4, rng)
    points, weights = ghk.tilted(model, uniforms, THETA + 0.2, "sobol", rng)
    chances = np.exp(ghk.contributions(model, points, THETA, weights)[0])
    assert_near_shares(chances, shares, 60_000)
    assert chances.sum() == pytest.approx(1, abs=2e-3)
    few = partial(ghk.contributions, model, points[:, :8].copy(), weights=weights[:, :8])
    assert_scores(few, THETA)


def test_among_twelve_brands_a_few_tilted_draws_beat_many_plain_ones():
    dgp, rng = Weitzman(60, (1.0, 0.7, 0.5, 0.3) * 3), default_rng(0)
    histories = Histories.of(dgp.simulate(rng))
    model = WeitzmanModel(histories, histories.attributes(), ())
    theta = np.append(dgp.brands, reservation_margin(dgp.search_cost))

    def values(draws, tilt):
        points, weights = ghk.draw_uniforms(model, draws, "sobol", rng), None
        if tilt:
            points, weights = ghk.tilted(model, points, theta, "sobol", rng)
        return ghk.contributions(model, points, theta, weights)[0]

    exact = values(2048, True)
    assert np.std(values(128, True) - exact) < np.std(values(512, False) - exact) / 3


@pytest.mark.parametrize(
    ("random", "message"), [(("size",), "not in columns.x"), (("quality",) * 2, "twice")]
)
def test_random_tastes_must_be_for_distinct_columns_of_x(random, message):
    for dgp, estimator in (SimultaneousSearch(50), honka.Honka()), (ViewRanks(3), ViewRankProbit()):
        sample = dgp.simulate(default_rng(0))
        with pytest.raises(DataError, match=message):
            estimator.fit(replace(sample, columns=dgp.columns | {"random": random}), default_rng(0))


def test_view_ranks_recover_random_tastes_and_say_when_nodes_are_too_few():
    dgp = ViewRanks(20, 6, sigma_quality=0.6)
    sample = dgp.simulate(default_rng(0))
    fit, coarse = (ViewRankProbit(nodes).fit(sample, default_rng(0)) for nodes in (9, 2))
    for name in ("beta_quality", "sigma_quality", "log_search_cost"):
        assert abs(fit.values[name] - dgp.truth[name]) < 3.5 * fit.std_errors[name]
    assert fit.std_errors["sigma_quality"] < 0.05 and not fit.notes
    assert "raise nodes" in coarse.notes[0]
    low, high = fit.intervals["sigma_quality"]
    assert (high - low) / 2 == pytest.approx(2.093 * fit.std_errors["sigma_quality"], rel=1e-4)


@pytest.mark.parametrize("theta", [(0.5, 1, -0.5, 1.2), (0.2, -2, -1, -1), (1.5, 3, -2, 3)])
def test_the_slopes_of_view_ranks_are_their_derivatives(theta):
    groups, theta = lists_of(ViewRanks(3, 5).simulate(default_rng(0))), np.array(theta, float)
    for random, at in ([0], theta), ([], theta[1:]):
        leads = partial(leads_at, groups, random, 5)
        expected = np.column_stack([leads(at), jacobian(leads, at)])
        assert_allclose(leads_and_slopes(groups, random, 5, at), expected, atol=1e-7)


def test_honkas_largest_cost_is_where_a_history_becomes_impossible():
    sample = SimultaneousSearch(200).simulate(default_rng(0))
    sets = Consideration.of(sample, 16, "sobol", default_rng(0))
    simulate = partial(honka.simulate, honka.largest_kappa(sets.groups, sets.price_scale))
    near, nearer = (sets.contributions(simulate, np.array([1, 0, eta]))[0] for eta in (8.0, 12.0))
    assert np.isfinite(nearer).all() and (nearer - near).min() < -3.9


@pytest.mark.parametrize(
    ("dgp", "estimator"),
    [
        (Weitzman(1500, (1.0, 0.7, 0.5, 0.3) * 2), ghk.GHK(4, tilt_above=None)),
        (SimultaneousSearch(500, 15, search_cost=0.03), honka.Honka(4, tilt_above=None)),
    ],
    ids=["ghk", "honka"],
)
def test_too_few_draws_are_a_failure(dgp, estimator):
    fit = estimator.fit(dgp.simulate(default_rng(0)), default_rng(0))
    assert fit.status and "raise draws" in fit.message


def test_the_tests_of_search_mode_on_a_small_table():
    order = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 2, 0], [2, 0, 1], [1, 2, 3]])
    prices = np.array([[-1, 9, 9], [9, -2, 9], [9, 9, 1], [2, 0, 9], [3, 9, 1], [2, 1, 3]])
    table = click_table(order, np.array([0, 1, 2, 1, 2, 1]), price=prices, expected_price=0)
    sample, rng = Sample(table, known={"below_expected": 0.5}), default_rng(0)
    assert Recall().fit(sample, rng).p_values == {"simultaneous": 0.5, "sequential": 0.0}
    assert HonkaChintagunta().fit(sample, rng).p_values["simultaneous"] == pytest.approx(4 / 8)
    slope = np.polyfit([-1, -2, 1, 2, 1, 2], [0, 0, 0, 1, 1, 1], 1)[0]
    assert PriceDependence().fit(sample, rng).statistics["slope"] == pytest.approx(slope)
    never_back = SearchMode(sequential_share=1).simulate(rng)
    assert Recall().fit(never_back, rng).statistics["recall_rate"] == 0


def test_view_ranks_recover_tastes_from_lists_cut_short():
    dgp = ViewRanks(60)
    sample = dgp.simulate(default_rng(0))
    top = sample.data[sample.data["rank"] <= 5].sample(frac=1, random_state=0)
    fit = ViewRankProbit().fit(replace(sample, data=top), default_rng(0))
    for name in ("beta_quality", "beta_price", "log_search_cost"):
        assert abs(fit.values[name] - dgp.truth[name]) < 3.5 * fit.std_errors[name]
    assert fit.std_errors["beta_quality"] < 0.1


def test_the_logit_of_buyers_alone_gives_log_odds_against_the_last_brand():
    sample = Weitzman(500).simulate(default_rng(0))
    sales = sample.data.groupby("product")["bought"].sum().to_numpy()
    fit = FullInformationLogit(outside=False, price=True).fit(sample, default_rng(0))
    assert list(fit.values) == [f"beta_brand{k}_less_brand4" for k in (1, 2, 3)]
    assert_allclose(list(fit.values.values()), np.log(sales[:3] / sales[3]), rtol=1e-6)
    for words in ("no price coefficient", f"out {500 - sales.sum()} consumers", "to 'brand4'"):
        assert words in " ".join(fit.notes)


def test_a_few_impossible_histories_are_left_out_and_many_are_refused():
    sample = Weitzman(200).simulate(default_rng(0))
    data, slips = sample.data, sample.data["consumer"] <= 3

    def fit(table):
        return ghk.GHK(64).fit(replace(sample, data=table), default_rng(0))

    found = fit(data.assign(bought=data["bought"].mask(slips, 1)))
    assert found.values == fit(data[~slips]).values
    assert "consumer '1' bought more" in found.notes[0] and "all 3 such" in found.notes[0]
    with pytest.raises(DataError, match="too many are impossible"):
        fit(data.assign(searched=1 - data["searched"]))
