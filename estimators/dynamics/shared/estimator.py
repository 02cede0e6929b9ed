"""What every dynamic estimator is: a reader of samples, and a method for the `Problem` read.

The `model` option names one of `READERS`, or gives the dotted path of a user's own.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import InputError, unknown
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.dynamics.shared.problem import Problem
from iolab.estimators.dynamics.shared.readers import bus, entry_exit, finite_horizon

READERS = {"bus": bus.read, "entry_exit": entry_exit.read, "finite_horizon": finite_horizon.read}


def reader(name: str) -> Callable[[Sample], Problem]:
    """The function that the `model` option names."""
    if name in READERS:
        return READERS[name]
    module, _, function = name.rpartition(".")
    if not module.strip("."):
        raise unknown("model", name, READERS)
    try:
        return getattr(import_module(module), function)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"model '{name}' cannot be imported: {error}") from error


@dataclass(frozen=True)
class DynamicEstimator(ABC):
    """`fit` reads a sample through `model`; `estimate` takes a `Problem` directly."""

    model: str = option("bus", "bus, entry_exit, finite_horizon, or the dotted path of your reader")

    def __post_init__(self) -> None:
        check_options(self)
        reader(self.model)

    def read(self, sample: Sample, discount: float | None = None) -> Problem:
        """A method that does not take the discount factor as known gives its own."""
        if discount is not None:
            sample = replace(sample, known={**sample.known, "discount": discount})
        return reader(self.model)(sample)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.estimate(self.read(sample), rng)

    @abstractmethod
    def estimate(self, problem: Problem, rng: Generator) -> Estimate: ...
