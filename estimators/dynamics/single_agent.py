"""The methods of `markov`, with this chapter's readers and defaults."""

from dataclasses import dataclass, field

from iolab.dgp.options import option
from iolab.estimators.dynamics.shared.reading import DynamicEstimator, TwoStepAgentEstimator
from iolab.estimators.markov import ccp_md, finite_dependence, hmss, mpec, myopic, nfxp, npl, pml


@dataclass(frozen=True)
class Myopic(DynamicEstimator, myopic.Myopic):
    """A static logit, as if the agent ignored the future."""


@dataclass(frozen=True)
class NFXP(DynamicEstimator, nfxp.NFXP):
    """Maximum likelihood, solving the model at each trial value (Rust 1987)."""


@dataclass(frozen=True)
class MPEC(DynamicEstimator, mpec.MPEC):
    """Maximum likelihood with the Bellman equation as constraints (Su and Judd 2012)."""


@dataclass(frozen=True)
class PseudoLikelihood(TwoStepAgentEstimator, pml.PseudoLikelihood):
    """One pseudo-likelihood step from the first stage (Aguirregabiria and Mira 2002)."""


@dataclass(frozen=True)
class NestedPseudoLikelihood(TwoStepAgentEstimator, npl.NestedPseudoLikelihood):
    """Pseudo-likelihood steps iterated to the MLE (Aguirregabiria and Mira 2002)."""

    starts: int = field(default=1, init=False)
    tolerance: float = option(1e-9)
    max_iterations: int = option(500)


@dataclass(frozen=True)
class MinimumDistance(TwoStepAgentEstimator, ccp_md.MinimumDistance):
    """Efficiently weighted least squares on the log odds (Hotz and Miller 1993)."""


@dataclass(frozen=True)
class FiniteDependence(TwoStepAgentEstimator, finite_dependence.FiniteDependence):
    """A logit corrected by next period's probability of a renewal or terminal action."""


@dataclass(frozen=True)
class ForwardSimulation(TwoStepAgentEstimator, hmss.ForwardSimulation):
    """Choice values by simulating paths (Hotz, Miller, Sanders and Smith 1994)."""

    draws: float | None = option(5.0)
