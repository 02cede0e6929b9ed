"""Weitzman's model from view ranks alone (Kim, Albuquerque and Bronnenberg 2010).

If the shop's commonality index is the model's plus normal noise, then on product j's page

    P(k is listed above l) = Phi((CI_jk - CI_jl) / (sqrt(2) noise_sd))

The estimator maximises the product of these over all pairs on all lists. Pairs on a list are
dependent, so this is a composite likelihood. Its errors come from leaving out each market in turn,
by one scoring step: with a few dozen markets a clustered sandwich is too small (MacKinnon, Nielsen
and Webb 2023). For the same reason the intervals are Student's.
The columns of `columns.random` have independent normal tastes, integrated by quadrature.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.dgp.search.view_ranks import commonality, index_of, taste_rule, viewed
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import log_probability
from iolab.estimators.core.optimize import Optimum, first_success, newton
from iolab.estimators.core.variance import invert_information, leaving_out_clusters, require_rank
from iolab.estimators.search.shared.random_tastes import random_columns
from iolab.estimators.search.shared.safe_search import flat_in
from iolab.estimators.search.shared.simulation_error import NOTED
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
    listed, names = sample.codes("viewed")
    codes = {name: code for code, name in enumerate(products)}
    listed = np.array([codes.get(name, -1) for name in names])[listed]
    x, rank = sample.matrix("x"), sample.values("rank")
    by_size: dict[int, list[tuple[int, Array, Array]]] = {}
    for code, label in enumerate(labels):
        rows = np.flatnonzero(market == code)
        present, first, own = np.unique(product[rows], return_index=True, return_inverse=True)
        if not np.isin(listed[rows], present).all():
            raise DataError(f"market '{label}' lists a product that has no list of its own")
        if (x[rows] != x[rows[first]][own]).any():
            raise DataError(f"in market '{label}', a product's attributes differ between its rows")
        ranks = np.full((len(present),) * 2, np.inf)
        ranks[own, np.searchsorted(present, listed[rows])] = rank[rows]
        np.fill_diagonal(ranks, np.nan)
        by_size.setdefault(len(present), []).append((code, x[rows[first]], ranks))
    groups = []
    for size, markets in by_size.items():
        code_of, attributes, ranks = (np.array(part) for part in zip(*markets, strict=True))
        which, page, high, low = np.nonzero(ranks[:, :, :, None] < ranks[:, :, None])
        cell = (which * size + page) * size
        groups.append(Lists(attributes, code_of[which], cell + high, cell + low))
    return groups


def leads_at(groups: list[Lists], random: list[int], nodes: int, theta: Array) -> Array:
    """CI_jk - CI_jl for each pair, at (sigma, beta, m)."""
    sigma, beta = np.split(theta[:-1], [len(random)])
    indices = [
        commonality(group.x @ beta, theta[-1], group.x[:, :, random] * sigma, nodes).ravel()
        for group in groups
    ]
    return np.concatenate([i[g.above] - i[g.below] for i, g in zip(indices, groups, strict=True)])


def leads_and_slopes(groups: list[Lists], random: list[int], nodes: int, theta: Array) -> Array:
    """`leads_at` in the first column, and its derivatives in the others."""
    columns = []
    for group in groups:
        by_type = []
        for taste, weight in taste_rule(nodes, len(random)):
            design = np.dstack([group.x[:, :, random] * taste, group.x])
            by_type.append(
                weight * viewed(design @ theta[:-1], theta[-1], design.transpose(2, 0, 1))
            )
        index = index_of(np.sum(by_type, axis=0)).reshape(len(theta) + 1, -1).T
        columns.append(index[group.above] - index[group.below])
    return np.vstack(columns)


@dataclass(frozen=True)
class ViewRankProbit:
    """Weitzman's model by a probit on the pairs of products in view ranks."""

    nodes: int = option(7, "quadrature nodes for each random taste", (2, 50))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        names, x = sample.names("x"), sample.matrix("x")
        if not names:
            raise DataError("columns.x must list at least one attribute")
        require_rank(x.T @ x, names, "is zero or collinear with other attributes")
        groups, random = lists_of(sample), random_columns(sample)
        leads = partial(leads_at, groups, random, self.nodes)
        columns = x[:, [*random, *range(len(names))]]
        last: dict[str, Array] = {}
        market = np.concatenate([group.market for group in groups])

        def objective(theta: Array) -> tuple[float, Array, Array]:
            """Fisher scoring in (sigma, beta, m) and the log of 1 / (sqrt(2) noise_sd)."""
            at, precision = theta[:-1], np.exp(theta[-1])
            # A scaled lead is its own slope in the log of the precision.
            slopes = precision * np.roll(leads_and_slopes(groups, random, self.nodes, at), -1, 1)
            values, mills, _ = log_probability(slopes[:, -1], "normal")
            weights = mills * log_probability(-slopes[:, -1], "normal")[1]
            last.update(theta=theta, slopes=slopes, scores=slopes * mills[:, None])
            last["weighted"] = slopes * weights[:, None]
            last["fisher"] = last["weighted"].T @ slopes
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
        sigmas, units = [f"sigma_{names[k]}" for k in random], np.sqrt(np.mean(columns**2, axis=0))
        names_and_noise = [*sigmas, *names, "search_cost", "noise_sd"]
        reach = dict(zip(names_and_noise, [*units, 1, 1], strict=True))

        def search(start: Array) -> Optimum:
            found = newton(objective, np.append(start, -np.log(leads(start).std())), 1e-4)
            if abs(found.x[-2]) > 0.999 * WIDEST_MARGIN:
                return replace(found, failure="'search_cost' runs off: the ranks do not bound it")
            if not np.array_equal(last["theta"], found.x):
                objective(found.x)
            if not np.isfinite(last["fisher"]).all():
                return found
            return replace(found, failure=flat_in(last["fisher"], reach) or found.failure)

        with np.errstate(all="ignore"):  # a wild trial step is just refused
            tastes = np.append(0.5 / units[: len(random)], beta / np.std(gap @ beta) / 2)
            starts = (np.append(tastes, margin) for margin in (1.0, -1.0))
            found = first_success(search, starts)
        fixed = slice(len(random), -1)
        if found.failure:
            return search_estimate(names, found.x[fixed], None, found.failure)
        bread = invert_information(last["fisher"], names_and_noise)
        covariance = leaving_out_clusters(last["scores"], last["weighted"], last["slopes"], market)
        noise = np.exp(-found.x[-1:]) / np.sqrt(2)
        estimate = search_estimate(names, found.x[fixed], covariance[fixed, fixed], "")
        if random:
            signs, first = np.sign(found.x[: len(random)]), slice(len(random))
            spreads = signs * found.x[first], np.outer(signs, signs) * covariance[first, first]
            estimate = estimate.plus(Estimate.of(sigmas, *spreads))
            # The scoring step that a finer rule would ask for.
            finer = leads_at(groups, random, 2 * self.nodes + 1, found.x[:-1])
            change = np.exp(found.x[-1]) * (finer - leads(found.x[:-1]))
            step = bread @ (change @ last["weighted"])
            if (shift := np.max(np.abs(step) / np.sqrt(np.diag(covariance)))) > NOTED:
                note = f"more nodes move an estimate by {shift:.1f} standard errors (raise nodes)"
                estimate = estimate.plus(Estimate(notes=(note,)))
        estimate = estimate.plus(Estimate.of(["noise_sd"], noise, noise**2 * covariance[-1:, -1:]))
        return estimate.student(len(np.unique(market)) - 1)
