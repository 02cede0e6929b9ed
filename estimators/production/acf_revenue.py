"""ACF under imperfect competition, with De Loecker and Warzynski's (2012) markups.

With demand q = q_industry - eta (p - p_industry) + u and the markup mu = eta / (eta - 1),
revenue deflated by the industry's price index is

    r = (b_l l + b_k k + omega) / mu + (q_industry + u) / eta + e.

Treating r as output estimates at best b / mu, and so a markup of one whatever the truth (Bond,
Hashemi, Kaplan and Zoch 2021). Industry output's coefficient gives eta, and so undoes that (Klette
and Griliches 1996; De Loecker 2011). Quantities need no correction. The wage joins the first
stage, since with demand shocks inputs alone do not reveal revenue. The coefficients of controls and
shifters stay in the units of revenue.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, MissingColumn, NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import require_rank
from iolab.estimators.production.acf import AckerbergCavesFrazer
from iolab.estimators.production.shared.covariates import COVARIATES, Covariates
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side
from iolab.estimators.production.shared.results import ProxyFit
from iolab.estimators.production.shared.technology import Technology


def undo_demand(fit: ProxyFit) -> tuple[Array, Array]:
    """b = (revenue coefficients) / (1 - 1 / eta), where 1 / eta is the last; and its influence."""
    kept = 1 - fit.coefficients[-1]
    if kept <= 0:
        raise NotConverged("industry output's coefficient exceeds one: demand would be inelastic")
    b = fit.coefficients[:-1] / kept
    return b, (fit.influence[:, :-1] + np.outer(fit.influence[:, -1], b)) / kept


@dataclass(frozen=True)
class MarkupACF:
    """ACF on revenue or quantities, with the mean markup."""

    measure: Literal["revenue", "demand", "quantity"] = option(
        "revenue", "deflated revenue, that with a correction for demand, or quantities"
    )
    degree: int = option(2, "degree of the first stage's polynomial", (1, 8))
    markov_degree: int = option(3, "degree of the polynomial in lagged productivity", (1, 5))

    honours = ("cluster", *COVARIATES)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if sample.has("revenue"):
            sample.values("revenue")  # refuses blanks, on which the mean markup would fail
            if self.measure != "quantity":
                columns = {**sample.columns, "output": sample.names("revenue")}
                sample = replace(sample, columns=columns)
        elif self.measure == "quantity":
            raise MissingColumn("quantities in 'output' need 'revenue' too (set columns.revenue)")
        panel, acf = FirmPanel.of(sample), AckerbergCavesFrazer(self.degree, self.markov_degree)
        fixed = ("capital", "industry_output") if self.measure == "demand" else ("capital",)
        technology = Technology.of(panel, capital=fixed)
        # Materials may make the wage redundant, but without wages of its own labour is tied to
        # productivity and not identified.
        moving = side_by_side(np.ones(len(panel)), technology.capital, panel.matrix("wage"))
        names = ["constant", *panel.names(*fixed, "wage")]
        require_rank(moving.T @ moving, names, "is constant or collinear with other regressors")
        covariates = Covariates.of(panel)
        first = acf.first_stage(covariates, technology, "materials", "wage")
        fit, report = acf.second_stage(covariates, technology, first)
        if report["failure"]:
            raise NotConverged(report["failure"])
        if self.measure == "demand":
            fit = ProxyFit(
                panel, Technology.of(panel), *undo_demand(fit), fit.noise, fit.covariates
            )
        if (markups := fit.markups()) is None:
            raise DataError("columns.wage must name one wage for each labour column")

        # The mean markup is b_l times the means of 1 / share and of exp(noise).
        relative, noise = markups / markups.mean(), np.exp(fit.noise) / np.exp(fit.noise).mean()
        error = first.errors(panel, (relative - noise)[:, None])[:, 0]
        error += panel.by_firm(relative + noise - 2)
        labor = slice(technology.labors)
        error = error / len(panel) + fit.influence[:, labor].sum(1) / fit.coefficients[labor].sum()
        mean = float(markups.mean())
        variance = panel.covariance(mean * error[:, None]).item()
        markup = Estimate({"markup": mean}, {"markup": float(np.sqrt(variance))})
        return fit.estimate(**report).plus(markup)
