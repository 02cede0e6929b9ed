"""Solow (1957): elasticities are shares of revenue, here summed over the industry.

    b_m = sum P_m M / sum Y,    b_l = sum W L / sum Y,    b_k = 1 - b_m - b_l

The first two need price taking and a Cobb-Douglas technology, with inputs that are optimal in
expectation; the third needs constant returns too. Wages are in the units of output.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core.survey import Survey
from iolab.estimators.production.shared.covariates import COVARIATES
from iolab.estimators.production.shared.panel import FirmPanel


@dataclass(frozen=True)
class FactorShares:
    """Elasticities as shares of the industry's revenue, with capital's as the rest."""

    # A share of revenue is the same whatever else shifts output.
    honours = ("weights", "cluster", *COVARIATES)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        output, wage, labor = panel.values("output"), panel.matrix("wage"), panel.matrix("labor")
        if wage.shape != labor.shape or len(sample.names("capital")) != 1:
            raise DataError("factor shares need a wage for each labour column, and one capital")
        shares = np.exp(np.column_stack([wage + labor - output[:, None], panel.values("share")]))
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        weight = Survey(panel.weights).weigh(np.exp(output - output.max()))
        weight /= weight.sum()
        values = weight @ shares
        influence = panel.by_firm(weight[:, None] * (shares - values))
        names = [f"beta_{name}" for name in panel.names("labor", "materials", "capital")]
        return Estimate.of(names, values, panel.covariance(influence))
