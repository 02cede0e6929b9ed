"""Seim (2006): maximum likelihood of the firms' locations, solving the game at every trial.

    log-likelihood = sum of firms_l log p_l(theta),   p = logit(x beta - C(theta) p)

It conditions on each market's number of entrants, so the market's own shock drops out. The
implicit function theorem gives the scores, and Fisher scoring starts from no competition.
If that ends at a poor fit, it starts again from the logit that takes observed shares for beliefs.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.entry.location import feedback, location_equilibrium
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import invert_information
from iolab.estimators.entry.shared.sites import Sites


def negative_likelihood(sites: Sites, rivals: Array, theta: Array) -> tuple[float, Array, Array]:
    beta, competition = np.split(theta, [len(sites.names)])
    profits, losses = sites.x @ beta, rivals @ competition
    try:
        values = profits - location_equilibrium(profits + sites.offset, losses)
    except NotConverged:
        return np.inf, theta, np.eye(len(theta))  # the search backs away from such a trial
    chances, inclusive = logit(values + sites.offset)
    slopes = np.linalg.solve(feedback(losses, chances), sites.regressors(rivals, chances))
    scores, information = sites.scores(chances, slopes)
    return -(sites.counts * (values - inclusive[:, None])).sum(), -scores.sum(axis=0), information


def doubtful_markets(sites: Sites, losses: Array) -> int:
    """How many markets fail the sufficient condition for a unique equilibrium."""
    there = (sites.rows >= 0).astype(float)
    centering = there[:, None] * (
        np.eye(there.shape[1]) - (there.T / there.sum(axis=1)).T[..., None]
    )
    return int((np.linalg.eigvalsh(centering @ losses @ centering)[:, 0] <= -2).sum())


def _misfit(sites: Sites, rivals: Array, theta: Array) -> bool:
    beta, competition = np.split(theta, [len(sites.names)])
    profits = sites.x @ beta + sites.offset
    return sites.misfit(logit(profits - location_equilibrium(profits, rivals @ competition))[0])


@dataclass(frozen=True)
class LocationNFXP:
    """Seim's maximum likelihood of locations, solving the game at every trial."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        sites = Sites.of(sample)
        rivals, names = sites.rivals()
        start = np.zeros(len(names))
        plain = logit_mle(sites.x, sites.counts, sites.offset, names=sites.names)
        start[: len(sites.names)] = plain.estimates
        objective = partial(negative_likelihood, sites, rivals)
        found = newton(objective, start, 1e-9)
        if found.failure or _misfit(sites, rivals, found.x):
            x = sites.regressors(rivals, sites.counts / sites.entrants[:, None])
            other = logit_mle(x, sites.counts, sites.offset, names=names).estimates
            again = newton(objective, other, 1e-9, max_iterations=30)
            # A search that stalls higher than another's end shows that end to be no maximum.
            found = min(found, again, key=lambda end: end.value + 1e-6 * bool(end.failure))
        notes = []
        if doubtful := doubtful_markets(sites, rivals @ found.x[len(sites.names) :]):
            notes.append(
                f"in {doubtful} markets the equilibrium at the estimates may not be the only one"
            )
        if not found.failure and _misfit(sites, rivals, found.x):
            notes.append(
                "the data reject the model: firms cluster more than it predicts, as they would in "
                "another equilibrium or if locations differ in ways that columns.x misses"
            )
            if doubtful:  # the likelihood then jumps, and its best peak may be out of any reach
                raise NotConverged("; ".join(notes))
        return Estimate.of(
            names,
            found.x,
            invert_information(objective(found.x)[2], names),
            failure=plain.failure or found.failure,
            notes=tuple(notes),
            statistics={"log_likelihood": -found.value},
        )
