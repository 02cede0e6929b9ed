"""Entry thresholds read off a regression line: the benchmark that ignores the model.

    firms = a + b (population + size'beta) + demand'c + cost'd + error

The threshold for N firms is the size at which the line, at the means of the demand and cost
shifters, rounds up to N. A line spaces the thresholds evenly, whatever competition does.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.entry.thresholds import threshold_names, with_ratios
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.core.regression import least_squares
from iolab.estimators.entry.shared.towns import TownData


@dataclass(frozen=True)
class LinearCounts:
    """Entry thresholds read off a regression line of the number of firms."""

    honours = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        towns = TownData.of(sample)
        # A column may stand in two lists, but enters a line once.
        same = np.atleast_2d(np.corrcoef(towns.columns.T)) > 1 - 1e-12
        once = np.flatnonzero(~np.tril(same, -1).any(axis=1))
        x = np.column_stack([np.ones(len(towns.firms)), towns.columns[:, once]])
        names = ["constant", *(towns.names[k] for k in once)]
        line = least_squares(towns.firms, x, names, towns.survey.weights)
        shifters = once >= towns.parts[0].stop

        def thresholds(point: Array) -> Array:
            (level, *slopes), means = np.split(point, [x.shape[1]])
            level += (slopes * means[once])[shifters].sum()
            sizes = (np.arange(towns.max_firms) + 0.5 - level) / slopes[0]
            return with_ratios(sizes * towns.scales[0])

        joint = towns.with_means(line.coefficients, line.covariance(towns.survey.cluster))
        return Estimate.of(threshold_names(towns.max_firms), *delta_method(thresholds, *joint))
