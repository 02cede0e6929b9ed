"""Ryan's (2012) use of the inequality estimator of Bajari, Benkard and Levin (2007).

1. Estimate demand, production costs and, in each regime, the policies (`shared/policies.py`).
2. No incumbent gains by following a perturbed exit, band or target rule:

       g(theta) = V(state; estimated rules) - V(state; its own rule perturbed) >= 0
       theta    = argmin sum over observed states and perturbations of min(g, 0)^2

   V is linear in theta, so forward simulation runs once (`shared/values.py`).
3. A probit of entry on its estimated value gives the entry cost in each regime.
4. Solve the game in both regimes, starting from the estimated policies, and compare welfare.

Perturbations are a fraction of a first-stage standard error, so they shrink as the sample grows
and the inequalities close in on one point. Consistency needs the paths to grow too. The variance
has no practical formula, so `iolab fit` bootstraps markets.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample, named
from iolab.dgp.checks import check_options, conform, require_memory
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.lumpy_capacity.game import CapacityCosts, CapacityGame, welfare_changes
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates, symmetric_states
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.core.violations import least_violation
from iolab.estimators.industry.lumpy_capacity.shared.plants import Plants, known_discount
from iolab.estimators.industry.lumpy_capacity.shared.policies import fit_rule, perturbations
from iolab.estimators.industry.lumpy_capacity.shared.production import Production, product_market
from iolab.estimators.industry.lumpy_capacity.shared.values import RuleValuation

NAMES = CapacityCosts._fields[:7]
FIRST_STAGE_BIAS = (
    "the first stage biases the costs of investment, adjustment and exit, so intervals centred on "
    "them cover too rarely; average_states=true lessens the bias, and "
    "`iolab run experiment=capacity dgp.n=MARKETS` measures it"
)
REGIMES = ("before the regulation", "under the regulation")
SCALES = {"exit": "scrap_sd", "band": "adjustment_sd", "target": "target_scale"}


def incumbents_costs(losses: dict[str, Array]) -> Array:
    """Two passes. A rule's losses grow with the spread of its shock, so the second pass weighs
    them by its inverse: otherwise noise in exit would drown what investment reveals.
    """
    weights = dict.fromkeys(losses, 1.0)
    for _ in range(2):
        weighted = np.vstack([losses[rule] * weights[rule] for rule in losses])
        theta, _ = least_violation(weighted, NAMES, "lower step")
        spreads = {rule: theta[NAMES.index(name)] for rule, name in SCALES.items()}
        weights = {rule: 1 / abs(spread) for rule, spread in spreads.items()}
    for rule, spread in spreads.items():
        if spread <= 0:
            raise NotConverged(f"{SCALES[rule]} is estimated below zero: the data are too few")
    return theta


def entry_costs(worth: Array, counts: Array) -> tuple[Array, float]:
    """The mean in each regime and the spread, from entry values (regimes, entrants' states)."""
    unit, regimes = np.abs(worth).max(), np.repeat(np.eye(2), worth.shape[1], axis=0)
    entries, trials = counts[..., 1:].sum(axis=2).ravel(), counts.sum(axis=2).ravel()
    x = np.column_stack([-regimes, worth.ravel() / unit])
    names = ["entry_cost", "entry_cost_change", "entry_sd"]
    for regime, label in zip(regimes.T, REGIMES, strict=True):
        if regime @ entries == regime @ trials:
            raise DataError(f"every empty slot is filled {label}, so entry_cost has no estimate")
    fit = binary_mle(x, entries, trials, "normal", names=names)
    if fit.failure or fit.estimates[2] <= 0:
        raise NotConverged(fit.failure or "entry does not rise with its estimated value")
    spread = unit / fit.estimates[2]
    return spread * fit.estimates[:2], float(spread)


@dataclass(frozen=True)
class Inequalities:
    """Ryan's two steps: (S, s) policies, then the costs at which no incumbent would deviate.

    A deviation lasts one year, and its losses are summed along the simulated paths. To first
    order that is the loss from a `lasting` one, which needs paths of its own and, to rise above
    their noise, a far larger step.

    A `degree` of null is 3 at 10,000 plant-years a regime, and one more for each tenfold.
    """

    paths: int | None = option(
        500, "simulated paths from each state; null takes their limit", (1, inf)
    )
    horizon: int | None = option(
        None, "years in a path; null ends it at a discount of 0.001", (1, inf)
    )
    lasting: bool = option(False, "whether a deviation lasts for ever, rather than for a year")
    degree: int | None = option(
        None, "degree of the first stage's polynomials; null grows with the sample", (2, 6)
    )
    step: float = option(0.1, "size of a perturbation, in first-stage standard errors", (1e-3, 10))
    average_states: bool = option(
        False, "sum each perturbation's inequalities over states before squaring"
    )
    welfare: bool = option(
        True, "whether to solve the game for the welfare changes, which takes most of the time"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        states = symmetric_states(
            conform("capacities", sample.known.get("capacities"), tuple[float, ...]),
            conform("firms", sample.known.get("firms"), int),
        )
        plants, discount = Plants.of(sample), known_discount(sample)
        counts, production = plants.moves(states), Production.of(plants)
        markets = [product_market(production.estimates, regime) for regime in (0, 1)]
        outcomes = [market.expected(states.plants) for market in markets]
        values = self.solve(states, counts, [(p[:, 0], cs) for p, cs in outcomes], discount, rng)
        values |= named(production.names, production.estimates[2:])
        notes = [*plants.notes, FIRST_STAGE_BIAS]
        if self.horizon and self.paths is None:
            notes.append("horizon is not used, since exact values have no paths")
        elif self.horizon and (left := discount**self.horizon) > 0.02:
            notes.append(f"paths of {self.horizon} years leave out up to {left:.0%} of a value")
        return Estimate(values, notes=tuple(notes))

    def draws(self, firms: int, discount: float, rng: Generator) -> Array | None:
        if self.paths is None:
            return None
        horizon = self.horizon or int(np.ceil(np.log(1e-3) / np.log(discount)))
        require_memory(8 * self.paths * horizon * firms, f"{self.paths:,} paths of {horizon} years")
        return rng.random((self.paths, horizon, firms))

    def solve(
        self,
        states: CapacityStates,
        counts: Array,
        outcomes: list[tuple[Array, Array]],
        discount: float,
        rng: Generator,
    ) -> dict[str, float]:
        """From each regime's counts of moves, and its profit and consumer surplus by state."""
        valuations, entrants = [], states.configurations
        automatic = np.clip(np.round(np.log10(counts[:, entrants:].sum() / 2)) - 1, 2, 6)
        degree = self.degree or int(automatic)
        draws = self.draws(states.levels.shape[1], discount, rng)
        losses: dict[str, list[Array]] = {rule: [] for rule in SCALES}
        for regime, label in enumerate(REGIMES):
            fitted = fit_rule(states, counts[regime], degree, label)
            valuation = RuleValuation(states, fitted, outcomes[regime][0], discount, draws)
            visits = counts[regime, entrants:].sum(axis=1, keepdims=True)
            for rule, others in perturbations(
                states, fitted, counts[regime].sum(axis=1), self.step
            ).items():
                lost = np.array([valuation.loss(each, self.lasting) for each in others])
                if self.average_states:
                    losses[rule].append((lost * visits).sum(axis=1))
                else:
                    losses[rule].extend((lost * np.sqrt(visits))[:, visits[:, 0] > 0])
            valuations.append(valuation)
        theta = incumbents_costs({rule: np.vstack(parts) for rule, parts in losses.items()})
        worth = np.array([valuation.entry_value(theta) for valuation in valuations])
        means, spread = entry_costs(worth, counts[:, :entrants])
        costs = {
            "entry_cost_change": float(means[1] - means[0]),
            **named(CapacityCosts._fields, [*theta, means[0], spread]),
        }
        if not self.welfare:
            return costs

        start, welfare = counts[0].sum(axis=1) / counts[0].sum(), []
        for valuation, outcome, mean in zip(valuations, outcomes, means, strict=True):
            game = CapacityGame(
                states, *outcome, CapacityCosts._make([*theta, mean, spread]), discount
            )
            values = np.r_[np.zeros(entrants), valuation.values @ np.r_[theta, 1]]
            welfare.append(game.welfare(game.solve(valuation.rule.policy(states), values), start))
        return welfare_changes(*welfare) | costs
