"""Consideration sets and purchases as arrays, for the likelihoods of simultaneous search.

With expected utilities v_j = delta_j + e_j, the set S and purchase h occur if, jointly,

    every v in S beats every v outside it,
    the search cost lies between the gain from the next product and that from the last,
    h has the highest utility in S once prices are seen.

Every likelihood searches over beta and log(-beta_price), and then its own cost parameters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.integration import Draws, uniform_draws
from iolab.dgp.search.simultaneous import SCALE_PER_SD
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.core.variance import require_rank
from iolab.estimators.search.shared.histories import Histories
from iolab.estimators.search.shared.safe_search import maximize_from
from iolab.estimators.search.shared.simulation_error import check_draws


@dataclass(frozen=True)
class SetsOfOneSize:
    """Consumers who searched equally many products, on the last axis; the purchase comes first."""

    who: Array
    x: Array  # (places, consumers, columns), less the purchase's; expected price is the last
    surprises: Array  # (searched, consumers)
    unsearched: Array  # (places - searched, consumers): 0 if on offer, else -inf; no rows if none
    uniforms: Array  # (searched + 1, draws, consumers)


Simulator = Callable[[SetsOfOneSize, float, Array], tuple[Array, Array]]
"""A group, the prices' extreme-value scale and the parameters -> log-likelihoods and scores."""


def groups_of(histories: Histories, uniforms: Array) -> list[SetsOfOneSize]:
    expected = histories.sample.values("expected_price")[histories.row]
    x = np.dstack([histories.attributes(), expected])
    x = (x - x[:, :1]) * (histories.row >= 0)[:, :, None]
    surprises, groups = histories.surprises(), []
    kinds = 2 * histories.searched + (histories.searched < histories.offered)
    for kind in np.unique(kinds):
        who, size = np.flatnonzero(kinds == kind), kind // 2
        unsearched = np.where(histories.row[who, size:].T >= 0, 0.0, -np.inf)
        arrays = x[who].swapaxes(0, 1).copy(), surprises[who, :size].T
        left = unsearched if kind % 2 else unsearched[:0]
        groups.append(SetsOfOneSize(who, *arrays, left, uniforms[who, :, : size + 1].T.copy()))
    return groups


@dataclass(frozen=True)
class Consideration:
    histories: Histories
    groups: list[SetsOfOneSize]
    price_sd: float

    @classmethod
    def of(cls, sample: Sample, draws: int, sequence: Draws, rng: Generator) -> "Consideration":
        histories = Histories.of(sample, use_order=False)
        histories.require_purchases()
        if np.ptp(histories.searched) == 0:
            raise DataError("search costs are not identified: all consumers search equally many")
        price_sd = conform("known.price_sd", sample.known.get("price_sd"), float)
        require(price_sd > 0, "known.price_sd must be positive")
        dimensions = int(histories.searched.max()) + 1
        uniforms = uniform_draws(sequence, len(histories), draws, dimensions, rng)
        groups = groups_of(histories, uniforms)
        if columns := sample.names("x"):
            gram = np.sum([np.tensordot(g.x, g.x, ((0, 1), (0, 1))) for g in groups], axis=0)
            require_rank(gram[:-1, :-1], columns, "is constant within consumers, or collinear")
        return cls(histories, groups, price_sd)

    @property
    def price_scale(self) -> float:
        return self.price_sd * SCALE_PER_SD

    def contributions(self, simulate: Simulator, theta: Array) -> tuple[Array, Array]:
        """Each consumer's simulated log-likelihood and score."""
        values, scores = np.empty(len(self.histories)), np.empty((len(self.histories), len(theta)))
        for group in self.groups:
            values[group.who], scores[group.who] = simulate(group, self.price_scale, theta)
        return values, scores

    def estimate(
        self,
        simulate: Simulator,
        start: Sequence[float],
        costs: Callable[[Array], dict[str, float]],
    ) -> Estimate:
        """`start` is that of the cost parameters, and `costs` names them, given all parameters."""
        sample, size = self.histories.sample, len(self.histories.sample.names("x"))
        origin = np.array([*np.zeros(size), -np.log(self.price_sd), *start])
        names = [f"beta_{name}" for name in sample.names("x") + sample.names("price")]
        names += costs(origin)

        def levels(theta: Array) -> Array:
            return np.array([*theta[:size], -np.exp(theta[size]), *costs(theta).values()])

        x = np.vstack([group.x.reshape(-1, size + 1) for group in self.groups])
        reach = np.append(np.sqrt(np.mean(x[:, :-1] ** 2, axis=0)), np.ones(len(start) + 1))
        # To a thirtieth of a standard error: at a kink of the likelihood, no score is zero.
        fit = maximize_from(
            partial(self.contributions, simulate),
            (origin, origin - (np.arange(len(origin)) >= size)),
            dict(zip(names, reach, strict=True)),
            tolerance=1e-3,
        )
        seen = np.sqrt(np.sum(self.histories.surprises() ** 2) / self.histories.searched.sum())
        half = self.groups[0].uniforms.shape[1] // 2
        halved = [replace(group, uniforms=group.uniforms[:, :half]) for group in self.groups]
        enough = check_draws(
            fit, partial(replace(self, groups=halved).contributions, simulate), names
        )
        return Estimate.of(
            names,
            *delta_method(levels, fit.estimates, fit.covariance("bhhh", names)),
            failure=fit.failure,
            notes=(f"known.price_sd is {self.price_sd:.4g}; the searched prices give {seen:.4g}",),
            statistics={"log_likelihood": fit.log_likelihood},
        ).plus(enough)
