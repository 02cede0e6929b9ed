"""The methods of `markov`, with this chapter's reader and the papers' defaults."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.dgp.markov.binary import as_policy
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.games.shared.defaults import SequentialGameEstimator, TwoStepGameEstimator
from iolab.estimators.games.shared.problem import GameEstimator, read_game
from iolab.estimators.markov import als, bbl, epl, npl, pml, pob
from iolab.estimators.markov.shared.first_stage import FirstStage, PolicyEstimate, Unvisited


@dataclass(frozen=True)
class PseudoLikelihood(TwoStepGameEstimator, pml.PseudoLikelihood):
    """Two-step pseudo maximum likelihood (Aguirregabiria and Mira 2007)."""


@dataclass(frozen=True)
class TrueBeliefs:
    """The benchmark that is handed the equilibrium's probabilities."""

    infeasible: ClassVar[bool] = True

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if "probabilities" not in sample.latent:
            raise DataError("these markets do not all play one equilibrium that the DGP reveals")
        known = PolicyEstimate(as_policy(sample.latent["probabilities"]), np.zeros_like)
        return pml.pseudo_likelihood(read_game(sample), known)


@dataclass(frozen=True)
class AsymptoticLeastSquares(GameEstimator, als.AsymptoticLeastSquares):
    """Efficient distance between beliefs and best responses (Pesendorfer and Schmidt-Dengler)."""

    first_stage: Literal["frequency"] = field(default="frequency", kw_only=True)
    unvisited: Unvisited = option("pooled")
    ridge: float = option(0.0)


@dataclass(frozen=True)
class EntryExitMoments(TwoStepGameEstimator, pob.EntryExitMoments):
    """Matches rates of entry and exit (Pakes, Ostrovsky and Berry 2007)."""


@dataclass(frozen=True)
class ForwardSimulation(TwoStepGameEstimator, bbl.ForwardSimulation):
    """Least violation of simulated inequalities (Bajari, Benkard and Levin 2007)."""

    first_stage: FirstStage = option("adaptive")


@dataclass(frozen=True)
class NestedPseudoLikelihood(SequentialGameEstimator, npl.NestedPseudoLikelihood):
    """Pseudo-likelihood and best response in turn (Aguirregabiria and Mira 2007)."""

    damp_cycles: bool = option(True)


@dataclass(frozen=True)
class EfficientPseudoLikelihood(SequentialGameEstimator, epl.EfficientPseudoLikelihood):
    """Pseudo-likelihood with Newton steps on the equilibrium (Dearing and Blevins 2025)."""
