from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from scipy.stats import poisson

from iolab.dgp.errors import InputError
from iolab.dgp.industry.random_mover.figures import consolidation, expected_counts
from iolab.dgp.industry.random_mover.game import cournot, rescaled
from iolab.dgp.industry.random_mover.panel import RandomMover
from iolab.dgp.industry.random_mover.states import ACTIONS
from iolab.dgp.numerics.derivatives import jacobian

SMALL = RandomMover(
    periods=4, horizon=4, max_firms=3, merger_floor=1, initial=(2, 1, 0), depreciation=0.2
)


def named_firms(dgp):
    """The paper's equations in money, for firms with names: a state is a tuple of their levels.

    Level 0 marks the potential entrant, who is always last. Returns each firm's value, and the
    value of each of its actions were it to move and then play on as the others expect.
    """
    game, top, scale = dgp.game, len(dgp.marginal_costs), dgp.shock_scale

    def profit(levels, i):
        if not levels[i]:
            return 0.0
        counts = np.bincount(levels, minlength=top + 1)[None, 1:]
        margins = cournot(counts, np.array(game.marginal_costs), game.demand_intercept)[0]
        return margins[0, levels[i] - 1]

    @cache
    def later(t, levels, i):
        """None marks a firm that has left; a new entrant takes the place of one that entered."""
        if levels[i] is None or t + 1 == dgp.horizon:
            return 0.0
        i -= levels[:i].count(None)
        levels = tuple(x for x in levels if x is not None) + (0,) * (levels[-1] > 0)
        slip = game.depreciation
        fates = [[(x, 1 - slip), (x - 1, slip)] if x > 1 else [(x, 1.0)] for x in levels]
        return game.discount * sum(
            np.prod([w for _, w in fate]) * value(t + 1, tuple(x for x, _ in fate), i)
            for fate in product(*fates)
        )

    def actions(levels, j):
        """Name, target, cost, and the lottery over everyone's levels."""

        def put(level, target=None):
            return tuple(
                level if k == j else None if k == target else x for k, x in enumerate(levels)
            )

        own, firms = levels[j], len(levels) - 1
        yield "idle", None, 0.0, [(levels, 1.0)]
        if not own:
            if firms < game.max_firms:
                yield "enter", None, dgp.entry_cost, [(put(1), 1.0)]
            return
        yield "exit", None, 0.0, [(put(None), 1.0)]
        if own < top:
            yield "innovate", None, dgp.innovation_cost, [(put(own + 1), 1.0)]
        gains = [*poisson.pmf(range(top), game.synergy), poisson.sf(top - 1, game.synergy)]
        for k, step in product(range(firms), (0, 1)):
            if k != j and firms > game.merger_floor and own + step <= top:
                base = max(own + step, levels[k])
                lottery = [(put(min(base + g, top), k), w) for g, w in enumerate(gains)]
                cost = dgp.merger_cost + step * dgp.innovation_cost
                yield ("merge", "innovate_merge")[step], k, cost, lottery

    @cache
    def menu(t, levels, j):
        moves, worth = list(actions(levels, j)), []
        for _, k, cost, lottery in moves:
            price = 0.0 if k is None else later(t, levels, k)
            worth.append(sum(w * later(t, after, j) for after, w in lottery) - cost - price)
        return moves, np.array(worth)

    @cache
    def value(t, levels, i):
        total = game.sizes[t] * profit(levels, i) - dgp.fixed_cost * (levels[i] > 0)
        total += (1 - game.recognition * len(levels)) * later(t, levels, i)
        for j in range(len(levels)):
            moves, worth = menu(t, levels, j)
            if j == i:
                total += game.recognition * scale * (np.euler_gamma + logsumexp(worth / scale))
                continue
            for (_, k, _, lottery), chance in zip(moves, softmax(worth / scale), strict=True):
                lottery = [(levels, 1.0)] if k == i else lottery
                total += game.recognition * chance * sum(w * later(t, x, i) for x, w in lottery)
        return total

    return value, menu


