"""A run from its plan to its folder: through the engine, the results and the report, once each."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from iolab.dgp.checks import require
from iolab.experiments import progress
from iolab.experiments.engine.fingerprint import digest
from iolab.experiments.files import check_folder, claimed, make_folder, write_text
from iolab.experiments.report.folder import (
    RUN_FILES,
    check_drawing,
    drawing_settings,
    publish,
    restyled,
)
from iolab.experiments.report.remarks import on_the_run
from iolab.experiments.report.selection import Selection
from iolab.experiments.results import assembly, provenance, store
from iolab.experiments.results.comparison import Source
from iolab.experiments.results.dataset import config_of
from iolab.experiments.results.merging import merge_runs
from iolab.experiments.study.overrides import Change
from iolab.experiments.study.plan import Plan
from iolab.experiments.study.settings import LOCAL, Settings

_UNFINISHED = ".unfinished"


def _signature(plan: Plan) -> str:
    return digest({key: value for key, value in plan.config.items() if key not in LOCAL})


def check_run_folder(plan: Plan, out: str | Path | None) -> None:
    """Only the command that left a folder unfinished may write over what is in it."""
    marker = Path(out or "").expanduser() / _UNFINISHED
    resuming = marker.is_file() and marker.read_text() == _signature(plan)
    check_folder(out, () if resuming else RUN_FILES)


def compute(plan: Plan) -> xr.Dataset:
    results = assembly.compute(plan)
    for remark in on_the_run(results, [change.key for change in plan.changes]):
        progress.note(remark)
    return results


def _store(results: xr.Dataset, source: provenance.Files, folder: Path, settings: Settings) -> None:
    store.save(results, folder / "results.nc")
    write_text(folder / "config.yaml", results.attrs["config"])
    provenance.write(source, folder)
    drawn = settings.report and not results.attrs["partial"]
    publish(Selection.of(results), folder, settings, drawn)


def run_and_store(plan: Plan, out: str | Path | None) -> tuple[xr.Dataset, Path]:
    check_run_folder(plan, out)
    check_drawing(plan.settings)
    with claimed(out):
        check_run_folder(plan, out)
        source = provenance.snapshot(plan)
        results = compute(plan)
        folder = make_folder(out, plan.config["experiment"])
        write_text(folder / _UNFINISHED, _signature(plan))
        _store(results, source, folder, plan.settings)
        if not results.attrs["partial"]:
            (folder / _UNFINISHED).unlink()
    return results, folder


def _folders(source: Source) -> list[Path]:
    """A run's folder, or each one in a folder of runs."""
    path = Path(str(source)).expanduser()
    inside = [] if (path / "results.nc").exists() else sorted(path.glob("*/results.nc"))
    return [file.parent for file in inside] or [path]


def merge(
    sources: Sequence[Source], changes: Sequence[Change], partial: bool, always_store: bool
) -> tuple[xr.Dataset, Path | None]:
    """`changes` are those of `iolab report`, and `report`."""
    drawn = [change.value for change in changes if change.key == "report"] or [True]
    changes = [change for change in changes if change.key != "report"]
    out = drawing_settings(changes, {})[0].out
    check_folder(out, RUN_FILES)
    runs, files = {}, {}
    for number, source in enumerate(sources, 1):
        if isinstance(source, xr.Dataset):
            runs[f"run {number}"] = source
            continue
        for folder in _folders(source):
            require(str(folder) not in runs, f"{folder} is named twice, and so overlaps itself")
            runs[str(folder)] = store.load(folder)
            files[str(folder)] = provenance.read(folder if folder.is_dir() else folder.parent)
    code, results = provenance.joined(files), merge_runs(runs, partial)
    results, settings = restyled(results, changes)
    settings = replace(settings, report=drawn[-1])
    if out is None and not always_store:
        return results, None
    with claimed(out):
        folder = make_folder(out, config_of(results)["experiment"])
        _store(
            results,
            code if len(files) == len(runs) and all(files.values()) else {},
            folder,
            settings,
        )
    return results, folder
