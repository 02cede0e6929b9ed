"""Seim (2006): maximum likelihood of the firms' locations, solving the game at every trial.

    log-likelihood = sum of firms_l log p_l(theta),   p = logit(x beta - C(theta) p)

It conditions on each market's number of entrants, so the market's own shock drops out. The
implicit function theorem gives the scores, and Fisher scoring starts from no competition.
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


@dataclass(frozen=True)
class LocationNFXP:
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        sites = Sites.of(sample)
        rivals, names = sites.rivals()
        start = np.zeros(len(names))
        plain = logit_mle(sites.x, sites.counts, sites.offset, names=sites.names)
        start[: len(sites.names)] = plain.estimates
        objective = partial(negative_likelihood, sites, rivals)
        found = newton(objective, start, 1e-9)
        doubtful = doubtful_markets(sites, rivals @ found.x[len(sites.names) :])
        note = f"in {doubtful} markets the equilibrium at the estimates may not be the only one"
        return Estimate.of(
            names,
            found.x,
            invert_information(objective(found.x)[2], names),
            failure=plain.failure or found.failure,
            notes=(note,) if doubtful else (),
            statistics={"log_likelihood": -found.value},
        )
