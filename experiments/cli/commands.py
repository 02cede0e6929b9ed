"""What each command does and prints. Each returns its exit status."""

import sys
import traceback
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, NotConverged
from iolab.experiments.cli.arguments import Arguments
from iolab.experiments.cli.listing import study_text
from iolab.experiments.files import file_name
from iolab.experiments.study import catalogue, reference
from iolab.experiments.study.overrides import Change, parse
from iolab.experiments.study.plan import Plan, make_plan, make_plans

if TYPE_CHECKING:
    import xarray as xr

# The laboratory is imported inside the commands, once the input has been checked.


def _changes(arguments: Arguments, takes_names: bool = False) -> list[Change]:
    for name in arguments.names if not takes_names else ():
        raise InputError(f"'{name}' is not of the form key=value; a study is experiment={name}")
    return [parse(word, arguments.multirun) for word in arguments.words]


def _single(arguments: Arguments) -> Plan:
    return make_plan(_changes(arguments), arguments.config_dir, sweep=False)


def _show_config(*plans: Plan) -> int:
    configs = (plan.config for plan in plans)
    print(yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True), end="")
    return 0


def list_command(arguments: Arguments) -> int:
    studies = [Change("experiment", (name,)) for name in arguments.names]
    require(len(studies) < 2, "list takes one study")
    study = reference.of_study([*studies, *_changes(arguments, True)], arguments.config_dir)
    print(study_text(study))
    return 0


def _report_failures(plan: Plan, results: "xr.Dataset") -> bool:
    """Print each estimator's commonest failure; say whether one never succeeded somewhere."""
    hopeless = False
    for name in results["estimator"].to_numpy():
        fits = results[["status", "message"]].sel(estimator=name)
        failed = (fits["status"] != 0) & (fits["status"] != 4)
        if not failed.any():
            continue
        message, count = Counter(fits["message"].to_numpy()[failed]).most_common(1)[0]
        print(f"{name}: {int(failed.sum()):,} failed; {count:,} with: {message}")
        *at, replication = (axis[0] for axis in (fits["message"] == message).to_numpy().nonzero())
        where = [
            Change(key, (values[i],))
            for (key, values), i in zip(plan.sweep.items(), at, strict=True)
        ]
        kept = [change for change in plan.changes if not change.swept and change.key != "only"]
        one = [Change("only", (name,)), Change("replication", (int(replication),))]
        print("  " + Plan({}, [], [*kept, *where, *one], plan.config_dir).command("replay"))
        if failed.all("replication").any() and name not in plan.config["may_fail"] or failed.all():
            print(f"error: {name} failed in every replication: {message}", file=sys.stderr)
            hopeless = True
    return hopeless


def run_command(arguments: Arguments) -> int:
    plans = make_plans(_changes(arguments), arguments.config_dir)
    if arguments.show_config:
        return _show_config(*plans)
    from iolab.experiments import pipeline
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.report import tables
    from iolab.experiments.report.selection import Selection

    folders: list[str | Path | None] = [plan.settings.out for plan in plans]
    if len(plans) > 1 and (out := plans[0].settings.out) is not None:
        folders = [Path(out, file_name(plan.config["experiment"])) for plan in plans]
    for plan, place in zip(plans, folders, strict=True):
        pipeline.check_run_folder(plan, place)
    status = 0
    for plan, place in zip(plans, folders, strict=True):
        results, folder = pipeline.run_and_store(plan, place)
        print_table(tables.performance(Selection.of(results)))
        status |= _report_failures(plan, results)
        computed, reused = results.attrs["fits_computed"], results.attrs["fits_reused"]
        print(f"Computed {computed:,} fits and reused {reused:,} from the cache.")
        print(f"Results: {folder / 'results.nc'}")
        if results.attrs["partial"]:
            again = "resumes it" if plan.settings.cache else "starts again, as cache=false"
            print(f"interrupted: the result is partial; the same command {again}", file=sys.stderr)
            return 1
        if plan.settings.report:
            print(f"Figures: {folder / 'figures'}\nReport:  {folder / 'report.html'}")
    return status


def simulate_command(arguments: Arguments) -> int:
    plan = _single(arguments)
    if arguments.show_config:
        return _show_config(plan)
    from iolab.experiments.data.simulation import check_destination, draw_sample, write_sample

    path = check_destination(plan.settings.out or f"{file_name(plan.config['experiment'])}.csv")
    sample = draw_sample(plan)
    command = write_sample(plan, sample, path)
    print(f"Wrote {len(sample.data):,} rows to {path}. To estimate from them:\n{command}")
    return 0


def fit_command(arguments: Arguments) -> int:
    plan = _single(arguments)
    if arguments.show_config:
        return _show_config(plan)
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.data.fit_folder import fit_and_store
    from iolab.experiments.report import tables

    fits, folder = fit_and_store(plan)
    print_table(tables.estimates(fits.table(), plan.config))
    for note in fits.notes:
        print(f"note: {note}")
    print(f"Estimates: {folder / 'estimates.csv'}")
    failed = [fit for fit in fits.fits.values() if fit.outcome.status]
    return 1 if failed else 0


def calibrate_command(arguments: Arguments) -> int:
    plan = _single(arguments)
    if arguments.show_config:
        return _show_config(plan)
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.data.calibration import calibrate_plan, moments_table

    moments = calibrate_plan(plan)
    print_table(moments_table(moments))
    for note in moments.attrs["notes"]:
        print(f"note: {note}")
    print(f"Wrote {moments.attrs['study']}. To run it:\n{moments.attrs['command']}")
    return 0


def replay_command(arguments: Arguments) -> int:
    plan = _single(arguments)
    require(len(plan.points[0].estimators) == 1, "replay takes one estimator: add only=NAME")
    from iolab.experiments.cli.console import print_table
    from iolab.experiments.data.fitting import Fit, Fits
    from iolab.experiments.data.simulation import replay_fit
    from iolab.experiments.engine.replication import outcome_of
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
    print_table(tables.estimates(fits.table(), plan.config))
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
