"""Weitzman's model from view ranks alone (Kim, Albuquerque and Bronnenberg 2010).

If the shop's commonality index is the model's plus normal noise, then on product j's page

    P(k is listed above l) = Phi((CI_jk - CI_jl) / (sqrt(2) noise_sd))

The estimator maximises the product of these over all pairs on all lists. Pairs on a list are
dependent, so this is a composite likelihood, and its errors are a sandwich clustered by market.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.dgp.search.view_ranks import commonality
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import log_probability
from iolab.estimators.core.optimize import Optimum, first_success, newton
from iolab.estimators.core.variance import invert_information, outer_product, require_rank
from iolab.estimators.search.shared.safe_search import flat_in
from iolab.estimators.search.shared.weitzman_model import search_estimate

WIDEST_MARGIN = 4.0  # search costs from 7e-6 to 4


@dataclass(frozen=True)
class Lists:
    """Markets with equally many products."""

    x: Array  # (markets, products, columns)
    market: Array  # of each pair
    above: Array  # each pair's two cells in the flattened index
    below: Array


def lists_of(sample: Sample) -> list[Lists]:
    """A product missing from a list ranks below all that are on it."""
    (market, labels), (product, products) = sample.codes("market"), sample.codes("product")
    viewed, names = sample.codes("viewed")
    codes = {name: code for code, name in enumerate(products)}
    viewed = np.array([codes.get(name, -1) for name in names])[viewed]
    x, rank = sample.matrix("x"), sample.values("rank")
    by_size: dict[int, list[tuple[int, Array, Array]]] = {}
    for code, label in enumerate(labels):
        rows = np.flatnonzero(market == code)
        present, first, own = np.unique(product[rows], return_index=True, return_inverse=True)
        if not np.isin(viewed[rows], present).all():
            raise DataError(f"market '{label}' lists a product that has no list of its own")
        if (x[rows] != x[rows[first]][own]).any():
            raise DataError(f"in market '{label}', a product's attributes differ between its rows")
        ranks = np.full((len(present),) * 2, np.inf)
        ranks[own, np.searchsorted(present, viewed[rows])] = rank[rows]
        np.fill_diagonal(ranks, np.nan)
        by_size.setdefault(len(present), []).append((code, x[rows[first]], ranks))
    groups = []
    for size, markets in by_size.items():
        code_of, attributes, ranks = (np.array(part) for part in zip(*markets, strict=True))
        which, page, high, low = np.nonzero(ranks[:, :, :, None] < ranks[:, :, None])
        cell = (which * size + page) * size
        groups.append(Lists(attributes, code_of[which], cell + high, cell + low))
    return groups


def leads(groups: list[Lists], theta: Array) -> Array:
    """CI_jk - CI_jl for each pair, at (beta, m)."""
    indices = [commonality(group.x @ theta[:-1], theta[-1]).ravel() for group in groups]
    return np.concatenate([i[g.above] - i[g.below] for i, g in zip(indices, groups, strict=True)])


@dataclass(frozen=True)
class ViewRankProbit:
    """Weitzman's model by a probit on the pairs of products in view ranks."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        names, x = sample.names("x"), sample.matrix("x")
        if not names:
            raise DataError("columns.x must list at least one attribute")
        require_rank(x.T @ x, names, "is zero or collinear with other attributes")
        groups = lists_of(sample)
        last: dict[str, Array] = {}
        market = np.concatenate([group.market for group in groups])
        steps = 1e-6 / np.append(np.abs(x).max(axis=0), 1.0)

        def objective(theta: Array) -> tuple[float, Array, Array]:
            """Fisher scoring in (beta, m) and the log of 1 / (sqrt(2) noise_sd)."""
            at, precision = theta[:-1], np.exp(theta[-1])
            lead = leads(groups, at)
            moves = [(leads(groups, at + move) - lead) / move.sum() for move in np.diag(steps)]
            slopes = precision * np.column_stack([*moves, lead])
            values, mills, _ = log_probability(precision * lead, "normal")
            weights = mills * log_probability(-precision * lead, "normal")[1]
            last.update(
                theta=theta, scores=slopes * mills[:, None], fisher=(slopes.T * weights) @ slopes
            )
            total = float(values.sum()) if abs(at[-1]) < WIDEST_MARGIN else np.nan
            return (-total if np.isfinite(total) else np.inf), -mills @ slopes, last["fisher"]

        # Start where the attributes' mean lead on the lists points, with utilities of unit spread.
        gaps = []
        for group in groups:
            cells = np.repeat(group.x, group.x.shape[1], axis=0).reshape(-1, len(names))
            gaps.append(cells[group.above] - cells[group.below])
        gap = np.vstack(gaps)
        if not len(gap):
            raise DataError("no list ranks one product above another")
        beta = np.linalg.lstsq(gap, np.ones(len(gap)), rcond=None)[0]
        names_and_noise = [*names, "search_cost", "noise_sd"]
        reach = dict(zip(names_and_noise, [*np.sqrt(np.mean(x**2, axis=0)), 1, 1], strict=True))

        def search(start: Array) -> Optimum:
            found = newton(objective, np.append(start, -np.log(leads(groups, start).std())), 1e-4)
            if abs(found.x[-2]) > 0.999 * WIDEST_MARGIN:
                return replace(found, failure="'search_cost' runs off: the ranks do not bound it")
            if not np.array_equal(last["theta"], found.x):
                objective(found.x)
            if not np.isfinite(last["fisher"]).all():
                return found
            return replace(found, failure=flat_in(last["fisher"], reach) or found.failure)

        with np.errstate(all="ignore"):  # a wild trial step is just refused
            starts = (np.append(beta / np.std(gap @ beta) / 2, margin) for margin in (1.0, -1.0))
            found = first_success(search, starts)
        if found.failure:
            return search_estimate(names, found.x[:-1], None, found.failure)
        bread = invert_information(last["fisher"], names_and_noise)
        covariance = bread @ outer_product(last["scores"], market) @ bread
        noise = np.exp(-found.x[-1:]) / np.sqrt(2)
        estimate = search_estimate(names, found.x[:-1], covariance[:-1, :-1], "")
        return estimate.plus(Estimate.of(["noise_sd"], noise, noise**2 * covariance[-1:, -1:]))
