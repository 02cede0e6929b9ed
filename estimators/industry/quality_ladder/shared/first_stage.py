"""The ladder's policies as the data show them, and the present values that they imply.

A cell's exit or entry rate is its frequency, with `smoothing` more observations from a logit in
the own rung and the rivals' number and strength. The logit fills thin cells and its weight
vanishes, so it need not be right. Investment is a function of the state: a visited cell takes
its mean, and any other a regression's prediction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import DataError
from iolab.dgp.industry.quality_ladder.game import Industry, Ladder, success_chance
from iolab.dgp.industry.quality_ladder.motion import Motion
from iolab.dgp.industry.quality_ladder.states import count_cells
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.core.regression import polynomial
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.core.variance import group_sums
from iolab.estimators.industry.quality_ladder.shared.markets import LadderMarkets

MOST_CELLS = 4000
Matrix = Any  # dense where that is faster, otherwise sparse


@dataclass(frozen=True)
class LadderPlay:
    """Flat tables by cell: how often it was seen, how often its slot was then active, and the
    policies. `technology` is (a, delta)."""

    industry: Industry
    technology: Array
    seen: Array
    stayed: Array
    active: Array
    investment: Array

    @cached_property
    def own(self) -> Array:
        return np.arange(len(self.seen)) % (self.industry.rungs + 1)

    @cached_property
    def success(self) -> Array:
        return success_chance(self.technology[0], self.investment)

    @cached_property
    def cutoff(self) -> Array:
        """The draw, over its mean, at which a firm would exit or an entrant stay out."""
        return -np.log1p(-self.active)

    def ladder(self, costs: Array) -> Ladder:
        return Ladder(self.industry, *np.append(self.technology, costs))

    @property
    def motion(self) -> Motion:
        return Motion(self.industry, self.technology[1], self.active, self.success)

    def matrices(self) -> list[Matrix]:
        """T0 and T1: next period's cell after a failure and after a success."""
        return [
            each.toarray() if len(self.seen) <= 600 else each for each in self.motion.matrices()
        ]

    def outlook_slopes(self, value: Array, on_failure: Array, on_success: Array) -> list[Array]:
        """Of k sums with slopes (cells, k) in W0 and in W1, at a fixed `value`: their slopes in
        each cell's `active` and `investment` as a rival's, and (2, k) in the technology."""
        motion, cells, pulls = (
            self.motion,
            np.arange(len(value)),
            np.array([on_failure, on_success]),
        )
        rivals, level = self.industry.states.rivals_cells(cells), motion.expected(value, cells)
        # W is linear in each rival's chances, so a step of one gives the slope exactly. The moved
        # rival reads its chances from a second or third copy of the tables.
        active, success = self.active, self.success
        moved = replace(
            motion,
            active=np.r_[active, active + 1, active],
            success=np.r_[success, success, success + 1],
        )
        slopes = np.zeros((2, *on_failure.shape))
        for slot, unit in zip(rivals.T, np.eye(rivals.shape[1], dtype=int), strict=True):
            for copy, slope in enumerate(slopes, 1):
                change = moved.expected(value, cells, rivals + copy * len(cells) * unit) - level
                slope += group_sums((change[:, :, None] * pulls).sum(axis=0), slot, len(cells))
        fallen = replace(motion, depreciation=motion.depreciation + 1e-7).expected(value, cells)
        on_product = slopes[1] * ((1 - success) ** 2)[:, None]  # of a and x
        technology = self.investment @ on_product, np.tensordot(fallen - level, pulls) / 1e-7
        return [slopes[0], self.technology[0] * on_product, np.array(technology)]


