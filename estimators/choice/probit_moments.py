"""The binary probit by moments, exact and simulated (McFadden 1989; Pakes and Pollard 1989).

    sum_i x_i (y_i - P_i(beta)) = 0

MM has P = Phi(x'beta). MSM has the share of S simulated choices, 1{x'beta + e_s > 0}, that are
ones. Each simulated choice is as noisy as the real one, so MSM is consistent for any S, with
1 + 1/S times the variance of MM. The sandwich of the simulated residuals includes that factor.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog
from scipy.special import ndtr

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.integration import normal_draws
from iolab.dgp.numerics.normal import normal_density
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.probit_likelihood import fit_probit
from iolab.estimators.choice.shared.data import betas, binary_data, binary_survey
from iolab.estimators.core.gmm import gmm
from iolab.estimators.core.variance import sandwich


def moment_slope(x: Array, beta: Array) -> Array:
    """The derivative of the expected moments' mean, whether or not they are simulated."""
    return -(x.T * normal_density(x @ beta)) @ x / len(x)


def frequency_root(choice: Array, x: Array, errors: Array, guess: Array) -> Array:
    """Where the simulated moments, a step function of beta, cross zero; errors is (rows, draws).

    They are minus the gradient of the convex sum_is max(x_i'beta + e_is, 0) - S y'x beta. Its dual
    is a linear programme in the simulated choices d, whose multipliers are beta:

        maximise sum_is e_is d_is    subject to    sum_is x_i d_is = S x'y,    0 <= d <= 1

    For speed only the draws within a band of switching at `guess` are free. The band widens
    until no other draw switches at the solution, which is then the whole programme's.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(x.T @ x / len(x))).T
    z, index, band = x @ whiten, (x @ guess)[:, None] + errors, 8 / np.sqrt(len(x))
    while True:
        free = np.abs(index) < band
        fixed = ~free & (index > 0)
        owed = z.T @ (errors.shape[1] * choice - fixed.sum(axis=1))
        if free.any():
            rows, options = z[np.nonzero(free)[0]].T, {"presolve": False}
            solved = linprog(-index[free], A_eq=rows, b_eq=owed, bounds=(0, 1), options=options)
            if solved.success:
                move = solved.eqlin.marginals
                if (free | (fixed == (index + (z @ move)[:, None] > 0))).all():
                    return guess + whiten @ move
            elif free.all():
                raise NotConverged(f"the simulated moments have no root: {solved.message}")
        band *= 2


@dataclass(frozen=True)
class ExactMoments:
    """The binary probit by moments, with exact probabilities."""

    honours = ("cluster",)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choice, x, names = binary_data(sample)
        start = fit_probit(choice, x, names).estimates
        fit = gmm(
            lambda beta: x * (choice - ndtr(x @ beta))[:, None],
            start,
            lambda beta: moment_slope(x, beta),
            np.linalg.inv(x.T @ x),
            steps=1,
        )
        covariance = fit.covariance(names, binary_survey(sample).cluster)
        return Estimate.of(betas(names), fit.estimates, covariance, failure=fit.failure)


@dataclass(frozen=True)
class SimulatedMoments:
    """The binary probit by moments, with shares of simulated choices."""

    draws: int = option(64, "simulated choices for each chooser", (1, inf))

    honours = ("cluster",)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choice, x, names = binary_data(sample)
        errors = normal_draws("random", len(x), self.draws, 1, rng)[..., 0]
        beta = frequency_root(choice, x, errors, fit_probit(choice, x, names).estimates)
        # As many draws as coefficients sit exactly on the threshold; each counts as a half.
        index = (x @ beta)[:, None] + errors
        residuals = choice - np.where(np.abs(index) < 1e-7, 0.5, index > 0).mean(axis=1)
        slope, cluster = len(x) * moment_slope(x, beta), binary_survey(sample).cluster
        covariance = sandwich(slope, x * residuals[:, None], cluster)
        notes = (f"{self.draws:,} random draws a chooser; the errors include their noise",)
        return Estimate.of(betas(names), beta, covariance, notes=notes)
