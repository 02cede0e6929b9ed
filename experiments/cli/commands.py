"""What each command does and prints. Each returns its exit status."""

import sys
import traceback
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from iolab.dgp.checks import conform, require
from iolab.dgp.errors import InputError, NotConverged, unknown
from iolab.experiments import progress
from iolab.experiments.cli.arguments import Arguments
from iolab.experiments.cli.listing import study_text
from iolab.experiments.files import file_name
from iolab.experiments.haste import without_dask
from iolab.experiments.shell import as_typed
from iolab.experiments.study import catalogue, reference, unused, yaml_text
from iolab.experiments.study.overrides import Change, parse
from iolab.experiments.study.paper import paper_plan
from iolab.experiments.study.plan import Plan, make_plan, make_plans, one_study_each
from iolab.experiments.study.point import place_name
from iolab.experiments.study.stress import stress_plan, violations_in

if TYPE_CHECKING:
    import xarray as xr

# The laboratory is imported inside the commands, once the input has been checked.


def _changes(arguments: Arguments, takes_names: bool = False) -> list[Change]:
    for name in arguments.names if not takes_names else ():
        raise InputError(f"'{name}' is not of the form key=value; a study is experiment={name}")
    return [
        parse(word, arguments.multirun or "hydra.mode=MULTIRUN" in arguments.words)
        for word in arguments.words
    ]


def _noted(plan: Plan, command: str) -> Plan:
    for note in unused.notes(plan, command):
        progress.note(note)
    return plan


def _single(arguments: Arguments, command: str, sweep: bool | None = False) -> Plan:
    return _noted(make_plan(_changes(arguments), arguments.config_dir, sweep), command)


def _show_config(*plans: Plan) -> int:
    print(yaml_text.dump(*(plan.config for plan in plans)), end="")
    return 0


def described(arguments: Arguments) -> str:
    studies = [Change("experiment", (name,)) for name in arguments.names]
    require(len(studies) < 2, "list takes one study")
    study = reference.of_study([*studies, *_changes(arguments, True)], arguments.config_dir)
    return study_text(study)


def list_command(arguments: Arguments) -> int:
    print(described(arguments))
    return 0


def _replay_line(plan: Plan, at: Mapping[str, Any], name: str, replication: int) -> str:
    where = [Change(key, (value,)) for key, value in at.items()]
    kept = [change for change in plan.changes if not change.swept and change.key != "only"]
    one = [Change("only", (name,)), Change("replication", (replication,))]
    idle = [key for key in unused.IGNORED["replay"] if key != "replication"]
    return as_typed(replace(plan, changes=[*kept, *where, *one]).command("replay", idle))


def _report_failures(plan: Plan, results: "xr.Dataset") -> bool:
    """Print each estimator's commonest failure; say whether one never succeeded somewhere."""
    hopeless, size = False, results.sizes["replication"]
    for name in results["estimator"].to_numpy():
        fits = results.sel(estimator=name)
        status, messages = (
            fits[each].to_numpy().reshape(-1, size) for each in ("status", "message")
        )
        if not (failed := (status != 0) & (status != 4)).any():
            continue
        message, count = Counter(messages[failed]).most_common(1)[0]
        print(f"{name}: {failed.sum():,} failed; {count:,} with: {message}")
        point, row = (axis[0] for axis in (messages == message).nonzero())
        print("  " + _replay_line(plan, plan.points[point].at, name, int(fits["replication"][row])))
        lost = failed.all(axis=1).nonzero()[0]
        expected = name in plan.config["may_fail"] or violations_in(plan.config)
        if len(lost) and (not expected or failed.all()):
            places = [place_name(plan.points[point].at) for point in lost]
            where = f" at {'; '.join(places[:5])}" * bool(plan.sweep)
            where += f" and {len(places) - 5} more" * (len(places) > 5)
            why = Counter(messages[lost].ravel()).most_common(1)[0][0]
            print(f"error: {name} failed in every replication{where}: {why}", file=sys.stderr)
            hopeless = True
    return hopeless


def _say_where(folder: Path, drawn: bool) -> None:
    print(f"Results: {folder / 'results.nc'}")
    if drawn:
        print(f"Figures: {folder / 'figures'}\nReport:  {folder / 'report.html'}")
        for picture in sorted(folder.glob("figures/stress_map.*"))[-1:]:
            print(f"Map:     {picture}")


