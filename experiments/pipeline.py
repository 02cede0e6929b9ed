"""A run from its plan to its folder: through the engine, the results and the report, once each."""

from pathlib import Path

import xarray as xr

from iolab.dgp.errors import InputError
from iolab.experiments import progress
from iolab.experiments.engine.fingerprint import digest
from iolab.experiments.engine.runner import run_plan
from iolab.experiments.files import check_folder, make_folder, write_text
from iolab.experiments.report.folder import RUN_FILES, publish
from iolab.experiments.report.selection import Selection
from iolab.experiments.results import store
from iolab.experiments.results.assembly import assemble
from iolab.experiments.study.plan import Plan

_UNFINISHED = ".unfinished"
_LOCAL = ("out", "n_jobs", "backend", "scheduler", "cache", "cache_dir")


def _signature(plan: Plan) -> str:
    return digest({key: value for key, value in plan.config.items() if key not in _LOCAL})


def check_run_folder(plan: Plan, out: str | Path | None) -> None:
    """Only the command that left a folder unfinished may write over what is in it."""
    marker = Path(out or "").expanduser() / _UNFINISHED
    resuming = marker.is_file() and marker.read_text() == _signature(plan)
    check_folder(out, () if resuming else RUN_FILES)


def compute(plan: Plan) -> xr.Dataset:
    """The plan's Dataset. If it was interrupted, its attribute `partial` is 1."""
    return assemble(plan, run_plan(plan))


def run_and_store(plan: Plan, out: str | Path | None) -> tuple[xr.Dataset, Path]:
    check_run_folder(plan, out)
    results = compute(plan)
    try:
        check_run_folder(plan, out)
    except InputError as taken:  # by another run, while this one computed
        progress.note(f"{taken}; this run goes to a new folder")
        out = None
    folder = make_folder(out, plan.config["experiment"])
    write_text(folder / _UNFINISHED, _signature(plan))
    store.save(results, folder / "results.nc")
    write_text(folder / "config.yaml", results.attrs["config"])
    partial = results.attrs["partial"]
    publish(Selection.of(results), folder, plan.settings, plan.settings.report and not partial)
    if not partial:
        (folder / _UNFINISHED).unlink()
    return results, folder
