"""Laffont, Ossard and Vuong (1995): simulated nonlinear least squares on bids.

A bid is the mean of X = max(best rival value, reserve), given that it wins. So mean bids can be
simulated without solving for the equilibrium. With S draws of X for each winning bid w, minimise

    sum over auctions of (w - mean X)^2 - variance(X) / S.

The second term removes the simulation noise, so the estimator is consistent for a fixed S. The
draws are ranks put through the log-normal quantile function, conditional on a sale.

One mean identifies one parameter. The paper fixes the other from outside data, as `known.log_sd`
does. Without it, the spread is estimated from how winning bids rise with the number of bidders.
If that number never varies, each auction gives a second outcome, which is not in the paper: its
mean bid, simulated the same way, or under a binding reserve its number of bids.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from iolab.dgp.auctions.values import LogNormal
from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.numerics.normal import normal_density
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.parametric import (
    NAMES,
    forward_slopes,
    known_support,
    log_moments,
    log_normal_targets,
)
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import require_rank, sandwich

ALL_BIDS = "With one number of bidders and no known.log_sd, losing bids set the spread."


@dataclass(frozen=True)
class BidSimulator:
    """Draws of X, (auctions, draws), for the bid of the best of `among` bidders."""

    among: Array  # (auctions, 1)
    own: Array  # uniforms behind that bidder's rank
    rival: Array  # the best rival's rank, as a share of that one
    reserve: float | None

    @cached_property
    def unreserved(self) -> Array:
        return self.own ** (1 / self.among) * self.rival

    def prices(self, values: LogNormal) -> tuple[Array, Array]:
        """X, and on a first axis its derivatives in log_mean and log log_sd."""
        sign, sd = values.sign, values.log_sd

        def cdf_slopes(score: float) -> Array:
            if not np.isfinite(score):
                return np.zeros((2, 1, 1))
            return -normal_density(score) * np.array([sign / sd, score])[:, None, None]

        (below, above), (worst, best) = ndtr(values.ends), map(cdf_slopes, values.ends)
        ranks, moves = self.unreserved, worst
        if self.reserve is not None:
            hidden, m = float(values.cdf(self.reserve)), self.among
            power = hidden**m + (1 - hidden**m) * self.own
            ranks = power ** (1 / m) * self.rival
            rise = cdf_slopes(float(values.score(self.reserve))) - worst - hidden * (best - worst)
            moves = worst + rise * (ranks * hidden ** (m - 1) * (1 - self.own) / power)
        scores = ndtri(below + ranks * (above - below))
        prices = values.value(scores)
        slopes = (moves + ranks * (best - worst)) * (sign * sd / normal_density(scores))
        slopes[0] += 1
        slopes[1] += sign * sd * scores
        if self.reserve is None:
            return prices, slopes * prices
        return np.maximum(prices, self.reserve), slopes * (prices * (prices > self.reserve))


def criterion(outcomes: Array, prices: Array, slopes: Array) -> tuple[float, Array, Array]:
    """Half the criterion, its gradient by auction, and the Gauss-Newton matrix."""
    draws = prices.shape[1]
    mean, tilt, pairs = prices.mean(axis=1), slopes.mean(axis=2), draws * (draws - 1)
    residual, noise = outcomes - mean, prices - mean[:, None]
    value = (residual @ residual - np.vdot(noise, noise) / pairs) / 2
    scores = -(residual * tilt).T - np.einsum("as,pas->ap", noise, slopes) / pairs
    wobble = (slopes - tilt[:, :, None]).reshape(len(slopes), -1)
    return float(value), scores, tilt @ tilt.T - wobble @ wobble.T / pairs


def entry_criterion(
    family: Callable[[Array], LogNormal], theta: Array, bids: Bids
) -> tuple[float, Array, Array]:
    """The same for the numbers of bids, whose mean given a sale needs no simulation."""
    bidders, unit = bids.sizes[0], bids.active.std() or 1.0

    def expected(at: Array) -> Array:
        hidden = family(at).cdf(bids.reserve or 0.0)
        return bidders * (1 - hidden) / (1 - hidden**bidders) / unit

    residual, slope = bids.active / unit - expected(theta), forward_slopes(expected, theta)
    curvature = len(residual) * np.outer(slope, slope)
    return float(residual @ residual) / 2, -np.outer(residual, slope), curvature


@dataclass(frozen=True)
class SNLLS:
    """Simulated least squares on mean bids, with log-normal values."""

    draws: int = option(20, "simulated auctions for each observed one", (2, 10_000))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = Bids.of(sample, needs="one")
        log_sd, (low, high) = sample.known.get("log_sd"), known_support(sample)
        if log_sd is not None and not log_sd > 0:
            raise DataError("known.log_sd must be positive")
        losers = log_sd is None and len(bids.groups) < 2
        if losers and bids.active.max() == 1:
            raise MissingColumn(
                "with one number of bidders and no losing bids, snlls needs known.log_sd"
            )
        winning = np.clip(bids.top_two[0], bids.capped.min(), bids.capped.max())
        (centre, spread), unit = log_moments(winning), winning.std()
        require_memory(400.0 * len(winning) * self.draws, "the simulated auctions")
        own, rival = rng.random((2, len(winning), self.draws))
        sizes = bids.sizes[:, None]
        best = BidSimulator(sizes, own, rival ** (1 / (sizes - 1)), bids.reserve)
        simulated = [(winning, best)]
        if losers and bids.reserve is None:
            anyone = replace(best, among=np.ones_like(sizes))
            simulated.append((bids.by_auction(bids.capped) / bids.active, anyone))
        scales = np.array([spread] if log_sd else [spread, 1.0])[:, None, None] / unit
        last: list[Array] = []

        def family(theta: Array) -> LogNormal:
            sd = log_sd or spread * np.exp(np.clip(theta[1], -5, 5))
            return LogNormal(centre + spread * theta[0], sd, low, high, bids.setting.sign)

        def objective(theta: Array) -> tuple[float, Array, Array]:
            parts = []
            for outcomes, simulator in simulated:
                prices, slopes = simulator.prices(family(theta))
                parts.append(
                    criterion(outcomes / unit, prices / unit, scales * slopes[: len(theta)])
                )
            if losers and bids.reserve is not None:
                parts.append(entry_criterion(family, theta, bids))
            value, scores, curvature = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
            last[:] = scores, curvature
            return float(value), scores.sum(axis=0), curvature

        with np.errstate(all="ignore"):
            start = np.array([0.0] if log_sd else [0.0, np.log(2)])  # values vary more than winners
            # A reserve kinks the criterion at every draw, so stop at 0.05 standard errors.
            tolerance = 1e-6 if bids.reserve is None else 0.05**2
            found = newton(objective, start, tolerance, max_iterations=30)
        if found.failure:
            return Estimate.of([], np.empty(0), failure=found.failure)
        scores, curvature = last  # a search that converged ends at its last trial
        require_rank(curvature, NAMES, "is not identified by the mean bids")
        targets = log_normal_targets(family, found.x, sandwich(curvature, scores), bids)
        return report(bids, replace(targets, notes=(ALL_BIDS,) if losers else ()))
