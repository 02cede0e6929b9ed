"""What a stress test found, as a table and in a few sentences."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from iolab.experiments.claims.breakdown import breakdown, threshold
from iolab.experiments.report import tables
from iolab.experiments.report.labels import literal
from iolab.experiments.report.remarks import on_intervals
from iolab.experiments.report.selection import Selection
from iolab.experiments.study.stress import Violation, violations_in

SURE = 0.9  # share of resampled runs that must agree, for a breakdown or a survival to be clear
_FOUND: WeakKeyDictionary[Selection, "Findings"] = WeakKeyDictionary()


def state(row: Mapping[str, Any], floor: float) -> str:
    """`survives`, `breaks`, `broken` (at the baseline already), or `no interval`: none, or no
    truth to hold, at the last level."""
    if pd.isna(row["breaks_at"]):
        return "no interval" if pd.isna(row["last_coverage"]) else "survives"
    return "broken" if row["first_coverage"] < floor else "breaks"


def is_clear(row: Mapping[str, Any]) -> bool:
    chance = row["chance_it_breaks"]
    return chance <= 1 - SURE if pd.isna(row["breaks_at"]) else chance >= SURE


@dataclass(frozen=True)
class Findings:
    """The breakdown points of what a view shows, with any other swept key held."""

    view: Selection
    violations: Mapping[str, Violation]
    rows: pd.DataFrame
    floor: float

    @classmethod
    def of(cls, view: Selection) -> "Findings":
        """Found once for a view, which its table, its map and its page then share."""
        if view not in _FOUND:
            _FOUND[view] = cls._found(view)
        return _FOUND[view]

    @classmethod
    def _found(cls, view: Selection) -> "Findings":
        view, floor = view.holding(["design"]), threshold(view.whole)
        shown = (
            view.points()["parameter"].to_numpy().tolist()
            or view.results["parameter"].values.tolist()[:4]
        )
        rows = breakdown(view.results, shown)
        records = rows.to_dict("records")
        rows = rows.assign(
            state=[state(r, floor) for r in records], clear=list(map(is_clear, records))
        )
        return cls(view, violations_in(view.config), rows, floor)

    def name(self, violation: str) -> str:
        return self.violations[violation].label or literal(violation.replace("_", " ").capitalize())

    def level(self, value: Any) -> str:
        return (
            f"{value:.3g}"
            if isinstance(value, float)
            else self.view.labels.value(value if isinstance(value, str | int) else str(value))
        )

    @property
    def size(self) -> str:
        sizes = sorted(self.rows["n"].dropna().unique())
        return f"n = {' or '.join(f'{size:,.0f}' for size in sizes)}" if sizes else "the DGP's size"

    def cell(self, row: Mapping[str, Any]) -> str:
        words = {"survives": "never", "broken": "baseline", "no interval": ""}
        text = words.get(row["state"], self.level(row["breaks_at"]))
        if row["state"] == "breaks" and row["breaks_at_mcse"] > 0:
            text = tables.with_error(row["breaks_at"], row["breaks_at_mcse"], 1)
        return text + "?" * (bool(text) and not row["clear"]) + "*" * bool(row["lowest_rmse"])

    def table(self) -> tables.Table:
        labels, estimators = self.view.labels, list(dict.fromkeys(self.rows["estimator"]))
        lines = []
        for (violation, parameter), rows in self.rows.groupby(
            ["violation", "parameter"], sort=False
        ):
            cells = {row["estimator"]: self.cell(row) for row in rows.to_dict("records")}
            last = self.level(rows["last_level"].iloc[0])
            lines.append(
                [
                    self.name(violation),
                    labels.parameter(parameter),
                    last,
                    *(cells.get(e, "") for e in estimators),
                ]
            )
        note = (
            f"The level at which coverage first falls below {self.floor:.0%}, at {self.size}, with "
            "its Monte Carlo error. It is interpolated between the levels that were run, and a "
            "failed fit counts as a miss. ?: too close to call. *: lowest "
            f"RMSE at the last level, or tied with it. {self.view.failures()}"
            + on_intervals(self.view.results, labels)
        )
        header = ["Violation", "Parameter", "Up to", *map(labels.estimator, estimators)]
        return tables.Table("Where each estimator breaks", header, lines, 2, note)

    def _listed(self, rows: pd.DataFrame, detail: Callable[[Any], str], joint: str = ", ") -> str:
        """Each estimator once, with the detail of its first row."""
        firsts = rows.drop_duplicates("estimator").itertuples()
        return joint.join(self.view.labels.estimator(r.estimator) + detail(r) for r in firsts)

    def _where(self, row: Any, start: Any) -> str:
        """A point within its error of the baseline says only that a level that was run fails."""
        if row.breaks_at_mcse > 0 and abs(row.breaks_at - start) < row.breaks_at_mcse:
            return f" by {self.level(row.first_failing_level)}"
        return f" at {self.level(row.breaks_at)}"

    def _sentence(self, name: str, sound: pd.DataFrame) -> str:
        own, start = self.rows[self.rows["violation"] == name], self.violations[name].levels[0]
        survives = (sound["state"] == "survives") & sound["clear"]
        holds = sound[survives.groupby(sound["estimator"]).transform("all").astype(bool)]
        broken = sound[(sound["state"] == "breaks") & sound["clear"]]
        if isinstance(start, int | float):
            broken = broken.iloc[
                abs(pd.to_numeric(broken["breaks_at"], errors="coerce") - start).argsort(
                    kind="stable"
                )
            ]
        parts = {
            "breaks": self._listed(broken, lambda row: self._where(row, start)),
            "spares": self._listed(holds, lambda row: ""),
        }
        for parameter in own.loc[own["last_rmse"].notna(), "parameter"].unique()[:2]:
            best = own[(own["parameter"] == parameter) & own["lowest_rmse"]].sort_values(
                "last_rmse"
            )
            words = f"lowest RMSE for {self.view.labels.parameter(parameter)}:"
            parts[words] = self._listed(best, lambda row: f" ({row.last_rmse:.2g})", " or ")
        said = "; ".join(f"{verb} {whom}" for verb, whom in parts.items() if whom)
        reach = self.level(own["last_level"].iloc[0])
        return f"{self.name(name)}, up to {reach}: {said or 'too close to call'}."

    def verdict(self) -> Iterator[str]:
        """Of each estimator, its parameter that breaks first; only what is clear is said."""
        rows = self.rows[self.rows["state"] != "no interval"]
        wrong = rows[(rows["state"] == "broken") & rows["clear"]].sort_values("first_coverage")
        times = wrong.groupby("estimator")["violation"].transform("nunique")
        everywhere = wrong[times == rows["violation"].nunique()]
        if len(everywhere):
            labels = self.view.labels
            who = self._listed(
                everywhere,
                lambda r: f" ({r.first_coverage:.0%} for {labels.parameter(r.parameter)})",
            )
            yield f"At {self.size}, these cover too little with no violation: {who}."
        for name in self.rows["violation"].unique():
            excused = wrong.loc[wrong["violation"] == name, "estimator"]
            yield self._sentence(
                name, rows[(rows["violation"] == name) & ~rows["estimator"].isin(excused)]
            )
