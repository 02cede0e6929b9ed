"""Hansen's (1982) efficient GMM for the linear model, in two steps or iterated, and his J test.

    minimise n g(beta)' S^-1 g(beta),    g = mean z u,    S = mean u^2 z z'

S comes from the 2SLS residuals or, iterated, from the estimate's own. The minimum, J, is
chi-squared if every instrument is valid. The errors are the sandwich at the final estimate.
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.choice.linear import LinearModel
from iolab.estimators.choice.shared.data import betas
from iolab.estimators.core.gmm import GMM, efficient_weight, gmm
from iolab.estimators.core.variance import require_rank


def gmm_estimate(model: LinearModel, fit: GMM, covariance: Array) -> Estimate:
    """The coefficients and, with instruments to spare, the J test."""
    found = Estimate.of(betas(model.names), fit.estimates, covariance, failure=fit.failure)
    if model.z.shape[1] == model.x.shape[1]:
        return found.plus(Estimate(notes=("no J test: the model is exactly identified",)))
    test = Estimate(p_values={"j_test": fit.j_p_value}, statistics={"j_test": fit.objective})
    return found.plus(test)


def efficient_gmm(model: LinearModel, iterate: bool = False) -> GMM:
    first, slope = model.tsls().coefficients, -model.z.T @ model.x / len(model.y)
    rows = model.moments(first)
    require_rank(
        rows.T @ rows, model.instrument_names, "adds no moment: its rows are fitted exactly"
    )
    if model.cluster is not None and (count := model.cluster.max() + 1) <= model.z.shape[1]:
        raise DataError(f"{count} clusters are too few to weight {model.z.shape[1]} moments")
    weight, steps = efficient_weight(rows, model.cluster), 500 if iterate else 1
    return gmm(
        model.moments, first, lambda _: slope, weight, steps, model.cluster, must_settle=iterate
    )


@dataclass(frozen=True)
class EfficientGMM:
    """Hansen's efficient GMM for the linear model, with his J test."""

    iterate: bool = option(
        False, "whether to renew the weight until the estimates settle, not just once"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        model = LinearModel.of(sample)
        fit = efficient_gmm(model, self.iterate)
        return gmm_estimate(model, fit, fit.covariance(model.names, model.cluster))
