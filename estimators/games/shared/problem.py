"""What every estimator of a game starts from: the model, and counts of actions by state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import DataError, NotConverged, unknown
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import EDGE, Game, Play, at, state_table
from iolab.dgp.games.payoffs import duopoly_game, entry_game, transition_matrix
from iolab.dgp.numerics.shocks import ShockName
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.core.optimize import Optimum, first_success, newton
from iolab.estimators.games.shared.likelihood import negative_log_likelihood
from iolab.estimators.games.shared.markets import GameMarkets, read_markets
from iolab.estimators.games.shared.runaway import runaway


@dataclass(frozen=True, eq=False)
class GameProblem:
    game: Game
    firms: tuple[str, ...]
    sizes: Array
    visits: Array  # (states, 1)
    active: Array  # (states, firms)
    departures: Array | None = None  # (sizes,): the moves behind each row of an estimated T
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, sample: Sample, markets: GameMarkets | None = None) -> "GameProblem":
        markets = markets or read_markets(sample)
        transition, departures, notes = _size_transition(markets, sample.known)
        game = _game(sample, markets, transition)
        visits, active = markets.counts()
        for firm, total in zip(markets.firms, active.sum(axis=0), strict=True):
            if total in (0, visits.sum()):
                how = "never" if total == 0 else "always"
                fault = f"firm {firm} is {how} active, so its profit cannot be estimated"
                raise DataError("; ".join([fault, *markets.notes]))
        notes = markets.notes + notes
        return cls(game, markets.firms, markets.sizes, visits, active, departures, notes)

    def maximize(self, regressors: Array, start: Array | None = None) -> Array:
        """The theta that best explains the actions by the index `regressors`: a logit or probit.

        A search with no `start` also checks that the maximum exists and is unique.
        """
        if start is not None:
            normal = self.game.shock_name == "normal"
            data = (np.ascontiguousarray(regressors), self.visits, self.active, normal)
            found = newton(lambda theta: negative_log_likelihood(theta, *data), start)
            if not found.failure:
                return found.x
        seen = self.visits[:, 0] > 0
        rows = regressors[seen].reshape(-1, regressors.shape[2])
        fit = binary_mle(
            rows[:, :-1],
            self.active[seen].ravel(),
            np.repeat(self.visits[seen], len(self.firms)),
            self.game.shock_name,
            rows[:, -1],
            names=self.game.names,
        )
        if fit.failure:
            raise NotConverged(f"the pseudo-likelihood was not maximised: {fit.failure}")
        return fit.estimates

    def runaway(self, regressors: Array, index: Array) -> str:
        """Why a search that ended at this index found no optimum, if it found none."""
        counts = np.array([self.active, self.visits - self.active]).reshape(2, -1)
        slopes = regressors[:, :, :-1].reshape(index.size, -1)
        return runaway(counts, slopes, index.ravel(), self.game.shocks, self.game.names)

    def minimize(
        self,
        criterion: Callable[[Array], tuple[float, Array, Array]],
        regressors: Array,
        start: Array,
        tolerance: float,
    ) -> Optimum:
        """A distance in the index `regressors`, from `start` and then from nearer to zero."""

        def search(theta: Array) -> Optimum:
            found = newton(criterion, theta, tolerance)
            failure = found.failure or self.runaway(regressors, at(regressors, found.x))
            return replace(found, failure=failure)

        found = first_success(search, (share * start for share in (1.0, 0.5, 0.0)))
        if found.failure:
            raise NotConverged(f"the distance was not minimised: {found.failure}")
        return found

    def log_likelihood(self, probabilities: Array) -> float:
        chance = np.clip(probabilities, EDGE, 1 - EDGE)
        idle = self.visits - self.active
        return float(np.sum(self.active * np.log(chance) + idle * np.log1p(-chance)))

    def report(
        self, theta: Array, covariance: Array | None, fitted: Array, **statistics: float
    ) -> Estimate:
        """The estimate, with the fitted probabilities and their stability as tables."""

        def probabilities() -> pd.DataFrame:
            size, incumbent = state_table(len(self.sizes), len(self.firms))
            table = {"size": self.sizes[size], "observations": self.visits[:, 0]}
            table |= {f"incumbent_{firm}": incumbent[:, i] for i, firm in enumerate(self.firms)}
            table |= {f"probability_{firm}": fitted[:, i] for i, firm in enumerate(self.firms)}
            return pd.DataFrame(table)

        def stability() -> pd.DataFrame:
            radius = Linearisation(Play(self.game, fitted), theta).spectral_radius
            return pd.DataFrame({"spectral_radius": [radius]})

        return Estimate.of(
            self.game.names,
            theta,
            covariance,
            notes=self.notes,
            statistics={"log_likelihood": self.log_likelihood(fitted), **statistics},
            details={"choice_probabilities": probabilities, "stability": stability},
        )


def _size_transition(
    markets: GameMarkets, known: Mapping[str, Any]
) -> tuple[Array, Array | None, tuple[str, ...]]:
    """T as given, or by frequency together with the number of moves from each size."""
    count = len(markets.sizes)
    if (given := known.get("size_transition")) is not None:
        return transition_matrix(given, count, "known.size_transition"), None, ()
    if count == 1:
        return np.ones((1, 1)), None, ()
    moves = markets.size_moves()
    departures = moves.sum(axis=1)
    if not departures.any():
        raise DataError(
            "no market is seen in two consecutive periods, so the size transitions cannot be "
            "estimated: give known.size_transition"
        )
    notes = [f"size transitions are the frequencies of {departures.sum():,} observed moves"]
    for size in np.flatnonzero(departures == 0):
        moves[size, size] = 1
        notes.append(f"no move from size {markets.sizes[size]:g} is seen: it is taken to last")
    return moves / moves.sum(axis=1, keepdims=True), np.maximum(departures, 1), tuple(notes)


def _game(sample: Sample, markets: GameMarkets, transition: Array) -> Game:
    known = sample.known
    discount = conform("known.discount", known.get("discount"), float)
    require(0 <= discount < 1, f"known.discount must be at least 0 and below 1, not {discount}")
    shocks = conform("known.shocks", known.get("shocks", "logit"), ShockName)
    payoffs = known.get("payoffs", "entry")
    if payoffs == "duopoly":
        scrap_value = conform("known.scrap_value", known.get("scrap_value"), float)
        return duopoly_game(len(markets.firms), scrap_value, transition, discount, shocks)
    if payoffs != "entry":
        raise unknown("known.payoffs", payoffs, ("entry", "duopoly"))
    column = sample.series("size").name
    if len(markets.sizes) < 2:
        raise DataError(f"column '{column}' never varies, so market_size is not identified")
    return entry_game(markets.firms, markets.sizes, transition, discount, shocks)
