"""How strongly the excluded instruments move what is endogenous.

    first_stage_F   the usual statistic, which assumes homoskedastic errors
    effective_F     Montiel Olea and Pflueger (2013): pi'Z'Z pi over its robust mean when pi is zero
    conditional_F   Sanderson and Windmeijer (2016): the F of what is left of one endogenous column
                    once the others are fitted to it by 2SLS

In a nonlinear model, a parameter's column is the error's derivative in that parameter.
"""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.instruments import Columns
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.equation import Equation

WEAK_F = 10


def instrument_strength(
    equation: Equation, cluster: Array | None, derivatives: Columns | None = None
) -> Estimate:
    """Statistics, and a note on each weakness that the equation's own notes do not show."""
    regressors = zip(equation.names, equation.x.T, equation.exogenous, strict=True)
    columns = {name: column for name, column, exogenous in regressors if not exogenous}
    columns |= {name: equation.net(column) for name, column in (derivatives or {}).items()}
    if not columns:
        return Estimate()
    x, z, inside = np.column_stack(list(columns.values())), equation.z, equation.exogenous.sum()
    slopes = z.T @ x / len(z)  # the instruments are orthonormal, with the included ones first
    left, slopes = x - z @ slopes, slopes[inside:]
    usual, notes = equation.first_stages(), []
    statistics: dict[str, float] = {}
    for k, name in enumerate(columns):
        found = {}
        if name in usual:
            noise = np.trace(outer_product(z[:, inside:] * left[:, [k]] / len(z), cluster))
            found["first_stage"] = usual[name]
            found["effective"] = _ratio(slopes[:, k] @ slopes[:, k], noise)
        if 1 < len(columns) <= len(slopes):
            others = np.delete(slopes, k, axis=1)
            units = np.maximum(np.linalg.norm(others, axis=0), 1e-300)
            weights = np.insert(-np.linalg.lstsq(others / units, slopes[:, k])[0] / units, k, 1)
            explained = len(z) * np.sum((slopes @ weights) ** 2) / (len(slopes) - len(columns) + 1)
            found["conditional"] = _ratio(
                explained * equation.freedom, np.sum((left @ weights) ** 2)
            )
        statistics |= {f"{kind}_F_{name}": value for kind, value in found.items()}
        if found and (least := min(found.values())) < WEAK_F <= usual.get(name, np.inf):
            notes.append(
                f"the instruments are weak for '{name}' ({min(found, key=found.__getitem__)} F = "
                f"{least:.2g}): expect intervals that undercover"
            )
    return Estimate(statistics=statistics, notes=tuple(notes))


def _ratio(signal: float, noise: float) -> float:
    """A perfect first stage has a huge F, rather than none."""
    return float(signal / max(noise, 1e-12 * signal, 1e-300))
