"""A panel of patents as a `Problem`. Revenue moves by the same frequencies at every age."""

import numpy as np

from iolab.dgp.base import Sample
from iolab.dgp.dynamics.patents import patent_model
from iolab.dgp.errors import DataError
from iolab.estimators.core.panel import describe_row
from iolab.estimators.dynamics.shared.readers.panel import (
    consecutive,
    frequencies,
    known_fact,
    markov_chain,
    whole_numbers,
)
from iolab.estimators.markov.shared.problem import Problem


def read(sample: Sample) -> Problem:
    horizon, discount = known_fact(sample, "horizon", int), known_fact(sample, "discount", float)
    age = whole_numbers(sample, "age", 1, horizon, f" (known.horizon is {horizon})")
    lapse, units = whole_numbers(sample, "lapse", 0, 1), sample.codes("patent")[0]
    last_age = np.zeros(units.max() + 1, dtype=int)
    np.maximum.at(last_age, units, age)
    if len(wrong := np.flatnonzero((lapse == 1) & (age < last_age[units]))):
        where = describe_row(sample, wrong[0], "patent", "age")
        raise DataError(f"lapsing is final, but there are rows after the lapse at {where}")
    before, after = consecutive(sample, "patent", "age")
    level, example, moves = markov_chain(sample, ("revenue",), before, after)
    size, revenues = len(moves), sample.values("revenue")[example]

    year = np.full((size + 1, 2, size), -1)
    year[:size, 0] = np.arange(size**2).reshape(size, size)
    first_step = frequencies(moves, np.concatenate([year] * (horizon + 1)))
    chain = first_step.estimates.reshape(size, size)
    model = patent_model(revenues, chain, discount, horizon, sample.names("revenue")[0])
    # A lapsed patent and the end offer no choice, so any covariates will do for them.
    ages, levels = np.divmod(np.arange(len(model.features)), size + 1)
    covariates = np.column_stack([ages, revenues[np.minimum(levels, size - 1)]])
    return Problem(model, (age - 1) * (size + 1) + level, lapse, units, covariates, first_step)
