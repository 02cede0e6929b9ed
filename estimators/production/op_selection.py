"""Olley and Pakes (1996) in full: investment reveals productivity, and survival is modelled.

    P = Pr(the firm is there next year | k, i)                       a probit on a polynomial
    y - b_l l = b_k k + g(phi[t-1] - b_k k[t-1], P[t-1]) + xi + e    for the survivors

Firms with more capital survive worse draws, so among survivors capital and productivity's
innovation are negatively related. P stands for the exit threshold.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.normal import normal_density
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.regression import polynomial
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.production.op import investment_doubts, read_investment
from iolab.estimators.production.shared.covariates import COVARIATES, Covariates
from iolab.estimators.production.shared.options import ProxyOptions
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side
from iolab.estimators.production.shared.technology import Technology
from iolab.estimators.production.shared.two_step import Survival, capital_step, labor_step


def read_exits(panel: FirmPanel) -> tuple[Array, tuple[str, ...]]:
    """Whether each row is a firm's last before it closes."""
    last = np.r_[panel.firm[1:] != panel.firm[:-1], True]
    if not panel.sample.has("exit"):
        return last, ("with no exit column, a firm that is never seen again is taken to close",)
    exits = panel.values("exit") == 1
    if len(wrong := np.flatnonzero(exits & ~last)):
        label, year = panel.labels[panel.firm[wrong[0]]], panel.year[wrong[0]]
        raise DataError(f"firm {label} exits in {year:.0f} but is seen later: mark its last year")
    return exits, ()


def survival_probit(
    covariates: Covariates, states: Array, exits: Array, degree: int
) -> Survival | None:
    """Fitted on rows with a proxy, before the last year, whose exits a file seldom records.

    None if no firm exits in those rows, or so few that the probit parts them from the rest and
    has no maximum. Survivors' probabilities then tend to one, and there is nothing to correct.
    So do those of a year or an industry with an effect of its own and no exit.
    """
    panel = covariates.panel
    at_risk = ~np.isnan(states[:, -1]) & (panel.year < panel.year.max())
    dummies = [column for column in covariates.controls.T if np.isin(column, (0, 1)).all()]
    for codes in (*covariates.effects, *(column.astype(int) for column in dummies)):
        at_risk &= np.bincount(codes, exits & at_risk)[codes] > 0
    rows = np.flatnonzero(at_risk)
    if not exits[rows].any():
        return None
    names = panel.names("capital", "investment") + covariates.shifter_names
    terms = [
        " times ".join(names[j] for j in term) for term in monomials(len(names), degree).places
    ]
    levels = [codes[rows, None] == np.unique(codes[rows]) for codes in covariates.effects]
    controls = covariates.controls[rows]
    basis = polynomial(side_by_side(states, covariates.shifters)[rows], degree)
    basis = side_by_side(basis, (controls - controls[0]) / covariates.controls.std(axis=0), *levels)
    terms += covariates.control_names + ["an effect"] * basis.shape[1]
    kept = needed_terms(basis)  # no dummy's square
    basis, names = basis[:, kept], [terms[j] or "constant" for j in kept]
    probit = binary_mle(basis, 1.0 - exits[rows], shocks="normal", names=names)
    if probit.failure and exits[rows].sum() <= min(len(names), len(rows) / 100):
        return None
    if probit.failure:
        raise NotConverged(f"survival probit: {probit.failure}")
    index = basis @ probit.estimates
    probability, slope = np.ones(len(panel)), np.zeros((len(panel), basis.shape[1]))
    probability[rows] = ndtr(index)
    slope[rows] = basis * normal_density(index)[:, None]
    return Survival(probability, slope, panel.by_firm(probit.scores, rows) @ probit.covariance())


@dataclass(frozen=True)
class OlleyPakesSelection(ProxyOptions):
    """Olley and Pakes's estimator with its correction for exit."""

    survival_degree: int = option(2, "degree of the survival probit's polynomial", (1, 5))

    honours = ("cluster", *COVARIATES)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        technology, covariates = Technology.of(panel, self.translog), Covariates.of(panel)
        (investment, zeros), (exits, inferred) = read_investment(panel), read_exits(panel)
        first = labor_step(covariates, technology, investment, "investment", self.degree)
        states = side_by_side(technology.capital, investment)
        survival = survival_probit(covariates, states, exits, self.survival_degree)
        if survival is None:
            inferred += ("too few firms exit to fit a probit, so selection is not corrected for",)
        fit = capital_step(covariates, technology, first, self, survival)
        return fit.estimate(notes=zeros + inferred + investment_doubts(panel, first))
