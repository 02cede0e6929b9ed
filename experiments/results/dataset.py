"""The format of the Dataset: its version, its coordinates, and the design stored in it."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
import yaml

FORMAT_VERSION = 1
NUMBERS = ("estimate", "std_error", "lower", "upper")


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


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


@lru_cache(maxsize=16)
def _parse(text: str) -> dict[str, Any]:
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}


def config_of(results: xr.Dataset) -> dict[str, Any]:
    """The stored config, as plain data: nothing that it names is imported. Do not change it."""
    return _parse(results.attrs.get("config", ""))


def swept_keys(results: xr.Dataset) -> list[str]:
    return [str(d) for d in results["status"].dims if d not in ("estimator", "replication")]
