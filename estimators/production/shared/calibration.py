"""Set `CalibratedFirms` to a user's panel, from a proxy estimator's fit.

The fit gives the elasticities, and each firm-year's productivity and noise. Every other column
is regressed on capital and productivity, and its residual keeps its variance, its covariance with
the other residuals and the variance of its yearly change. Capital's law keeps the covariance of
capital and productivity from year to year, and the variance of capital's yearly change.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.dgp.production.calibrated import CalibratedFirms
from iolab.estimators.base import Estimate
from iolab.estimators.calibration import Calibration
from iolab.estimators.core.regression import Regression, least_squares, polynomial
from iolab.estimators.production.shared.moments import moments, unmatched
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side

LONGEST_SPAN = 500
NEEDED_BY = {"wage": ["iv"], "investment": ["op"], "materials": ["lp", "acf", "wooldridge"]}


def _covariance(values: Array) -> Array:
    """Of a matrix's columns. Blanks count as the mean, and each variance is then restored."""
    seen = ~np.isnan(values)
    counts = np.maximum(seen.sum(axis=0), 1)
    scaled = np.where(seen, values - np.nansum(values, axis=0) / counts, 0) / np.sqrt(counts)
    return scaled.T @ scaled


def _autocovariance(values: Array, rows: Array) -> Array:
    """That of a stationary series with the same variance and the same variance of changes."""
    return _covariance(values) - _covariance(values[rows] - values[rows - 1]) / 2


def _persistence(values: Array, rows: Array) -> Array:
    variances = np.maximum(np.diag(_covariance(values)), 1e-300)
    return (np.diag(_autocovariance(values, rows)) / variances).clip(-0.999, 0.999)


@dataclass(frozen=True)
class FirmStates:
    """The file's (k, omega), with blanks where omega is not revealed."""

    panel: FirmPanel
    values: Array

    def regress(self, y: Array, x: Array) -> tuple[Regression, Array, Array]:
        """On x and a constant: the fit, its rows, and every row's residual."""
        used = ~np.isnan(y) & ~np.isnan(x).any(axis=1)
        fit = least_squares(y[used], side_by_side(x[used], np.ones(used.sum())))
        residuals = np.full(len(y), np.nan)
        residuals[used] = fit.residuals
        return fit, used, residuals

    def rule(self, y: Array) -> tuple[Array, Array]:
        fit, _, residuals = self.regress(y, self.values)
        return fit.coefficients[:-1], residuals

    def wage_rule(self, y: Array) -> tuple[Array, Array]:
        """A chance correlation with productivity must not make the instrument invalid."""
        fit, used, _ = self.regress(y, self.values)
        if fit.coefficients[-2] ** 2 > 9 * fit.covariance(self.panel.firm[used])[-2, -2]:
            return self.rule(y)
        fit, _, residuals = self.regress(y, self.values[:, :-1])
        return np.append(fit.coefficients[:-1], 0.0), residuals

    def investment_rule(self, y: Array) -> tuple[Array, Array]:
        """Curvature in the rule does not spoil a proxy, and so must not pass for a shock."""
        coefficients, residuals = self.rule(y)
        used = ~np.isnan(residuals)
        basis = polynomial(self.values[used], 3)
        residuals[used] -= basis @ np.linalg.lstsq(basis, residuals[used])[0]
        return coefficients, residuals

    def capital_law(self, persistence: float) -> tuple[Array, Array]:
        """The rule in last year's state, and its shock's covariance.

        Productivity's innovation is unrelated to capital, so their covariance lasts only if
        cov(k, omega[t-1]) = cov(k, omega) / persistence. Where no rule can deliver that, the
        regression on last year's state serves.
        """
        rows, capital = self.panel.with_lags(), self.values[:, :-1]
        spread = _covariance(self.values)
        if abs(persistence) > 0.1:
            ahead = np.hstack([_autocovariance(capital, rows), spread[:-1, -1:] / persistence])
            rule = np.linalg.solve(spread, ahead.T).T
            shocks = spread[:-1, :-1] - rule @ ahead.T
            if np.linalg.eigvalsh(shocks)[0] > 0:
                return rule, shocks
        fits = [self.regress(each[rows], self.values[rows - 1]) for each in capital.T]
        residuals = np.column_stack([residuals for _, _, residuals in fits])
        return np.array([fit.coefficients[:-1] for fit, _, _ in fits]), _covariance(residuals)


