"""A user's controls c, fixed effects and shifters s:

    y = f(inputs) + c gamma + effects + omega + e,    omega = g(omega[t-1], s[t-1]) + xi

Controls and effects are partialled out of every step, so that however many there are, no search
grows. Productivity is measured from its regression on them, and its law of motion is net of this
year's and last year's. Where g is linear, that holds whatever they have to do with omega[t-1].
"""

from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.core.projection import Projection, is_nested
from iolab.estimators.core.sieve import needed_terms
from iolab.estimators.production.shared.panel import FirmPanel, side_by_side, take

COVARIATES = ("controls", "absorb", "shifters")


@dataclass(frozen=True)
class Covariates:
    """Each by row of the panel. `notes` name the controls that were left out."""

    panel: FirmPanel
    effects: tuple[Array, ...]
    controls: Array
    control_names: list[str]
    shifters: Array
    shifter_names: list[str]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, panel: FirmPanel, firm_effects: bool = False) -> "Covariates":
        """Lagged productivity is no valid regressor beside `firm_effects` (Nickell 1981)."""
        sample = panel.sample
        controls, absorbed, shifters = (
            panel.names(role) if sample.states(role) else [] for role in COVARIATES
        )
        if both := [name for name in shifters if name in controls + absorbed]:
            raise DataError(
                f"the shifter '{both[0]}' cannot be a control or an effect too; if it also moves "
                "this year's output, list it in columns.capital"
            )
        if both := [name for name in controls if name in panel.names("labor", "capital")]:
            raise DataError(f"'{both[0]}' is both an input and a control")
        effects = tuple(
            replace(sample, columns={"absorb": name}).codes("absorb")[0][panel.order]
            for name in absorbed
        )
        for name, codes in zip(absorbed, effects, strict=True):
            if (shifters or not firm_effects) and is_nested(codes, panel.firm):
                raise DataError(
                    f"columns.absorb: '{name}' gives each firm effects of its own, which bias a "
                    "law of motion in a short panel; arellano_bond allows for them"
                )
        c, s = (
            panel.matrix(role) if names else np.empty((len(panel), 0))
            for role, names in (("controls", controls), ("shifters", shifters))
        )
        whole = cls(panel, effects, c, controls, s, shifters)
        return whole.keeping(whole.of_effects().design(side_by_side(np.ones(len(c)), c))[:, 1:])

    def keeping(self, left: Array, intercept: bool = True) -> "Covariates":
        """Without the controls that add nothing to those before them, in what is `left` of them."""
        if not self.control_names:
            return self
        if intercept:
            left = (left - left.mean(axis=0)) * (np.ptp(left, axis=0) > 0)
        kept = needed_terms(left) if left.any() else []
        names = [self.control_names[j] for j in kept]
        lost = ", ".join(f"'{name}'" for name in self.control_names if name not in names)
        note = f"no coefficient for {lost}, which the effects or the other controls span"
        notes = self.notes + (note,) * bool(lost)
        return replace(self, controls=self.controls[:, kept], control_names=names, notes=notes)

    def _weights(self, rows: Array | slice) -> Array | None:
        return None if self.panel.weights is None else self.panel.weights[rows]

    def of_effects(self, rows: Array | slice = slice(None), *further: Array) -> Projection:
        """Off the effects alone, and any `further` ones, which are those of `rows`."""
        groups = [*(codes[rows] for codes in self.effects), *further]
        return Projection.of(groups, self.controls[rows, :0], self._weights(rows))

    def in_levels(self, rows: Array | slice = slice(None)) -> Projection:
        """Off the controls and effects."""
        groups = [codes[rows] for codes in self.effects]
        return Projection.of(groups, self.controls[rows], self._weights(rows))

    def in_law(self, rows: Array, lags: int, current: bool = True) -> Projection:
        """Off those of this year and of the `lags` before; this year's controls if `current`."""
        groups = [codes[rows - lag] for codes in self.effects for lag in range(lags + 1)]
        columns = (take(self.controls, rows - lag) for lag in range(not current, lags + 1))
        return Projection.of(groups, side_by_side(*columns), self._weights(rows))
