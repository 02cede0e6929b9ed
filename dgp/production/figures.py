"""Why OLS fails, and how a proxy inverts."""

from dataclasses import replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.plots import Layer, Panel
from iolab.dgp.production.firms import Firms

_FIRMS, _SHOWN = 2000, 110
_BANDS = {"Low": 0.1, "Middle": 0.5, "High": 0.9}


def _near(values: Array, quantile: float) -> Array:
    """The firm-years closest to a quantile of these values."""
    return np.argsort(np.abs(values - np.quantile(values, quantile)))[:_SHOWN]


def simultaneity(firms: Firms) -> list[Panel]:
    """From one sample: productive firms hire more, and given capital they order more."""
    sample = replace(firms, n=_FIRMS).simulate(np.random.default_rng(0))
    productivity, truth = sample.latent["productivity"], firms.truth
    output, labor, capital = (sample.values(name) for name in ("output", "labor", "capital"))
    net, materials = output - truth["beta_capital"] * capital, sample.values("materials")
    inputs = np.column_stack([labor, capital, np.ones(len(labor))])
    slope, ends = np.linalg.lstsq(inputs, output)[0][0], np.quantile(labor, [0.005, 0.995])
    hiring, ordering = [], []
    for name, quantile in _BANDS.items():
        rows = _near(productivity, quantile)
        line = net[rows].mean() + truth["beta_labor"] * (ends - labor[rows].mean())
        hiring += [Layer("points", labor[rows], net[rows], name), Layer("reference", ends, line)]
        rows = _near(capital, quantile)
        ordering.append(Layer("points", productivity[rows], materials[rows], name))
    hiring.append(Layer("line", ends, net.mean() + slope * (ends - labor.mean()), "OLS"))
    return [
        Panel(
            "By productivity: the grey slopes are the truth, and OLS cuts across them",
            "Log labour",
            "Log output, net of capital",
            hiring,
        ),
        Panel(
            "By capital: materials rise with productivity, and so reveal it",
            r"Productivity, $\omega$",
            "Log materials",
            ordering,
        ),
    ]
