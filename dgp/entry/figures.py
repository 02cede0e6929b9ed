"""Pictures of the entry models."""

from dataclasses import replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.entry.chain import Chains
from iolab.dgp.entry.game import EntryGame
from iolab.dgp.entry.network import Synergies, proximity
from iolab.dgp.entry.private import PrivateEntry
from iolab.dgp.entry.thresholds import Towns, ladder
from iolab.dgp.numerics.shocks import SHOCKS
from iolab.dgp.plots import Layer, Panel


def thresholds(dgp: Towns) -> list[Panel]:
    margins, costs = ladder(np.array(dgp.alpha), np.array(dgp.gamma))
    counts, sizes = np.arange(1, len(costs) + 1), costs / margins
    steps = Layer(
        "line", np.repeat([0, *sizes, 1.2 * sizes[-1]], 2)[1:-1], np.repeat([0, *counts], 2)
    )
    per_firm = Layer("path", counts, sizes / counts)
    return [
        Panel("Firms in a typical market", "Market size", "Firms", [steps]),
        Panel("The market that each firm needs", "Firms", "Threshold per firm", [per_firm]),
    ]


def multiplicity(dgp: EntryGame) -> list[Panel]:
    """The first two firms' equilibria by their shocks, where x is zero."""
    alone = -np.array(dgp.intercepts[:2])
    cuts = alone[:, None] + np.array([-1.5, 0, dgp.competition, dgp.competition + 1.5])
    corners = {
        "Neither": ([0, 1, 1, 0], [0, 0, 1, 1]),
        "Firm 1 only": ([1, 3, 3, 2, 2, 1], [0, 0, 2, 2, 1, 1]),
        "Firm 2 only": ([0, 0, 2, 2, 1, 1], [1, 3, 3, 2, 2, 1]),
        "Both": ([2, 3, 3, 2], [2, 2, 3, 3]),
        "Either firm alone": ([1, 2, 2, 1], [1, 1, 2, 2]),
    }
    layers = [Layer("region", cuts[0, x], cuts[1, y], name) for name, (x, y) in corners.items()]
    return [Panel("Pure equilibria", "Firm 1's shock", "Firm 2's shock", layers)]


def observationally_equivalent(dgp: EntryGame, x: Array) -> tuple[Array, Array]:
    """The (intercept_1, competition) that two firms' markets with this x cannot reject.

    With beta_x known, the chances of no entry and of duopoly fix the other two parameters given
    intercept_1. The bounds on the chance of firm 1's monopoly then cut that curve short.
    """

    def chance(index: Array) -> Array:
        return SHOCKS[dgp.shocks].probability(index)

    def monopoly_bounds(one: Array, two: Array, loss: Array | float) -> tuple[Array, Array]:
        upper = chance(one) * chance(loss - two)
        either = (chance(one) - chance(one - loss)) * (chance(two) - chance(two - loss))
        return upper - either, upper

    true = np.array(dgp.intercepts[:2]) + dgp.beta_x * x
    neither, both = chance(-true).prod(), chance(true - dgp.competition).prod()
    lower, upper = monopoly_bounds(true[0], true[1], dgp.competition)
    monopoly = lower + dgp.truth.get("selection_probability", 0.5) * (upper - lower)
    one = true[0] + np.linspace(-2, 2, 801)
    one = one[chance(-one) > neither]
    two = -SHOCKS[dgp.shocks].index(neither / chance(-one))
    loss = np.zeros(len(one))
    for step in 16 * 0.5 ** np.arange(40):
        loss += step * (chance(one - loss - step) * chance(two - loss - step) >= both)
    lower, upper = monopoly_bounds(one, two, loss)
    kept = (lower <= monopoly + 1e-9) & (monopoly <= upper + 1e-9)
    return one[kept] - dgp.beta_x * x[0], loss[kept]


def identified_set(dgp: EntryGame) -> list[Panel]:
    layers = [
        Layer("line", *observationally_equivalent(dgp, np.array(x)), f"Markets with $x$ = {x}")
        for x in ((0, 0), (1, -1), (-1, 1))
    ]
    layers.append(Layer("points", [dgp.intercepts[0]], [dgp.competition], "Truth"))
    title = "The set that each kind of market identifies"
    return [Panel(title, r"Firm 1's intercept, $\alpha_1$", r"Competition, $\delta$", layers)]


def best_responses(dgp: PrivateEntry) -> list[Panel]:
    """Where the highest type meets the lowest."""
    types, belief = (max(dgp.types), min(dgp.types)), np.linspace(0, 1, 201)
    payoff = dgp.beta_constant - dgp.competition * belief
    one, two = (SHOCKS[dgp.shocks].probability(own * payoff) for own in types)
    found = np.unique(replace(dgp, types=types).equilibria[1], axis=0)
    layers = [
        Layer("line", one, belief, "Firm 1's best response"),
        Layer("line", belief, two, "Firm 2's best response"),
        Layer("points", found[::2, 0], found[::2, 1], "Stable equilibrium"),
    ]
    if len(found) == 3:
        layers.append(Layer("points", found[1:2, 0], found[1:2, 1], "Unstable equilibrium"))
    title = f"Types {types[0]:g} and {types[1]:g}"
    return [Panel(title, "Firm 1's chance of entry", "Firm 2's chance of entry", layers)]


def lattice(dgp: Chains) -> list[Panel]:
    """How much of the first chain's network the bounds settle, on one small map."""
    sample = replace(dgp, n=400).simulate(np.random.default_rng(0))
    places = sample.data[["east", "north"]].to_numpy()[::2]
    own = sample.latent["profits"][0] - dgp.competition * sample.data["active"].to_numpy()[1::2]
    synergies = Synergies.of(proximity(places, dgp.radius), dgp.chain_effect)
    lower, upper = (synergies.bound(own[None], side)[0][0] for side in (False, True))
    stores, (east, north) = synergies.best_network(own[None])[0], places.T
    groups = {
        "Open by the lower bound": lower,
        "Between the bounds, opened": stores & ~lower,
        "Between the bounds, not opened": upper & ~stores,
    }
    layers = [Layer("points", east[at], north[at], name) for name, at in groups.items()]
    return [Panel("One chain's stores among 400 markets", "East", "North", layers)]