@dataclass(frozen=True)
class LadderFirstStage:
    markets: LadderMarkets
    cells: Array  # (market-periods, slots)
    play: LadderPlay
    smoothing: float
    logits: list[tuple[Array, Array, Array]]  # each one's cells, regressors and fitted chances

    @classmethod
    def of(cls, markets: LadderMarkets, technology: Array, smoothing: float) -> "LadderFirstStage":
        industry = markets.industry
        count = min(count_cells(industry.firms, industry.rungs), 10**200)
        require_memory(
            600.0 * count, f"policies of {industry.firms} firms on {industry.rungs} rungs"
        )
        cells = industry.states.cells(markets.rungs)
        size, outcomes = industry.profit.size, (None, markets.following > 0, markets.investment)
        seen, stayed, invested = (
            np.bincount(cells.ravel(), None if each is None else each.ravel(), size)
            for each in outcomes
        )
        features = _features(industry)
        inside, smooth, logits = features[:, 0] > 0, np.empty(size), []
        for rows, degree in ((np.flatnonzero(inside), 2), (np.flatnonzero(~inside), 1)):
            for order in range(degree, -1, -1):  # a simpler logit, if few exits separate this one
                x = _regressors(features[rows], seen[rows] > 0, order)
                found = binary_mle(x, stayed[rows], seen[rows])
                if not found.failure:
                    break
            smooth[rows] = expit(x @ found.estimates)
            logits.append((rows, x, smooth[rows]))
        active = (stayed + smoothing * smooth) / (seen + smoothing)

        investment, visited = invested / np.maximum(stayed, 1), inside & (stayed > 0)
        x = _regressors(features, visited, 2)
        guess = x @ np.linalg.lstsq(x[visited], investment[visited])[0]
        investment = np.where(inside & ~visited, guess.clip(0, investment.max()), investment)
        play = LadderPlay(
            industry, technology, seen, stayed, active.clip(1e-12, 1 - 1e-12), investment
        )
        return cls(markets, cells, play, smoothing, logits)

    def influence(self, by_active: Array, by_investment: Array) -> Array:
        """(clusters, k): the first stage's error in k sums with these slopes, each (cells, k)."""
        play, markets, cells = self.play, self.markets, self.cells
        direct = by_active / (play.seen + self.smoothing)[:, None]
        through, smooth = np.empty_like(direct), np.empty(len(direct))
        for rows, x, fitted in self.logits:
            tilted = x * (fitted * (1 - fitted))[:, None]
            information = tilted.T @ (x * play.seen[rows, None])
            through[rows] = x @ np.linalg.solve(
                information, self.smoothing * tilted.T @ direct[rows]
            )
            smooth[rows] = fitted
        active = markets.following > 0
        surprise = active * (markets.investment - play.investment[cells])
        return (
            self.cluster_sums(active - play.active[cells], direct)
            + self.cluster_sums(active - smooth[cells], through)
            + self.cluster_sums(surprise, by_investment / np.maximum(play.stayed, 1)[:, None])
        )

    def of_root(
        self, jacobian: Array, out: Array, active: Array, slopes: Sequence[Array], technology: Array
    ) -> Array:
        """The influence of the root of k equations, then that of the `technology`, by cluster.

        A slot adds its cell's row of `out` or of `active`. `slopes` are the equations' in the two
        policies and in the technology.
        """
        stays = self.markets.following > 0
        errors = self.cluster_sums(~stays, out) + self.cluster_sums(stays, active)
        errors += self.influence(slopes[0], slopes[1]) + technology @ slopes[2]
        return np.hstack([-np.linalg.solve(jacobian, errors.T).T, technology])

    def cluster_sums(self, weights: Array, table: Array) -> Array:
        """Each cluster's sum, over its periods and slots, of `weights` times its cell's row."""
        cluster = self.markets.cluster
        starts = np.append(0, np.cumsum(np.bincount(cluster))) * self.cells.shape[1]
        entries = np.ravel(weights).astype(float), self.cells.ravel(), starts
        return sparse.csr_array(entries, shape=(len(starts) - 1, len(table))) @ table


def require_small(industry: Industry) -> None:
    if count_cells(industry.firms, industry.rungs) > MOST_CELLS:
        raise DataError(
            f"{industry.firms} firms on {industry.rungs} rungs make more than {MOST_CELLS:,} "
            "states; use fewer rungs, bbl with simulated paths and lasting deviations, or "
            "experiment=oblivious"
        )


def _features(industry: Industry) -> Array:
    """(cells, 3): the own rung, the number of rivals and the best rival's rung."""
    rivals, lanes = industry.states.rivals, industry.rungs + 1
    theirs = np.column_stack([(rivals > 0).sum(axis=1), rivals.max(axis=1, initial=0)])
    return np.column_stack([np.tile(np.arange(lanes), len(rivals)), theirs.repeat(lanes, axis=0)])


def _regressors(features: Array, visited: Array, degree: int) -> Array:
    """A polynomial, without the terms that the visited cells cannot tell apart."""
    x = polynomial(features.astype(float), degree)
    x[np.abs(x) < 1e-12] = 0.0
    return x[:, needed_terms(x[visited], tolerance=1e-8)]
