"""Weitzman's model by importance sampling with a change of variables (Ackerberg 2009).

A history is an event in reservation values z and utilities u, whatever the parameters. So draw
(z, u) inside it once, at proposal values, and let the parameters move only the density:

    z_j ~ N(x_j'beta + m, 1),    u_j - z_j ~ N(-m, 1)

The weights degenerate far from the proposal. So the first is a rough GHK estimate, and it is
renewed at the new estimate until no mean moves by 0.3 standard deviations.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.integration import Draws, uniform_draws
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.search import ghk
from iolab.estimators.search.shared.availability import on_offer
from iolab.estimators.search.shared.weitzman_model import WeitzmanModel


def draw_below(bound: Array, log_uniform: Array) -> tuple[Array, Array]:
    """A standard normal draw below a bound, and the log of the mass there."""
    log_mass = log_ndtr(bound)
    return ndtri_exp(log_uniform + log_mass), log_mass


@dataclass(frozen=True)
class Proposal:
    """Draws that reproduce each history, at the parameters `theta`."""

    theta: Array
    shocks: Array  # (histories, places, draws): z less its mean
    surprises: Array  # (histories, draws): the sum of e over searched products
    log_weights: Array

    @classmethod
    def at(cls, model: WeitzmanModel, theta: Array, log_uniforms: Array) -> "Proposal":
        """`log_uniforms` is (histories, 2 places + 1, draws)."""
        offered, searched, bought, ordered = model.events
        means, margin = model.means(theta)[:, :, None], theta[-1]
        (size, places, _), draws = means.shape, log_uniforms.shape[2]
        shocks, log_weights = np.zeros((size, places, draws)), np.zeros((size, draws))

        def draw(who: Array, column: int, bound: Array) -> Array:
            found, log_mass = draw_below(bound, log_uniforms[who, column])
            log_weights[who] += log_mass
            return found

        last, everyone = searched - 1 if ordered else bought, np.arange(size)
        floor = np.full((size, draws), -np.inf)
        for j in reversed(range(places)):
            who = j <= last
            shocks[who, j] = -draw(who, 1 + j, means[who, j] - floor[who])
            floor[who] = means[who, j] + shocks[who, j]
        z, inside = means + shocks, (bought >= 0)[:, None]
        ceiling = np.where((last >= 0)[:, None], z[everyone, last], np.inf)
        centre = np.where(inside, z[everyone, bought] - margin, 0.0)
        own = draw(everyone, 0, np.where((bought == last)[:, None], np.inf, ceiling - centre))
        w, surprises = np.minimum(centre + own, ceiling), own * inside
        log_weights += log_ndtr(w) * inside
        for j in range(places):
            who = (last < j) & (j < searched)
            shocks[who, j] = -draw(who, 1 + j, means[who, j] - w[who])
            who = (searched <= j) & (j < offered)
            shocks[who, j] = draw(who, 1 + j, w[who] - means[who, j])
            who = (j < searched) & (j != bought)
            room = w[who] + margin - means[who, j] - shocks[who, j]
            surprises[who] += draw(who, 1 + places + j, room)
        return cls(theta, shocks, surprises, log_weights)

    def halved(self) -> "Proposal":
        arrays = self.shocks, self.surprises, self.log_weights
        return Proposal(self.theta, *(each[..., : each.shape[-1] // 2] for each in arrays))


def contributions(model: WeitzmanModel, proposal: Proposal, theta: Array) -> tuple[Array, Array]:
    move, searched = theta - proposal.theta, model.histories.searched
    shift = model.means(move) * (model.histories.row >= 0)
    tilt = (shift[:, None] @ proposal.shocks)[:, 0] - move[-1] * proposal.surprises
    weights, log_total = logit(proposal.log_weights + tilt)
    values = log_total - (np.sum(shift**2, axis=1) + searched * move[-1] ** 2) / 2
    by_mean = (proposal.shocks @ weights[:, :, None])[:, :, 0] - shift
    by_margin = -np.sum(weights * proposal.surprises, axis=1) - searched * move[-1]
    values -= np.log(weights.shape[1])
    return model.histories.merged(values, model.scores(by_mean, by_margin))


@dataclass(frozen=True)
class Importance:
    """Weitzman's model by simulated likelihood, reweighting one set of draws."""

    draws: int = option(
        1024, "draws for every 16 consumers with the same attributes and history", (2, inf)
    )
    sequence: Draws = option("sobol", "the sequence that the draws come from")
    proposals: int = option(
        10, "the most times that the draws are made afresh at the latest estimate", (1, inf)
    )

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        model = WeitzmanModel.of(sample, pool=True)
        size, places = model.histories.row.shape
        theta = ghk.pilot(model, self.sequence, rng)
        uniforms = uniform_draws(self.sequence, size, self.draws, 2 * places + 1, rng)
        log_uniforms = np.log(uniforms.swapaxes(1, 2).copy())
        for _ in range(self.proposals):
            proposal = Proposal.at(model, theta, log_uniforms)
            fit = model.maximize(partial(contributions, model, proposal), theta)
            move, theta = fit.estimates - theta, fit.estimates
            if fit.failure or max(np.abs(model.means(move)).max(), abs(move[-1])) < 0.3:
                return model.estimate(fit, "bhhh", partial(contributions, model, proposal.halved()))
        failure = f"the estimate was still far from proposal {self.proposals}"
        return model.estimate(replace(fit, failure=failure), "bhhh")
