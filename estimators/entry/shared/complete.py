"""Exact likelihoods for the game of complete information with independent shocks.

In a market with N active firms, all that matters about firm j is two chances:

    p_j = F(index_j - competition (N - 1))    it can bear N - 1 rivals
    q_j = F(index_j - competition N)          it can bear N

An outcome's probability is linear in each firm's (p_j, q_j), so adding one to either changes
it by exactly its derivative. That gives the scores of any such model.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.shocks import SHOCKS
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.limits import edge_notes, maximize_within, on_edge
from iolab.estimators.entry.shared.markets import EntryMarkets

Model = Callable[[Array, Array, Array], Array]
"""p and q (firms, ..., markets) and who is active (firms, markets) -> the probabilities."""


def ordered_chance(order: Sequence[int], p: Array, q: Array, active: Array) -> Array:
    """The chance of the outcome if ties between equilibria go to the earlier firm in `order`.

    Active firms bear N - 1 rivals and the others cannot bear N. Once a firm that could bear
    N - 1 has stayed out, each later entrant must bear N, or that firm would have had its place.
    """
    unclaimed, claimed = np.ones(p.shape[1:]), np.zeros(p.shape[1:])
    for j in order:
        stays_out = claimed * (1 - q[j]) + unclaimed * (p[j] - q[j])
        claimed = np.where(active[j], claimed * q[j], stays_out)
        unclaimed = unclaimed * np.where(active[j], p[j], 1 - p[j])
    return unclaimed + claimed


def chance_and_slopes(model: Model, markets: EntryMarkets, theta: Array) -> tuple[Array, Array]:
    """Each market's probability, and its derivatives in the coefficients and competition."""
    firms = len(markets.firms)
    rivals = markets.active.sum(axis=1) - np.array([1.0, 0.0])[:, None, None]
    index = markets.index(theta).T - theta[len(markets.names)] * rivals
    chances, densities = SHOCKS[markets.shocks].law(index)
    nudges = np.eye(2 * firms, 2 * firms + 1, 1).reshape(2, firms, -1, 1)
    p, q = chances[:, :, None] + nudges
    found = model(p, q, markets.active.T > 0)
    slopes = (found[1:] - found[0]).reshape(index.shape) * densities
    by_coefficient = np.einsum("jm,mjk->mk", slopes.sum(axis=0), markets.design)
    return found[0], np.column_stack([by_coefficient, -(slopes * rivals).sum(axis=(0, 1))])


def contributions(
    models: Sequence[Model], markets: EntryMarkets, theta: Array
) -> tuple[Array, Array]:
    """Log-likelihoods and scores of one model, or of two mixed by the last parameter."""
    chance, slopes = chance_and_slopes(models[0], markets, theta)
    if len(models) == 2:
        other, other_slopes = chance_and_slopes(models[1], markets, theta)
        slopes = np.column_stack(
            [other_slopes + theta[-1] * (slopes - other_slopes), chance - other]
        )
        chance = other + theta[-1] * (chance - other)
    # Rounding can leave nothing of a tiny chance; a floor lets the search back away from it.
    floored = np.maximum(chance, 1e-15)
    return np.log(floored), slopes * ((chance == floored) / floored)[:, None]


def fit_complete(models: Sequence[Model], everywhere: EntryMarkets) -> Estimate:
    """Maximum likelihood. The formulas hold only if rivals hurt, so competition is at least 0."""
    markets, weights = everywhere.distinct()
    further = ["competition", "selection_probability"][: len(models)]
    names = [*markets.names, *further]
    start = np.concatenate([markets.without_rivals(weights), [0.5, 0.5][: len(models)]])
    limits = [(-np.inf, np.inf)] * len(markets.names) + [(0, np.inf), (0, 1)]
    bounds = np.array(limits[: len(names)])
    found = maximize_within(partial(contributions, models, markets), start, bounds, weights)
    if len(models) == 2 and found.estimates[-2] == 0 and not found.failure:
        return fit_complete(models[:1], everywhere)  # no competition leaves nothing to select
    notes = edge_notes(names, found.estimates, bounds)
    return markets.estimate(
        further,
        found.estimates,
        markets.survey.likelihood_covariance(found, names, "bhhh" if notes else "hessian"),
        failure=found.failure,
        notes=notes,
        boundary=on_edge(names, found.estimates, bounds),
        statistics={"log_likelihood": found.log_likelihood},
    )


def fit_in_order(markets: EntryMarkets, labels: Sequence[str | int], or_reversed: bool) -> Estimate:
    """Ties go by the order of `labels`; `or_reversed` mixes that order with its reverse."""
    order = markets.in_order(labels)
    orders = [order, order[::-1]] if or_reversed else [order]
    found = fit_complete([partial(ordered_chance, each) for each in orders], markets)
    note = "selection_probability is that of the order" if or_reversed else "assumed order of moves"
    note += ": " + ", ".join(markets.firms[j] for j in order)
    return replace(found, notes=(note, *found.notes))
