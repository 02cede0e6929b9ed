"""Linear regressions of y = b_l l + b_k k + omega + e, with errors clustered by firm.

Each is consistent under an assumption about omega that firms who know it usually break
(Marschak and Andrews 1944; Griliches and Mairesse 1998). Controls are further regressors. The
effect of a shifter is that in a regression of the residual on its lag and the shifter's.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.projection import Projection
from iolab.estimators.core.regression import least_squares, two_stage_least_squares
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.production.shared.covariate_effects import covariate_effects
from iolab.estimators.production.shared.covariates import COVARIATES, Covariates
from iolab.estimators.production.shared.markov import LawOfMotion
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side
from iolab.estimators.production.shared.results import with_covariates

INPUTS = ("labor", "capital")
HONOURED = ("weights", "cluster", *COVARIATES)


def _regress(
    covariates: Covariates,
    partial: Projection,
    rows: Array | slice = slice(None),
    roles: tuple[str, ...] = INPUTS,
    changes: bool = False,
    instruments: tuple[str, ...] = (),
) -> Estimate:
    """Output on the inputs of `roles` and the controls, in levels or `changes`, net of effects."""
    panel = covariates.panel

    def prepared(values: Array) -> Array:
        moved = np.diff(values, axis=0, prepend=values[:1]) if changes else values
        return partial(moved[rows])

    covariates = covariates.keeping(prepared(covariates.controls), intercept=not changes)
    names = panel.names(*roles) + covariates.control_names
    output, levels = panel.values("output"), side_by_side(panel.matrix(*roles), covariates.controls)
    y, x = prepared(output), prepared(levels)
    # The changes of year dummies span the intercept.
    controls = side_by_side(x[:, len(names) - len(covariates.control_names) :], np.ones(len(y)))
    ones = controls[:, -1:][:, : len(needed_terms(controls)) == controls.shape[1]]
    weights = None if panel.weights is None else panel.weights[rows]
    x, terms = side_by_side(ones, x), ["constant"] * ones.shape[1]
    if instruments:
        z = side_by_side(ones, prepared(panel.matrix(*instruments)), controls[:, :-1])
        sources = terms + panel.names(*instruments) + covariates.control_names
        fit = two_stage_least_squares(y, x, z, terms + names, sources, weights)
    else:
        fit = least_squares(y, x, terms + names, weights)
    b, influence = (
        fit.coefficients[len(terms) :],
        panel.by_firm(fit.influence, rows)[:, len(terms) :],
    )
    if not covariates.shifter_names:
        return with_covariates(panel, names, b, influence, None, covariates.notes)
    rest = replace(covariates, controls=covariates.controls[:, :0], control_names=[])
    law = LawOfMotion.of(panel.with_lags(), output, output, levels, 1, covariates=rest)
    return with_covariates(panel, names, b, influence, covariate_effects(law, b, influence))


def _covariates(sample: Sample) -> Covariates:
    return Covariates.of(FirmPanel.of(sample), firm_effects=True)


@dataclass(frozen=True)
class OLS:
    """Least squares, which takes inputs to be unrelated to productivity."""

    balanced: bool = option(False, "keep only the firms seen in every year")
    gross: bool = option(False, "add materials to the inputs")

    honours = HONOURED

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        covariates, roles = _covariates(sample), (*INPUTS, "materials") if self.gross else INPUTS
        panel = covariates.panel
        rows: Array | slice = slice(None)
        if self.balanced:
            rows = (np.bincount(panel.firm) == len(np.unique(panel.year)))[panel.firm]
            if not np.any(rows):
                raise DataError("no firm is seen in every year, so there is no balanced panel")
        return _regress(covariates, covariates.of_effects(rows), rows, roles)


@dataclass(frozen=True)
class FixedEffects:
    """Mundlak (1961): the productivity that a firm knows never changes."""

    honours = HONOURED

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        covariates = _covariates(sample)
        return _regress(covariates, covariates.of_effects(slice(None), covariates.panel.firm))


@dataclass(frozen=True)
class FirstDifferences:
    """Least squares on changes between consecutive years, with a common trend."""

    honours = HONOURED

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        covariates = _covariates(sample)
        rows = covariates.panel.with_lags()
        before = (codes[rows - 1] for codes in covariates.effects)
        return _regress(covariates, covariates.of_effects(rows, *before), rows, changes=True)


@dataclass(frozen=True)
class InputPrices:
    """2SLS with wages as the instruments for labour.

    Capital is its own instrument, so its coefficient is biased if it responds to past
    productivity; labour's is not, as long as wages are unrelated to both.
    """

    honours = HONOURED

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        covariates = _covariates(sample)
        return _regress(covariates, covariates.of_effects(), instruments=("capital", "wage"))
