"""Arcidiacono and Miller's (2011) EM algorithm with conditional choice probabilities.

The types may be any number, and fixed or Markov. Each iteration computes

    q        each unit's posterior over its types, from the likelihood at the last estimates
    types    their first shares and their moves, from q
    p        each type's choice probabilities
    theta    a logit or probit given p, with the data weighted by q

The paper has two updates of p. From the `data`, p is a logit sieve for each type, and a renewal or
terminal action gives the choice values (see `finite_dependence`), so the model is never solved.
From the `model`, p is the last best response, as in NPL, which suits any model or game.

The limit solves all these first-order conditions at once, and the standard errors are their
sandwich over units. The iteration is slow, so near its limit it is extrapolated (Anderson 1965).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged, Unsupported
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.choices import centre
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.equilibrium import newton_equilibrium
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import MarkovGame, at
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.roots import Anderson
from iolab.dgp.options import option
from iolab.estimators.base import Estimate, Status
from iolab.estimators.core.variance import sandwich
from iolab.estimators.markov.finite_dependence import (
    NO_RENEWAL,
    extrapolates,
    one_period_values,
    resetting_cells,
)
from iolab.estimators.markov.shared.estimator import MarkovEstimator
from iolab.estimators.markov.shared.first_stage import LOGIT, shrunk, sieve, sieve_design
from iolab.estimators.markov.shared.likelihood import maximize_choices
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.types import Posterior, Types

STARTING_TILTS = (0.0, -3.0, 3.0)
"""The later ones are tried if the earlier fail."""
EXTRAPOLATED = (
    "Choices often lead to states where a type's renewal or terminal action is too rare to be "
    "seen. These estimates rest on the sieve's extrapolation, and can be far off with small "
    "standard errors. update=model hardly depends on it."
)


class Steps(ABC):
    """The algorithm's unknowns are z (see `types`) and p, in the form that a subclass gives it."""

    def __init__(self, problem: Problem, types: Types) -> None:
        self.problem, self.types, self.size = problem, types, len(types.fixed.names)
        self._last = np.eye(types.count), types.fixed

    @abstractmethod
    def start(self, pooled: Array) -> Array:
        """p where every type follows the pooled policy."""

    @abstractmethod
    def terms(self, game: MarkovGame, p: Array) -> Array:
        """The choice values that p implies."""

    @abstractmethod
    def update(
        self, game: MarkovGame, counts: Array, theta: Array | None, p: Array
    ) -> tuple[Array, Array]:
        """The next theta and p."""

    @abstractmethod
    def variance(self, z: Array, p: Array) -> tuple[Array, Array]:
        """z's covariance, and its derivative in the estimated moves."""

    def doubts(self, z: Array, p: Array) -> tuple[str, ...]:
        """Reasons to distrust this limit. It raises if the limit says nothing of some type."""
        return ()

    def game(self, z: Array) -> MarkovGame:
        if self.types.changing and not np.array_equal(
            chain := self.types.split(z)[2], self._last[0]
        ):
            self._last = chain, self.types.model_at(chain)[0]
        return self._last[1]

    def best_theta(
        self, game: MarkovGame, terms: Array, counts: Array, start: Array | None
    ) -> Array:
        normal = game.shock_name == "normal"
        theta, failure = maximize_choices(terms, counts, game.barred, normal, start, game.names)
        if failure:
            raise NotConverged(f"an M step failed: {failure}")
        return theta

    def expect(self, z: Array, terms: Array, shift: Array | float = 0.0) -> tuple[Posterior, Array]:
        """The posterior, and the policy behind it."""
        game, (theta, shares, chain) = self.types.fixed, self.types.split(z)
        logs = game.law.log_probabilities(at(terms, theta) + shift + game.barred)
        return self.types.posterior(self.types.fits(logs), shares, chain), np.exp(logs)

    def maximize(self, posterior: Posterior, theta: Array | None, p: Array) -> tuple[Array, Array]:
        rest = self.types.best_rest(posterior)
        game = self.game(np.r_[np.zeros(self.size), rest])
        theta, p = self.update(game, self.types.counts(posterior), theta, p)
        return np.r_[theta, rest], p

    def moments(
        self, z: Array, terms: Array, shift: Array | float = 0.0, more: Array | None = None
    ) -> tuple[Posterior, Array, Array]:
        """The first-order conditions where choice values are moved by `shift`: the posterior, the
        scores of a choice (with `more` after theta's), and each unit's scores for the rest of z."""
        types, (posterior, policy) = self.types, self.expect(z, terms, shift)
        scores = types.fixed.law.scores(policy, terms[:, :, :-1])
        scores = scores if more is None else np.dstack([scores, more])
        return posterior, scores, types.own_scores(posterior, *types.split(z)[1:])

    def total(self, posterior: Posterior, scores: Array, own: Array) -> Array:
        """Their sum, in the order of the unknowns."""
        summed = np.tensordot(self.types.counts(posterior), scores)
        return np.r_[summed[: self.size], own.sum(axis=0), summed[self.size :]]

    def by_unit(self, posterior: Posterior, scores: Array, own: Array) -> Array:
        summed = self.types.by_unit(posterior, scores)
        return np.hstack([summed[:, : self.size], own, summed[:, self.size :]])


