"""Do all markets follow one Markov chain of states? (Otsu, Pesendorfer and Takahashi 2016.)

With f_j(x, y) market j's moves from x to y, P_j and P its own and the pooled transition
frequencies, and Q_j and Q the shares of time in each state:

    transition_chi2    sum f_j(x) [P_j(y | x) - P(y | x)]^2 / P(y | x)        many periods
    transition_lr      2 sum f_j(x, y) ln [P_j(y | x) / P(y | x)]             many periods
    steady_state       sum T_j (Q_j - Q)' V^- (Q_j - Q)                       many periods
    conditional_state  C' V^- C, with C the distribution of states h periods  many markets
                       after the commonest first state, less that row of P^h

Each is asymptotically chi-squared. The bootstrap simulates the pooled chain from every market's
first state, over the periods in which it is observed, and puts the identity in place of V^-.
The next state is today's actions and tomorrow's size, so the first two test choice probabilities.

Where many moves are seen only once, a simulated sample has fewer kinds of move than the data, and
the bootstrap rejects a true null almost always. `permute` keeps the moves, and lets markets that
meet in a state exchange their futures. That test is exact at any size.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc

from iolab.dgp.base import Array, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.games.shared.chains import (
    StatePaths,
    meetings,
    permute_paths,
    redraw_paths,
    state_paths,
)
from iolab.estimators.games.shared.markets import read_markets

TESTS = ("transition_chi2", "transition_lr", "steady_state", "conditional_state")

BATCH_CELLS = 100_000
"""Bootstrap draws are made together until their paths and counts hold about this many numbers."""

MOST_RARE = 0.05
"""The share of moves seen only once beyond which a fit warns of any p-values but `permute`'s."""


def wald(gaps: Array, variance: Array) -> tuple[float, int]:
    """The sum of gap' V^- gap over the rows of `gaps`, and the rank of V."""
    roots, axes = np.linalg.eigh(variance)
    kept = roots > max(1e-9 * roots.max(), 1e-20)
    return float(np.sum((gaps @ axes[:, kept]) ** 2 / roots[kept])), int(kept.sum())


@dataclass(frozen=True)
class PoolingTests:
    """Tests that all markets follow one chain (Otsu, Pesendorfer and Takahashi 2016)."""

    draws: int = option(0, "bootstrap draws; 0 gives chi-squared p-values", (0, inf))
    horizon: int | None = option(
        None, "periods ahead for conditional_state; null is the median market's span", (2, inf)
    )
    permute: bool = option(False, "draws exchange markets' futures, and do not simulate the chain")

    bootstrap_valid: ClassVar[bool] = False
    no_resampling: ClassVar[str] = "it gives tests, not estimates"

    def __post_init__(self) -> None:
        check_options(self)
        require(self.draws or not self.permute, "permute needs draws above 0")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = read_markets(sample)
        paths = state_paths(markets)
        spans = np.sort(((paths >= 0) * np.arange(paths.shape[1])).max(axis=1))
        horizon = self.horizon or int(spans[len(spans) // 2])
        if not 2 <= horizon < paths.shape[1] or (paths[:, horizon] < 0).all():
            raise DataError(f"too few markets are seen {max(horizon, 2)} periods after their first")
        chains = StatePaths(paths, paths.max() + 1)
        if not chains.transition_freedom():
            raise DataError("no state has two markets and two outcomes, so nothing can be compared")
        if self.draws:
            statistics, p_values = self._bootstrap(chains, horizon, rng)
        else:
            statistics, p_values = _asymptotic(chains, horizon)
        notes = markets.notes
        if not self.permute and (rare := chains.rare_share) > MOST_RARE:
            notes += (
                f"{rare:.0%} of the kinds of move are seen only once, so the transition tests may "
                "reject far too often; with draws and permute=true they are exact",
            )
        return Estimate(
            p_values=named(TESTS, p_values),
            statistics=named(TESTS, statistics),
            notes=notes,
        )

    def _bootstrap(self, chains: StatePaths, horizon: int, rng: Generator) -> tuple[Array, Array]:
        def statistics(each: StatePaths) -> Array:
            steady = (each.steady_gaps() ** 2).sum(axis=(-2, -1))
            conditional = (each.conditional_gap(horizon) ** 2).sum(axis=-1)
            return np.stack([*each.transition_statistics(), steady, conditional], axis=-1)

        observed, ladder = statistics(chains), chains.transition.cumsum(axis=1)
        as_large = np.ones(len(TESTS))
        redraw, given = (
            (permute_paths, meetings(chains.paths)) if self.permute else (redraw_paths, ladder)
        )
        batch = 1 + BATCH_CELLS // (chains.paths.size + chains.stays.size + chains.transition.size)
        for done in range(0, self.draws, batch):
            uniforms = rng.random((min(batch, self.draws - done), *chains.paths.shape))
            drawn = StatePaths(redraw(chains.paths, given, uniforms), len(ladder))
            as_large += (statistics(drawn) >= observed * (1 - 1e-12)).sum(axis=0)
        return observed, as_large / (self.draws + 1)


def _asymptotic(chains: StatePaths, horizon: int) -> tuple[Array, Array]:
    steady, rank = wald(chains.steady_gaps(), chains.steady_variance())
    conditional = wald(chains.conditional_gap(horizon), chains.conditional_variance(horizon))
    statistics = np.array([*chains.transition_statistics(), steady, conditional[0]])
    freedom = [*[chains.transition_freedom()] * 2, (len(chains.paths) - 1) * rank, conditional[1]]
    return statistics, chdtrc(freedom, statistics)
