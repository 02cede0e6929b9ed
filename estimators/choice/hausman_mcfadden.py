"""The logit, with Hausman and McFadden's (1984) test of independence of irrelevant alternatives.

Under IIA, a logit on a subset of the alternatives, fitted to those who chose among them, is
consistent but less efficient than the full one. So

    H = (b_subset - b_full)' (V_subset - V_full)^-1 (b_subset - b_full)

is chi-squared, with as many degrees of freedom as the subset identifies coefficients.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import unknown
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import fit_logit, likelihood_estimate
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.choice.shared.nests import Nests, varying_columns
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.mle import Errors, Likelihood


def hausman_mcfadden(choices: Choices, full: Likelihood, omitted: Array) -> Estimate | None:
    """The test that leaves out the places marked `omitted`; None if the rest have no MLE."""
    stay = ~choices.at_choice(omitted)
    x, available = choices.x[stay], (choices.available & ~omitted)[stay]
    kept, loadings = varying_columns(x, available)
    if not kept or not (omitted & choices.available).any():
        return None
    names, offset = [choices.names[k] for k in kept], np.where(available, 0.0, -np.inf)
    subset = logit_mle(x[..., kept], choices.indicator[stay], offset, names=names)
    if subset.failure:
        return None
    gap = subset.estimates - loadings @ full.estimates
    spread = subset.covariance(names=names) - loadings @ full.covariance() @ loadings.T
    statistic = float(gap @ np.linalg.solve(spread, gap))
    notes = ("the Hausman-McFadden statistic is negative, so the test does not reject",)
    return Estimate(
        p_values={"hausman_mcfadden": float(chdtrc(len(kept), max(statistic, 0.0)))},
        statistics={"hausman_mcfadden": statistic},
        notes=notes if statistic < 0 else (),
    )


@dataclass(frozen=True)
class LogitWithTest:
    """The conditional logit, with Hausman and McFadden's test of IIA."""

    omit: tuple[str | int, ...] = option(
        (),
        "alternatives that the test omits; if none, the first nest that leaves a test",
        (-inf, inf),
    )
    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        fit = fit_logit(choices)
        found, covariance = likelihood_estimate(choices, fit, betas(choices.names), self.errors)
        if sample.has("nest"):
            found = found.plus(Nests.of(choices).diversion(fit.estimates, covariance))
        if choices.survey:
            note = "no Hausman-McFadden test: with weights or clusters the logit is not efficient"
            return found.plus(Estimate(notes=(note,)))
        for what, omitted in self._omissions(choices):
            if test := hausman_mcfadden(choices, fit, omitted):
                note = f"the Hausman-McFadden test omits {what}"
                return found.plus(Estimate(notes=(note,))).plus(test)
        note = "no Hausman-McFadden test: it needs a nest, or `omit`, that leaves a logit to fit"
        return found.plus(Estimate(notes=(note,)))

    def _omissions(self, choices: Choices) -> list[tuple[str, Array]]:
        if self.omit:
            codes, labels = choices.codes("alternative")
            texts, wanted = [str(label) for label in labels], [str(name) for name in self.omit]
            if absent := [name for name in wanted if name not in texts]:
                raise unknown("alternative", absent[0], texts)
            return [(", ".join(wanted), np.isin(codes, [texts.index(name) for name in wanted]))]
        if not choices.sample.has("nest"):
            return []
        codes, labels = choices.codes("nest")
        return [(f"nest '{label}'", codes == code) for code, label in enumerate(labels)]
