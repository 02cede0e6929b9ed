"""The chapter's estimators read a sample through `model`: one of `READERS`, or a user's own."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from iolab.dgp.options import option
from iolab.estimators.dynamics.shared.readers import bus, entry_exit, finite_horizon
from iolab.estimators.markov.shared.estimator import MarkovEstimator, Reader
from iolab.estimators.markov.shared.first_stage import FirstStage, InvertingEstimator

READERS: dict[str, Reader] = {
    "bus": bus.read,
    "entry_exit": entry_exit.read,
    "finite_horizon": finite_horizon.read,
}


@dataclass(frozen=True)
class DynamicEstimator(MarkovEstimator):
    model: str = option("bus", "bus, entry_exit, finite_horizon, or the dotted path of your reader")
    types: Literal["declared"] = field(default="declared", init=False)

    readers: ClassVar[dict[str, Reader]] = READERS


@dataclass(frozen=True)
class TwoStepAgentEstimator(DynamicEstimator, InvertingEstimator):
    first_stage: FirstStage = option("sieve")
    degree: int | None = option(None)
    bandwidth: float | None = option(None)
