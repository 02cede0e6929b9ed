"""Each game's solution against deviations, brute force or a published value."""

from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, ndtr, softmax

from iolab.dgp.entry import figures
from iolab.dgp.entry.bayes_nash import equilibrium_indices
from iolab.dgp.entry.berry import SequentialEntry, sequential_entry
from iolab.dgp.entry.chain import Chains
from iolab.dgp.entry.game import EntryGame, outcomes, pure_equilibria
from iolab.dgp.entry.information import MixedInformation
from iolab.dgp.entry.location import Locations
from iolab.dgp.entry.network import Synergies, network_equilibria, proximity
from iolab.dgp.entry.private import PrivateEntry
from iolab.dgp.entry.thresholds import Towns
from iolab.dgp.errors import InputError


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def wide(sample, column="active"):
    return sample.data[column].to_numpy().reshape(sample.data["market"].nunique(), -1)


def test_the_last_firm_in_a_town_profits_and_the_next_would_not(rng):
    sample = Towns().simulate(rng)
    entered = np.arange(5) < sample.data["firms"].to_numpy()[:, None]
    assert_array_equal(sample.latent["profits"] >= 0, entered)
    assert Towns().truth["threshold_2"] == pytest.approx(1.9 / 0.7)


def test_pure_equilibria_of_eight_firms_are_those_with_no_deviation(rng):
    profits = rng.normal(1.5, 1.0, (6, 8))
    found = pure_equilibria(profits, 0.5)
    for market, (number, active) in product(range(6), enumerate(outcomes(8))):
        gains = [profits[market, j] - 0.5 * np.delete(active, j).sum() for j in range(8)]
        assert found[market, number] == all(
            (g >= 0) == a for g, a in zip(gains, active, strict=True)
        )
    assert found.sum(axis=1).max() > 1


def test_selection_changes_who_enters_but_not_how_many():
    played = {}
    for rule in ("first", "last", "random", "profit"):
        dgp = EntryGame(n=300, intercepts=(1.0, 1.0, 1.0), selection=rule)
        sample = dgp.simulate(np.random.default_rng(1))
        active = played[rule] = wide(sample)
        rivals = active.sum(axis=1, keepdims=True) - active
        assert_array_equal(sample.latent["profits"] >= dgp.competition * rivals, active)
        assert_array_equal(active.sum(axis=1), played["first"].sum(axis=1))
    assert played["first"][:, 0].sum() > played["random"][:, 0].sum() > played["last"][:, 0].sum()


def backward_induction(profits, competition, order, moves=()):
    if len(moves) == len(order):
        return moves
    enters, stays = (backward_induction(profits, competition, order, (*moves, a)) for a in (1, 0))
    return enters if profits[order[len(moves)]] >= competition * np.log2(sum(enters)) else stays


def test_sequential_entry_is_subgame_perfect(rng):
    index, shocks = rng.normal(0.8, 0.5, (200, 4)), rng.normal(size=(200, 5, 1))
    priority = rng.integers(4, size=(200, 4)).astype(float)
    active, squares = sequential_entry(index, shocks, 1.0, 0.36, priority)
    profits = index + 0.8 * shocks[:, :4, 0] + 0.6 * shocks[:, 4]
    for market in range(200):
        order = np.lexsort((-profits[market], -priority[market]))
        assert_array_equal(active[market, order], backward_induction(profits[market], 1.0, order))
    assert_array_equal(squares, active.sum(axis=1) ** 2)


@pytest.mark.parametrize("chain_effect", [0.3, 1.0])
def test_the_lattice_bounds_hold_the_best_network_and_the_cut_finds_it(chain_effect, rng):
    networks, undecided = outcomes(10), 0
    for _ in range(10):
        links = proximity(3 * rng.random((10, 2)), 1.3)
        own = rng.normal(-chain_effect * links.sum(axis=1), 1.0, (8, 10))
        profits = own @ networks.T + chain_effect * (networks @ links * networks).sum(axis=1)
        best, synergies = networks[profits.argmax(axis=1)], Synergies.of(links, chain_effect)
        lower, upper = (synergies.bound(own, side)[0] for side in (False, True))
        assert (lower <= best).all() and (best <= upper).all()
        assert_array_equal(synergies.best_network(own), best)
        undecided += ((lower < best).any(axis=1) & (best < upper).any(axis=1)).sum()
    assert undecided


