"""Make auctions comparable (Haile, Hong and Shum 2003).

If values are exp(x beta) times a draw that is independent of x, so are equilibrium bids. Least
squares of log bids on x, with an intercept for each kind of competition, then estimates beta.
Bids are restated for the average auction. To first order, error in beta does not move their
distribution, since x is centred: later standard errors need no correction for this step.
"""

import numpy as np
import pandas as pd

from iolab.dgp.base import CONSTANT, Array, Sample
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import BlankValues, DataError, MissingColumn
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import absorb, least_squares
from iolab.estimators.core.variance import first_dependent


def per_auction(column: Array, auction: Array, name: str) -> Array:
    """The one value that a column takes in each auction 0, 1, ..."""
    values = np.zeros(auction.max() + 1, dtype=column.dtype)
    values[auction] = column
    if differ := np.count_nonzero(values[auction] != column):
        raise DataError(f"column '{name}' must be constant within an auction; {differ} rows differ")
    return values


def listed(sample: Sample, role: str) -> tuple[str, ...]:
    """The columns of an optional list, without the constant."""
    names = tuple(name for name in sample.names(role) if name != CONSTANT)
    if role not in sample.columns and not sample.has(role):
        return ()
    for name in names:
        if name not in sample.data:
            raise MissingColumn(f"the data have no '{name}' column (set columns.{role})")
        if sample.data[name].isna().any():
            raise BlankValues(name)
    return names


def _covariates(sample: Sample, rows: Array, auction: Array) -> tuple[list[str], list[Array], int]:
    """Names and columns by auction, and how many come before the effects' dummies."""
    names, columns = [], []
    for role in ("x", "log_x"):
        for name in listed(sample, role):
            column = per_auction(sample.data[name].to_numpy(dtype=float)[rows], auction, name)
            if role == "log_x" and column.min() <= 0:
                raise DataError(f"column '{name}' must be positive to enter in logarithms")
            names.append(name)
            columns.append(np.log(column) if role == "log_x" else column)
    slopes = len(names)
    for name in listed(sample, "effects"):
        codes, labels = pd.factorize(sample.data[name].to_numpy()[rows], sort=True)
        require_memory(32.0 * len(rows) * len(labels), f"an effect for each '{name}'")
        codes = per_auction(codes, auction, name)
        names += [f"{name}={label}" for label in labels[1:]]
        columns += [(codes == code).astype(float) for code in range(1, len(labels))]
    return names, columns, slopes


def covariate_scale(
    sample: Sample, rows: Array, auction: Array, bid: Array, cells: Array
) -> tuple[Array, Estimate]:
    """exp(x beta) by auction, with geometric mean one, and the coefficients."""
    names, columns, slopes = _covariates(sample, rows, auction)
    if not names:
        return np.ones(auction.max() + 1), Estimate()
    x = np.column_stack(columns)
    x -= x.mean(axis=0)
    design = absorb(x[auction], cells)
    gram, kept = design.T @ design, list(range(len(names)))
    while (spare := first_dependent(gram[np.ix_(kept, kept)])) is not None and spare >= slopes:
        del kept[spare]  # nested effects, such as forests within states
    if not kept:
        return np.ones(len(x)), Estimate()
    fit = least_squares(absorb(np.log(bid), cells), design[:, kept], [names[k] for k in kept])
    coefficients = Estimate.of(
        [f"beta_{name}" for name in names[:slopes]],
        fit.coefficients[:slopes],
        fit.covariance(auction)[:slopes, :slopes],
    )
    return np.exp(x[:, kept] @ fit.coefficients), coefficients


def reserve_scale(reserve: Array, auction: Array, bid: Array, cells: Array) -> tuple[Array, str]:
    """Where a binding reserve varies, it is the index of the object's worth.

    Bids then rise with it one for one. If they plainly do not, it screens out a different share
    of bidders in each auction, which no estimator here allows.
    """
    logs = np.log(reserve) - np.log(reserve).mean()
    design = absorb(logs[auction, None], cells)
    fit = least_squares(absorb(np.log(bid), cells), design, ["reserve"])
    slope, error = fit.coefficients[0], np.sqrt(fit.covariance(auction)[0, 0])
    if abs(slope - 1) > 0.15 + 3 * error:
        raise DataError(
            f"the reserve varies, and the elasticity of bids to it is {slope:.2f}, not 1: it must "
            "be proportional to the object's worth. Fit each reserve's auctions apart"
        )
    note = f"Bids are homogenised by the reserve alone; their elasticity to it is {slope:.2f}."
    return np.exp(logs), note
