"""The laboratory's own settings, checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf
from typing import Any, Literal

from iolab.dgp.checks import check_options, require
from iolab.experiments.study.drawing import TableSettings, inlined
from iolab.experiments.study.drawing import listed as listed

FigureName = Literal[
    "distributions", "bias", "rmse", "coverage", "power",
    "curves", "bounds", "heatmap", "time", "zipper",
]  # fmt: skip

LOCAL = ("out", "n_jobs", "backend", "scheduler", "cache", "cache_dir")
"""Settings that say where and how a run happens, and leave its numbers alone."""


@dataclass(frozen=True)
class Settings:
    """Defaults stand in conf/config.yaml, and docs/configuration.md explains each."""

    replications: int
    seed: int
    precision: float | None
    n_jobs: int
    backend: Literal["processes", "serial", "dask"]
    scheduler: str | None
    timeout: float | None
    cache: bool
    cache_dir: str
    out: str | None
    report: bool
    style: str | tuple[str, ...]  # a name, or the lines of a style sheet
    width: float | Literal["column"] | None
    height: float | None
    colors: Any
    limits: Any
    note: bool
    build: bool
    formats: tuple[Literal["pdf", "png", "svg", "eps", "pgf"], ...]
    table: TableSettings
    first: FigureName
    replication: int
    by: tuple[str, ...]
    sheet: str | None
    decimal: Literal[".", ","] | None
    bootstrap: int
    calendar: (
        Literal["plain", "ordered", "year", "half", "quarter", "month", "week", "day"] | int | None
    )
    shard: str | None
    level: float
    budget: int

    def __post_init__(self) -> None:
        check_options(
            self,
            replications=(1, inf),
            seed=(0, 2**62),
            precision=(1e-12, inf),
            timeout=(1e-3, inf),
            n_jobs=(-1, 10_000),
            width=(2, 40),
            height=(1, 40),
            replication=(0, inf),
            bootstrap=(0, 1e6),
            calendar=(1, inf),
            budget=(1, inf),
            level=(0.5, 0.999),
        )
        require(self.n_jobs, "n_jobs must be a number of workers, or -1 for every core")
        require(self.bootstrap != 1, "bootstrap must be 0 or at least 2")
        require(self.out != "", "out must name a place")
        require(self.backend == "dask" or not self.scheduler, "scheduler needs backend=dask")
        require(self.backend != "serial" or not self.timeout, "backend=serial has no timeout")
        if self.shard is not None:
            valid = re.fullmatch(r"\d+/\d+", self.shard) and 1 <= self.share[0] <= self.share[1]
            require(valid, f"shard is K/N with K from 1 to N, such as 3/10, not {self.shard}")
            require(self.precision is None, "a shard has a fixed size, so it takes no precision")
            require(self.share[1] <= self.replications, "there are more shards than replications")

    @property
    def share(self) -> tuple[int, int]:
        """Which shard this is, and of how many."""
        number, count = map(int, (self.shard or "1/1").split("/"))
        return number, count

    @property
    def rows(self) -> range:
        """The replications that this run computes."""
        return shard_rows(*self.share, self.replications)

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Settings":
        values = {**config, "first": config["show"]["first"], "formats": listed(config["formats"])}
        values |= {"style": inlined(config["style"]), "table": TableSettings.of(config)}
        values["by"] = listed(config.get("by"))
        require(not isinstance(values["shard"], int), "shard is K/N, such as 3/10")
        return cls(**{field.name: values[field.name] for field in fields(cls)})


def shard_rows(number: int, count: int, replications: int) -> range:
    return range((number - 1) * replications // count, number * replications // count)
