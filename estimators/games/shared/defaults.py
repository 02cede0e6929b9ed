"""The options that the chapter's estimators share, with the papers' first stages as defaults."""

from dataclasses import dataclass, field

from iolab.dgp.options import option
from iolab.estimators.games.shared.problem import GameEstimator
from iolab.estimators.markov.shared.first_stage import FirstStage, TwoStepEstimator, Unvisited
from iolab.estimators.markov.shared.iteration import Sequential


@dataclass(frozen=True)
class TwoStepGameEstimator(GameEstimator, TwoStepEstimator):
    first_stage: FirstStage = option("frequency")
    unvisited: Unvisited = option("pooled")


@dataclass(frozen=True)
class SequentialGameEstimator(GameEstimator, Sequential):
    steps: int | None = option(None)
    starts: int = option(1)
    first_stage: FirstStage = option("logit")
    unvisited: Unvisited = field(default="pooled", init=False)
    tolerance: float = option(1e-5)
    max_iterations: int = option(500)
