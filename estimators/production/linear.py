"""Linear regressions of y = b_l l + b_k k + omega + e, with errors clustered by firm.

Each is consistent under an assumption about omega that firms who know it usually break
(Marschak and Andrews 1944; Griliches and Mairesse 1998).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import (
    Regression,
    absorb,
    least_squares,
    two_stage_least_squares,
)
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side

INPUTS = ("labor", "capital")


def _slopes(fit: Regression, names: list[str], firm: Array) -> Estimate:
    """The coefficients of `names`, which are the regression's last."""
    size = len(names)
    covariance = fit.covariance(firm)[-size:, -size:]
    return Estimate.of([f"beta_{name}" for name in names], fit.coefficients[-size:], covariance)


def _with_constant(x: Array) -> Array:
    return side_by_side(np.ones(len(x)), x)


@dataclass(frozen=True)
class OLS:
    """Least squares, which takes inputs to be unrelated to productivity."""

    balanced: bool = option(False, "keep only the firms seen in every year")
    gross: bool = option(False, "add materials to the inputs")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel, roles = FirmPanel.of(sample), (*INPUTS, "materials") if self.gross else INPUTS
        rows: Array | slice = slice(None)
        if self.balanced:
            rows = (np.bincount(panel.firm) == len(np.unique(panel.year)))[panel.firm]
            if not np.any(rows):
                raise DataError("no firm is seen in every year, so there is no balanced panel")
        x, names = _with_constant(panel.matrix(*roles)[rows]), panel.names(*roles)
        fit = least_squares(panel.values("output")[rows], x, ["constant", *names])
        return _slopes(fit, names, panel.firm[rows])


@dataclass(frozen=True)
class FixedEffects:
    """Mundlak (1961): the productivity that a firm knows never changes."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        within = absorb(panel.matrix("output", *INPUTS), panel.firm)
        names = panel.names(*INPUTS)
        return _slopes(least_squares(within[:, 0], within[:, 1:], names), names, panel.firm)


@dataclass(frozen=True)
class FirstDifferences:
    """Least squares on changes between consecutive years, with a common trend."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        rows, levels = panel.with_lags(), panel.matrix("output", *INPUTS)
        changes, names = levels[rows] - levels[rows - 1], panel.names(*INPUTS)
        fit = least_squares(changes[:, 0], _with_constant(changes[:, 1:]), ["constant", *names])
        return _slopes(fit, names, panel.firm[rows])


@dataclass(frozen=True)
class InputPrices:
    """2SLS with wages as the instruments for labour.

    Capital is its own instrument, so its coefficient is biased if it responds to past
    productivity; labour's is not, as long as wages are unrelated to both.
    """

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        names = panel.names(*INPUTS)
        fit = two_stage_least_squares(
            panel.values("output"),
            _with_constant(panel.matrix(*INPUTS)),
            _with_constant(panel.matrix("capital", "wage")),
            ["constant", *names],
            ["constant", *panel.names("capital", "wage")],
        )
        return _slopes(fit, names, panel.firm)
