"""A conditional logit of location that ignores competition.

    P(location l) = exp(x_l'beta) / sum_k exp(x_k'beta)

Rivals crowd the best locations and spoil them, so x seems to matter less than it does.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.entry.shared.sites import Sites


@dataclass(frozen=True)
class LocationLogit:
    """A conditional logit of location that ignores competition."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        sites = Sites.of(sample)
        found = logit_mle(sites.x, sites.counts, sites.offset, names=sites.names)
        return Estimate.of(
            sites.names,
            found.estimates,
            found.covariance("sandwich", sites.names, np.nonzero(sites.counts)[0]),
            failure=found.failure,
            statistics={"log_likelihood": found.log_likelihood},
        )
