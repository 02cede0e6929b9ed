"""The first stage of Ryan (2012): an (S, s) rule for capacity, and probits of entry and exit.

    target   a logit over the other levels, in the level, its products with the state, and the
             capacity sold: on a grid, the counterpart of a regression of the target on the state
    band     a firm adjusts if its gap to the target exceeds a normal band, whose mean depends on
             the state. The gap is the target equation's own: its inclusive value less the index
             of the firm's present level

The state enters as a polynomial in all capacities that is symmetric in the rivals'.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.lumpy_capacity.game import Rule, trades
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates, symmetric_states
from iolab.dgp.numerics.logit import logit
from iolab.dgp.numerics.normal import normal_density
from iolab.estimators.core.discrete import binary_mle, log_probability, logit_mle
from iolab.estimators.core.mle import Likelihood
from iolab.estimators.core.regression import polynomial
from iolab.estimators.core.sieve import orthonormalising, principal_axes

_STATE = "a polynomial in the capacities"  # the terms are rotated, and have no names of their own


def _coefficients(fit: Likelihood, equation: str) -> Array:
    if fit.failure:
        raise NotConverged(f"the {equation} equation: {fit.failure}")
    return fit.estimates


def _standard_moves(x: Array, weights: Array) -> Array:
    """Uncorrelated combinations of x's columns, each the size of a standard error, if `weights`
    are the information in x's rows. The root is the symmetric one, so no basis matters.
    """
    rows = x.reshape(weights.size, -1) * np.sqrt(weights.reshape(-1, 1))
    sizes, axes = principal_axes(rows)
    return np.moveaxis(x @ (axes.T / sizes @ axes), -1, 0)


def probit_scores(index: Array, successes: Array, trials: Array) -> tuple[Array, Array, Array]:
    """In the index: the score of a success, that of a failure, and the observed information."""
    (_, up, rising), (_, down, falling) = (log_probability(z, "normal") for z in (index, -index))
    return up, -down, successes * rising + (trials - successes) * falling


@dataclass(frozen=True)
class StateProbit:
    """A probit over the states. Its regressors are zero where it does not apply."""

    x: Array
    successes: Array
    trials: Array
    coefficients: Array

    @classmethod
    def of(cls, x: Array, successes: Array, trials: Array, name: str) -> "StateProbit":
        rows = x.any(axis=1)
        x_, hits, count = x[rows], successes[rows], trials[rows]
        # Weighted least squares on the frequencies' own indices saves half of Newton's steps.
        share = (hits + 0.5) / (count + 1)
        root = np.sqrt(count / (share * (1 - share))) * normal_density(ndtri(share))
        weighted = x_ * root[:, None]
        start = np.linalg.solve(weighted.T @ weighted, (root * ndtri(share)) @ weighted)
        fit = binary_mle(x_, hits, count, "normal", start=start, names=[_STATE] * x.shape[1])
        return cls(x, successes, trials, _coefficients(fit, name))

    @property
    def index(self) -> Array:
        return self.x @ self.coefficients

    @cached_property
    def scores(self) -> tuple[Array, Array, Array]:
        return probit_scores(self.index, self.successes, self.trials)

    @cached_property
    def solved(self) -> Array:
        """The regressors times the coefficients' covariance."""
        return np.linalg.solve((self.x.T * self.scores[2]) @ self.x, self.x.T).T

    @property
    def variance(self) -> Array:
        """Of the index."""
        return (self.solved * self.x).sum(axis=1)

    def influence(self, pull: Array) -> tuple[Array, Array, Array]:
        """How k sums with slopes `pull` (states, k) in the index move with one more success, with
        one more failure, and with a term added to the index that the coefficients partly undo."""
        (success, failure, bend), moved = self.scores, self.solved @ (self.x.T @ pull)
        return success[:, None] * moved, failure[:, None] * moved, pull - bend[:, None] * moved


@dataclass(frozen=True)
class FittedRule(Rule):
    """A rule with its equations. `terms` are the target's, and `gap` the band's slope in it."""

    states: CapacityStates
    probits: tuple[StateProbit, StateProbit, StateProbit]  # exit, band and entry
    terms: Array
    gap: float

    @cached_property
    def centred(self) -> tuple[Array, Array]:
        """The slopes of the target's log chances in its coefficients, and those times the
        coefficients' covariance: both (states, levels, terms)."""
        centred = self.terms - self.target[:, None] @ self.terms
        rows = centred.reshape(self.target.size, -1)
        information = (rows.T * (self.probits[1].successes[:, None] * self.target).ravel()) @ rows
        return centred, (rows @ np.linalg.inv(information)).reshape(centred.shape)

    @property
    def variances(self) -> Rule:
        """Of each index, and of the log of the target's chances."""
        leaving, band, entry = self.probits
        aiming = np.einsum("slk,slk->sl", *self.centred)
        return Rule(leaving.variance, band.variance + entry.variance, aiming)

    def influence(self, on_exit: Array, on_move: Array, on_target: Array) -> Array:
        """(states, levels, k): the effect of one more move on k sums, which have these slopes in
        the two indices and in the log of the target's chances."""
        own, every, possible = self.states.own, np.arange(len(self.exit)), trades(self.states)[2]
        leaving, band, entry = self.probits
        left, stayed, _ = leaving.influence(on_exit)
        adjusted, idled, on_band = band.influence(on_move * (own > 0)[:, None])
        entered, declined, _ = entry.influence(on_move)
        centred, solved = self.centred
        on_gap = self.gap * centred[every, own].T @ on_band
        aimed = solved @ (np.tensordot(centred, on_target, ([0, 1], [0, 1])) - on_gap)
        table = possible[:, :, None] * (aimed + (stayed + adjusted + entered)[:, None])
        table[every, own] = stayed + idled + declined
        table[:, 0] += left
        return table


