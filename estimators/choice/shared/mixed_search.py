"""Where the search for a mixed logit starts, and when it has run off."""

from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.choice.mixing import NormalMixing
from iolab.estimators.choice.conditional_logit import fit_logit
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.exact_hessian import maximize
from iolab.estimators.choice.shared.mixed_likelihood import SimulatedLikelihood, mixing_of
from iolab.estimators.core.mle import Likelihood


@dataclass(frozen=True)
class TasteSearch:
    mixing: NormalMixing
    centre: Array  # (columns,): the z that gives the plain logit
    unit: Array  # (columns,): a change in z that moves utility by about one

    @classmethod
    def of(cls, mixing: NormalMixing, plain: Likelihood) -> "TasteSearch":
        centre = plain.estimates.copy()
        unit = 1 / np.sqrt(np.diag(plain.information()) / plain.weights.sum())
        if mixing.wtp_space:
            centre[mixing.valued] /= -centre[mixing.price]
            unit[mixing.valued] /= abs(centre[mixing.price])
        logged = mixing.signs != 0
        centre[logged], unit[logged] = np.log(np.abs(centre[logged])), 1.0
        return cls(mixing, centre, unit)

    def _packed(self, mean: Array, factor: Array) -> Array:
        return np.append(mean, factor[self.mixing.entries])

    def start(self, size: float) -> Array:
        """The plain logit, with independent spreads that each move utility by about `size`."""
        return self._packed(self.centre, np.diag(size * self.unit)[:, self.mixing.random])

    def sizes(self, theta: Array) -> Array:
        """How far each column's spread moves utility."""
        return np.linalg.norm(self.mixing.unpack(theta)[1], axis=1) / self.unit

    def widened(self, theta: Array) -> Array:
        """With some spread of its own for each taste: the likelihood is flat in one at zero."""
        (mean, factor), random = self.mixing.unpack(theta), self.mixing.random
        own, least = (random, range(len(random))), 0.25 * self.unit[random]
        factor *= np.where(factor[own] < 0, -1, 1)
        if self.mixing.correlated and (factor[own] < least).any():
            factor[random] = np.linalg.cholesky(
                factor[random] @ factor[random].T + np.diag(least**2)
            )
        factor[own] = np.maximum(factor[own], least)
        return self._packed(mean, factor)

    def pilot(self, likelihood: SimulatedLikelihood, draws: int) -> Array:
        """A start from a fit on the first few draws, unless that goes astray.

        Its tastes are independent: with few draws, correlated ones collapse onto a plane.
        """
        start, (rows, normals) = self.start(0.5), self.mixing.entries
        free = np.append(
            np.ones(len(self.centre), bool), rows == np.take(self.mixing.random, normals)
        )
        few = likelihood.draws[..., :draws].copy()
        column, source = likelihood.column[free], likelihood.source[free]
        rough = replace(likelihood, draws=few, column=column, source=source)
        fit, theta = maximize(rough, start[free], likelihood.weights), start.copy()
        theta[free] = fit.estimates
        return start if fit.failure or self.sizes(theta).max() >= 30 else self.widened(theta)

    def judged(self, fit: Likelihood) -> Likelihood:
        """The fit, as a failure if it ended at infinity."""
        names, sizes, logged = self.mixing.names, self.sizes(fit.estimates), self.mixing.signs != 0
        if (wild := sizes > np.where(logged, 10, 1e3)).any():
            name = names[int(wild.argmax())]
            why = f"'sigma_{name}' runs to infinity: tastes alone predict the choices"
            return replace(fit, failure=why)
        if (gone := logged & (fit.estimates[: len(names)] < self.centre - 10)).any():
            why = f"the taste for '{names[int(gone.argmax())]}' runs to 0: it is not log-normal"
            return replace(fit, failure=why)
        return fit

    def maximize(self, likelihood: SimulatedLikelihood) -> Likelihood:
        """Newton's method. Where draws are many, an eighth of them serve for the first steps."""
        few, weights = likelihood.draws.shape[2] // 8, likelihood.weights
        start = self.pilot(likelihood, few) if few >= 8 else self.start(0.5)
        fit = maximize(likelihood, start, weights)
        if fit.failure and not (again := maximize(likelihood, self.start(1), weights)).failure:
            fit = again
        return self.judged(fit)


def maximize_simulated(
    choices: Choices, random: NormalMixing | list[int], person: Array, draws: Array
) -> Likelihood:
    """The maximum on given draws (people, draws, random columns)."""
    search = TasteSearch.of(mixing_of(choices, random), fit_logit(choices))
    return search.maximize(SimulatedLikelihood.of(choices, random, person, draws))