def _run(plans: Sequence[Plan]) -> int:
    on_dask = any(plan.settings.backend == "dask" for plan in plans)
    with nullcontext() if on_dask else without_dask():
        return _run_each(plans)


def _run_each(plans: Sequence[Plan]) -> int:
    from iolab.experiments import pipeline
    from iolab.experiments.cli.console import print_summary

    folders: list[str | Path | None] = [plan.settings.out for plan in plans]
    if len(plans) > len(set(folders)) and (out := plans[0].settings.out) is not None:
        folders = [Path(out, file_name(plan.config["experiment"])) for plan in plans]
    for plan, place in zip(plans, folders, strict=True):
        pipeline.check_run_folder(plan, place)
    status = 0
    for plan, place in zip(plans, folders, strict=True):
        results, folder = pipeline.run_and_store(plan, place)
        status |= print_summary(results)
        status |= _report_failures(plan, results) | ("problem" in results)
        computed, reused = results.attrs["fits_computed"], results.attrs["fits_reused"]
        print(f"Computed {computed:,} fits and reused {reused:,} from the cache.")
        _say_where(folder, plan.settings.report and not results.attrs["partial"])
        if results.attrs["partial"]:
            again = "resumes it" if plan.settings.cache else "starts again, as cache=false"
            print(f"interrupted: the result is partial; the same command {again}", file=sys.stderr)
            return 1
    return status


def run_command(arguments: Arguments) -> int:
    plans = [_noted(plan, "run") for plan in make_plans(_changes(arguments), arguments.config_dir)]
    return _show_config(*plans) if arguments.show_config else _run(plans)


def stress_command(arguments: Arguments) -> int:
    studies = one_study_each(_changes(arguments))
    plans = [_noted(stress_plan(each, arguments.config_dir), "stress") for each in studies]
    return _show_config(*plans) if arguments.show_config else _run(plans)


def replicate_command(arguments: Arguments) -> int:
    require(len(arguments.names) < 2, "replicate takes one paper")
    named = [Change("experiment", (name,)) for name in arguments.names]
    plan = paper_plan([*named, *_changes(arguments, True)], arguments.config_dir)
    return _show_config(plan) if arguments.show_config else _run([_noted(plan, "replicate")])


def _own_keys(arguments: Arguments, **defaults: bool) -> tuple[list[Change], dict[str, bool]]:
    """The overrides of a command that takes folders, less its own switches."""
    changes = [parse(word) for word in arguments.words]
    given = {c.key: conform(c.key, c.value, bool) for c in changes if c.key in defaults}
    return [change for change in changes if change.key not in defaults], defaults | given


def merge_command(arguments: Arguments) -> int:
    changes, own = _own_keys(arguments, partial=False)
    from iolab.experiments import pipeline
    from iolab.experiments.cli.console import print_summary

    results, folder = pipeline.merge(arguments.names, changes, own["partial"], always_store=True)
    assert folder is not None
    print_summary(results)
    _say_where(folder, (folder / "report.html").exists())
    return int(results.attrs["partial"])


def export_command(arguments: Arguments) -> int:
    require(len(arguments.names) == 1, "export takes one folder: iolab export DIR out=package.zip")
    changes, own = _own_keys(arguments, include_data=False)
    for change in (change for change in changes if change.key != "out"):
        raise unknown("key", change.key, ["out", *own])
    from iolab.experiments.report.package import export

    out = Path(changes[-1].value if changes else "package.zip").expanduser()
    export(Path(arguments.names[0]).expanduser(), out, **own)
    print(f"Wrote {out}. Unpacked anywhere, `python replicate.py` runs it again and compares.")
    return 0


def _simulate_class(plan: Plan) -> int:
    from iolab.experiments.data.classroom import write_class

    key, folder = write_class(plan)
    print(f"Wrote {len(plan.points):,} data sets and their codebook to {folder / 'students'}.")
    print(f"The truth and each estimator's answer: {folder / 'key' / 'key.csv'}")
    failed = key[key["status"].notna() & (key["status"] != "ok")]
    for name, rows in failed.groupby("estimator"):
        progress.note(f"{name or 'every estimator'} failed on {', '.join(rows['file'].unique())}")
    return 0


def simulate_command(arguments: Arguments) -> int:
    plan = _single(arguments, "simulate", sweep=None)
    if arguments.show_config:
        return _show_config(plan)
    if len(plan.points) > 1:
        return _simulate_class(plan)
    from iolab.experiments.data.simulation import (
        as_named,
        check_destination,
        draw_sample,
        write_sample,
    )

    path = check_destination(plan.settings.out or f"{file_name(plan.config['experiment'])}.csv")
    sample = as_named(plan, draw_sample(plan))
    command = as_typed(write_sample(plan, sample, path))
    print(f"Wrote {len(sample.data):,} rows to {path}. To estimate from them:\n{command}")
    return 0


