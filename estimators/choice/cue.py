"""The continuously updated estimator of the linear model (Hansen, Heaton and Yaron 1996).

    minimise n g(beta)' S(beta)^-1 g(beta)

It is to GMM what LIML is to 2SLS: nearly median-unbiased with many instruments, at the price of
thick tails. Conventional errors are then too small, and Newey and Windmeijer's (2009) are not.

The criterion is not convex. The search starts from two-step GMM and from LIML, and the lower
minimum wins.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.efficient_gmm import efficient_gmm, gmm_estimate
from iolab.estimators.choice.linear import LinearModel
from iolab.estimators.core.cue import cue
from iolab.estimators.core.variance import require_rank


def liml(model: LinearModel) -> Array:
    """The beta that minimises u'Pu / u'u, P projecting on z: the CUE under homoskedasticity."""
    both = np.column_stack([model.x, model.y])
    gram, cross = both.T @ both, model.z.T @ both
    require_rank(gram, [*model.names, "y"], "is an exact combination of the regressors")
    direction = eigh(cross.T @ np.linalg.solve(model.z.T @ model.z, cross), gram)[1][:, 0]
    return -direction[:-1] / direction[-1]


@dataclass(frozen=True)
class ContinuouslyUpdated:
    """Continuously updated GMM for the linear model."""

    errors: Literal["conventional", "many_instruments"] = option(
        "conventional", "standard errors: the usual ones, or Newey and Windmeijer's"
    )

    honours = ("weights",)

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        model = LinearModel.of(sample)
        two_step, slopes = efficient_gmm(model).estimates, -model.z[..., None] * model.x[:, None]
        fits = [cue(model.moments, start, lambda _: slopes) for start in (two_step, liml(model))]
        # The criterion is the same at plus and minus infinity, so a search that ran off one way
        # carries on from far out the other way.
        for lost in [fit.estimates - two_step for fit in fits if fit.failure]:
            reach = 100 * np.linalg.norm(model.y - model.x @ two_step)
            start = two_step - lost * reach / np.linalg.norm(model.x @ lost)
            fits.append(cue(model.moments, start, lambda _: slopes))
        fit = min(fits, key=lambda each: (bool(each.failure), each.objective))
        variance = fit.covariance if self.errors == "conventional" else fit.many_moment_covariance
        return gmm_estimate(model, fit, variance(model.names))
