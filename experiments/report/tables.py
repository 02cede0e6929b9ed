"""Tables of performance and of estimates, as LaTeX, Markdown or terminal text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, isfinite, isnan, log10
from typing import Any

import pandas as pd

from iolab.experiments.report.labels import Labels, latex, literal, plain_text
from iolab.experiments.report.remarks import on_intervals, on_truths
from iolab.experiments.report.selection import Selection
from iolab.experiments.results.dataset import stored_words, swept_keys
from iolab.experiments.results.summaries import summary_table

_ROWS_A_PAGE = 36
_OPENING = r"""% Compile this file as it is, or \input it in a document that loads booktabs.
\ifdefined\toprule\def\iolabend{}\else
\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\def\iolabend{\end{document}}\fi
"""
# Shrinks a table that is wider than the text, where the document has graphicx.
_FITTED = (
    r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi"
    r"\makebox[\linewidth]{\usebox0}"
)


@dataclass(frozen=True)
class Table:
    """Cells are labels. The first `text_columns` are words, and the rest numbers."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int
    note: str = ""

    @classmethod
    def of(
        cls, caption: str, rows: Sequence[Mapping[str, str]], text_columns: int, note: str
    ) -> "Table":
        """From rows of cells by column. A column with nothing in it is left out."""
        header = [name for name in rows[0] if any(row[name] for row in rows)] if rows else [""]
        cells = [[row[name] for name in header] for row in rows]
        return cls(
            caption, list(map(str.strip, header)), cells, min(text_columns, len(header)), note
        )

    def _grouped(self, rows: Sequence[Sequence[str]]) -> list[list[str]]:
        """Leading cells that repeat the row above are left blank."""
        grouped = []
        for above, row in zip([(), *rows], rows, strict=False):
            same = 0
            while same < self.text_columns - 1 and above and row[same] == above[same]:
                same += 1
            grouped.append([""] * same + list(row[same:]))
        return grouped

    def text(self) -> tuple[list[str], list[list[str]]]:
        rows = [list(map(plain_text, row)) for row in self._grouped(self.rows)]
        return list(map(plain_text, self.header)), rows

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(map(markdown_text, cells)) + " |"

        header, rows = self.text()
        rule = "|" + ":--|" * self.text_columns + "--:|" * (len(header) - self.text_columns)
        caption, note = (markdown_text(plain_text(text)) for text in (self.caption, self.note))
        return "\n".join([f"**{caption}**", "", line(header), rule, *map(line, rows), "", note, ""])

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            numbers = (
                re.sub(r"(?<!e)-(?=[\di])", "−", cell) for cell in cells[self.text_columns :]
            )
            return " & ".join(map(latex, [*cells[: self.text_columns], *numbers])) + r" \\"

        columns = "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)
        pages = []
        for start in range(0, max(len(self.rows), 1), _ROWS_A_PAGE):
            body = [
                r"\addlinespace " * bool(i and any(row[: self.text_columns - 1])) + line(row)
                for i, row in enumerate(self._grouped(self.rows[start : start + _ROWS_A_PAGE]))
            ]
            caption = latex(self.caption) + (" (continued)" if start else "")
            lines = [
                r"\begin{table}[htbp]\centering\footnotesize",
                rf"\caption{{{caption}}}\smallskip",
                rf"\sbox0{{\begin{{tabular}}{{{columns}}}",
                r"\toprule", line(self.header), r"\midrule", *body, r"\bottomrule",
                r"\end{tabular}}" + _FITTED,
                rf"\par\smallskip\parbox{{\linewidth}}{{{latex(self.note)}}}",
                r"\end{table}",
            ]  # fmt: skip
            pages.append("\n".join(lines))
        return _OPENING + "\n\\clearpage\n".join(pages) + "\n\\iolabend\n"