class FromData(Steps):
    """p is the coefficients of each type's sieve."""

    def __init__(self, problem: Problem, types: Types, degree: int | None) -> None:
        super().__init__(problem, types)
        assert isinstance(types.fixed, Model)
        self.cells, self.design = resetting_cells(types.fixed), sieve_design(problem, degree)
        self.sieve_terms = np.dstack([self.design, np.zeros(problem.counts.shape)])
        seen = problem.visits > 0
        self.imaginary = problem.pooled_shares * seen[:, None] / seen.sum()

    def start(self, pooled: Array) -> Array:
        return np.zeros(self.types.count * self.design.shape[2])

    def policy(self, p: Array) -> Array:
        values = np.empty(self.types.fixed.available.shape)
        values[self.types.layers] = np.moveaxis(
            self.design @ p.reshape(self.types.count, -1).T, 2, 0
        )
        return np.maximum(LOGIT.probabilities(values + self.types.fixed.barred), 1e-300)

    def _values(self, game: MarkovGame, p: Array) -> tuple[Array, Array]:
        assert isinstance(game, Model) and self.cells
        return one_period_values(game, self.cells, self.policy(p))

    def terms(self, game: MarkovGame, p: Array) -> Array:
        return self._values(game, p)[0]

    def update(
        self, game: MarkovGame, counts: Array, theta: Array | None, p: Array
    ) -> tuple[Array, Array]:
        sieves, barred = [], self.problem.model.barred
        for layer, start in zip(self.types.layers, p.reshape(self.types.count, -1), strict=True):
            found = maximize_choices(
                self.sieve_terms, counts[layer] + self.imaginary, barred, start=start
            )
            if found[1]:
                raise NotConverged(f"an M step failed: {found[1]}")
            sieves.append(found[0])
        terms = self.terms(game, p := np.concatenate(sieves))
        return self.best_theta(game, terms, counts, theta), p

    def doubts(self, z: Array, p: Array) -> tuple[str, ...]:
        game, layers = self.game(z), self.types.layers
        assert isinstance(game, Model) and self.cells
        counts = self.types.counts(self.expect(z, self.terms(game, p))[0])
        if counts[self.cells][layers].sum(axis=1).min() < 0.5:
            raise NotConverged("one type never takes the renewal or terminal action")
        expected = self.policy(p)[self.cells]  # if all of a type's choices were in one state
        expected[layers] *= counts[layers].sum(axis=(1, 2))[:, None]
        return (EXTRAPOLATED,) * extrapolates(game, counts, expected < 1)

    def variance(self, z: Array, p: Array) -> tuple[Array, Array]:
        types, size, width = self.types, len(z), self.design.shape[2]

        def sieve_scores(p: Array) -> Array:
            policy, scores = self.policy(p), np.zeros((*types.fixed.available.shape, len(p)))
            for h, layer in enumerate(types.layers):
                scores[layer, :, h * width : (h + 1) * width] = centre(policy[layer], self.design)
            return scores

        def total(x: Array, shift: Array | float = 0.0) -> Array:
            terms, scores = self.terms(self.game(x[:size]), x[size:]), sieve_scores(x[size:])
            imaginary = np.einsum("sj,hsjk->k", self.imaginary, scores[types.layers])
            return (
                self.total(*self.moments(x[:size], terms, shift, scores)) + np.r_[0 * z, imaginary]
            )

        x, (game, first_step) = np.r_[z, p], types.model_at(types.split(z)[2])
        slope, effect = jacobian(total, x), np.zeros((len(x), 0))
        if first_step and first_step.estimates.size:
            tomorrow = at(self._values(game, p)[1], z[: self.size])
            shifts = game.discount * first_step.shifts(game.play(self.policy(p)), tomorrow)
            moved = jacobian(lambda phi: total(x, shifts @ phi), 0 * first_step.estimates)
            effect = -np.linalg.solve(slope, moved)
        units = self.by_unit(*self.moments(z, self.terms(game, p), more=sieve_scores(p)))
        return sandwich(slope, units - units.mean(axis=0))[:size, :size], effect[:size]


