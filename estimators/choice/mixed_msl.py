"""The mixed logit by maximum simulated likelihood (Revelt and Train 1998).

A person's likelihood is a mean over S draws of their tastes. That mean is unbiased, but its
logarithm is not, so the estimates have a bias that falls like 1/S with pseudo-random draws and
faster with Halton or Sobol ones (Bhat 2001). The errors ignore it: S must outgrow sqrt(n).

Tastes are independent normals. The sign of a sigma means nothing, so its size is reported.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.integration import Draws, normal_draws
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import fit_logit
from iolab.estimators.choice.shared.data import Choices, betas
from iolab.estimators.choice.shared.exact_hessian import maximize
from iolab.estimators.choice.shared.mixed_likelihood import SimulatedLikelihood
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.mle import Errors, Likelihood


def random_columns(choices: Choices) -> list[int]:
    """Those of `columns.random`, or all of x."""
    if choices.sample.names("random") in ((), ("random",)) and "random" not in choices.names:
        return list(range(len(choices.names)))
    random = choices.columns("random")
    if len(set(random)) < len(random):
        raise DataError("columns.random lists a column twice")
    return random


def parameter_names(choices: Choices, random: list[int]) -> list[str]:
    return betas(choices.names) + [f"sigma_{choices.names[k]}" for k in random]


def unsigned(theta: Array, columns: int) -> Array:
    return np.append(theta[:columns], np.abs(theta[columns:]))


def maximize_simulated(
    choices: Choices, random: list[int], person: Array, draws: Array
) -> Likelihood:
    """Newton's method from the logit, with spreads that each move utility by about one half.

    Where draws are many, an eighth of them serve for the first steps.
    """
    plain, columns = fit_logit(choices), len(choices.names)
    likelihood = SimulatedLikelihood.of(choices, random, person, draws)
    spread = np.sqrt(np.diag(plain.information())[random] / len(choices))
    start = np.append(plain.estimates, 0.5 / spread)
    if (few := draws.shape[1] // 8) >= 8:
        pilot = maximize(replace(likelihood, draws=likelihood.draws[..., :few].copy()), start)
        sizes = np.abs(pilot.estimates[columns:]) * spread
        if not pilot.failure and sizes.max() < 30:
            # The likelihood is flat in a spread at zero, which is no place to start from.
            start = np.append(pilot.estimates[:columns], np.maximum(sizes, 0.25) / spread)
    fit = maximize(likelihood, start)
    if (
        fit.failure
        and not (again := maximize(likelihood, np.append(plain.estimates, 1 / spread))).failure
    ):
        fit = again
    sizes = np.abs(fit.estimates[columns:]) * spread
    if sizes.max() > 1e3:
        name = choices.names[random[sizes.argmax()]]
        failure = f"'sigma_{name}' runs to infinity: tastes alone predict the choices"
        return replace(fit, failure=failure)
    return fit


@dataclass(frozen=True)
class MixedLogitMSL:
    """The mixed logit by maximum simulated likelihood."""

    draws: int = option(256, "draws of tastes for each person", (2, inf))
    sequence: Draws = option("halton", "the sequence that the draws come from")
    panel: bool = option(True, "whether a person keeps the same tastes through their choices")
    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        random = random_columns(choices)
        unit = choices.person if self.panel else np.arange(len(choices))
        draws = normal_draws(self.sequence, int(unit.max()) + 1, self.draws, len(random), rng)
        fit = maximize_simulated(choices, random, unit, draws)
        names = parameter_names(choices, random)
        return Estimate.of(
            names,
            unsigned(fit.estimates, len(choices.names)),
            fit.covariance(self.errors, names, None if self.panel else choices.person),
            failure=fit.failure,
            statistics={"log_likelihood": fit.log_likelihood},
        )
