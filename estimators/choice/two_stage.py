"""The nested logit as two logits in sequence (McFadden 1978, 1981; Amemiya 1978).

    within the chosen nest:  utility x'gamma,                   gamma = beta / lambda
    between nests:           utility w'alpha + lambda I_g(gamma)

w holds the attributes that do not vary within nests. The second logit takes I_g for data, so
its own covariance V2 is too small. With C the cross-information between its parameters and
gamma, the right one is V2 + V2 C V1 C' V2, and its covariance with gamma is -V2 C V1.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.choice.nested import nested_logit
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import logit_slopes
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.choice.shared.nests import Nests, consistency_notes, varying_columns
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.mle import Likelihood


def _stage(x: Array, chosen: Array, offset: Array, names: list[str], where: str) -> Likelihood:
    fit = logit_mle(x, np.eye(x.shape[1])[chosen], offset, names=names)
    if fit.failure:
        raise NotConverged(f"{where} nests, {fit.failure}")
    return fit


def nest_attributes(nests: Nests, kept: list[int], loadings: Array) -> tuple[list[int], Array]:
    """The other columns, and w (choosers, nests, others): what `kept` leaves of them."""
    others = [k for k in range(len(nests.x)) if k not in kept]
    w = nests.x[others] - np.tensordot(loadings[:, others].T, nests.x[kept], axes=1)
    spread = np.abs(w - w[:, :1])[:, np.isfinite(nests.offset)].max(axis=1)
    for k, gap in zip(others, spread, strict=True):
        if gap > 1e-5 * np.abs(nests.x[k]).max():
            name = nests.choices.names[k]
            raise DataError(f"'{name}' is not identified: it varies only in nests nobody chose")
    return others, w[:, 0].T


@dataclass(frozen=True)
class TwoStage:
    """The nested logit as a logit within nests and then one between them."""

    errors: Literal["corrected", "naive"] = option(
        "corrected", "whether the second stage's errors allow for the first stage's estimates"
    )

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        nests, names = Nests.of(choices), choices.names
        nests.require_identified()
        own = (slice(None), nests.nest, np.arange(len(choices)))
        x, offset = nests.x[:, *own].T, nests.offset[own].T
        kept, loadings = varying_columns(x, np.isfinite(offset))
        if not kept:
            raise DataError("the first stage needs a column of x that varies within nests")
        first = _stage(x[..., kept], nests.member, offset, [names[k] for k in kept], "within")

        gamma = first.estimates
        utilities = np.tensordot(gamma, nests.x[kept], axes=1) + nests.offset
        within, _, inclusive = nested_logit(utilities, 1.0)
        others, w = nest_attributes(nests, kept, loadings)
        offered = nests.offset[0].T
        upper = np.dstack([w, np.where(np.isfinite(offered), inclusive.T, 0.0)])
        upper_names = [*(names[k] for k in others), "dissimilarity"]
        second = _stage(upper, nests.nest, offered, upper_names, "between")
        alpha, lam = second.estimates[:-1], second.estimates[-1]

        # The stages' scores are uncorrelated, but gamma's error passes into the second stage.
        size, v1, v2 = len(kept), first.covariance(), second.covariance()
        passing = np.eye(len(names) + 1)
        if self.errors == "corrected":
            slopes = logit_slopes(upper, logit(upper @ second.estimates + offered)[0])
            means = np.einsum("mgi,kmgi->igk", within, nests.x[kept])
            passing[size:, :size] = -v2 @ np.tensordot(slopes, lam * means, axes=([0, 1], [0, 1]))
        stages = np.zeros_like(passing)
        stages[:size, :size], stages[size:, size:] = v1, v2

        # From (gamma, alpha, lambda) to (beta, lambda), and the derivative of that map.
        theta, slope = np.empty(len(passing)), np.zeros_like(passing)
        theta[kept], theta[others], theta[-1] = (
            lam * gamma - loadings[:, others] @ alpha,
            alpha,
            lam,
        )
        slope[kept] = np.column_stack([lam * np.eye(size), -loadings[:, others], gamma])
        slope[[*others, -1], size:] = np.eye(len(others) + 1)
        covariance = slope @ passing @ stages @ passing.T @ slope.T
        notes = consistency_notes(lam)
        found = Estimate.of([*betas(names), "dissimilarity"], theta, covariance, notes=notes)
        return found.plus(nests.diversion(theta, covariance)) if lam > 0 else found
