"""A bus panel as a `Problem`.

Increments come from the `increment` column where there is one, and otherwise from consecutive
months: state' - state after keeping, and state' after replacing. One that ends in the last state
may have been longer, so the MLE of their distribution is Kaplan and Meier's. A state that
falls slightly with no replacement was misread, and that month counts as one without travel.
"""

import numpy as np
from scipy.special import xlogy

from iolab.dgp.base import Array, Sample
from iolab.dgp.dynamics.bus import bus_model
from iolab.dgp.errors import DataError
from iolab.estimators.core.panel import describe_row
from iolab.estimators.dynamics.shared.readers.panel import (
    consecutive,
    known_fact,
    whole_numbers,
)
from iolab.estimators.markov.shared.problem import EstimatedTransitions, Problem

MOST_MISREAD = 2
"""The fall that two readings give when each is out by one bin."""


def read(sample: Sample) -> Problem:
    size, discount = known_fact(sample, "states", int), known_fact(sample, "discount", float)
    states = whole_numbers(sample, "state", 0, size - 1, f" (known.states is {size})")
    choices, units = whole_numbers(sample, "replace", 0, 1), sample.codes("bus")[0]
    if sample.has("increment"):
        steps, column = sample.values("increment", blanks=True), sample.names("increment")[0]
        kept = ~np.isnan(steps)
        states, choices, units, steps = states[kept], choices[kept], units[kept], steps[kept]
        if not len(steps) or ((steps < 0) | (steps >= size) | (steps != np.floor(steps))).any():
            raise DataError(f"column '{column}' must hold whole numbers from 0 to {size - 1}")
        first_step = product_limit(steps.astype(int), np.zeros(len(steps), dtype=bool))
        source = f"Transitions come from column '{column}'"
        if not kept.all():
            source += f"; {np.count_nonzero(~kept):,} rows where it is blank are left out"
    else:
        before, after = consecutive(sample, "bus", "period")
        steps = states[after] - states[before] * (1 - choices[before])
        # If no replacement lowers the state, the falls are replacements recorded in another month.
        resets = ((states[after] < states[before]) & (choices[before] == 1)).any()
        if len(wrong := after[steps < -MOST_MISREAD * resets]):
            where = describe_row(sample, wrong[0], "bus", "period")
            raise DataError(f"the state falls at {where}, with no replacement the month before")
        first_step = product_limit(steps.clip(0), states[after] == size - 1)
        source = "Transitions come from each bus's consecutive months"
        if falls := np.count_nonzero(steps < 0):
            source += f"; {falls:,} slight falls with no replacement count as no travel"
    grid = (
        f"Assumed {size} states (known.states), so mileage and its cost stop rising at state "
        f"{size - 1}; the data reach state {states.max()}."
    )
    model = bus_model(size, first_step.estimates, discount)
    return Problem(model, states, choices, units, first_step=first_step, notes=(grid, source + "."))


def product_limit(steps: Array, censored: Array) -> EstimatedTransitions:
    """The distribution of increments, of which the censored are at least as long as they look."""
    size = steps.max() + 1
    exact = np.bincount(steps[~censored], minlength=size)[:-1]
    longer = (len(steps) - np.bincount(steps).cumsum())[:-1]
    hazard = exact / (exact + longer)
    survival = np.cumprod(np.append(1.0, 1 - hazard))
    shares = survival * np.append(hazard, 1.0)
    slopes = np.eye(size, size - 1) * survival[:, None]
    slopes -= np.tri(size, size - 1, -1) * shares[:, None] / (1 - hazard)
    covariance = slopes * (hazard * (1 - hazard) / (exact + longer)) @ slopes.T
    log_likelihood = float((xlogy(exact, hazard) + xlogy(longer, 1 - hazard)).sum())
    names = tuple(f"transition_{m}" for m in range(size))
    return EstimatedTransitions(np.arange(size), shares, covariance, log_likelihood, names)