def fit_command(arguments: Arguments) -> int:
    plan = _single(arguments, "fit", sweep=None)
    if arguments.show_config:
        return _show_config(plan)
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.data.fit_folder import fit_and_store
    from iolab.experiments.data.fits import WARNING, stacked
    from iolab.experiments.report import tables

    every, folder = fit_and_store(plan)
    estimates, notes = stacked(every)
    for note in (note for note in notes if WARNING in note):
        print(note)
    print_table(tables.estimates(estimates, plan.config))
    for note in (note for note in notes if WARNING not in note):
        print(f"note: {note}")
    print(f"Estimates: {folder / 'estimates.csv'}")
    return int((estimates["status"] != "ok").any())


def calibrate_command(arguments: Arguments) -> int:
    plan = _single(arguments, "calibrate")
    if arguments.show_config:
        return _show_config(plan)
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.data.calibration import calibrate_plan, moments_table

    moments = calibrate_plan(plan)
    print_table(moments_table(moments))
    for note in moments.attrs["notes"]:
        print(f"note: {note}")
    print(f"Wrote {moments.attrs['study']}. To run it, and to stress it:")
    print(command := moments.attrs["command"], command.replace(" run ", " stress ", 1), sep="\n")
    return 0


def replay_command(arguments: Arguments) -> int:
    plan = _single(arguments, "replay")
    require(len(plan.points[0].estimators) == 1, "replay takes one estimator: add only=NAME")
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.data.fits import Fit, Fits
    from iolab.experiments.data.simulation import replay_fit
    from iolab.experiments.engine.outcome import outcome_of
    from iolab.experiments.report import tables

    try:
        estimate = replay_fit(plan)
    except Exception:
        traceback.print_exc()
        if arguments.debug:
            import pdb

            pdb.post_mortem()
        return 1
    outcome = outcome_of(estimate, 0.0)
    fits = Fits({name: Fit(outcome) for name in plan.points[0].estimators}, [])
    print_table(tables.estimates(fits.table(), plan.config | {"level": 0.95}))
    if outcome.status:
        print(f"error: {outcome.message}", file=sys.stderr)
    return int(outcome.status != 0)


def report_command(arguments: Arguments) -> int:
    require(len(arguments.names) == 1, "report takes one folder: iolab report DIR")
    from iolab.experiments.report.folder import redraw

    folder = redraw(Path(arguments.names[0]), [parse(word) for word in arguments.words])
    print(f"Figures: {folder / 'figures'}\nReport:  {folder / 'report.html'}")
    return 0


def compare_command(arguments: Arguments) -> int:
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.report.comparison import compare_and_store

    changes = [parse(word) for word in arguments.words]
    table, differing, folder = compare_and_store(arguments.names, changes)
    print_table(table)
    for key, values in differing:
        print(f"{key}: {values}")
    print(f"Report: {folder / 'report.html'}")
    return 0


def verify_command(arguments: Arguments) -> int:
    changes = _changes(arguments, takes_names=True)
    named = [name for change in changes if change.key == "experiment" for name in change.values]
    studies = [*arguments.names, *named] or list(
        catalogue.choices("experiment", arguments.config_dir)
    )
    for study in studies:
        if not study.endswith((".yaml", ".yml")):
            catalogue.find("experiment", study, arguments.config_dir)
    from iolab.experiments.claims.verification import verify_study

    false = []
    others = [change for change in changes if change.key != "experiment"]
    for study in studies:
        print(study, flush=True)
        try:
            found = verify_study(study, others, arguments.config_dir)
        except NotConverged as error:
            print(f"  FAILED      {error}")
            false.append(study)
            continue
        for verdict in found:
            held = verdict.result == "held"
            print(f"  {verdict.result if held else verdict.result.upper():<12}{verdict.claim}")
            for line in () if held else verdict.evidence:
                print(f"{'':<16}{line}")
        if any(verdict.result != "held" for verdict in found):
            false.append(study)
    print(f"{len(studies) - len(false)} of {len(studies)} studies' claims held.", flush=True)
    if false:
        print(f"error: claims did not hold in {', '.join(false)}", file=sys.stderr)
    return int(bool(false))
