"""Pooled least squares: y = a + beta_l l + beta_k k + u.

It is consistent only if firms choose inputs without knowing productivity, which is part of u.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab import Estimate, Sample, option
from iolab.dgp.checks import check_options
from iolab.estimators.core.variance import require_rank, sandwich


@dataclass(frozen=True)
class Pooled:
    """Least squares on all firm-years."""

    errors: Literal["clustered", "robust"] = option("clustered", "whether errors allow for firms")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        inputs = (*sample.names("labor"), *sample.names("capital"))
        names = [f"beta_{name}" for name in ("constant", *inputs)]
        y = sample.values("output")
        x = np.column_stack([np.ones(len(y)), sample.matrix("labor"), sample.matrix("capital")])
        require_rank(x.T @ x, names, "is constant or collinear with other inputs")
        beta = np.linalg.solve(x.T @ x, x.T @ y)
        firms = sample.codes("firm")[0] if self.errors == "clustered" else None
        return Estimate.of(names, beta, sandwich(x.T @ x, x * (y - x @ beta)[:, None], firms))
