"""The first stage of Ryan (2012): an (S, s) rule for capacity, and probits of entry and exit.

    target   a logit over the other levels, in the level, its products with the state, and the
             capacity sold: on a grid, the counterpart of a regression of the target on the state
    band     a firm adjusts if its gap to the target exceeds a normal band, whose mean depends on
             the state. The gap is the target equation's own: its inclusive value less the index
             of the firm's present level

The state enters as a polynomial in own capacity and the rivals' sorted capacities.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.industry.lumpy_capacity.game import Rule, trades
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates
from iolab.dgp.numerics.logit import logit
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


def _probit(x: Array, successes: Array, trials: Array, rows: Array, name: str) -> Array:
    """The index in every state, zero outside `rows`."""
    x = x @ orthonormalising(x[rows]) * rows[:, None]
    fit = binary_mle(x[rows], successes[rows], trials[rows], "normal", names=[_STATE] * x.shape[1])
    return x @ _coefficients(fit, name)


def _target_terms(states: CapacityStates, terms: Array, weights: Array) -> Array:
    """(states, levels, terms), less their weighted means over the levels."""
    size, sold = states.capacities / states.capacities[-1], trades(states)[1]
    products = [terms[:, None, 1:] * size[:, None] ** power for power in (1, 2)]
    dummies = np.broadcast_to(np.eye(len(size))[:, 2:], (*sold.shape, len(size) - 2))
    x = np.dstack([dummies, sold / states.capacities[-1], *products])
    return x - np.einsum("slk,sl->sk", x, weights / weights.sum(axis=1)[:, None])[:, None]


def fit_rule(states: CapacityStates, counts: Array, degree: int, regime: str) -> Rule:
    """From one regime's counts (states, levels) of next year's level."""
    inside, every = states.own > 0, np.arange(len(counts))
    bought, sold, possible = trades(states)
    events = {
        "exit": counts[inside, 0],
        "entry": counts[~inside, 1:],
        "investment": (counts * (bought > 0))[inside],
        "divestment": counts * (sold > 0) * possible,
    }
    for event, seen in events.items():
        if not seen.any():
            raise DataError(f"the data hold no {event} {regime}, so its cost cannot be estimated")
    # One observation, spread over everything, keeps the indices finite where events are rare.
    counts = counts + 1 / counts.size
    full, lower = polynomial(states.plants, degree), polynomial(states.plants, degree - 1)

    x, offset = _target_terms(states, lower, possible), np.where(possible, 0.0, -np.inf)
    x = x @ orthonormalising(x[possible])
    index = x @ _coefficients(
        logit_mle(x, counts * possible, offset, names=[_STATE] * x.shape[2]), "target"
    )
    target, inclusive = logit(index + offset, axis=1)
    band = np.column_stack([lower, inclusive - index[every, states.own]])

    moved, total = (counts * possible).sum(axis=1), counts.sum(axis=1)
    adjust = _probit(band, moved, total - counts[:, 0], inside, "band")
    enter = _probit(full, moved, total, ~inside, "entry")
    return Rule(_probit(full, counts[:, 0], total, inside, "exit"), adjust + enter, target)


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
    return {
        "exit": [replace(rule, exit=index) for index in shifts(rule.exit, visits)],
        "band": [replace(rule, move=index) for index in shifts(rule.move, staying)],
        "target": [replace(rule, target=each / each.sum(axis=1)[:, None]) for each in targets],
    }
