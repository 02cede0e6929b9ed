"""Bajari, Benkard and Levin (2007, section 6.2): no firm gains by changing its policy.

A firm that invests x and exits when its scrap value exceeds kappa t, against rivals who play as
in the data, collects each period

    profit - xi x (1 - e^-t) + kappa (1 + t) e^-t,

and an entrant who enters when its cost is below kappa_e t gets (1 - e^-t) C less kappa_e times
1 - (1 + t) e^-t. Values are thus linear in the costs. With g the value of the observed policy
less that of an alternative, the estimate minimises the mean of min(g, 0)^2 over alternatives and
over the states in the sample.

Alternatives multiply x or t by random factors: a shift added to a zero investment would be
feasible in one direction only (see also Srisuma 2013). They are of two kinds.

    one period   tried from every state, with losses summed along the observed policy's paths. The
                 changes shrink faster than the first stage's error, so the estimate is smooth in
                 the data and has analytic standard errors (`shared/one_period.py`)
    lasting      as in the paper: each is simulated from one state of the sample, on the same draws
                 as the observed policy, and must be large to rise above their noise. It needs no
                 transition matrix (`shared/lasting.py`)

Without `paths`, values are the simulation's limit, from a linear solve.
"""

from dataclasses import dataclass, replace
from math import ceil, inf, log

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.quality_ladder.game import COSTS
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.paths import PathBatches, PathCount
from iolab.estimators.core.variance import outer_product
from iolab.estimators.core.violations import least_violation
from iolab.estimators.industry.quality_ladder.euler import NAMES
from iolab.estimators.industry.quality_ladder.shared import lasting
from iolab.estimators.industry.quality_ladder.shared.first_stage import (
    MOST_CELLS,
    LadderFirstStage,
    LadderPlay,
    require_small,
)
from iolab.estimators.industry.quality_ladder.shared.forward import LadderSimulator
from iolab.estimators.industry.quality_ladder.shared.lasting import Deviations as Deviations
from iolab.estimators.industry.quality_ladder.shared.lasting import (
    LadderInequalities as LadderInequalities,
)
from iolab.estimators.industry.quality_ladder.shared.lasting import entrant as entrant
from iolab.estimators.industry.quality_ladder.shared.markets import LadderMarkets, fit_technology
from iolab.estimators.industry.quality_ladder.shared.one_period import OnePeriod

_NEGLIGIBLE = 0.002
SIMULATION_NOISE = (
    "these paths add noise of their own, which only resampling counts; the default paths, with "
    f"one-period deviations on at most {MOST_CELLS:,} states, add next to none"
)


