"""What controls and shifters do, given the elasticities b.

- A shifter's coefficient is the mean slope of g in it: for a dummy, the mean difference that it
  makes to next year's productivity (De Loecker 2013; Doraszelski and Jaumandreu 2013).
- A control's is its coefficient in the law of motion, which asks only that it be unrelated to xi.
  One that hardly moves given its lag, as a trait or the year, has none there. It gets its
  coefficient in the regression of y - x b on controls and effects, which asks that it be
  unrelated to productivity too.

Each is linear in the residuals, so its error is the rows' own, plus that of the earlier steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.regression import least_squares
from iolab.estimators.production.shared.markov import InnovationSlopes, LawOfMotion, RowEffects
from iolab.estimators.production.shared.panel import side_by_side, take

FEWEST_MOVES = 20  # effective rows; with fewer, a sandwich would understate the error

EarlierSteps = Callable[[RowEffects], Array]
"""(firms, m): each firm's share of the error that reaches the rows from earlier steps."""


@dataclass(frozen=True)
class CovariateEffects:
    """`influence` is (firms, names)."""

    names: list[str]
    values: Array
    influence: Array
    notes: tuple[str, ...] = ()


def _movers(law: LawOfMotion) -> tuple[list[int], Array]:
    """The controls that move, and (rows, those) a, such that a coefficient is sum(weight a u)."""
    covariates = law.covariates
    assert covariates is not None
    past = covariates.in_law(law.rows, len(law.before), current=False)
    news = past(take(covariates.controls, law.rows))
    rooted, movers, pulls = past.rooted(news), [], [news[:, :0]]
    gram = rooted.T @ rooted
    sizes = np.sqrt(np.diag(gram)).clip(1e-150)
    gram /= np.outer(sizes, sizes)
    for j in range(len(gram)):
        rest = np.delete(np.arange(len(gram)), j)
        explained = np.linalg.lstsq(gram[np.ix_(rest, rest)], gram[rest, j], 1e-10)[0]
        own = news[:, j] - news[:, rest] @ (explained * sizes[j] / sizes[rest])
        squares = past.rooted(own) ** 2
        total = squares.sum()
        if total > 1e-9 * sizes[j] ** 2 and total**2 >= FEWEST_MOVES * (squares @ squares) > 0:
            movers.append(j)
            pulls.append(own / total)
    return movers, side_by_side(*pulls)


def _in_law(law: LawOfMotion, b: Array, direct: Array) -> tuple[Array, InnovationSlopes]:
    """The coefficients of the controls that `direct` picks out, and then the shifters' effects."""
    fit, terms, weigh = law.fit(b), law.terms, law.partial.weigh
    every, slopes = terms(law.states(b)), terms.derivatives[:, :, law.kept]
    share = weigh(np.ones(len(every)))
    share /= share.sum()
    by_shifter = slopes[len(slopes) - law.shifters :]
    tilts = (by_shifter @ fit.coefficients).T
    gains = every @ tilts
    left = take(law.levels, law.rows) @ np.r_[1.0, -b] - every[:, law.kept] @ fit.coefficients
    values = np.r_[left @ weigh(direct), share @ gains]

    # The derivatives in g's coefficients, and so in the rows that fit those.
    by_law = np.hstack([-every[:, law.kept].T @ weigh(direct), (share @ every @ by_shifter).T])
    loads, controls = fit.bread @ by_law, direct.shape[1]
    target = fit.design @ loads
    target[:, :controls] += direct
    target = weigh(target)
    own = target * fit.residuals[:, None]
    own[:, controls:] += share[:, None] * (gains - values[controls:])
    states = []
    for derivative, slope in zip(terms.derivatives, slopes, strict=True):
        effect = weigh(fit.residuals)[:, None] * (every @ (slope @ loads))
        effect -= target * (every @ (slope @ fit.coefficients))[:, None]
        effect[:, controls:] += share[:, None] * (every @ (derivative @ tilts))
        states.append(effect)
    return values, InnovationSlopes(own, target, states, b)


def covariate_effects(
    law: LawOfMotion, b: Array, influence: Array, earlier: EarlierSteps | None = None
) -> CovariateEffects:
    """`influence` is b's, by firm."""
    covariates = law.covariates
    assert covariates is not None
    panel, controls, notes = covariates.panel, covariates.control_names, covariates.notes
    if not (controls or law.shifters):
        return CovariateEffects([], np.empty(0), influence[:, :0], notes)

    def errors(effects: RowEffects) -> Array:
        by_b = law.levels[:, 1:].T @ effects.target + law.levels[:, 1:].T @ effects.phi
        own = panel.by_firm(effects.own) - influence @ by_b
        return own if earlier is None else own + earlier(effects)

    movers, direct = _movers(law)
    still = [j for j in range(len(controls)) if j not in movers]
    values, shares = [], []
    if movers or law.shifters:
        found, slopes = _in_law(law, b, direct)
        values.append(found)
        shares.append(errors(law.by_row(slopes)))
    if still:
        partial = covariates.of_effects()
        x = partial.design(side_by_side(np.ones(len(panel)), covariates.controls))
        omega = partial(law.levels @ np.r_[1.0, -b])
        fit = least_squares(omega, x, ["constant", *controls], panel.weights)
        target = partial.weigh(x @ fit.bread[:, 1:][:, still])
        unmoved = [np.zeros((len(law.rows), len(still)))] * len(law.controls)
        values.append(fit.coefficients[1:][still])
        shares.append(
            errors(RowEffects(target * fit.residuals[:, None], target, 0 * target, unmoved))
        )
        listed = ", ".join(f"'{controls[j]}'" for j in still[:4]) + ", ..." * (len(still) > 4)
        notes += (
            f"the coefficient of {listed} includes any difference in productivity that goes with "
            "it, since last year's controls all but fix it",
        )
    inputs = panel.names("labor", "capital")
    shifters = [name + "_shifters" * (name in inputs) for name in covariates.shifter_names]
    names = [*(controls[j] for j in movers), *shifters, *(controls[j] for j in still)]
    order = [names.index(name) for name in (*controls, *shifters)]
    return CovariateEffects(
        [*controls, *shifters], np.concatenate(values)[order], np.hstack(shares)[:, order], notes
    )
