"""The tables, figures and page in a run's folder, written afresh or redrawn."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from iolab.dgp.errors import unknown
from iolab.experiments.claims.breakdown import breakdown
from iolab.experiments.files import check_folder, make_folder, write_csv, write_text
from iolab.experiments.report import tables
from iolab.experiments.report.labels import plain_text
from iolab.experiments.report.selection import Selection, check_show
from iolab.experiments.report.stress import Findings
from iolab.experiments.results import store
from iolab.experiments.results.dataset import config_of
from iolab.experiments.results.paired import rmse_differences
from iolab.experiments.results.summaries import summarize, summary_table
from iolab.experiments.study import yaml_text
from iolab.experiments.study.compose import base_config
from iolab.experiments.study.overrides import Change
from iolab.experiments.study.settings import Settings
from iolab.experiments.study.stress import violations_in

RUN_FILES = (
    "results.nc", "summary.csv", "differences.csv", "config.yaml",
    "table.tex", "table.md", "figures", "report.html", "breakdown.csv", "verdict.txt",
)  # fmt: skip
_REDRAWN = ("style", "width", "formats", "level")
_SECTIONS = ("show", "labels", "derived")


def publish(view: Selection, folder: Path, settings: Settings, drawn: bool) -> None:
    """Write the tables and, if `drawn`, the figures and the report."""
    write_csv(folder / "summary.csv", summary_table(view.whole))
    write_csv(folder / "differences.csv", rmse_differences(view.points()))
    if violations_in(view.config):
        found = Findings.of(view)
        write_csv(folder / "breakdown.csv", breakdown(view.whole))
        write_text(folder / "verdict.txt", "".join(f"{plain_text(s)}\n" for s in found.verdict()))
        write_table(found.table(), folder)
    else:
        write_table(tables.performance(view), folder)
    if drawn:
        from iolab.experiments.report.figures.album import save_album
        from iolab.experiments.report.figures.style import style_of
        from iolab.experiments.report.page import write_report

        style = style_of(settings.style, settings.width)
        pictures = save_album(view, folder / "figures", style, settings.formats)
        write_report(view, pictures, folder / "report.html")


def write_table(table: tables.Table, folder: Path) -> None:
    write_text(folder / "table.tex", table.latex())
    write_text(folder / "table.md", table.markdown())


def drawing_settings(changes: Sequence[Change], stored: dict) -> tuple[Settings, dict]:
    """The settings of a command that only draws, and the stored config with its changes."""
    config = base_config()
    kept: dict = {key: stored.get(key, config[key]) for key in _REDRAWN}
    kept |= {key: {**config[key], **stored.get(key, {})} for key in _SECTIONS}
    valid = [*_REDRAWN, "out", *(f"show.{key}" for key in config["show"])]
    for change in changes:
        section, _, rest = change.key.partition(".")
        if change.key not in valid and not (section in ("labels", "derived") and rest):
            raise unknown("key", change.key, valid)
        value = list(change.values) if change.swept else change.value
        (kept[section] if rest else kept)[rest or section] = value
    settings = Settings.of(config | kept)
    return settings, {**stored, **kept, "out": stored.get("out")}


def restyled(results: xr.Dataset, changes: Sequence[Change]) -> tuple[xr.Dataset, Settings]:
    """A stored run with another level, derived parameters, labels or things to show."""
    settings, config = drawing_settings(changes, config_of(results))
    asked = {change.key.removeprefix("show.") for change in changes}
    if asked & {"level", *(f"derived.{name}" for name in config["derived"])}:
        results = summarize(results, settings.level, derived=config["derived"])
    check_show(results, {key: value for key, value in config["show"].items() if key in asked})
    return results.assign_attrs(config=yaml_text.dump(config)), settings


def redraw(source: Path, changes: Sequence[Change]) -> Path:
    """`iolab report`. It reads results.nc alone, and imports nothing that the file names."""
    results, settings = restyled(store.load(source), changes)
    home = source.expanduser() if source.expanduser().is_dir() else source.expanduser().parent
    if settings.out is not None and Path(settings.out).resolve() != home.resolve():
        check_folder(settings.out, RUN_FILES)
        home = make_folder(settings.out, "")
    publish(Selection.of(results), home, settings, drawn=True)
    return home
