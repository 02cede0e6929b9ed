"""The moments by which a calibrated panel is judged against the user's own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimator
from iolab.estimators.production.acf import AckerbergCavesFrazer
from iolab.estimators.production.linear import OLS, FixedEffects
from iolab.estimators.production.lp import LevinsohnPetrin
from iolab.estimators.production.op import OlleyPakes
from iolab.estimators.production.shared.panel import FirmPanel


def _coefficients(sample: Sample, name: str, estimator: Estimator) -> dict[str, float]:
    """Nothing where the estimator fails. For `lp`, whose estimates are the truth, its errors."""
    try:
        fit = estimator.fit(sample, np.random.default_rng(0))
    except (DataError, NotConverged):
        return {}
    assert not isinstance(fit, Mapping)
    labor, capital = sample.names("labor"), sample.names("capital")
    if name == "lp":
        return {f"lp's standard error, {x}": fit.std_errors[f"beta_{x}"] for x in labor + capital}
    return {
        f"{name}'s {role} elasticity": sum(fit.values[f"beta_{x}"] for x in columns)
        for role, columns in {"labour": labor, "capital": capital}.items()
    }


def moments(sample: Sample, only: Sequence[str] | None = None) -> dict[str, float]:
    """The panel's size and spread, and what the estimators at their defaults make of it.

    An elasticity is summed over its role's columns. With `only`, the moments are those named,
    and NaN where an estimator fails.
    """
    panel = FirmPanel.of(sample)
    rows, inputs = panel.with_lags(), panel.names("labor", "capital")
    found = {"rows": float(len(panel)), "consecutive pairs of years": float(len(rows))}
    levels = panel.matrix("output", "labor", "capital").T
    for name, values in zip(["output", *inputs], levels, strict=True):
        found[f"sd of {name}"] = float(values.std())
        found[f"sd of the change in {name}"] = float((values[rows] - values[rows - 1]).std())
    for name, values in zip(inputs, levels[1:], strict=True):
        found[f"correlation of output and {name}"] = float(np.corrcoef(levels[0], values)[0, 1])
    estimators: dict[str, Any] = {
        "ols": OLS(),
        "fe": FixedEffects(),
        "op": OlleyPakes(),
        "acf": AckerbergCavesFrazer(),
        "lp": LevinsohnPetrin(),
    }
    for name, estimator in estimators.items():
        found |= _coefficients(sample, name, estimator)
    return found if only is None else {name: found.get(name, np.nan) for name in only}


def unmatched(observed: Mapping[str, float], simulated: Sequence[Mapping[str, float]]) -> list[str]:
    """A note for each moment that is off by over a tenth, and by over five simulated sds.

    The centre and the sd are those of the quartiles, since ACF at times takes another root.
    """
    table = pd.DataFrame(list(simulated))
    usual, spreads = table.median(), (table.quantile(0.75) - table.quantile(0.25)) / 1.349
    return [
        f"not matched: {name} is {value:.3g} in the file and about {usual[name]:.2g} simulated"
        for name, value in observed.items()
        if abs(value - usual[name]) > max(0.1 * abs(value), 5 * spreads[name])
    ]