@pytest.mark.parametrize("levels", [(1, 1, 2, 0), (3, 2, 2, 0), (1, 1, 1, 0), (2, 0), (0,)])
def test_every_mover_plays_its_best_reply_in_the_game_of_named_firms(levels):
    value, menu = named_firms_once()
    states, play = SMALL.game.states, SMALL.play
    state = states.find(np.bincount(levels, minlength=4)[1:])
    for i, level in enumerate(levels):
        found = play.values[0, states.position[state, level], 0] * SMALL.shock_scale
        assert found == pytest.approx(value(0, levels, i), rel=1e-12)
        moves, worth = menu(0, levels, i)
        for (name, k, _, _), best in zip(moves, softmax(worth / SMALL.shock_scale), strict=True):
            option = states.option[state, level, ACTIONS.index(name), 0 if k is None else levels[k]]
            chance = np.exp(play.log_probabilities[0, option, 0]) / states.targets[option]
            assert chance == pytest.approx(best, rel=1e-12)


@cache
def named_firms_once():
    return named_firms(SMALL)


def test_no_firm_gains_by_changing_its_output():
    counts, costs = np.array([[2, 1, 1], [1, 0, 4], [0, 0, 0], [1, 0, 0]]), np.array([7.0, 5, 4])
    profit, surplus = cournot(counts, costs, 10.0)
    assert profit[1, 0] == 0 and surplus[2] == 0 and profit[3, 0] == pytest.approx(1.5**2)
    output = np.sqrt(profit)
    total = (counts * output).sum(axis=1, keepdims=True)
    best = np.maximum(10 - (total - output) - costs, 0) / 2
    assert_allclose(output[counts > 0], best[counts > 0], atol=1e-12)
    assert_allclose(surplus, total[:, 0] ** 2 / 2)


@pytest.mark.parametrize("myopic", [False, True])
def test_derivatives_ride_along(myopic):
    game, weights = SMALL.game, rescaled(SMALL.theta)
    start = np.array([0, 1]), game.states.find(np.array([[2, 1, 0], [0, 1, 1]]))

    def everything(at):
        play, banned = game.solve(at, myopic), game.without_mergers.solve(at, myopic)
        targets = game.ban_effect(play, banned, *start), game.firm_value(play, at, *start)
        return np.vstack([*play.values, *play.log_probabilities, *targets])

    slopes = jacobian(lambda at: everything(at)[:, 0], weights)
    assert_allclose(everything(weights)[:, 1:], slopes, atol=1e-7)


def test_simulated_industries_follow_the_solution():
    dgp = RandomMover(n=8000, periods=12, horizon=12, depreciation=0.15)
    game, data = dgp.game, dgp.simulate(np.random.default_rng(0)).data
    counts = data[list(dgp.columns["firms"])].to_numpy().reshape(dgp.n, 12, 3)
    error = counts.mean(axis=0) - expected_counts(game, dgp.play, dgp.initial)
    assert (np.abs(error) <= 4 * counts.std(axis=0) / np.sqrt(dgp.n) + 1e-12).all()
    flows = cournot(counts.reshape(-1, 3), np.array(game.marginal_costs), 10.0)[1]
    surplus = flows.reshape(dgp.n, 12) @ (game.sizes * game.discount ** np.arange(12))
    consumers = game.states.position[game.states.find(counts[0, 0]), -1]
    noise = surplus.std() / np.sqrt(dgp.n)
    assert surplus.mean() == pytest.approx(dgp.play.values[0, consumers, 0], abs=4 * noise)


def test_mergers_leave_fewer_firms():
    allowed, banned = consolidation(RandomMover())[0].layers
    assert (allowed.y[1:] < banned.y[1:]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_firms": 40}, "states"),
        ({"marginal_costs": (4, 5, 6)}, "falling"),
        ({"initial": (1, 1)}, "3 levels"),
        ({"periods": 31}, "horizon"),
        ({"merger_floor": 6}, "below max_firms"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        RandomMover(**options)
