"""The mean of a normal sample, with estimators that go wrong in every way."""

import ctypes
import os
import time
from dataclasses import dataclass
from functools import cached_property
from math import erfc, inf
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from iolab.dgp.base import Layout, Role, Sample, curve
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option
from iolab.dgp.plots import Layer, Panel
from iolab.estimators.base import EMPTY_SET, Estimate

GRID = np.linspace(0, 1, 5)


@dataclass(frozen=True)
class Normal:
    n: int = 40
    mean: float = 1.0
    layout: ClassVar[Layout] = Layout(
        {
            "unit": Role("the unit", "label"),
            "year": Role("the year", "integer"),
            "y": Role("the outcome"),
            "z": Role("a covariate", optional=True),
        },
        key=("unit", "year"),
        unit="unit",
    )
    known = {"sd": 1.0}

    def __post_init__(self):
        check_options(self, n=(2, inf))

    @cached_property
    def truth(self):
        with open("solved.log", "a") as log:
            log.write("solved\n")
        return {"mean": self.mean, **curve("line", GRID, self.mean * GRID)}

    def simulate(self, rng):
        y, z = rng.normal(size=(self.n, 2)).T
        unit, year = np.divmod(np.arange(self.n), 2)
        data = pd.DataFrame({"unit": unit, "year": year, "y": self.mean + y, "z": z})
        return Sample(data, self.known, latent={"mean": self.mean})


@dataclass(frozen=True)
class Mean:
    shift: float = 0.0
    share: float = 1.0
    pause: float = 0.0

    def fit(self, sample, rng):
        time.sleep(self.pause)
        y = sample.values("y")[: int(len(sample.data) * self.share)]
        mean, error = y.mean() + self.shift, sample.known["sd"] / np.sqrt(len(y))
        return Estimate(
            {"mean": mean, **curve("line", GRID, mean * GRID)},
            {"mean": error},
            p_values={"is_one": erfc(abs(mean - 1) / error / np.sqrt(2))},
        )


@dataclass(frozen=True)
class Oracle:
    infeasible = True

    def fit(self, sample, rng):
        return {"mean": sample.latent["mean"]}


def cheat(sample):
    return {"mean": sample.latent["mean"]}


def vandal(sample):
    sample.data.loc[:, "y"] = 0.0
    return {"mean": 0.0}


def noisy(sample, rng):
    return {"mean": sample.values("y").mean() + rng.normal()}


def plain(sample):
    return {"mean": sample.values("y").mean()}


def partial(sample):
    return {"other": 0.0} | ({} if sample.values("y")[0] > 2 else plain(sample))


def covariate(sample):
    return Estimate({"rows": len(sample.values("z"))}, {"rows": 0.0})


def bounds(sample):
    y = sample.values("y")
    return Estimate(intervals={"mean": EMPTY_SET if y[0] > 2 else (y.min(), y.max())})


def faulty(sample, how="raise"):
    """Goes wrong on the samples whose first draw is above 2."""
    if sample.values("y")[0] > 2:
        if how == "die":
            os.kill(os.getpid(), 9)
        elif how == "hang":
            ctypes.PyDLL(None).sleep(600)  # in compiled code, holding the interpreter's lock
        elif how in ("nan", "outlier"):
            return {"mean": np.nan if how == "nan" else 1e9}
        raise NotConverged("stuck") if how == "stall" else ZeroDivisionError("<b>broken</b>")
    print("a user's own output")
    return plain(sample)


def figure(dgp):
    layers = [Layer("line", GRID, dgp.mean * GRID, "truth"), Layer("points", [0], [0], "origin")]
    return [Panel("The line", "$x$", "$y$", layers)]


@dataclass(frozen=True)
class Line:
    """y = 1 + slope x + e, with no layout. It has no solution where `slope` is 13."""

    n: int = 200
    slope: float = 2.0
    noise: float = 1.0

    @cached_property
    def truth(self):
        if self.slope == 13:
            raise NotConverged("unlucky")
        return {"intercept": 1.0, "slope": self.slope}

    def simulate(self, rng):
        x, e = rng.normal(size=(2, self.n))
        return pd.DataFrame({"x": x, "y": 1 + self.slope * x + self.noise * e, "d": 1 * (e > 0)})


def ols(sample):
    x, y = np.column_stack([np.ones(len(sample.data)), sample.values("x")]), sample.values("y")
    coefficients, squares, *_ = np.linalg.lstsq(x, y)
    covariance = squares / (len(y) - 2) * np.linalg.inv(x.T @ x)
    return Estimate.of(["intercept", "slope"], coefficients, covariance)


@dataclass(frozen=True)
class Shifted:
    """Another estimator, moved."""

    inner: Any = Mean()
    by: float = option(0.0, "the move", when={"how": ["add"]})
    how: str = "add"

    def fit(self, sample, rng):
        return {"mean": self.inner.fit(sample, rng).values["mean"] + self.by}


def halved(values, level, rng):
    return values * (1 - level)
