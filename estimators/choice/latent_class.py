"""The latent class logit by maximum likelihood (Kamakura and Russell 1989).

    L_i = sum_c share_c prod_t P(choice_it | b_c),    share = softmax(0, gamma_2, ..., gamma_C)

It is the mixed logit whose draws are the classes, so nothing is simulated. The likelihood has
local maxima: Newton's method runs from several starts, and the highest maximum wins. Only the
coefficients of `columns.random` differ by class.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import softmax

from iolab.dgp.base import Array, Sample, curve
from iolab.dgp.checks import check_options
from iolab.dgp.choice.classes import TasteClasses
from iolab.dgp.choice.willingness import QUANTILES
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.conditional_logit import fit_logit
from iolab.estimators.choice.shared.data import Choices
from iolab.estimators.choice.shared.exact_hessian import maximize
from iolab.estimators.choice.shared.mixed_likelihood import SimulatedLikelihood
from iolab.estimators.choice.shared.tastes import (
    by_delta_method,
    price_column,
    price_notes,
    random_columns,
)
from iolab.estimators.core.availability import on_offer
from iolab.estimators.core.mle import Errors, Likelihood
from iolab.estimators.core.variance import first_dependent


@dataclass(frozen=True)
class ClassLikelihood:
    """theta is the common coefficients, those of each class in turn, and then gamma."""

    mixed: SimulatedLikelihood
    classes: int

    @classmethod
    def of(cls, choices: Choices, random: list[int], classes: int) -> "ClassLikelihood":
        columns, each = len(choices.names), np.arange(1, classes + 1)
        common = [k for k in range(columns) if k not in random]
        dummies = np.tile(np.eye(classes), (choices.person.max() + 1, 1, 1))
        mixed = replace(
            SimulatedLikelihood.of(choices, [], choices.person, dummies),
            column=np.array([*common, *random * classes, *[columns] * (classes - 1)]),
            source=np.array([*[0] * len(common), *each.repeat(len(random)), *each[1:]]),
        )
        return cls(mixed, classes)

    def unpack(self, theta: Array) -> tuple[Array, Array]:
        """The tastes (classes, columns) and the shares."""
        z = np.zeros((1 + self.classes, len(self.mixed.signs) + 1))
        z[self.mixed.source, self.mixed.column] = theta
        return z[0, :-1] + z[1:, :-1], softmax(z[1:, -1])

    def __call__(self, theta: Array) -> tuple[Array, Array, Array]:
        """The mixed logit's, whose weights exp(gamma) / classes must yet be made to sum to one."""
        values, scores, information = self.mixed(theta)
        gamma = slice(1 - self.classes, None)
        shares, log_total = logit(np.append(0, theta[gamma]))
        scores[:, gamma] -= shares[1:]
        spread = np.diag(shares[1:]) - np.outer(shares[1:], shares[1:])
        information[gamma, gamma] += self.mixed.weights.sum() * spread
        return values + np.log(self.classes) - log_total, scores, information

    def posterior(self, fit: Likelihood) -> Array:
        """(people, classes): the chance of each class, given a person's choices."""
        later = fit.scores[:, 1 - self.classes :] + self.unpack(fit.estimates)[1][1:]
        return np.column_stack([1 - later.sum(axis=1), later]).clip(0, 1)


