"""Two permanent types that differ in one parameter, for any of the chapter's readers.

A unit's type is independent of its first state. The types are ordered by the varying parameter,
whose plain name then stands for its mean. The methods are those of `markov`.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import sparse

from iolab.dgp.base import Array, Sample, named
from iolab.dgp.errors import DataError, unknown
from iolab.dgp.markov.choices import centre
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.dynamics.shared.reading import DynamicEstimator
from iolab.estimators.markov import em
from iolab.estimators.markov.nfxp import NestedLikelihood
from iolab.estimators.markov.shared.heterogeneity import as_one_type, heterogeneity_p_value
from iolab.estimators.markov.shared.mixture import fit_mixture
from iolab.estimators.markov.shared.problem import EstimatedTransitions, Problem
from iolab.estimators.markov.shared.types import Types


def two_types(problem: Problem, varies: int) -> Types:
    """The model twice over. The second copy has a parameter of its own, the last, for `varies`."""
    model, names, states = problem.agent, problem.model.names, len(problem.counts)
    if problem.units is None or problem.weights is not None:
        raise DataError("unobserved types need each row's unit, and rows without weights")
    units = np.unique(problem.units, return_inverse=True)[1]
    if (count := units.max() + 1) < len(names) + 3:
        raise DataError(f"too few units for unobserved types: {count}")

    def twice(array: Array | float, shape: tuple[int, ...]) -> Array:
        return np.concatenate([np.broadcast_to(array, shape)] * 2)

    features = twice(
        np.dstack([model.features, np.zeros(problem.counts.shape)]),
        (*problem.counts.shape, len(names) + 1),
    )
    features[states:, :, [varies, -1]] = features[states:, :, [-1, varies]]
    to, chances = model.transitions.destinations, model.transitions.probabilities
    both = replace(
        model,
        names=(*names, f"{names[varies]} of the second type"),
        features=features,
        transitions=Transitions(np.concatenate([to, to + states]), twice(chances, to.shape)),
        offset=twice(model.offset, problem.counts.shape),
        horizon=None,
    )
    first_step = problem.first_step
    if isinstance(first_step, EstimatedTransitions):
        first_step = replace(first_step, cells=twice(first_step.cells, to.shape))

    def targets(theta: Array, shares: Array, chain: Array) -> dict[str, float]:
        name, values = names[varies], theta[[varies, -1]]
        low, high = np.argsort(values)
        extremes = {f"{name}_low": values[low], f"{name}_high": values[high]}
        return named(names, theta[:-1]) | {
            name: shares @ values,
            **extremes,
            "share_high": shares[high],
        }

    cells = problem.states * problem.counts.shape[1] + problem.choices
    return Types(
        lambda chain: (both, first_step),
        np.arange(2 * states).reshape(2, -1),
        sparse.csr_array((np.ones(len(cells)), (units, cells)), (count, problem.counts.size)),
        opening=np.arange(count + 1),
        design=np.ones((1, 1)),
        first=np.zeros(count, dtype=int),
        changing=False,
        targets=targets,
    )


@dataclass(frozen=True)
class TwoTypeEstimator(DynamicEstimator):
    """Where neither `varies` nor a known fact names it, the model's first parameter varies."""

    varies: str | None = option(
        None, "parameter in which the types differ; null takes known.varies"
    )

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        told = replace(self, varies=self.varies or sample.known.get("varies"))
        return told.estimate(self.read(sample), rng)

    def varying(self, problem: Problem) -> int:
        names = problem.model.names
        if self.varies is not None and self.varies not in names:
            raise unknown("varies", self.varies, names)
        return names.index(self.varies) if self.varies else 0


@dataclass(frozen=True)
class MixtureNFXP(TwoTypeEstimator):
    """Maximum likelihood with two unobserved types (Keane and Wolpin 1997)."""

    # With one type the mixture is not identified.
    pretest: float | None = option(
        None, "fit one type unless a score test rejects it at this level; null fits two", (0, 1)
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        types = two_types(problem, varies := self.varying(problem))
        pooled = NestedLikelihood(problem.agent, problem.counts).peak(problem)
        if self.pretest is not None:
            policy, slopes = pooled.policy, centre(pooled.policy, pooled.slopes)
            scores = types.histories @ slopes.reshape(policy.size, -1)
            curvature = (policy * slopes[:, :, varies] ** 2).sum(axis=1).repeat(policy.shape[1])
            p_value = heterogeneity_p_value(scores[:, varies], types.histories @ curvature, scores)
            if p_value >= self.pretest:
                return as_one_type(pooled.report(problem), p_value)
        return fit_mixture(problem, types, pooled)


@dataclass(frozen=True)
class EMCCP(em.EMCCP, TwoTypeEstimator):
    """Two unobserved types by EM, without solving the model (Arcidiacono and Miller 2011)."""

    model: str = option("bus")
    types: Literal["declared"] = field(default="declared", init=False)
    degree: int | None = option(None)
    tolerance: float = option(1e-6)
    max_iterations: int = option(2000)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        types = two_types(problem, self.varying(problem))
        return super().estimate(replace(problem, hidden=types), rng)
