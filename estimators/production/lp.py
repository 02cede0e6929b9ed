"""Levinsohn and Petrin (2003), for value added: materials reveal productivity.

    y = b_l l + phi(k, m) + e                                 first stage
    y - b_l l = b_k k + g(phi[t-1] - b_k k[t-1]) + xi + e     second stage

Labour must vary given (k, m), for reasons that do not move materials; otherwise see `acf`.
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.estimators.base import Estimate
from iolab.estimators.production.shared.covariates import COVARIATES, Covariates
from iolab.estimators.production.shared.options import ProxyOptions
from iolab.estimators.production.shared.panel import FirmPanel
from iolab.estimators.production.shared.technology import Technology
from iolab.estimators.production.shared.two_step import capital_step, labor_step


@dataclass(frozen=True)
class LevinsohnPetrin(ProxyOptions):
    """Materials as the proxy, with labour's elasticity from the first stage."""

    honours = ("weights", "cluster", *COVARIATES)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        technology, covariates = Technology.of(panel, self.translog), Covariates.of(panel)
        materials = panel.values("materials")
        first = labor_step(covariates, technology, materials, "materials", self.degree)
        notes = first.doubts(*panel.names("materials"))
        return capital_step(covariates, technology, first, self).estimate(notes=notes)
