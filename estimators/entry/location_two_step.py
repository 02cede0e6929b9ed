"""Location choice in two steps (Bajari, Hong, Krainer and Nekipelov 2010), solving no game.

First, a flexible logit estimates p. It is a polynomial in a location's covariates, the rivals
that each band would hold if firms ignored competition, and the sums of both over each band.
Second, with L(theta, p) the logit best response and y the observed shares, GMM solves

    sum over markets of H'[y - L(theta, p) - dL/dp (y - p)] = 0.

The last term cancels the first step's error to first order (Chernozhukov, Escanciano, Ichimura,
Newey and Robins 2022), so the sandwich needs no further correction. Without it, a sieve that
misses part of p, or fits the firms' own choices, hides competition. The plain pseudo-likelihood
supplies the start and the instruments H.

A market's p is fitted without that market, or H would share the noise in y. The bias that is left
grows with the square of the first step's error, so a fit fails where the data show that error.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.location import feedback
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.sieve import orthonormal, sieve
from iolab.estimators.entry.shared.sites import Sites


def first_stage_basis(sites: Sites, rivals: Array, degree: int) -> Array:
    """(markets, locations, terms), with only the terms that vary within markets."""
    there = sites.rows >= 0
    even = there / there.sum(axis=1, keepdims=True)
    plain = logit_mle(sites.x, sites.counts, sites.offset, names=sites.names)
    chances = logit(sites.x @ plain.estimates + sites.offset)[0]
    direct = sites.regressors(rivals, chances)
    direct = direct - chances[:, None] @ direct
    nearby = (chances[..., None] * direct).swapaxes(1, 2)[:, None] @ rivals
    terms = sieve(np.dstack([direct, nearby.reshape(*there.shape, -1)])[there], degree)
    padded = np.zeros((*there.shape, terms.shape[1]))
    padded[there] = terms
    within = (padded - even[:, None] @ padded) * there[..., None]
    return orthonormal(within.reshape(there.size, -1)).reshape(*there.shape, -1)


def held_out(sites: Sites, basis: Array, index: Array) -> Array:
    """Each market's logit index, after one Newton step that leaves the market out."""
    chances, unit = logit(index + sites.offset)[0], np.eye(index.shape[1])
    expected = sites.entrants[:, None] * chances
    spread = expected[..., None] * (unit - chances[:, None])
    leverage = basis @ np.linalg.pinv(sites.scores(chances, basis)[1]) @ basis.swapaxes(1, 2)
    pull = np.linalg.solve(unit - spread @ leverage, (sites.counts - expected)[..., None])
    return index - (leverage @ pull)[..., 0]


@dataclass(frozen=True)
class LocationTwoStep:
    """A sieve logit of locations, then GMM that is insensitive to its error."""

    degree: int = option(1, "degree of the first stage's polynomial", (1, 4))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        sites = Sites.of(sample)
        rivals, names = sites.rivals()
        basis = first_stage_basis(sites, rivals, self.degree)
        first = logit_mle(basis, sites.counts, sites.offset, names=["polynomial"] * basis.shape[2])
        if first.failure:
            raise DataError(f"the first stage of degree {self.degree} failed: {first.failure}")
        index = basis @ first.estimates
        if sites.misfit(logit(index + sites.offset)[0]):
            raise NotConverged(
                f"the first stage of degree {self.degree} misses where firms go, which would bias "
                "the estimates: raise its degree or use nfxp, though neither helps if like markets "
                "play unlike equilibria, or locations differ in ways that columns.x misses"
            )
        beliefs = logit(held_out(sites, basis, index) + sites.offset)[0]
        x = sites.regressors(rivals, beliefs)
        second = logit_mle(x, sites.counts, sites.offset, names=names)

        shares, size = sites.counts / sites.entrants[:, None], len(sites.names)
        surprise = sites.regressors(rivals, shares - beliefs)[..., size:]

        def residuals(theta: Array) -> Array:
            chances = logit(x @ theta + sites.offset)[0]
            shift = surprise @ theta[size:]
            return shares - chances * (1 + shift - (chances * shift).sum(axis=1, keepdims=True))

        # These instruments make the equations the full likelihood's scores, to first order.
        reaction = feedback(rivals @ second.estimates[size:], beliefs)
        instruments = np.linalg.solve(reaction, np.linalg.solve(reaction, x))
        instruments *= sites.entrants[:, None, None]
        scale = np.sqrt(np.diag(sites.scores(beliefs, x)[1]) / len(x))
        found = gmm(
            lambda at: (residuals(at / scale)[:, None] @ instruments)[:, 0] / scale,
            second.estimates * scale,
            steps=1,
        )
        covariance = found.covariance(names) / np.outer(scale, scale)
        failure = second.failure or found.failure
        return Estimate.of(names, found.estimates / scale, covariance, failure=failure)
