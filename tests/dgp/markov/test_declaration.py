"""Declared models against a solver that lists every state, action profile and move."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from iolab import DynamicModel, InputError, State
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.games.investment import InvestmentGame
from iolab.dgp.games.mirror import mirrored
from iolab.dgp.games.payoffs import duopoly_model
from iolab.dgp.markov import product as product_games
from iolab.dgp.markov.binary import BinaryGame
from iolab.dgp.markov.choices import with_first
from iolab.dgp.markov.equilibrium import solve_equilibrium
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.multiplicity import Branch
from iolab.dgp.markov.play import at
from iolab.dgp.markov.simulator import DeclaredMarkets
from iolab.dgp.numerics.derivatives import jacobian

MOVES = np.random.default_rng(0).dirichlet(np.ones(3), (3, 3)) * [1, 1, 0] + [0, 0, 1e-300]
MOVES = np.array(
    [np.roll(m / m.sum(axis=1, keepdims=True), a, axis=1) for a, m in enumerate(MOVES)]
)
CHAIN = np.array([[0.8, 0.2], [0.4, 0.6]])
THETA = np.array([0.6, 0.8, 0.3])


def alike(me, rivals, market):
    return {
        "gain": market.size * np.log(me.level),
        "cost": -me.action,
        "rivalry": -me.action * (rivals.action * rivals.level).sum(-1),
        "known": 0.2 * me.action**2,
    }


def different(me, rivals, market):
    return alike(me, rivals, market) | {"cost": -me.action * (1 + 0.3 * me.player)}


def allowed(me, market):
    return (me.action != 0) | (me.level != 2)


def declared(payoff=alike, players=3, **others):
    parts = {"own": {"level": State([1, 2, 3], MOVES)}, "common": {"size": State([1, 2], CHAIN)}}
    parts |= {"actions": [0, 1, 2], "discount": 0.8, "available": allowed}
    return DynamicModel(players=players, payoff=payoff, **parts | others)


def best_policy(model, policy, player, periods=150):
    """One player's optimum (states, actions) against the others' policy, by value iteration."""
    count, cell_of = model.space.players, model.space.cell_of
    states = list(product(range(2), *[range(3)] * count))
    pay, move = np.zeros((len(states), 3)), np.zeros((len(states), 3, len(states)))
    others = [i for i in range(count) if i != player]
    for (s, (size, *levels)), acts in product(enumerate(states), product(range(3), repeat=count)):
        chance = np.prod([policy[cell_of[s, i], acts[i]] for i in others])
        me = SimpleNamespace(level=levels[player] + 1, action=acts[player], player=player + 1)
        rivals = SimpleNamespace(level=np.take(levels, others) + 1, action=np.take(acts, others))
        terms = model.payoff(me, rivals, SimpleNamespace(size=size + 1))
        pay[s, me.action] += chance * np.dot(list(terms.values()), [*THETA, 1])
        pay[s, me.action] -= 0 if allowed(me, None) else 1e6
        joint = CHAIN[size]
        for level, action in zip(levels, acts, strict=True):
            joint = np.outer(joint, MOVES[action, level]).ravel()
        move[s, me.action] += chance * joint
    values = np.zeros(len(states))
    for _ in range(periods):
        choices = pay + 0.8 * move @ values
        values = np.logaddexp.reduce(choices, axis=1)
    return np.exp(choices - values[:, None])


@pytest.mark.parametrize(
    ("payoff", "players", "cells"), [(alike, 1, 6), (alike, 3, 36), (different, 3, 162)]
)
def test_no_player_has_a_better_policy(payoff, players, cells):
    model = declared(payoff, players)
    policy = solve_equilibrium(model.game(), THETA).policy
    assert len(policy) == cells
    for player in range(players):
        own = policy[model.space.cell_of[:, player]]
        assert_allclose(own, best_policy(model, policy, player), atol=1e-9)


def test_krylov_solves_give_the_same_equilibrium_and_steady_state(monkeypatch):
    model = declared(different)
    tabulated = solve_equilibrium(model.game(), THETA)
    assert tabulated.tabulated
    monkeypatch.setattr(product_games, "MOST_TABULATED", 0)
    play = solve_equilibrium(model.game(), THETA, tabulated.policy**0.99)
    assert play.tabulated is None
    assert_allclose(play.policy, tabulated.policy, atol=1e-9)
    assert_allclose(*(p.long_run(model.first_cells) for p in (play, tabulated)), atol=1e-9)
    flows = np.random.default_rng(0).normal(size=(162, 2))
    assert_allclose(play.visits(flows), tabulated.visits(flows), atol=1e-8)


@pytest.mark.parametrize("players", [1, 2])
def test_a_finite_horizon_is_solved_backwards(players):
    finite = declared(players=players, horizon=40)
    policy = solve_equilibrium(finite.game(), THETA).policy.reshape(41, -1, 3)
    endless = declared(players=players)
    assert_allclose(policy[0], solve_equilibrium(endless.game(), THETA).policy, atol=1e-4)
    last = policy[39]
    assert_allclose(last[endless.space.cell_of[:, 0]], best_policy(endless, last, 0, 1), atol=1e-9)


def duopoly_games(shocks):
    """The same game on the binary path, and on the general one."""
    model = replace(
        duopoly_model(3, (1.0, 2.0), 0.1, shocks),
        discount=0.9,
        common={"size": State([1, 2], CHAIN)},
    )

    def payoff(me, rivals, market):
        terms = model.payoff(me, rivals, market)
        return terms | {"competition": terms["competition"] + 0 * market.size}

    return model.game(), replace(model, payoff=payoff).game()


@pytest.mark.parametrize("shocks", ["logit", "normal"])
def test_the_binary_path_agrees_with_the_general_one(shocks):
    games, rng = duopoly_games(shocks), np.random.default_rng(0)
    assert [isinstance(game, BinaryGame) for game in games] == [True, False]
    policy, values = rng.dirichlet([2, 2], 48), rng.normal(size=(48, 2))
    fast, general = (game.play(policy) for game in games)
    for part in (
        lambda play: play.payoffs,
        lambda play: play.worth,
        lambda play: np.diff(play.terms, axis=1),
        lambda play: play.expect(values),
        lambda play: play.effects(THETA, values[:, 0]),
        lambda play: play.long_run(np.full(48, 1 / 48)),
    ):
        assert_allclose(part(fast), part(general), atol=1e-9)


@pytest.mark.parametrize(
    "game",
    [
        lambda: declared(players=1).game(),
        lambda: declared().game(),
        lambda: declared(different, 2).game(),
        lambda: duopoly_games("logit")[0],
        lambda: duopoly_games("normal")[0],
    ],
)
def test_derivatives_away_from_equilibrium(game):
    game, rng = game(), np.random.default_rng(1)
    index = rng.normal(size=game.available[:, 1:].shape)
    linear = Linearisation(game.play(game.choose(with_first(index))), THETA, exact=True)

    def reply(flat):
        values = at(game.play(game.choose(with_first(flat.reshape(index.shape)))).terms, THETA)
        return (values[:, 1:] - values[:, :1]).ravel()

    assert_allclose(linear.matrix, jacobian(reply, index.ravel()), atol=1e-7)
    if game.players > 1:
        left, right = (with_first(x, -x.sum(axis=1)) for x in rng.normal(size=(2, *index.shape, 1)))
        pulled = np.vdot(linear.transposed(left), right)
        assert np.vdot(left, linear.response(right)) == pytest.approx(pulled)


def test_a_player_is_alike_unless_its_name_or_place_matters():
    def by_place(me, rivals, market):
        return {"first": me.action * rivals.level[..., 0]}

    assert declared().space.symmetric and not declared(symmetric=False).space.symmetric
    assert not declared(by_place).space.symmetric and not declared(different).space.symmetric
    assert not declared(available=lambda me, market: me.action < me.player + 1).space.symmetric
    moving = State([1, 2, 3], lambda me, market: np.minimum(me.player, 3))
    assert not declared(own={"level": moving}).space.symmetric


@pytest.mark.parametrize("payoff", [alike, different])
def test_panels_follow_the_policy_the_moves_and_the_steady_state(payoff):
    truth = dict(zip(("gain", "cost", "rivalry"), THETA, strict=True))
    dgp = DeclaredMarkets(model=declared(payoff), truth=truth, n=20_000, periods=2)
    data = dgp.simulate(np.random.default_rng(0)).data
    first, second = (data[data.period == t].reset_index() for t in (1, 2))
    outcomes = dgp.declaration.equilibria(truth).loc[1] if payoff is alike else None
    assert_allclose(*(each.groupby("firm")["level"].mean() for each in (first, second)), atol=0.02)
    if outcomes is not None:
        assert_allclose(first.groupby("firm")["level"].mean(), outcomes["level"], atol=0.02)
        assert (first.action == 2).mean() == pytest.approx(outcomes["action_2"], abs=0.01)
    seen = pd.crosstab([first.action, first.level], second.level, normalize="index")
    assert_allclose(seen, [MOVES[a, level - 1] for a, level in seen.index], atol=0.04)
    assert_allclose(pd.crosstab(first["size"], second["size"], normalize="index"), CHAIN, atol=0.02)
    assert not ((data.action == 0) & (data.level == 2)).any()


def paper_duopoly():
    return replace(duopoly_model(2, (1.0,), 0.1, "normal"), discount=0.9)


def test_the_search_lists_the_duopolys_five_equilibria_and_the_simulator_plays_any():
    truth = Duopoly().truth
    dgp = DeclaredMarkets(model=paper_duopoly(), truth=truth, equilibrium=4, n=20_000, periods=1)
    radii = sorted(Linearisation(play, dgp.theta).spectral_radius for play in dgp.equilibria)
    assert_allclose(radii, [0.8229, 0.8229, 1.4673, 1.4673, 1.4930], atol=1e-4)
    assert "equilibrium 4 is played" in dgp.notes[0] and "unstable" in dgp.notes[0]
    data = dgp.simulate(np.random.default_rng(0)).data
    assert_allclose(data.groupby("firm").action.mean(), dgp.play.activity, atol=0.015)


def test_a_branch_turns_round_a_fold_to_the_mirror_equilibrium():
    dgp = Duopoly()
    stable = dgp.solve(1)
    found = next(Branch(dgp.game, dgp.theta, np.array([0, 0, -1.0])).returns(stable))
    assert_allclose(found[:, 1].reshape(4, 2), mirrored(stable.probabilities), atol=0.02)


def test_the_courses_equilibrium(real_data):
    printed = pd.read_csv(real_data / "published" / "investment_game_equilibrium.csv")
    dgp = InvestmentGame()
    policy = solve_equilibrium(dgp.declaration.game(), dgp.theta).policy
    assert_allclose(
        policy[dgp.declaration.space.cell_of[:, 0], 1], printed.firm_1_invests, atol=1e-9
    )


LEAKY = MOVES * np.where((np.arange(3) == 1)[:, None, None] & (np.arange(3) == 2)[:, None], 0.9, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"own": {"level": State([1, 2, 3], LEAKY)}},
            "'level' sum to 0.9, not 1, at .*level=3, action=1",
        ),
        ({"own": {"level": State([1, 2, 3], MOVES[:2])}}, r"'level' have the shape \(2, 3, 3\)"),
        (
            {"own": {"level": State([0, 1, 2], MOVES)}},
            "'gain' is not finite at .*level=0, action=0",
        ),
        (
            {"own": {"level": State([1, 2, 3], lambda me, market: me.level + me.action)}},
            "lead to 4, none of its values, at .*level=2, action=2",
        ),
        ({"own": {"level": State([1, 2, 3], lambda me: me.level)}}, r"function of \(me, market\)"),
        ({"own": {"level": State([1, 2, 3], MOVES, first=7)}}, "the first of 'level'"),
        ({"own": {"level": State([1, 1, 3], MOVES)}}, "must not repeat"),
        ({"own": {"level": State([1, 2, 3], CHAIN, hidden=True)}}, "must be common"),
        ({"own": {"period": State([1, 2, 3], MOVES)}}, "'period' cannot name a state"),
        ({"available": lambda me, market: me.level < 3}, "no action is available at .*level=3"),
        ({"payoff": lambda me, rivals, market: {"a": me.levle}}, "did you mean 'me.level'"),
        ({"payoff": lambda me, rivals, market: {"a": rivals.level}}, "reduce the rivals' axis"),
        ({"payoff": lambda me, rivals, market: me.level}, "must return a dict"),
        ({"payoff": lambda me, rivals, market: {"a": 1 if me.action else 0}}, "use np.where"),
        ({"payoff": different, "symmetric": True}, "looks at `player`"),
        ({"shocks": "normal"}, "need two actions"),
        ({"discount": 1}, "below 1"),
        ({"players": 40}, "would need"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        declared(**changes)