def spells(panel: FirmPanel) -> dict[str, Any]:
    """Each pattern of years in which firms are seen, and how many firms have it."""
    year = (panel.year - panel.year.min()).astype(int)
    if year.max() >= LONGEST_SPAN:
        raise DataError(f"the years span {year.max() + 1:,}; calibration takes {LONGEST_SPAN}")
    seen = np.zeros((len(panel.labels), year.max() + 1), dtype=bool)
    seen[panel.firm, year] = True
    patterns, counts = np.unique(seen, axis=0, return_counts=True)
    marks = ["".join(row) for row in np.where(patterns, "x", ".")]
    return {"spells": marks, "spell_counts": counts.tolist()}


def _rounded(values: Any) -> Any:
    return (np.round(values, 6) + 0.0).tolist()


def firm_options(sample: Sample, estimate: Estimate) -> dict[str, Any]:
    panel, table = FirmPanel.of(sample), estimate.details["productivity"]()
    rows, productivity = panel.with_lags(), table["productivity"].to_numpy()
    unobserved = np.column_stack([productivity, table["tfp"] - productivity])
    persistence, noise_persistence = _persistence(unobserved, rows)
    states = FirmStates(panel, side_by_side(panel.matrix("capital"), productivity))
    capital_rule, capital_covariance = states.capital_law(persistence)

    wages = panel.names("wage") if sample.has("wage") else []
    rules = [states.rule(labor) for labor in panel.matrix("labor").T]
    rules += [states.wage_rule(sample.data[name].to_numpy(float)[panel.order]) for name in wages]
    proxies, zero_share = [], 0.0
    if sample.has("investment"):
        investment = panel.values("investment", blanks=True)
        if not (blank := np.isnan(investment)).all():
            proxies, zero_share = ["investment"], blank.mean()
            rules.append(states.investment_rule(investment))
    if sample.has("materials"):
        proxies.append("materials")
        rules.append((states.rule(panel.values("materials", blanks=True))[0], np.zeros(len(panel))))
    shocks = np.column_stack([residuals for _, residuals in rules])

    numbers = {
        "beta_labor": [estimate.values[f"beta_{name}"] for name in panel.names("labor")],
        "beta_capital": [estimate.values[f"beta_{name}"] for name in panel.names("capital")],
        "persistence": persistence,
        "noise_sd": np.nanstd(unobserved[:, 1]),
        "noise_persistence": noise_persistence,
        "state_covariance": _covariance(states.values),
        "capital_rule": capital_rule,
        "capital_covariance": capital_covariance,
        "rules": [coefficients for coefficients, _ in rules],
        "shock_covariance": _covariance(shocks),
        "shock_persistence": _persistence(shocks, rows),
        "zero_share": zero_share,
    }
    return {
        "n": len(panel.labels),
        **{role: panel.names(role) for role in ("labor", "capital")},
        "wage": wages,
        "proxies": proxies,
        **{name: _rounded(value) for name, value in numbers.items()},
        **spells(panel),
    }


def assumptions(firms: CalibratedFirms) -> list[str]:
    """What holds in the simulated panel by construction, and what the file makes fail there."""
    notes = [
        "the simulated firms follow the file's log-linear rules with normal shocks, and are seen "
        "in the file's years whatever their productivity; technology is Cobb-Douglas",
        "materials reveal productivity there by construction: the study shows the precision of "
        "lp, acf and wooldridge on a panel like this, not whether they are valid on it",
    ]
    rules = dict(zip(firms.chosen, firms.rules, strict=True))
    if "investment" in firms.proxies:
        at = firms.chosen.index("investment")
        revealed = abs(rules["investment"][-1]) * np.sqrt(firms.state_covariance[-1][-1])
        if (shock := np.sqrt(firms.shock_covariance[at][at])) > 0.1 * revealed:
            notes.append(
                f"as in the file, productivity moves investment by an sd of {revealed:.2g} and "
                f"other shocks by {shock:.2g}, so op's proxy is not valid"
            )
    if moved := [name for name in firms.wage if rules[name][-1]]:
        notes.append(f"as in the file, '{moved[0]}' moves with productivity, so iv is not valid")
    return notes


def calibrate(sample: Sample, estimate: Estimate, dgp: object) -> Calibration:
    if "productivity" not in estimate.details:
        raise DataError("calibration needs an estimator that recovers productivity, such as lp")
    options = firm_options(sample, estimate)
    firms = CalibratedFirms(**options)
    present = [*firms.proxies, *(["wage"] if len(firms.wage) >= len(firms.labor) else [])]
    absent = [name for role, names in NEEDED_BY.items() if role not in present for name in names]
    notes = assumptions(firms)

    observed = moments(sample)
    summary = partial(moments, only=list(observed))
    rng = np.random.default_rng(0)
    notes += unmatched(observed, [summary(firms.simulate(rng)) for _ in range(20)])
    settings = {"dgp._target_": "iolab.dgp.production.calibrated.CalibratedFirms"}
    return Calibration(options, summary, tuple(notes), settings, without=tuple(absent))
