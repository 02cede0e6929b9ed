"""What the estimators with unobserved types share.

Each unit is of one of two permanent types, independent of its first state, which differ in one
parameter. A unit's likelihood is sum_type share_type prod_t P_type(choice_t | state_t). The
parameters are z = (theta with type 0's value, type 1's value, the log odds of type 1).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.special import expit, log_expit

from iolab.dgp.base import Array, Sample
from iolab.dgp.dynamics.model import Model
from iolab.dgp.errors import DataError, unknown
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.dynamics.shared.estimator import DynamicEstimator
from iolab.estimators.dynamics.shared.inference import centre, report
from iolab.estimators.dynamics.shared.problem import Problem


@dataclass(frozen=True)
class TwoTypeEstimator(DynamicEstimator):
    """Where neither `varies` nor a known fact names it, the model's first parameter varies."""

    varies: str | None = option(
        None, "parameter in which the types differ; null takes known.varies"
    )

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        told = replace(self, varies=self.varies or sample.known.get("varies"))
        return told.estimate(self.read(sample), rng)


@dataclass(frozen=True)
class TwoTypes:
    problem: Problem
    varies: int
    models: tuple[Model, Model]  # both in the parameters z[:-1]
    histories: sparse.csr_array  # (units, states * choices): each unit's counts

    @classmethod
    def of(cls, problem: Problem, varies: str | None) -> "TwoTypes":
        model, names = problem.model, problem.model.names
        if varies is not None and varies not in names:
            raise unknown("varies", varies, names)
        if problem.units is None or problem.weights is not None:
            raise DataError("unobserved types need each row's unit, and rows without weights")
        k = names.index(varies) if varies else 0
        first = np.dstack([model.features, np.zeros(problem.counts.shape)])
        second = first.copy()
        second[:, :, [k, -1]] = first[:, :, [-1, k]]
        typed = (*names, f"{names[k]} of the second type")
        models = (
            replace(model, names=typed, features=first),
            replace(model, names=typed, features=second),
        )
        units = np.unique(problem.units, return_inverse=True)[1]
        if units.max() < len(typed) + 1:
            raise DataError(f"too few units for unobserved types: {units.max() + 1}")
        cells = problem.states * problem.counts.shape[1] + problem.choices
        shape = (units.max() + 1, problem.counts.size)
        return cls(
            problem, k, models, sparse.csr_array((np.ones(len(cells)), (units, cells)), shape)
        )

    def by_unit(self, cells: Array) -> Array:
        """Each unit's sum of (states, choices, ...) over its rows."""
        return self.histories @ cells.reshape(-1, *cells.shape[2:])

    def posterior(self, log_policies: list[Array], log_odds: float) -> tuple[Array, Array]:
        """Each unit's probability of each type, and its log-likelihood."""
        seen = self.problem.counts > 0
        fits = np.column_stack([self.by_unit(np.where(seen, logs, 0.0)) for logs in log_policies])
        return logit(fits + log_expit(np.array([-log_odds, log_odds])))

    def leanings(self, policy: Array, slopes: Array) -> tuple[Array, Array]:
        """Each unit's score and information for the varying parameter, in a fit without types."""
        scores = centre(policy, slopes)[:, :, self.varies]
        information = (policy * scores**2).sum(axis=1, keepdims=True) * np.ones(policy.shape)
        return self.by_unit(scores), self.by_unit(information)

    def report(self, z: Array, covariance: Array | None, effect: Array, failure: str) -> Estimate:
        """Order the types by the varying parameter, whose plain name then stands for its mean."""
        k, size, names = self.varies, len(z) - 2, self.problem.model.names
        low, high, sign = (k, size, 1.0) if z[k] <= z[size] else (size, k, -1.0)
        share, unit = expit(sign * z[-1]), np.eye(len(z))
        values = np.array([*z[:size], z[low], z[high], share])
        slopes = np.array(
            [*unit[:size], unit[low], unit[high], sign * share * (1 - share) * unit[-1]]
        )
        values[k] = z[low] + share * (z[high] - z[low])
        slopes[k] = (1 - share) * unit[low] + share * unit[high] + (z[high] - z[low]) * slopes[-1]
        names = (*names, f"{names[k]}_low", f"{names[k]}_high", "share_high")
        if covariance is None:
            return Estimate.of(names, values, failure=failure, notes=self.problem.notes)
        return report(self.problem, values, slopes @ covariance @ slopes.T, slopes @ effect, names)

    def degenerate(self, z: Array) -> str:
        """Why z is no mixture, if it is none."""
        values, units = z[[self.varies, -2]], self.histories.shape[0]
        merged = abs(values[0] - values[1]) < 1e-3 * np.abs(values).max()
        if merged or units * expit(-abs(z[-1])) < 0.5:
            return "the data show one type only: the two coincide, or one has no members"
        return ""