def markdown_text(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", text)


def number(value: float, digits: int = 4) -> str:
    return "" if isnan(value) else f"{value + 0.0:.{digits}g}"


def with_error(value: float, error: float, digits: int = 2) -> str:
    """A value to the precision of its error, which follows in brackets."""
    if not (isfinite(value) and isfinite(error) and 1e-7 < error < 1e6 and abs(value) < 1e8):
        return number(value, 3) + (f" ({error:.2g})" if isfinite(value) and error > 0 else "")
    places = max(0, digits - 1 - floor(log10(error)))
    return f"{round(value, places) + 0.0:.{places}f} ({error:.{places}f})"


def _share(value: float, error: float) -> str:
    return "" if isnan(value) else f"{value:.3f} ({error:.3f})"


def performance_row(
    row: Mapping[str, Any], keys: Sequence[str], labels: Labels, is_test: bool, run: str = ""
) -> dict[str, str]:
    """One row of the summary as cells, by column."""
    bounded = isnan(row["bias"]) and not isnan(row["mean_lower"])
    return {
        # The spaces keep a key's label apart from the same word among the other columns.
        **{labels.key(key) + " " * i: labels.value(row[key]) for i, key in enumerate(keys, 1)},
        "Parameter": labels.parameter(row["parameter"]),
        "Estimator": labels.estimator(row["estimator"]),
        "Run": run,
        "Truth": number(row["truth"]),
        "Bias": with_error(row["bias"], row["bias_mcse"]),
        "RMSE": with_error(row["rmse"], row["rmse_mcse"]),
        "Mean bounds": _interval(row["mean_lower"], row["mean_upper"]) if bounded else "",
        "Coverage": _share(row["coverage"], row["coverage_mcse"]),
        "Rejection": _share(row["rejection"], row["rejection_mcse"]) if is_test else "",
        "Failed": f"{row['n_failed']:,}",
        "Not run": f"{row['n_not_run']:,}" if row["n_not_run"] else "",
        "No value": f"{row['n_absent']:,}" if row["n_absent"] else "",
    }


def performance(view: Selection) -> Table:
    """Bias, RMSE and coverage by design point, parameter and estimator."""
    keys, tests = swept_keys(view.results), set(view.tests()["parameter"].to_numpy())
    shown = [*view.points()["parameter"].to_numpy(), *tests] or view.results["parameter"]
    results = view.results.sel(parameter=view.results["parameter"].isin(shown))
    rows = [
        performance_row(row, keys, view.labels, row["parameter"] in tests)
        for row in summary_table(results.transpose(*keys, "parameter", ...)).to_dict("records")
        if row["n_ok"] or row["n_failed"] + row["n_not_run"] == results.sizes["replication"]
    ]
    note = f"Monte Carlo standard errors in brackets. {view.failures()}"
    note += "".join(
        f" {literal(n[0].upper() + n[1:])}." for n in list(stored_words(results, "notes"))[:6]
    )
    note += on_truths(results, view.labels) + on_intervals(results, view.labels)
    caption = str(view.config.get("title") or literal(view.config.get("experiment", "Results")))
    return Table.of(caption, rows, len(keys) + 2, note)


def estimates(table: pd.DataFrame, config: Mapping[str, Any]) -> Table:
    """`fit`'s estimates, one row a parameter, an estimator and a value of any swept keys."""
    labels, keys = (
        Labels(config["labels"]),
        list(table.columns[: table.columns.get_loc("estimator")]),
    )
    order = {
        name: i for i, name in enumerate(dict.fromkeys([*table["parameter"], *table["estimator"]]))
    }
    rows = [
        [
            labels.parameter(row["parameter"]),
            labels.estimator(row["estimator"]),
            *(labels.value(row[key]) for key in keys),
            number(row["estimate"], 6),
            number(row["std_error"]),
            _interval(row["lower"], row["upper"]),
            row["status"].replace("_", " "),
        ]
        for row in sorted(
            table.to_dict("records"), key=lambda r: (order[r["parameter"]], order[r["estimator"]])
        )
    ]
    interval = f"{100 * config['level']:g}% interval or bounds"
    header = [
        "Parameter",
        "Estimator",
        *map(labels.key, keys),
        "Estimate",
        "Std. error",
        interval,
        "Status",
    ]
    return Table(str(config["title"] or "Estimates"), header, rows, 2 + len(keys))


def _interval(lower: float, upper: float) -> str:
    if isnan(lower):
        return ""
    return "empty" if lower > upper else f"[{number(lower)}, {number(upper)}]"


PAIRED_NOTE = (
    "On the replications where both succeeded, with Monte Carlo standard errors in brackets. "
    "A winner is named where the difference exceeds three of them."
)


def winner(difference: Mapping[str, Any], first: str, second: str) -> str:
    """Three standard errors, not two, since a table holds many comparisons."""
    gap, error = difference["rmse_difference"], difference["mcse"]
    return "too close to call" if not abs(gap) > 3 * error else first if gap < 0 else second
