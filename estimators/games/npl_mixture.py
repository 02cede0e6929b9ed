"""NPL with persistent market types (Aguirregabiria and Mira 2007, section 3.5).

Each type has beliefs P_l of its own. A step maximises the pseudo-likelihood of `mixture` given
them, and replaces each by its best response. Each type plays one equilibrium, and each market
starts from that equilibrium's steady state. Types are numbered from the least profitable, to
which the fixed costs refer. The variance is the sandwich of the pseudo-score, differentiated with
the beliefs kept in equilibrium.

With one type the mixture is not identified. `pretest` fits it only where a test finds types.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform, require
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.markov.binary import BinaryGame, BinaryPlay, activity_profiles
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import at
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import require_rank, sandwich
from iolab.estimators.games.entry_games import NestedPseudoLikelihood
from iolab.estimators.games.shared.markets import GameMarkets, read_markets
from iolab.estimators.games.shared.mixture import Mixture
from iolab.estimators.games.shared.problem import binary_game, read_game
from iolab.estimators.markov.shared.first_stage import linear_logit
from iolab.estimators.markov.shared.heterogeneity import as_one_type, heterogeneity_p_value
from iolab.estimators.markov.shared.inference import FLAT
from iolab.estimators.markov.shared.iteration import Step, discrepancy
from iolab.estimators.markov.shared.moves import STEP, EstimatedMoves
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Damper, Peak


@dataclass(frozen=True)
class FixedPoint:
    parameters: Array
    beliefs: list[BinaryPlay]
    log_likelihood: float
    iterations: int


def grouped_start(
    problem: Problem, markets: GameMarkets, mixture: Mixture, shares: Array
) -> tuple[Array, Array]:
    """Parameters and beliefs from grouping the spells by their number of firms, given size."""
    firms = activity_profiles(len(markets.firms)).sum(axis=1)
    count = firms[markets.profile] + firms[markets.state % markets.profiles]
    size = markets.state // markets.profiles
    excess = count - (np.bincount(size, count) / np.maximum(np.bincount(size), 1))[size]
    score = np.bincount(mixture.spell, excess) / np.bincount(mixture.spell)
    rank = (np.argsort(np.argsort(score, kind="stable")) + 0.5) / len(score)
    group = np.searchsorted(np.cumsum(shares), rank)[mixture.spell]

    beliefs, thetas = [], []
    for kind in range(mixture.types):
        # A little of the whole sample keeps a group in which a firm never enters estimable.
        part = problem.with_counts(markets.counts(group == kind) + 0.02 * problem.counts)
        beliefs.append(linear_logit(part).probabilities)
        if (step := Step.of(part, problem.model.play(beliefs[-1]))).failure:
            raise NotConverged(step.failure)
        thetas.append(step.theta)
    maps = np.vstack([*mixture.payoff_maps, mixture.share_map])
    wanted = np.concatenate([*thetas, np.log(shares / shares[0])])
    return np.linalg.lstsq(maps, wanted)[0], np.array(beliefs)


def types_p_value(markets: GameMarkets, pooled: Peak) -> float:
    """The score test that all markets have the same fixed costs, at a fit without types."""
    assert pooled.beliefs
    play, firms = pooled.beliefs, len(markets.firms)
    total = Linearisation(play, pooled.theta).solve(pooled.slopes)
    weights = (play.game.law.scale(pooled.policy) * total)[:, 1].reshape(markets.states, firms, -1)
    fitted = pooled.policy[:, 1].reshape(-1, firms)
    variance, surprises = (
        fitted * (1 - fitted),
        activity_profiles(firms)[markets.profile] - fitted[markets.state],
    )
    scores = np.einsum("ri,rik->kr", surprises, weights[markets.state])
    scores = np.column_stack([np.bincount(markets.market, each) for each in scores])
    information = (weights[:, :, :firms].sum(axis=2) ** 2 * variance).sum(axis=1)
    by_market = np.bincount(markets.market, information[markets.state])
    return heterogeneity_p_value(scores[:, :firms].sum(axis=1), by_market, scores)


def mixture_covariance(problem: Problem, mixture: Mixture, found: FixedPoint) -> Array:
    game, centre = binary_game(problem), found.parameters
    linears = [
        Linearisation(play, payoffs @ centre)
        for play, payoffs in zip(found.beliefs, mixture.payoff_maps, strict=True)
    ]

    def total_score(parameters: Array, game: BinaryGame = game) -> Array:
        """With beliefs moved by one Newton step, which keeps them in equilibrium to first order."""
        beliefs = []
        for linear, payoffs in zip(linears, mixture.payoff_maps, strict=True):
            held = linear.play
            moved = held if game is held.game else game.play(held.policy)
            effect = at(moved.terms, payoffs @ parameters) - at(held.terms, payoffs @ centre)
            shift = linear.solve(effect[:, :, None])[:, :, 0]
            beliefs.append(game.play(game.choose(game.values_behind(held.policy) + shift)))
        return mixture.evaluate(parameters, beliefs)[1].sum(axis=0)

    slope, scores = jacobian(total_score, centre), mixture.evaluate(centre, found.beliefs)[1]
    covariance = sandwich(slope, scores, mixture.market)
    if isinstance(moves := problem.first_step, EstimatedMoves) and moves.free:
        chains = (moves.tilted(k)["size"].matrix(mixture.sizes) for k in range(len(moves.free)))
        moved = np.array([total_score(centre, replace(game, size_transition=c)) for c in chains])
        effect = np.linalg.solve(slope, (moved - total_score(centre)).T / STEP)
        covariance += effect @ moves.covariance @ effect.T
    return covariance


@dataclass(frozen=True)
class MixtureNPL:
    """NPL with unobserved market types (Aguirregabiria and Mira 2007)."""

    types: int | None = option(None, "number of market types; null takes known.types", (2, 10))
    starts: int = option(
        1, "starts: equal groups of markets, then groups of random sizes", (1, inf)
    )
    tolerance: float = option(1e-5, "largest relative move of a belief at a fixed point", (1e-9, 1))
    max_iterations: int = option(500, "most steps from each start", (1, inf))
    pretest: float | None = option(
        None, "fit one type unless a score test rejects it at this level; null never does", (0, 1)
    )

    def __post_init__(self) -> None:
        check_options(self)

    def iterate(
        self, game: BinaryGame, mixture: Mixture, start: Array, believed: Array
    ) -> FixedPoint:
        parameters, damp = start, Damper()
        for iteration in range(1, self.max_iterations + 1):
            beliefs = [game.play(policy) for policy in believed]

            def objective(
                point: Array, beliefs: list[BinaryPlay] = beliefs
            ) -> tuple[float, Array, Array]:
                value, scores, information, _ = mixture.evaluate(point, beliefs)
                return -value, -scores.sum(axis=0), information

            found = newton(objective, parameters)
            if found.failure:
                raise NotConverged(f"the pseudo-likelihood was not maximised: {found.failure}")
            parameters, thetas = found.x, mixture.payoff_maps @ found.x
            fitted = np.array([p.best_response(t) for p, t in zip(beliefs, thetas, strict=True)])
            if discrepancy(fitted, believed) < self.tolerance:
                return FixedPoint(parameters, beliefs, -found.value, iteration)
            believed = damp(believed, fitted)
        raise NotConverged(f"no fixed point in {self.max_iterations} iterations")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = read_markets(sample)
        problem = read_game(sample, markets)
        stated = self.types or sample.known.get("types")
        count = 2 if stated is None else conform("known.types", stated, int)
        require(2 <= count <= 10, f"known.types must be in [2, 10], not {count}")
        notes = problem.notes + (() if stated else ("assumed two market types (known.types)",))
        game, others = binary_game(problem), range(2, count + 1)
        if not game.names[0].startswith("fixed_cost_"):
            raise DataError("market types shift the fixed costs, so they need known.payoffs=entry")
        if self.pretest is not None:
            pooled, estimate = NestedPseudoLikelihood().solve(problem, rng)
            if pooled.failure:
                return estimate
            if (p_value := types_p_value(markets, pooled)) >= self.pretest:
                return as_one_type(estimate, p_value)
        mixture = Mixture(markets, len(game.names), count)
        extra = [f"type_{what}_{number}" for what in ("effect", "share") for number in others]
        names = [*game.names, *extra]
        splits = rng.dirichlet(np.full(count, 3.0), self.starts)
        splits[0] = 1 / count
        uneven = 4.0 ** np.arange(count) / np.sum(4.0 ** np.arange(count))

        def search(shares: Array) -> FixedPoint:
            end = self.iterate(game, mixture, *grouped_start(problem, markets, mixture, shares))
            posterior = mixture.evaluate(end.parameters, end.beliefs)[3]
            gaps = np.diff(np.sort((mixture.payoff_maps @ end.parameters)[:, 0]))
            if gaps.min() < 1e-3 or posterior.sum(axis=1).min() < 0.5:
                raise NotConverged(f"the data show fewer than {count} distinct types")
            if mixture.is_flat(end.parameters, end.beliefs, posterior, names):
                raise NotConverged(FLAT)
            return end

        ends: list[FixedPoint] = []
        errors = []
        for number, shares in enumerate((*splits, uneven, uneven[::-1])):
            try:
                ends += [search(shares)] if number < len(splits) or not ends else []
            except (NotConverged, DataError) as error:
                errors.append(error)
        if not ends:
            raise errors[0]
        found = max(ends, key=lambda point: point.log_likelihood)
        order = np.argsort(-(mixture.payoff_maps @ found.parameters)[:, 0])

        def reported(parameters: Array) -> Array:
            thetas, shares = mixture.payoff_maps[order] @ parameters, mixture.shares(parameters)
            return np.r_[thetas[0], thetas[0, 0] - thetas[1:, 0], shares[order[1:]]]

        _, _, information, posterior = mixture.evaluate(found.parameters, found.beliefs)
        require_rank(information, names, "is not identified: the objective is flat in it")
        covariance = mixture_covariance(problem, mixture, found)

        def types() -> pd.DataFrame:
            table = {f"type_{rank + 1}": posterior[kind] for rank, kind in enumerate(order)}
            first = ~markets.follows
            labels = markets.labels[mixture.market]
            return pd.DataFrame({"market": labels, "from_period": markets.period[first], **table})

        return Estimate.of(
            names,
            *delta_method(reported, found.parameters, covariance),
            notes=notes,
            statistics={"log_likelihood": found.log_likelihood, "iterations": found.iterations},
            details={"market_types": types},
        )
