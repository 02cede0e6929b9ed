"""What a study says that theory predicts, as read from its YAML. `verdicts` tests it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import InputError, unknown

_REQUIRED = {
    "consistent": ("tolerance",),
    "biased": ("direction", "by"),
    "power": ("above",),
    "beats": ("than",),
    "ratio": ("than", "low", "high"),
    "agrees": ("than", "tolerance"),
}
_RANGES = {"covers": (0.90, 0.98), "size": (0.02, 0.08)}
Rival = str | dict


@dataclass(frozen=True)
class Claim:
    """docs/adding-a-study.md explains each kind."""

    kind: Literal[
        "consistent", "biased", "rate", "covers", "undercovers",
        "size", "power", "beats", "ratio", "agrees",
    ]  # fmt: skip
    estimators: tuple[str, ...]
    parameters: tuple[str, ...]
    at: dict = field(default_factory=dict)
    tolerance: float = 0.0
    naive: Rival | None = None
    than: Rival | None = None
    direction: Literal["up", "down", "any"] = "any"
    by: float = 0.0
    median: bool = False
    always: bool = False
    rate: float = 0.5
    slack: float = 0.15
    low: float | None = None
    high: float | None = None
    below: float = 0.90
    above: float = 0.0
    measure: Literal["rmse", "sd", "abs_bias", "median_abs_error", "width"] = "rmse"

    def __post_init__(self) -> None:
        check_options(self)
        require(self.estimators and self.parameters, "a claim needs estimators and parameters")

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> "Claim":
        valid = [each.name for each in fields(cls)]
        for key in stated.keys() - valid:
            raise unknown("key in a claim", key, valid)
        for key in ("kind", "estimators", "parameters", *_REQUIRED.get(stated.get("kind", ""), ())):
            if key not in stated:
                raise InputError(f"the claim {dict(stated)} needs '{key}'")
        return cls(**stated)

    @property
    def range(self) -> tuple[float, float]:
        low, high = _RANGES.get(self.kind, (0.0, 0.0))
        return low if self.low is None else self.low, high if self.high is None else self.high

    @property
    def rival(self) -> tuple[str | None, dict[str, Any]]:
        """The other estimator (None for the same one), and how its design point differs."""
        rival = self.naive or self.than or {}
        if isinstance(rival, str):
            return rival, {}
        return rival.get("estimator"), rival.get("at", {})

    def __str__(self) -> str:
        (low, high), (name, elsewhere) = self.range, self.rival
        rival = (name or "its own") + _where(elsewhere)
        bias, measure = "median bias" if self.median else "bias", self.measure.replace("_", " ")
        sign = {"up": "above ", "down": "below -", "any": "beyond ±"}[self.direction]
        says = {
            "consistent": f"{bias} within ±{self.tolerance:g}"
            + (f", which {rival} breaks" if self.naive else ""),
            "biased": f"{bias} {sign}{self.by:g}",
            "rate": f"{measure} falls at the rate n^-{self.rate:g} (±{self.slack:g})",
            "covers": f"coverage in [{low:g}, {high:g}]",
            "undercovers": f"coverage below {self.below:g}",
            "size": f"rejection rate in [{low:g}, {high:g}]",
            "power": f"rejection rate above {self.above:g}",
            "beats": f"smaller {measure} than {rival}",
            "ratio": f"{measure} between {low:g} and {high:g} times that of {rival}",
            "agrees": f"within {self.tolerance:g} of {rival}",
        }[self.kind]
        subject = f"{', '.join(self.estimators)} on {', '.join(self.parameters)}"
        return f"{subject}{_where(self.at)}: {says}"


def _where(at: Mapping[str, Any]) -> str:
    return " at " + ", ".join(f"{key}={value}" for key, value in at.items()) if at else ""
