"""From coefficients to what people want them for: productivity, markups and reallocation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.estimators.base import Estimate
from iolab.estimators.core.survey import Survey
from iolab.estimators.production.shared.covariate_effects import CovariateEffects
from iolab.estimators.production.shared.panel import FirmPanel
from iolab.estimators.production.shared.technology import Technology


def decomposition(table: pd.DataFrame) -> pd.DataFrame:
    """Olley and Pakes (1996): output-weighted productivity = its plain mean + a covariance."""
    table = table.dropna(subset="productivity")
    weight = np.exp(table["output"] - table["output"].max())
    share = weight / weight.groupby(table["year"]).transform("sum")
    years = table["productivity"].groupby(table["year"])
    aggregate = (share * table["productivity"]).groupby(table["year"]).sum()
    columns = {"firms": years.size(), "aggregate": aggregate, "mean": years.mean()}
    return pd.DataFrame({**columns, "covariance": aggregate - years.mean()}).reset_index()


def firm_table(panel: FirmPanel, productivity: Array, **further: Array) -> pd.DataFrame:
    keys = {"firm": panel.labels[panel.firm], "year": panel.year.astype(int)}
    output = panel.values("output")
    return pd.DataFrame({**keys, "output": output, "productivity": productivity, **further})


def with_covariates(
    panel: FirmPanel,
    names: list[str],
    values: Array,
    influence: Array,
    further: CovariateEffects | None,
    notes: tuple[str, ...] = (),
    **others: Any,
) -> Estimate:
    """The coefficients of `names`, and then those of the controls and shifters."""
    if further is not None:
        names, notes = names + further.names, notes + further.notes
        values, influence = np.r_[values, further.values], np.hstack([influence, further.influence])
    covariance = panel.covariance(influence)
    return Estimate.of([f"beta_{n}" for n in names], values, covariance, notes=notes, **others)


@dataclass(frozen=True)
class ProxyFit:
    """A fitted technology. `influence` is (firms, terms): each firm's share of the error."""

    panel: FirmPanel
    technology: Technology
    coefficients: Array
    influence: Array
    noise: Array
    covariates: CovariateEffects | None = None

    def flexible_shares(self) -> Array | None:
        """Spending on the flexible inputs over revenue net of noise, if the data give it.

        Revenue is the `revenue` column, or else output. Several kinds of labour are summed.
        """
        panel, sample = self.panel, self.panel.sample
        if self.technology.input_names[0] not in panel.names("labor"):
            if not sample.has("share"):
                return None
            return np.exp(panel.values("share", blanks=True) + self.noise)
        if not sample.has("wage") or len(panel.names("wage")) != self.technology.labors:
            return None
        revenue = panel.values("revenue" if sample.has("revenue") else "output", blanks=True)
        wages = sample.data[panel.names("wage")].to_numpy(dtype=float)[panel.order]
        return np.exp(wages + panel.matrix("labor") - (revenue - self.noise)[:, None]).sum(axis=1)

    def markups(self) -> Array | None:
        """De Loecker and Warzynski (2012): the flexible inputs' elasticity over their share of
        the revenue that the firm expected, which includes the mean of exp(noise)."""
        if (shares := self.flexible_shares()) is None:
            return None
        elasticities = self.technology.elasticities(self.coefficients)[:, : self.technology.labors]
        return elasticities.sum(axis=1) / shares * np.nanmean(np.exp(self.noise))

    def table(self) -> pd.DataFrame:
        """Each firm-year's log productivity net of noise, log TFP with it, and markup."""
        panel, technology = self.panel, self.technology
        tfp = panel.values("output") - technology.contribution(self.coefficients)
        further = {"tfp": tfp}
        if not technology.first_order.all():
            names = [f"elasticity_{name}" for name in technology.input_names]
            further |= zip(names, technology.elasticities(self.coefficients).T, strict=True)
        if (markups := self.markups()) is not None:
            further["markup"] = markups
        return firm_table(panel, tfp - self.noise, **further)

    def estimate(self, **others: Any) -> Estimate:
        technology, influence = self.technology, self.influence.copy()
        if not technology.first_order.all():  # mean elasticities inherit the mean inputs' error
            spread = technology.inputs @ technology.curvature(self.coefficients)
            spread = Survey(self.panel.weights).weigh(spread) / len(spread)
            influence[:, technology.first_order] += self.panel.by_firm(spread)
        details = {"productivity": self.table, "decomposition": lambda: decomposition(self.table())}
        return with_covariates(
            self.panel,
            technology.term_names,
            self.coefficients,
            influence,
            self.covariates,
            details=details,
            **others,
        )