@dataclass(frozen=True)
class BBL:
    """Bajari, Benkard and Levin's inequalities: no firm gains by another policy.

    With m slot-periods in the sample, null takes m^(1/4) `perturbations` (at least one a rung) of
    `scale` 0.1 / sqrt(m). Where lasting ones are simulated it takes 0.65 sqrt(m), of scale 0.3.
    """

    paths: PathCount = option(
        "auto", "paths from each start; auto grows with the sample, null is their limit", (1, inf)
    )
    horizon: int | None = option(
        None, "periods in a path; null follows the discount factor", (2, inf)
    )
    perturbations: int | None = option(
        None, "changes of policy, six alternatives each; null grows with the sample", (2, 100_000)
    )
    scale: float | None = option(
        None, "largest sd of the log of a policy's factor; null follows the sample", (1e-4, 2)
    )
    spread: float = option(1.0, "that largest sd over the smallest", (1, 1e4))
    smoothing: float = option(
        100.0, "observations from a logit added to each state's exits or entries", (1e-6, inf)
    )
    lasting: bool | None = option(
        None, "whether a deviation lasts for ever; null only where states are too many otherwise"
    )
    control: bool = option(
        True,
        "whether earlier paths are a control variate for later ones",
        when={"lasting": [None, False]},
    )

    def __post_init__(self) -> None:
        check_options(self)

    def periods(self, discount: float) -> int:
        """Of a path that no later one corrects: by default, what follows it must be negligible."""
        return self.horizon or max(80, ceil(log(_NEGLIGIBLE) / log(discount)))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = LadderMarkets.of(sample)
        if self.paths is None or self.lasting is False:
            require_small(markets.industry)
        technology, technology_error = fit_technology(markets)
        first = LadderFirstStage.of(markets, technology, self.smoothing)
        found, smooth = self._estimate(first.play, rng)
        if smooth is None:
            return Estimate(notes=markets.left_out).plus(found)
        values = np.array([*found.values.values()])
        influence = first.of_root(*smooth.linearised(values), technology_error)
        errors = Estimate.of(NAMES, values, outer_product(influence))
        return replace(errors, notes=markets.notes + found.notes)

    def second_stage(self, play: LadderPlay, rng: Generator) -> Estimate:
        return self._estimate(play, rng)[0]

    def shocks(self, play: LadderPlay, noisy: bool, rng: Generator) -> Array:
        """(perturbations, x or t, rung): log factors. An entrant's is at rung 0."""
        root, lanes = play.seen.sum() ** 0.5, play.industry.rungs + 1
        count = self.perturbations or max(ceil(0.65 * root if noisy else root**0.5), lanes)
        scale = self.scale or (0.3 if noisy else 0.1 / root)
        draws = rng.standard_normal((count, 2, lanes))
        if not noisy:  # orthogonal draws weigh all directions alike, so their luck does not matter
            left, _, right = np.linalg.svd(draws.swapaxes(0, 1), full_matrices=False)
            draws = max(count, lanes) ** 0.5 * (left @ right).swapaxes(0, 1)
        return (scale / self.spread ** np.linspace(0, 1, count))[:, None, None] * draws

    def _estimate(self, play: LadderPlay, rng: Generator) -> tuple[Estimate, OnePeriod | None]:
        """The estimates, and their inequalities if these give analytic standard errors."""
        lasts = len(play.seen) > MOST_CELLS if self.lasting is None else self.lasting
        discount, size = play.industry.discount, play.seen.sum()
        shocks = self.shocks(play, lasts and self.paths is not None, rng)
        notes, smooth, visits = [], np.abs(shocks).max() < 2 / size**0.5, None
        if self.paths is None:
            if self.horizon or not self.control:
                notes.append("horizon and control are not used, since exact values have no paths")
        else:
            control, whole = self.control and not lasts, self.periods(discount)
            batches = PathBatches.of(self.paths, self.horizon, control, discount, size, whole)
            simulator = LadderSimulator(play, batches.sizes[-1], batches.horizon)
            visits = (simulator.visits(simulator.draw(rng, paths)) for paths in batches.sizes)
            notes += [*batches.notes, *[SIMULATION_NOISE] * (not batches.precise)]
            smooth &= batches.precise
        if not lasts:
            require_memory(600.0 * len(shocks) * len(play.seen), "the inequalities")
            brief = OnePeriod(play, shocks, visits)
            return _least_violation(play, brief.inequalities, notes), brief if smooth else None
        if self.paths is None:
            return _least_violation(play, lasting.solved(play, shocks), notes), None
        return _least_violation(play, lasting.simulated(simulator, shocks, rng), notes), None


def _least_violation(play: LadderPlay, found: LadderInequalities, notes: list[str]) -> Estimate:
    gaps, weights = found.gaps
    losses = np.roll(gaps, -1, axis=1) * np.sqrt(weights)[:, None]  # profit goes last
    costs, _ = least_violation(np.asfortranarray(losses[weights > 0]), COSTS)
    if (costs <= 0).any():
        raise NotConverged("the inequalities are best met by a cost that is not positive")
    theta, ladder = np.append(1, costs), play.ladder(costs)
    value = np.average(found.values[0] @ theta, weights=found.values[1])
    paid = np.average(ladder.entry_paid(found.entering[0] @ theta), weights=found.entering[1])
    return Estimate.of(NAMES, np.array([*costs, value, paid, *play.technology]), notes=tuple(notes))