@dataclass(frozen=True)
class LatentClass:
    """The latent class logit by maximum likelihood."""

    classes: int = option(2, "classes of people", (2, 20))
    starts: int = option(10, "random starts, of which the highest maximum wins", (1, inf))
    errors: Errors = option(
        "hessian", "standard errors: inverse Hessian, outer product of scores, or sandwich"
    )
    quantiles: tuple[float, ...] = option(
        QUANTILES, "levels at which to report willingness to pay", (0.001, 0.999)
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        choices = Choices.of(sample)
        random, price = random_columns(choices), price_column(choices)
        likelihood = ClassLikelihood.of(choices, random, self.classes)
        people, size = len(likelihood.mixed.weights), len(likelihood.mixed.column)
        if people <= size:
            raise DataError(f"too few people: {people} for {size} parameters")
        fit, notes = self._search(likelihood, fit_logit(choices), rng)

        def law(theta: Array) -> TasteClasses:
            return TasteClasses(choices.names, random, *likelihood.unpack(theta), price)

        def memberships() -> pd.DataFrame:
            chances = likelihood.posterior(fit)[:, law(fit.estimates).order]
            role = "person" if sample.has("person") else "chooser"
            table = {f"class{c}": column for c, column in enumerate(chances.T, 1)}
            return pd.DataFrame({sample.names(role)[0]: sample.codes(role)[1], **table})

        covariance = choices.survey_of(choices.person).likelihood_covariance(fit, None, self.errors)
        found = by_delta_method(
            lambda at: law(at).targets(self.quantiles), fit.estimates, covariance
        )
        if price is not None and (law(fit.estimates).tastes[:, price] > 0).any():
            notes += (
                "a class's price coefficient is positive, which reverses its willingness to pay",
            )
        bic = size * np.log(people) - 2 * fit.log_likelihood
        return replace(
            found,
            notes=notes + price_notes(choices, price),
            warnings=self._doubtful_quantiles(law(fit.estimates), found),
            statistics={"log_likelihood": fit.log_likelihood, "bic": float(bic)},
            details={"classes": memberships},
        )

    def _doubtful_quantiles(self, law: TasteClasses, found: Estimate) -> tuple[str, ...]:
        """A quantile jumps where the shares below it reach its level, which no slope shows."""
        reach = 2 * max(found.std_errors[f"share_class{c + 1}"] for c in range(self.classes))
        doubtful: list[str] = []
        for k, willingness in law.willingness().items():
            steps = np.cumsum(law.shares[np.argsort(willingness)])[:-1]
            near = [level for level in self.quantiles if np.abs(steps - level).min() < reach]
            doubtful += curve(f"wtp_{law.names[k]}", near, near) if np.ptp(willingness) else ()
        why = "each could be another class's, which their errors leave out"
        return (f"{', '.join(doubtful)}: {why}",) if doubtful else ()

    def _search(
        self, likelihood: ClassLikelihood, plain: Likelihood, rng: Generator
    ) -> tuple[Likelihood, tuple[str, ...]]:
        """From equal shares, and tastes that each move the logit's utility by about one half."""
        mixed = likelihood.mixed
        unit = 1 / np.sqrt(np.diag(plain.information()) / plain.weights.sum())
        centre, unit = (np.append(each, 0.0)[mixed.column] for each in (plain.estimates, unit))
        fits = []
        for _ in range(self.starts):
            start = centre + 0.5 * unit * (mixed.source > 0) * rng.standard_normal(len(unit))
            fit = maximize(likelihood, start, mixed.weights)
            # In these units a parameter that the choices say anything about has curvature near n.
            scale = np.where(unit > 0, unit, 1.0)
            flat = np.linalg.eigvalsh(np.nan_to_num(fit.information()) * np.outer(scale, scale))[0]
            if not fit.failure and (flat < 1e-6 or first_dependent(fit.information()) is not None):
                why = (
                    "a class is empty, repeats another or has an infinite taste: try fewer classes"
                )
                fit = replace(fit, failure=why)
            fits.append(fit)
        highest = max(fits, key=lambda fit: np.nan_to_num(fit.log_likelihood, nan=-inf))
        reached = [fit for fit in fits if fit.log_likelihood > highest.log_likelihood - 1e-4]
        if not (sound := [fit for fit in reached if not fit.failure]):
            raise NotConverged(highest.failure)
        note = f"{len(sound)} of {self.starts} starts reached the highest maximum"
        return sound[0], (note + "; more starts may find a higher one" * (len(sound) == 1),)
