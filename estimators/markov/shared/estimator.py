"""What every dynamic estimator is: a reader of samples, and a method for the `Problem` read.

A payoff that is not linear in theta is fitted as its tangent, again at each new estimate (Gauss and
Newton). Every method's first-order conditions and variance use only the payoff and its slope, so
the limit is that method's estimate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import InputError, NotConverged, Unsupported, unknown
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.layout import DeclaredLayout
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.reader import TypesAs, read_declared
from iolab.estimators.markov.shared.search import Damper

Reader = Callable[[Sample], Problem]
MOST_TANGENTS = 100


@dataclass(frozen=True, kw_only=True)
class MarkovEstimator(ABC):
    """`fit` reads a sample; `estimate` takes a `Problem` directly."""

    model: str | None = option(
        None, "the dotted path of a reader of your own; null takes the declared model"
    )
    types: TypesAs = option("declared", "whether a hidden state is as declared, fixed or ignored")

    readers: ClassVar[dict[str, Reader]] = {}
    """Those that `model` may give by name."""

    not_for_games: ClassVar[str] = ""
    """Why it takes one player only, if it does."""

    takes_hidden: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_options(self)
        if self.model is not None:
            self._reader(self.model)

    def _reader(self, name: str) -> Reader:
        if name in self.readers:
            return self.readers[name]
        if "." not in name.strip("."):
            raise unknown("model", name, self.readers)
        try:
            return resolve_name(name)
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"model '{name}' cannot be imported: {error}") from error

    def objection(self, model: DynamicModel) -> str:
        """Why it does not apply to this model; empty if it does."""
        if self.not_for_games and model.space.players > 1:
            return self.not_for_games
        if model.hidden and self.types != "ignored" and not self.takes_hidden:
            return f"it needs every state observed; its option types=ignored drops '{model.hidden}'"
        return ""

    def unsuited(self, layout: Layout) -> str:
        if isinstance(layout, DeclaredLayout) and self.model is None:
            matters = layout.model.hidden or self.types == "declared"
            require(matters, f"types={self.types} has no meaning here: no state is hidden")
            return self.objection(layout.model)
        return ""

    @property
    def assumed_discount(self) -> float | None:
        """For a method that does not take the discount factor as known."""
        return None

    def read(self, sample: Sample, discount: float | None = None) -> Problem:
        if discount is not None:
            sample = replace(sample, known={**sample.known, "discount": discount})
        if self.model is not None:
            return self._reader(self.model)(sample)
        if reason := self.unsuited(sample.layout):
            raise Unsupported(reason)
        return read_declared(sample, self.types)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        problem = self.read(sample, self.assumed_discount)
        fit = (
            self._along_tangents(problem, rng) if problem.tangents else self.estimate(problem, rng)
        )
        if (warnings := problem.warnings) is None:
            return fit
        return replace(fit, checks=(*fit.checks, lambda: Estimate(warnings=tuple(warnings()))))

    def _along_tangents(self, problem: Problem, rng: Generator) -> Estimate:
        """Each fit has the same draws."""
        assert problem.tangents
        tangents, damp = problem.tangents, Damper()
        theta, names = tangents.start, problem.model.names
        for _ in range(MOST_TANGENTS):
            here = replace(problem, model=tangents.game_at(theta))
            fit = self.estimate(replace(here, targets=None), deepcopy(rng))
            if fit.status:
                return fit
            found = np.array([fit.values[name] for name in names])
            if (np.abs(found - theta) <= 1e-5 * np.maximum(np.abs(theta), 1e-2)).all():
                return self.estimate(here, rng) if problem.targets else fit
            theta = tangents.trusted(theta, damp(theta, found))
        raise NotConverged(f"the payoff's parameters did not settle in {MOST_TANGENTS} tangents")

    @abstractmethod
    def estimate(self, problem: Problem, rng: Generator) -> Estimate: ...
