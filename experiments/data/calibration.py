"""`iolab calibrate`: set a study's DGP to a user's file, and write the study that results."""

import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from iolab.dgp.checks import require
from iolab.dgp.errors import InputError, NotConverged
from iolab.estimators.calibration import Calibration
from iolab.experiments.data.fitting import fit_plan
from iolab.experiments.engine import replication
from iolab.experiments.engine.runner import assignment_of, solve
from iolab.experiments.files import check_folder, file_name, make_folder, write_csv, write_text
from iolab.experiments.report import tables
from iolab.experiments.report.labels import literal
from iolab.experiments.report.selection import MOST_PARAMETERS
from iolab.experiments.study import catalogue, yaml_text
from iolab.experiments.study.imports import locate
from iolab.experiments.study.overrides import Change, plain
from iolab.experiments.study.plan import Plan, make_plan

_SAMPLES = 20  # behind the simulated moments
_KEPT = ("replications", "seed", "dgp", "labels", "model_figures", "calibration")


def _recipe(plan: Plan) -> dict[str, str]:
    if recipe := plan.points[0].config["calibration"]:
        return recipe
    studies = catalogue.choices("experiment", plan.config_dir).items()
    able = (name for name, path in studies if catalogue.read_yaml(path).get("calibration"))
    raise InputError(
        f"the study '{plan.config['experiment']}' has no calibration; these do: {', '.join(able)}"
    )


def _calibrated(plan: Plan, calibration: Calibration) -> Plan:
    """The user's plan with the DGP set. What described the file no longer applies."""
    local = (
        "columns",
        "known",
        "data",
        "out",
        "sheet",
        "decimal",
        "calendar",
        *plan.points[0].layout.tables,
    )
    changes = [change for change in plan.changes if change.key.partition(".")[0] not in local]
    options = {f"dgp.{name}": value for name, value in calibration.options.items()}
    stated = [
        Change(k, (plain(v),)) for k, v in {**options, **(calibration.settings or {})}.items()
    ]
    # The user's own overrides come last, and so win.
    return make_plan([*stated, *changes], plan.config_dir, sweep=False)


def _study_text(plan: Plan, calibration: Calibration, name: str, truth: dict[str, float]) -> str:
    config = plan.config
    usual = config["show"]["parameters"] or []
    parameters = [p for p in truth if p in usual or p.startswith("beta_")]
    parameters = [p for p in calibration.shown if p in truth] or parameters[:MOST_PARAMETERS]
    estimators = {k: v for k, v in config["estimators"].items() if k not in calibration.without}
    study = {
        "title": f"{config['title']}, calibrated to {literal(name)}",
        "question": "How do the estimators perform on data like these?",
        **{key: config[key] for key in _KEPT},
        "estimators": estimators,
        "show": {"first": "distributions", "parameters": parameters or None},
    }
    return "# @package _global_\n" + yaml_text.dump(study)


def calibrate_plan(plan: Plan) -> pd.DataFrame:
    """Observed beside simulated moments; `attrs` hold the study file, its command and notes."""
    recipe, point, study = _recipe(plan), plan.points[0], plan.config["experiment"]
    file = f"{file_name(study)}_calibrated.yaml"
    check_folder(plan.settings.out, (file, "moments.csv", "estimates.csv", "notes.txt"))
    for role, names in point.columns.items():
        chosen = names and role in point.layout.roles and point.layout.roles[role].opt_in
        require(not chosen, f"a calibrated DGP has no columns.{role}: leave it out")
    require(not plan.settings.by, "calibrate takes no `by`: give it one group's rows")
    name = recipe["estimator"]
    alone = [*plan.changes, Change("only", ([name],)), Change("bootstrap", (0,))]
    (fits,) = fit_plan(make_plan(alone, plan.config_dir, sweep=False))
    fit = fits.fits[name]
    if fit.outcome.status:
        raise NotConverged(f"the reference estimator, {name}, failed: {fit.outcome.message}")
    with threadpool_limits(1), replication.quiet():
        calibration = locate(recipe["function"])(fit.sample, fit.estimate, point.dgp.own)
        calibrated = _calibrated(plan, calibration)
        truth, design = solve(calibrated.points[0].dgp), assignment_of(calibrated.points[0])
        samples = (replace(design.sample(r), latent={}) for r in range(_SAMPLES))
        simulated = pd.DataFrame([dict(calibration.moments(sample)) for sample in samples])
        observed = pd.Series(dict(calibration.moments(fit.sample)))
    columns = {"observed": observed, "simulated": simulated.mean(), "simulated_sd": simulated.std()}
    moments = pd.DataFrame(columns, index=observed.index).rename_axis("moment").reset_index()

    folder, source = make_folder(plan.settings.out, study), point.config["data"]
    notes = [*fits.notes, f"the DGP starts from the estimates of {name}", *calibration.notes]
    if calibration.without:
        notes.append(f"left out, for want of a column: {', '.join(calibration.without)}")
    called = Path(source).name if isinstance(source, str) else "your data"
    write_text(folder / file, _study_text(calibrated, calibration, called, truth))
    write_text(folder / "notes.txt", "".join(f"{note}\n" for note in notes))
    write_csv(folder / "moments.csv", moments)
    write_csv(folder / "estimates.csv", fits.table())
    command = f"iolab run {shlex.quote(f'experiment={folder / file}')}"
    moments.attrs = {"study": str(folder / file), "command": command, "notes": notes}
    return moments


def moments_table(moments: pd.DataFrame) -> tables.Table:
    rows = [[literal(name), *map(tables.number, numbers)] for name, *numbers in moments.to_numpy()]
    note = f"Simulated: the mean and standard deviation over {_SAMPLES} samples."
    return tables.Table("Moments", ["Moment", "Observed", "Simulated", "Its sd"], rows, 1, note)
