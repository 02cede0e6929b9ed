"""Figures. Each is a function of the Dataset that returns a matplotlib figure.

    iolab.figures.rmse(results, style="talk", parameters=["beta_labor"], keys=["dgp.n"])

All take `parameters`, `estimators`, `keys` and `labels`, which say what to draw, and `style`,
`width`, `height`, `colors`, `limits`, `note` and `ax`, which say how: see docs/figures.md.
"""

from iolab.experiments.report.figures.coefficients import coefficients
from iolab.experiments.report.figures.curves import curves
from iolab.experiments.report.figures.distributions import distributions
from iolab.experiments.report.figures.heatmap import heatmap
from iolab.experiments.report.figures.intervals import bounds, zipper
from iolab.experiments.report.figures.measures import bias, coverage, measure, power, rmse, time
from iolab.experiments.report.figures.model import model
from iolab.experiments.report.figures.stress import stress_map, violation

__all__ = [
    "bias", "bounds", "coefficients", "coverage", "curves", "distributions",
    "heatmap", "measure", "model", "power", "rmse", "stress_map", "time", "violation", "zipper",
]  # fmt: skip
