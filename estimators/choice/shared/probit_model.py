"""The multinomial probit's parameters, which both of its simulators share.

The first alternative in sorted order is the base. The others' errors, less the base's, have
covariance F F', with F lower triangular and F[0, 0] = 1 to fix the scale. The search runs on
theta = (beta, the rest of F by rows, with the logarithm of its diagonal).
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, named
from iolab.dgp.choice.probit import covariance_targets
from iolab.dgp.errors import DataError
from iolab.estimators.choice.conditional_logit import fit_logit
from iolab.estimators.choice.shared.data import Choices, betas

MOST_ALTERNATIVES = 12


@dataclass(frozen=True)
class ProbitModel:
    choices: Choices
    alternative: Array  # (choosers, places): codes
    labels: Array
    free: tuple[Array, Array]  # the rows and columns of F's free entries

    @classmethod
    def of(cls, choices: Choices) -> "ProbitModel":
        alternative, labels = choices.codes("alternative")
        if len(labels) > MOST_ALTERNATIVES:
            raise DataError(
                f"a probit with a free covariance takes at most {MOST_ALTERNATIVES} "
                f"alternatives, not {len(labels)}"
            )
        offered = (alternative[..., None] == np.arange(len(labels))).any(axis=1)
        if len(apart := np.argwhere(~(offered.T @ offered))):
            first, second = labels[apart[0]]
            raise DataError(
                f"the covariance of '{first}' and '{second}' is not identified: "
                "nobody has both on offer"
            )
        rows, columns = np.tril_indices(len(labels) - 1)
        return cls(choices, alternative, labels, (rows[1:], columns[1:]))

    def unpack(self, theta: Array) -> tuple[Array, Array]:
        """beta, and F beneath a row of zeros for the base: (alternatives, alternatives - 1)."""
        columns, (rows, places) = len(self.choices.names), self.free
        factor = np.eye(len(self.labels), len(self.labels) - 1, k=-1)
        entries = theta[columns:]
        factor[rows + 1, places] = np.where(rows == places, np.exp(entries.clip(-50, 50)), entries)
        return theta[:columns], factor

    def start(self) -> tuple[Array, Array]:
        """Independent errors with the logit's rescaled beta, and each parameter's natural unit."""
        plain, (rows, columns) = fit_logit(self.choices), self.free
        entries = np.linalg.cholesky((1 + np.eye(len(self.labels) - 1)) / 2)[rows, columns]
        theta = np.append(
            plain.estimates / 1.7, np.where(rows == columns, np.log(entries), entries)
        )
        unit = np.sqrt(np.diag(plain.covariance()) * len(self.choices)) / 1.7
        return theta, np.append(unit, np.ones(len(entries)))

    def targets(self, theta: Array) -> dict[str, float]:
        beta, factor = self.unpack(theta)
        errors = covariance_targets(factor[1:] @ factor[1:].T, list(self.labels[1:]))
        return named(betas(self.choices.names), beta) | errors

    def degenerate(self, theta: Array) -> str:
        """Why the estimates lie on the edge of the parameter space, if they do."""
        sizes = np.linalg.svd(self.unpack(theta)[1], compute_uv=False)
        return (
            "the errors' covariance runs to a singular one" if sizes[-1] < 1e-3 * sizes[0] else ""
        )
