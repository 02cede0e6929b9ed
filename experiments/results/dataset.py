"""The format of the Dataset: its version, its coordinates, and the design stored in it."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from iolab.dgp.errors import InputError
from iolab.estimators.base import Status
from iolab.experiments.study import yaml_text
from iolab.experiments.study.axes import as_text as as_text

FORMAT_VERSION = 2
NUMBERS = ("estimate", "std_error", "lower", "upper")
AXES = ("estimator", "parameter", "replication")
BLANKS = {"status": Status.NOT_RUN, "message": "", "interval": 0, "resamples_failed": 0}
"""Of the variables that each fit has, and that are not floats: where there is no fit."""


def split_curve(parameter: str) -> tuple[str, float] | None:
    """The name and the grid point of `name[x]`."""
    match = re.fullmatch(r"(.+)\[(-?[\d.]+(?:e[-+]?\d+)?)\]", parameter)
    return (match[1], float(match[2])) if match else None


def coordinate(values: Sequence[Any]) -> np.ndarray:
    """Swept values as numbers where all are, and otherwise as text: NetCDF has no None."""
    if all(type(value) in (int, float) for value in values) or all(
        isinstance(value, bool) for value in values
    ):
        return np.array(values)
    return np.array([as_text(value) for value in values], dtype=object)


@lru_cache(maxsize=16)
def _parse(text: str) -> dict[str, Any]:
    return yaml_text.load(text) or {}


def config_of(results: xr.Dataset) -> dict[str, Any]:
    """The stored config, as plain data: nothing that it names is imported. Do not change it."""
    return _parse(results.attrs.get("config", ""))


def swept_keys(results: xr.Dataset) -> list[str]:
    return [str(d) for d in results["status"].dims if d not in ("estimator", "replication")]


def covariance_name(parameter: str) -> str:
    """The variable that holds each later parameter's covariance with this one."""
    return "covariance_with_" + re.sub(r"[^A-Za-z0-9_]", lambda m: f"%{ord(m[0]):02X}", parameter)


def is_per_fit(name: object) -> bool:
    """Whether a variable is what a fit gave, and no summary."""
    extra = re.match(r"covariance_with_|(lower|upper)_\d+$", str(name))
    return bool(extra) or name in (*NUMBERS, *BLANKS, "seconds", "resampled")


def stored_words(results: xr.Dataset, name: str) -> dict[str, Any]:
    """An attribute that holds JSON."""
    return json.loads(results.attrs.get(name, "{}"))


def _without(values: xr.DataArray, dims: set[Any], what: str) -> xr.DataArray:
    if not (dims := dims & set(values.dims)):
        return values
    numbers = values.astype(float).fillna(-np.inf)
    highest = numbers.max(dims)
    if ((numbers != highest) & (numbers > -np.inf)).any():
        raise InputError(f"these results differ in {what}: join them along a new dimension")
    return highest.where(highest > -np.inf)


def whole(results: xr.Dataset) -> xr.Dataset:
    """A selection or a concatenation of results, in the shape of a stored one, less its summaries.

    A selected estimator or parameter is a dimension again, and what `xarray.concat` repeated or
    left blank is mended.
    """
    if not {*NUMBERS, "status", "truth"} <= set(results):
        raise InputError(f"results need the variables {', '.join(NUMBERS)}, status and truth")
    fits = results[[name for name in results if is_per_fit(name)]]
    for dim in AXES:
        if dim not in fits.dims:
            fits = fits.expand_dims({dim: [fits[dim].item() if dim in fits.coords else 0]})
    keys = [dim for dim in fits["estimate"].dims if dim not in AXES]
    fits = fits.assign_coords({k: np.arange(fits.sizes[k]) for k in keys if k not in fits.coords})
    for name in {*BLANKS, "seconds"} & set(fits):
        values = fits[name].isel(parameter=0, drop=True, missing_dims="ignore")
        if name in BLANKS and values.dtype.kind in "fO" and values.isnull().any():
            values = values.fillna(BLANKS[name]).astype(object if name == "message" else int)
        fits[name] = values
    for name, dim in {"is_test": "parameter", "infeasible": "estimator"}.items():
        marks = fits[name].variable if name in fits.coords else xr.Variable((), False)
        marked = xr.DataArray(marks == True).any([d for d in marks.dims if d != dim])  # noqa: E712
        fits.coords[name] = dim, np.broadcast_to(marked, fits.sizes[dim]).copy()
    truth = _without(results["truth"], {"estimator", "replication"}, "their true values")
    shape = {dim: fits.sizes[dim] for dim in (*keys, "parameter")}
    fits["truth"] = truth.variable.set_dims(shape).copy()
    if "problem" in results:
        first = dict.fromkeys(AXES, 0)
        fits["problem"] = results["problem"].isel(first, missing_dims="ignore").fillna("").variable
    return fits.transpose(*keys, *AXES)
