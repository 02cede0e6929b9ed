"""The laboratory's own settings, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf
from typing import Any, Literal

from iolab.dgp.checks import check_options, require

FigureName = Literal[
    "distributions", "bias", "rmse", "coverage", "power",
    "curves", "bounds", "heatmap", "time", "zipper",
]  # fmt: skip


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
    style: Literal["paper", "talk"]
    width: float | Literal["column"] | None
    formats: tuple[Literal["pdf", "png", "svg"], ...]
    first: FigureName
    replication: int
    sheet: str | None
    decimal: Literal[".", ","] | None
    bootstrap: int

    def __post_init__(self) -> None:
        check_options(
            self,
            replications=(1, inf),
            seed=(0, 2**62),
            precision=(1e-12, inf),
            timeout=(1e-3, inf),
            n_jobs=(-1, 10_000),
            width=(2, 40),
            replication=(0, inf),
            bootstrap=(0, 1e6),
        )
        require(self.n_jobs, "n_jobs must be a number of workers, or -1 for every core")
        require(self.bootstrap != 1, "bootstrap must be 0 or at least 2")
        require(self.out != "", "out must name a place")
        require(self.backend == "dask" or not self.scheduler, "scheduler needs backend=dask")
        require(self.backend != "serial" or not self.timeout, "backend=serial has no timeout")

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Settings":
        values = {**config, "first": config["show"]["first"], "formats": listed(config["formats"])}
        return cls(**{field.name: values[field.name] for field in fields(cls)})


def listed(value: Any) -> list[str]:
    """One name or several, as a list of text."""
    if value is None:
        return []
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]
