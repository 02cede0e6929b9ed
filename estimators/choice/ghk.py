"""The multinomial probit by simulated likelihood, with the GHK simulator.

A choice says that the rivals' errors, less the chosen one's, lie below the utility gaps a. Write
those differences as C eta, with C triangular and eta standard normal. Then

    P = E prod_k Phi(b_k),    b_k = (a_k - sum_{l<k} C_kl eta_l) / C_kk

where eta_k = Phi^-1(u_k Phi(b_k)) is drawn below b_k (Geweke 1991; Hajivassiliou and McFadden
1998; Keane 1994). The mean over draws u is unbiased, positive and smooth in the parameters.
"""

from dataclasses import dataclass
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
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.draws import with_check
from iolab.estimators.choice.shared.probit_model import ProbitModel
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.delta import delta_method
from iolab.estimators.core.mle import Errors, maximize_likelihood


def ghk(gaps: Array, root: Array, log_uniforms: Array) -> tuple[Array, Array, Array]:
    """log P(C eta < a), and its derivatives in a and in C, with choosers on the last axis.

    `gaps` is a (rivals, choosers), `root` is C, `log_uniforms` is (rivals - 1, draws, choosers).
    """
    size = len(gaps)
    bounds, log_masses = [], []
    etas: list[Array] = []
    for k in range(size):
        room = gaps[k][None] - sum(root[k, m] * etas[m] for m in range(k))
        bounds.append(room / root[k, k])
        log_masses.append(log_ndtr(bounds[k]))
        if k < size - 1:
            etas.append(ndtri_exp(log_uniforms[k] + log_masses[k]))
    weights, log_total = logit(np.asarray(sum(log_masses)), axis=0)

    # The chain rule, backwards: a bound acts on its own mass and, by eta, on the later bounds.
    by_room: dict[int, Array] = {}
    by_root = np.zeros((size, *gaps.shape))
    for k in reversed(range(size)):
        by_bound = weights * np.exp(-(bounds[k] ** 2) / 2 - log_masses[k]) / np.sqrt(2 * np.pi)
        if k < size - 1:
            by_eta = -sum(root[m, k] * by_room[m] for m in range(k + 1, size))
            by_bound += by_eta * np.exp(log_uniforms[k] + (etas[k] ** 2 - bounds[k] ** 2) / 2)
        by_room[k] = by_bound / root[k, k]
        for m, lever in enumerate([*etas[:k], bounds[k]]):
            by_root[k, m] = -np.sum(by_room[k] * lever, axis=0)
    by_gap = np.array([by_room[k].sum(axis=0) for k in range(size)])
    return log_total - np.log(len(weights)), by_gap, by_root


@dataclass(frozen=True)
class AlikeChoosers:
    """Choosers with the same alternatives and the same choice, and so the same C."""

    who: Array
    contrast: Array  # (rivals, alternatives): each rival less the choice
    x: Array  # (rivals, choosers, columns): the choice less each rival
    log_uniforms: Array


def groups_of(model: ProbitModel, uniforms: Array) -> list[AlikeChoosers]:
    """`uniforms` is (choosers, draws, places - 2). A chooser with no rival is in no group."""
    choices, groups, identity = model.choices, [], np.eye(len(model.labels))
    offered = np.sum(choices.available << np.maximum(model.alternative, 0), axis=1)
    pattern = offered * len(identity) + choices.chosen
    for who in (np.flatnonzero(pattern == each) for each in np.unique(pattern)):
        codes, chosen, x = model.alternative[who[0]], choices.chosen[who[0]], choices.x[who]
        if rivals := [j for j in np.flatnonzero(codes >= 0) if j != chosen]:
            contrast = identity[codes[rivals]] - identity[codes[chosen]]
            gaps = (x[:, [chosen]] - x[:, rivals]).swapaxes(0, 1).copy()
            groups.append(AlikeChoosers(who, contrast, gaps, np.log(uniforms[who].T.copy())))
    return groups


def contributions(
    model: ProbitModel, groups: list[AlikeChoosers], theta: Array
) -> tuple[Array, Array]:
    """Each chooser's simulated log-likelihood and score."""
    (beta, factor), (rows, columns) = model.unpack(theta), model.free
    values, scores = np.zeros(len(model.choices)), np.zeros((len(model.choices), len(theta)))
    moves = np.zeros((len(rows), *factor.shape))  # dF / dtheta
    moves[np.arange(len(rows)), rows + 1, columns] = np.where(
        rows == columns, factor[rows + 1, columns], 1.0
    )
    for group in groups:
        loading, size = group.contrast @ factor, len(group.contrast)
        try:
            root = np.linalg.cholesky(loading @ loading.T)
        except np.linalg.LinAlgError:
            return values - np.inf, scores
        values[group.who], by_gap, by_root = ghk(group.x @ beta, root, group.log_uniforms)
        # dC = C lower(C^-1 dV C^-T), with half of the diagonal, where V = C C'.
        inverse = np.linalg.inv(root)
        half = inverse @ group.contrast @ moves @ (inverse @ loading).T
        root_moves = root @ ((half + half.swapaxes(1, 2)) * (np.tri(size) - np.eye(size) / 2))
        scores[group.who, : len(beta)] = np.einsum("ji,jik->ik", by_gap, group.x)
        scores[group.who, len(beta) :] = np.einsum("jmi,pjm->ip", by_root, root_moves)
    return values, scores


@dataclass(frozen=True)
class GHK:
    """The multinomial probit by simulated likelihood, with the GHK simulator."""

    draws: int = option(128, "draws for each chooser", (1, inf))
    sequence: Draws = option("sobol", "the sequence that the draws come from")
    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return with_check(partial(self._fit, Choices.of(sample), rng), self.draws, self.sequence)

    def _fit(self, choices: Choices, rng: Generator, draws: int) -> Estimate:
        model = ProbitModel.of(choices)
        start, dimensions = model.start()[0], max(choices.x.shape[1] - 2, 1)
        uncorrelated = np.append(start[: len(choices.names)], np.zeros(len(model.free[0])))
        uniforms = uniform_draws(self.sequence, len(choices), draws, dimensions, rng)
        evaluate = partial(contributions, model, groups_of(model, uniforms))
        for origin in (start, uncorrelated):
            with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is just refused
                fit = maximize_likelihood(evaluate, origin, choices.survey.weights)
            if not fit.failure or model.degenerate(fit.estimates):
                break
        found = model.targets(fit.estimates)
        names, values = list(found), np.array(list(found.values()))
        if failure := model.degenerate(fit.estimates) or fit.failure:
            return Estimate.of(names, values, failure=failure)
        labels = names[: len(choices.names)] + ["the errors' covariance"] * len(model.free[0])
        _, covariance = delta_method(
            lambda theta: np.array(list(model.targets(theta).values())),
            fit.estimates,
            choices.covariance(fit, labels, self.errors),
        )
        statistics = {"log_likelihood": fit.log_likelihood}
        return Estimate.of(names, values, covariance, statistics=statistics)
