"""Ackerberg, Caves and Frazer (2015): every coefficient comes from the second stage.

    y = phi(l, k, m) + e                                      first stage
    omega(b) = phi - b_l l - b_k k = g(omega(b)[t-1]) + xi
    E[xi (l[t-1], k)] = 0                                     second stage

These moments have several exact roots (Kim, Luo and Su 2019). Labour's first-order condition
makes y - l a function of the wage, so near b = (1, 0) "productivity" is the wage, which is
Markov too. The objective cannot tell the roots apart, so all are sought, and `choose_root`
picks one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.production.shared.first_stage import ProxyFirstStage, first_stage
from iolab.estimators.production.shared.markov import LawOfMotion
from iolab.estimators.production.shared.options import ProxyOptions
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take
from iolab.estimators.production.shared.results import ProxyFit
from iolab.estimators.production.shared.search import moment_roots
from iolab.estimators.production.shared.technology import Technology


def choose_root(elasticities: Array, persistence: Array) -> int:
    """The root whose productivity is most persistent, among those whose elasticities are all
    positive if there are any. It is right if productivity outlasts shocks to the wage."""
    return int(np.lexsort([persistence, (elasticities > 0).all(axis=1)])[-1])


@dataclass(frozen=True)
class AckerbergCavesFrazer(ProxyOptions):
    """`lags` is the order of productivity's Markov process. With `gross`, materials are the
    technology's flexible input, and labour is fixed a year ahead like capital. `starts` adds to
    the search's algebraic starts."""

    lags: int = 1
    gross: bool = False
    starts: int = 32

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self, lags=(1, 3), starts=(0, 10_000))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        panel = FirmPanel.of(sample)
        if self.gross:
            technology = Technology.of(panel, self.translog, ("materials",), ("labor", "capital"))
            first = self.first_stage(panel, technology)
        else:
            technology = Technology.of(panel, self.translog)
            first = self.first_stage(panel, technology, "materials")
        fit, report = self.second_stage(panel, technology, first)
        return fit.estimate(**report)

    def first_stage(self, panel: FirmPanel, technology: Technology, *roles: str) -> ProxyFirstStage:
        """phi, as a polynomial in the inputs and the columns of `roles`."""
        arguments = side_by_side(technology.inputs, *map(panel.matrix, roles))
        names = technology.input_names + panel.names(*roles)
        return first_stage(panel.values("output"), arguments, names, self.degree)

    def second_stage(
        self, panel: FirmPanel, technology: Technology, first: ProxyFirstStage
    ) -> tuple[ProxyFit, dict[str, Any]]:
        """The fit at the chosen root, and the notes and statistics that describe the choice."""
        rows, x = panel.with_lags(self.lags), technology.terms()
        lagged_labor = take(technology.inputs[:, : technology.labors], rows - 1)
        instruments = technology.terms(side_by_side(lagged_labor, take(technology.capital, rows)))
        law = LawOfMotion.of(
            rows, first.phi, first.phi, x, self.markov_degree, self.lags, instruments=instruments
        )
        roots = moment_roots(law, technology.first_order, self.starts)
        if not len(roots):
            raise NotConverged("no start reached a root of the moment conditions")
        persistence = np.array([law.persistence(root) for root in roots])
        elasticities = roots[:, technology.first_order]
        chosen = choose_root(elasticities, persistence)

        linear = law.linearise(roots[chosen])
        by_phi = np.zeros(x.shape, order="F")
        for lag, effect in enumerate([linear.target, *linear.states]):
            by_phi[rows - lag] += effect
        influence = panel.by_firm(linear.own, rows)
        influence += first.influence(panel, first.through_phi(by_phi))
        notes = tuple(
            f"{'chose' if j == chosen else 'passed over'} the root "
            f"({', '.join(f'{b:.3f}' for b in elasticities[j])}), "
            f"where productivity's autocorrelation is {persistence[j]:.3f}"
            for j in np.argsort(-persistence)
        )
        statistics = {"roots": float(len(roots)), "persistence": float(persistence[chosen])}
        fit = ProxyFit(panel, technology, roots[chosen], influence, first.noise)
        return fit, {"notes": notes, "statistics": statistics}