def test_the_chains_play_the_favored_ones_best_equilibrium(rng):
    networks, several = outcomes(5), 0
    for _ in range(30):
        links, profits = proximity(2 * rng.random((5, 2)), 1.3), rng.normal(0.3, 0.7, (1, 2, 5))
        shared = 0.1 * (networks @ links * networks).sum(axis=1)[:, None]
        shared = shared - 1.5 * networks.astype(int) @ networks.T
        payoffs = [(networks @ own)[:, None] + shared for own in profits[0]]
        nash = (payoffs[0] == payoffs[0].max(axis=0)) & (payoffs[1] == payoffs[1].max(axis=0)).T
        several += nash.sum() > 1
        for favored, payoff in enumerate([payoffs[0], payoffs[1].T]):
            stores = network_equilibria(profits, 1.5, 0.1, links, favored)[0]
            pair = tuple(stores @ 2 ** np.arange(5)[::-1])
            assert nash[pair] and payoff[pair] == payoff[nash].max()
    assert several


def test_sus_three_equilibria():
    found = PrivateEntry(types=(0.52, 0.22)).equilibria[1]
    expected = [(0.030100, 0.729886), (0.616162, 0.255615), (0.773758, 0.164705)]
    assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(("shocks", "law"), [("logit", expit), ("normal", ndtr)])
def test_no_bayesian_equilibrium_is_missed(shocks, law, rng):
    losses = rng.uniform(2, 12, (300, 2)) * rng.choice([1, 1, -1], (300, 1))
    profits = losses * rng.uniform(0, 1, (300, 2))
    z = equilibrium_indices(profits, losses, shocks)
    assert_allclose(z, profits[:, None] - losses[:, None] * law(z[..., ::-1]), atol=1e-11)
    grid = np.linspace(-13, 13, 2001)[:, None]
    gap = profits[:, 0] - losses[:, 0] * law(profits[:, 1] - losses[:, 1] * law(grid)) - grid
    crossings = (np.diff(np.sign(gap), axis=0) != 0).sum(axis=0)
    assert_array_equal(np.where(z[:, 0, 0] < z[:, 2, 0], 3, 1), crossings)
    assert set(crossings) == {1, 3}


def test_location_chances_are_best_responses(rng):
    dgp = Locations(n=5)
    sample = dgp.simulate(rng)
    for (_, rows), chances in zip(
        sample.data.groupby("market"), sample.latent["chances"], strict=True
    ):
        values, places = rows["population"].to_numpy().copy(), rows[["east", "north"]].to_numpy()
        for here, there in [*permutations(range(6), 2), *zip(range(6), range(6), strict=True)]:
            distance = np.linalg.norm(places[here] - places[there])
            loss = 0.4 if distance <= 0.5 else 0.15 if distance <= 1.5 else 0.0
            values[here] -= loss * (rows["firms"].sum() - 1) * chances[there]
        assert_allclose(softmax(values), chances, atol=1e-10)


def test_public_shocks_give_the_game_of_complete_information():
    samples = [
        MixedInformation(n=2000, public_share=share).simulate(np.random.default_rng(2))
        for share in (1.0, 1 - 1e-10)
    ]
    active = wide(samples[0])
    assert_array_equal(samples[0].latent["profits"] >= active[:, ::-1], active)
    assert_array_equal(wide(samples[1]), active)


def test_the_identified_sets_pass_through_the_truth():
    for layer in figures.identified_set(EntryGame())[0].layers[:3]:
        assert np.interp(0.8, layer.x, layer.y) == pytest.approx(1.5, abs=1e-6)
        assert np.ptp(layer.x) > 0.1


@pytest.mark.parametrize(
    ("dgp", "options"),
    [
        (Towns, {"alpha": (1.0, 2.0), "gamma": (1.0, 1.0)}),
        (EntryGame, {"intercepts": (0.0,) * 9}),
        (SequentialEntry, {"order": "size"}),
        (Chains, {"chain_effect": -0.1}),
        (Locations, {"bands": (2.0, 1.0)}),
    ],
)
def test_bad_options_are_named(dgp, options):
    with pytest.raises(InputError, match=next(iter(options))):
        dgp(**options)


def test_among_many_firms_the_most_profitable_enter_until_the_next_would_lose(rng):
    index = rng.normal(2, 1, (20, 30))
    active, _ = sequential_entry(index, np.zeros((20, 31, 1)), 0.7, 0.0, 0 * index)
    places = (-index).argsort(axis=1).argsort(axis=1) + 1
    assert_array_equal(active, index >= 0.7 * np.log2(places))


def test_a_store_that_just_breaks_even_is_in_both_bounds():
    synergies = Synergies.of(proximity(np.array([[0.0], [1.0], [5.0]]), 2.0), 0.25)
    for upper in (False, True):
        assert synergies.bound(np.array([[0.0, -0.5, -0.5]]), upper)[0].tolist() == [[1, 1, 0]]
