"""A run as claims address it: which of its design points a claim is about."""

from collections.abc import Mapping
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
import xarray as xr

from iolab.estimators.base import Status
from iolab.experiments.results.dataset import as_text, config_of, split_curve, swept_keys
from iolab.experiments.results.paired import Draws
from iolab.experiments.study.stored import point_settings

SIZE = "dgp.n"
Index = dict[str, int]
Racer = tuple[int, str]  # the number of a design point, and an estimator


def _among(value: Any, wanted: Any) -> bool:
    options = [wanted, *wanted] if isinstance(wanted, list) else [wanted]
    return value in options or value in map(as_text, options)


class ClaimedRun:
    def __init__(self, results: xr.Dataset, any_estimator_options: bool = False) -> None:
        self.results, self.config = results, config_of(results)
        self.levels = {key: results[key].to_numpy().tolist() for key in swept_keys(results)}
        self.estimators = results["estimator"].to_numpy().tolist()
        self._named = results["parameter"].to_numpy().tolist()
        self._home = {
            key: values
            for key, values in self.config.get("claimed_for", {}).items()
            if not (any_estimator_options and key.startswith("estimators."))
        }
        shape = [len(levels) for levels in self.levels.values()]
        self._every = [dict(zip(self.levels, place, strict=True)) for place in np.ndindex(*shape)]
        whole = shape == [len(values) for values in self.config.get("sweep", {}).values()]
        stated = point_settings(self.config)
        self._settings = [s for _, s in stated] if whole else [stated[0][1]] * len(self._every)

    def number(self, point: Index) -> int:
        return self._every.index(point)

    @cached_property
    def sizes(self) -> dict[Racer, int]:
        """The replications that each has run."""
        return {
            (number, name): int((self.at("status", point, name) != Status.NOT_RUN).sum())
            for number, point in enumerate(self._every)
            for name in self.estimators
        }

    def _value(self, point: Index, key: str) -> Any:
        if key in point:
            return self.levels[key][point[key]]
        absent = 0 if key.startswith(("flaws.", "types.")) else None
        settings = {"dgp": self.config.get("dgp_name"), **self._settings[self.number(point)]}
        return settings.get(key, absent)

    def is_home(self, point: Index, estimator: str, at: Mapping[str, Any] = {}) -> bool:
        """Whether a point is the study's own design, apart from the keys that `at` names."""
        return all(
            _among(self._value(point, key), values)
            for key, values in self._home.items()
            if key not in at and not ("dgp" in at and key.startswith("dgp."))
            if not key.startswith("estimators.") or key.split(".")[1] == estimator
        )

    def matching(self, at: Mapping[str, Any]) -> list[Index]:
        return [p for p in self._every if all(_among(self._value(p, k), v) for k, v in at.items())]

    def points(self, at: Mapping[str, Any], estimator: str) -> list[Index]:
        """Unless `at` names the size, at the largest."""
        largest = np.argmax(self.levels[SIZE]) if SIZE in self.levels and SIZE not in at else None
        found = (point for point in self.matching(at) if self.is_home(point, estimator, at))
        return [point for point in found if largest is None or point[SIZE] == largest]

    def moved(self, point: Index, at: Mapping[str, Any]) -> Index | None:
        """The point with some keys changed, if the run has it."""
        same = [
            p for p in self.matching(at) if all(p[k] == i for k, i in point.items() if k not in at)
        ]
        return same[-1] if same else None

    def parameters(self, names: tuple[str, ...]) -> list[str]:
        """A curve's bare name stands for all of its points."""
        return [
            parameter
            for name in names
            for parameter in [p for p in self._named if name in (p, (split_curve(p) or [p])[0])]
            or [name]
        ]

    def at(self, name: str, point: Index, estimator: str, parameter: str | None = None) -> Any:
        """One variable's numbers."""
        place = {**point, "estimator": self.estimators.index(estimator)}
        place["parameter"] = self._named.index(parameter) if parameter else 0
        variable = self.results[name].variable
        return variable.to_numpy()[tuple(place.get(str(dim), ...) for dim in variable.dims)]

    def draws(self, point: Index, estimator: str, parameter: str) -> Draws:
        ok = self.at("status", point, estimator) == 0
        if parameter not in self._named:
            return Draws(*np.full((3, len(ok)), nan), nan)  # type: ignore[call-arg]
        estimate, lower, upper = (
            np.where(ok, self.at(name, point, estimator, parameter), nan)
            for name in ("estimate", "lower", "upper")
        )
        return Draws(estimate, lower, upper, float(self.at("truth", point, estimator, parameter)))

    def name(self, point: Index, estimator: str, parameter: str) -> str:
        where = (f"{key}={self.levels[key][i]}" for key, i in point.items())
        return ", ".join([estimator, parameter, *where])