class FromModel(Steps):
    """p is choice values, with the first action's at zero."""

    def start(self, pooled: Array) -> Array:
        values = np.empty(self.types.fixed.available.shape)
        values[self.types.layers] = self.problem.model.values_behind(pooled)
        return (values - values[:, :1]).ravel()

    def policy(self, p: Array) -> Array:
        return self.types.fixed.choose(p.reshape(self.types.fixed.available.shape))

    def terms(self, game: MarkovGame, p: Array) -> Array:
        return game.play(self.policy(p)).terms

    def update(
        self, game: MarkovGame, counts: Array, theta: Array | None, p: Array
    ) -> tuple[Array, Array]:
        terms = self.terms(game, p)
        values = at(terms, theta := self.best_theta(game, terms, counts, theta))
        return theta, (values - values[:, :1]).ravel()

    def variance(self, z: Array, p: Array) -> tuple[Array, Array]:
        """The beliefs are kept in equilibrium as z moves."""

        def total(near: Array) -> Array:
            play = newton_equilibrium(self.game(near), near[: self.size], self.policy(p))
            return self.total(*self.moments(near, play.terms))

        (game, first_step), theta = self.types.model_at(self.types.split(z)[2]), z[: self.size]
        play, slope = newton_equilibrium(game, theta, self.policy(p)), jacobian(total, z, 1e-4)
        effect = np.zeros((len(z), 0))
        if first_step and first_step.estimates.size:
            flows = game.discount * first_step.shifts(play, play.worth_at(theta))
            shifts = Linearisation(play, theta).solve(play.accumulate(flows))
            moved = jacobian(
                lambda phi: self.total(*self.moments(z, play.terms, shifts @ phi)),
                0 * first_step.estimates,
            )
            effect = -np.linalg.solve(slope, moved)
        return sandwich(slope, self.by_unit(*self.moments(z, play.terms))), effect


@dataclass(frozen=True, kw_only=True)
class EMCCP(MarkovEstimator):
    """Unobserved types by EM, without solving the model (Arcidiacono and Miller 2011)."""

    degree: int | None = option(
        None, "degree of each type's sieve; null grows with the sample", (0, 12)
    )
    tolerance: float = option(1e-6, "largest move of a unit's posterior at convergence", (1e-12, 1))
    max_iterations: int = option(2000, "most EM iterations", (1, inf))
    update: Literal["data", "model"] | None = option(
        None, "where choice probabilities come from; null is the data if an action renews"
    )

    takes_hidden: ClassVar[bool] = True

    def objection(self, model: DynamicModel) -> str:
        return "" if model.hidden and self.types != "ignored" else "the model has no hidden state"

    def iterate(self, steps: Steps, posterior: Posterior, p: Array) -> tuple[Array, Array]:
        z, p = steps.maximize(posterior, None, p)
        extrapolate, size = Anderson(), len(z)
        for _ in range(self.max_iterations):
            before, (posterior, policy) = posterior, steps.expect(z, steps.terms(steps.game(z), p))
            if failure := steps.types.degenerate(posterior, policy):
                raise NotConverged(failure)
            old, new = np.r_[z, p], np.concatenate(steps.maximize(posterior, z[: steps.size], p))
            moved = np.abs(posterior.types - before.types).max()
            if moved <= self.tolerance and np.allclose(new, old, rtol=1e-4, atol=1e-4):
                return new[:size], new[size:]
            z, p = np.split(extrapolate(old, new), [size])
        raise NotConverged(f"no convergence in {self.max_iterations} iterations")

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        types: Types | None = problem.hidden
        if types is None:
            raise Unsupported("the model has no hidden state")
        renews = isinstance(types.fixed, Model) and resetting_cells(types.fixed) is not None
        if self.update == "data" and not renews:
            raise Unsupported(NO_RENEWAL)
        from_data = renews and self.update != "model"
        steps = FromData(problem, types, self.degree) if from_data else FromModel(problem, types)
        pooled = sieve(problem, self.degree)
        policy, failures = (pooled if from_data else shrunk(problem, pooled)).probabilities, []
        for tilt in STARTING_TILTS:
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    z, p = self.iterate(
                        steps, types.leaning(problem, policy, 1.0, tilt), steps.start(policy)
                    )
                doubts = Estimate(warnings=steps.doubts(z, p))
            except (NotConverged, DataError) as failure:
                failures.append(str(failure))
            else:
                return types.report(problem, z, *steps.variance(z, p)).plus(doubts)
        return Estimate(status=Status.NOT_CONVERGED, message=failures[0], notes=problem.notes)
