"""The tables, figures and page in a run's folder, written afresh or redrawn."""

from collections.abc import Sequence
from pathlib import Path

from iolab.dgp.errors import unknown
from iolab.experiments.files import check_folder, make_folder, write_csv, write_text
from iolab.experiments.report import tables
from iolab.experiments.report.selection import Selection, check_show
from iolab.experiments.results import store
from iolab.experiments.results.dataset import config_of
from iolab.experiments.results.paired import rmse_differences
from iolab.experiments.results.summaries import summary_table
from iolab.experiments.study.compose import base_config
from iolab.experiments.study.overrides import Change
from iolab.experiments.study.settings import Settings

RUN_FILES = (
    "results.nc", "summary.csv", "differences.csv", "config.yaml",
    "table.tex", "table.md", "figures", "report.html",
)  # fmt: skip


def publish(view: Selection, folder: Path, settings: Settings, drawn: bool) -> None:
    """Write the tables and, if `drawn`, the figures and the report."""
    write_csv(folder / "summary.csv", summary_table(view.whole))
    write_csv(folder / "differences.csv", rmse_differences(view.points()))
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


def drawing_settings(changes: Sequence[Change], stored: dict) -> tuple[Settings, dict, dict]:
    """The settings, `show` and `labels` of a command that only draws."""
    config = base_config()
    config |= {key: stored[key] for key in ("style", "width", "formats") if key in stored}
    sections = {"show": config["show"], "labels": {}}
    sections = {key: {**values, **stored.get(key, {})} for key, values in sections.items()}
    valid = ["style", "width", "formats", "out", *(f"show.{key}" for key in config["show"])]
    for change in changes:
        section, _, rest = change.key.partition(".")
        if change.key not in valid and not (section == "labels" and rest):
            raise unknown("key", change.key, valid)
        value = list(change.values) if change.swept else change.value
        (sections[section] if rest else config)[rest or section] = value
    return Settings.of(config | sections), sections["show"], sections["labels"]


def redraw(source: Path, changes: Sequence[Change]) -> Path:
    """`iolab report`. It reads results.nc alone, and imports nothing that the file names."""
    results = store.load(source)
    settings, show, labels = drawing_settings(changes, config_of(results))
    asked = {change.key.removeprefix("show.") for change in changes}
    check_show(results, {key: value for key, value in show.items() if key in asked})
    home = source.expanduser() if source.expanduser().is_dir() else source.expanduser().parent
    if settings.out is not None and Path(settings.out).resolve() != home.resolve():
        check_folder(settings.out, RUN_FILES)
        home = make_folder(settings.out, "")
    publish(Selection.of(results, labels=labels, **show), home, settings, drawn=True)
    return home