def _on_rows(x: Array, rows: Array) -> Array:
    return x @ orthonormalising(x[rows]) * rows[:, None]


def _target_terms(states: CapacityStates, terms: Array, weights: Array) -> Array:
    """(states, levels, terms), less their weighted means over the levels."""
    size, sold = states.capacities / states.capacities[-1], trades(states)[1]
    products = [terms[:, None, 1:] * size[:, None] ** power for power in (1, 2)]
    dummies = np.broadcast_to(np.eye(len(size))[:, 2:], (*sold.shape, len(size) - 2))
    x = np.dstack([dummies, sold / states.capacities[-1], *products])
    return x - np.einsum("slk,sl->sk", x, weights / weights.sum(axis=1)[:, None])[:, None]


def _symmetric_terms(states: CapacityStates, degree: int) -> Array:
    """Products of own capacity and the sums of powers of the rivals', the constant first."""
    sizes = (states.plants - states.plants.mean()) / states.plants.std()
    orders = np.array([1, *range(1, sizes.shape[1])])
    sums = np.column_stack([sizes[:, 0], *((sizes[:, 1:] ** k).sum(axis=1) for k in orders[1:])])
    powers = product(*(range(degree // k + 1) for k in orders))
    return np.column_stack(
        [(sums**each).prod(axis=1) for each in powers if orders @ each <= degree]
    )


@lru_cache(maxsize=4)
def _bases(capacities: tuple[float, ...], firms: int, degree: int) -> tuple[Array, ...]:
    """The terms of the target, of exit, of entry, and of the band without its gap."""
    states = symmetric_states(capacities, firms)
    inside, possible = states.own > 0, trades(states)[2]
    full, lower = _symmetric_terms(states, degree), _symmetric_terms(states, degree - 1)
    x = _target_terms(states, lower, possible)
    return x @ orthonormalising(x[possible]), _on_rows(full, inside), _on_rows(full, ~inside), lower


def events(states: CapacityStates, counts: Array) -> dict[str, float]:
    """How often firms made each kind of move, in one regime's counts."""
    inside, (bought, sold, possible) = states.own > 0, trades(states)
    return {
        "exit": counts[inside, 0].sum(),
        "entry": counts[~inside, 1:].sum(),
        "investment": (counts * (bought > 0))[inside].sum(),
        "divestment": (counts * (sold > 0) * possible).sum(),
    }


def fit_rule(states: CapacityStates, counts: Array, degree: int, regime: str) -> FittedRule:
    """From one regime's counts (states, levels) of next year's level."""
    inside, every, possible = states.own > 0, np.arange(len(counts)), trades(states)[2]
    for event, seen in events(states, counts).items():
        if not seen:
            raise DataError(f"the data hold no {event} {regime}, so its cost cannot be estimated")
    # One observation, spread over everything, keeps the indices finite where events are rare.
    counts = counts + 1 / counts.size
    grid = tuple(states.capacities[1:].tolist())
    x, of_exit, of_entry, lower = _bases(grid, states.levels.shape[1], degree)

    offset = np.where(possible, 0.0, -np.inf)
    index = x @ _coefficients(
        logit_mle(x, counts * possible, offset, names=[_STATE] * x.shape[2]), "target"
    )
    target, inclusive = logit(index + offset, axis=1)
    of_band = np.column_stack([lower, inclusive - index[every, states.own]]) * inside[:, None]
    rotation = orthonormalising(of_band)

    moved, total = (counts * possible).sum(axis=1), counts.sum(axis=1)
    band = StateProbit.of(of_band @ rotation, moved, total - counts[:, 0], "band")
    entry = StateProbit.of(of_entry, moved, total, "entry")
    leaving = StateProbit.of(of_exit, counts[:, 0], total, "exit")
    indices, gap = (leaving.index, band.index + entry.index), rotation[-1] @ band.coefficients
    return FittedRule(*indices, target, states, (leaving, band, entry), x, gap)


def perturbations(
    states: CapacityStates, rule: Rule, visits: Array, step: float
) -> dict[str, list[Rule]]:
    """An incumbent's other rules: a coefficient of one equation, `step` standard errors off.

    Only the low-order terms move. Each further one adds a noisy inequality, and many of them
    bias the estimates as many instruments do.
    """
    own, rivals = states.plants[:, 0], states.plants[:, 1:].sum(axis=1)
    linear = polynomial(np.column_stack([own, rivals]), 1)
    curved = np.column_stack([linear, linear[:, 1] ** 2, linear[:, 1] * linear[:, 2]])
    visits = visits * (states.own > 0)
    staying = visits * ndtr(-rule.exit)

    def shifts(index: Array, trials: Array) -> Array:
        information = log_probability(index, "normal")[1] * log_probability(-index, "normal")[1]
        moves = step * _standard_moves(curved, trials * information)
        return index + np.r_[moves, -moves]

    terms = _target_terms(states, linear, rule.target)
    tilts = step * _standard_moves(terms, (staying * ndtr(rule.move))[:, None] * rule.target)
    targets = rule.target * np.exp(np.r_[tilts, -tilts])
    targets /= targets.sum(axis=2, keepdims=True)
    return {
        "exit": [Rule(index, rule.move, rule.target) for index in shifts(rule.exit, visits)],
        "band": [Rule(rule.exit, index, rule.target) for index in shifts(rule.move, staying)],
        "target": [Rule(rule.exit, rule.move, each) for each in targets],
    }
