"""The commands, from Python.

Each takes a study's name, then overrides as on the command line (`"dgp.n=250,1000"`), then
keywords. A keyword that is left out keeps the study's value, and any other key of the
configuration may be given too. Bad input raises `iolab.InputError`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import xarray as xr

from iolab.dgp.base import Sample
from iolab.dgp.errors import InputError
from iolab.estimators.base import Estimate
from iolab.experiments import pipeline, progress
from iolab.experiments.claims.verification import verify_study
from iolab.experiments.data import simulation
from iolab.experiments.data.calibration import calibrate_plan
from iolab.experiments.data.fit_folder import fit_and_store
from iolab.experiments.data.fitting import fit_plan
from iolab.experiments.report.folder import redraw
from iolab.experiments.study import catalogue, reference
from iolab.experiments.study.overrides import Change, from_keywords, parse
from iolab.experiments.study.plan import Plan, make_plan, make_plans

Place = str | PathLike[str]
Words = Place | Sequence[str]
Options = Mapping[str, Any]


class _Unset:
    def __repr__(self) -> str:
        return "..."


UNSET: Any = _Unset()
"""A keyword that was left out. None is a value, as `null` is on the command line."""


def _changes(arguments: Options) -> tuple[list[Change], Path | None]:
    """From a command's `locals()`: its study, its overrides and the keywords that were given."""
    settings = {name: value for name, value in arguments.items() if value is not UNSET}
    words = [settings.pop("study", ()), *settings.pop("overrides")]
    settings |= settings.pop("settings")
    flat = [str(w) for each in words for w in (each if isinstance(each, list | tuple) else [each])]
    if flat and "=" not in flat[0] and not flat[0].startswith("~"):
        settings = {"experiment": flat.pop(0), **settings}
    config_dir = settings.pop("config_dir", None)
    changes = [*from_keywords(settings), *map(parse, flat)]
    return changes, None if config_dir is None else Path(config_dir)


def _single(arguments: Options) -> Plan:
    return make_plan(*_changes(arguments), sweep=False)


def run(
    study: Words = (),
    *overrides: Words,
    replications: int = UNSET,
    seed: int = UNSET,
    only: str | Sequence[str] | None = UNSET,
    dgp: Any = UNSET,
    estimators: Options = UNSET,
    sweep: Mapping[str, Iterable[Any]] | None = UNSET,
    n_jobs: int = UNSET,
    cache: bool = UNSET,
    out: Place | None = UNSET,
    config_dir: Place | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Race a study's estimators on simulated samples.

        iolab.run("production", only=["ols", "op"], sweep={"dgp.n": [250, 1000]})

    Args:
        study: A name from `iolab.list()`, or a YAML file.
        overrides: Words as on the command line, such as `"dgp.n=250,1000"`.
        replications: Samples at each design point.
        seed: Fixes every sample, and every estimator's own draws.
        only: The estimators to run.
        dgp: Options such as `{"n": 250}`, another study's name, or a DGP of your own.
        estimators: By name, options such as `{"op": {"degree": 2}}` or an estimator of your own.
        sweep: Values by dotted key. Every combination is a design point.
        n_jobs: Workers; -1 is every core.
        cache: Whether fits are kept for, and taken from, other runs.
        out: A folder for the results, tables and figures. Without it none is written.
        config_dir: A folder of your own studies, DGPs and estimators.
        settings: Any other key of the configuration.

    Returns:
        Every fit and the summaries. After Ctrl-C it has what finished, and `partial` is set.
    """
    plan, *others = make_plans(*_changes(locals()))
    if others:
        raise InputError("run one study at a time from Python")
    if plan.settings.out is None:
        results = pipeline.compute(plan)
    else:
        results, _ = pipeline.run_and_store(plan, plan.settings.out)
    if results.attrs["partial"]:
        progress.note("interrupted: this result is partial, and the same call resumes it")
    return results


def draw(
    study: Words = (),
    *overrides: Words,
    seed: int = UNSET,
    replication: int = UNSET,
    dgp: Any = UNSET,
    **settings: Any,
) -> Sample:
    """One replication's whole sample: its tables, known facts, layout and latent draws.

    The arguments are those of `simulate`.
    """
    return simulation.draw_sample(_single(locals()))


def simulate(
    study: Words = (),
    *overrides: Words,
    seed: int = UNSET,
    replication: int = UNSET,
    dgp: Any = UNSET,
    out: Place | None = UNSET,
    **settings: Any,
) -> pd.DataFrame:
    """The data that a run's estimators see in one replication.

    Args:
        study: A name from `iolab.list()`, or a YAML file. Its sweep is ignored.
        overrides: Words as on the command line, such as `"dgp.n=250"`.
        seed: As in `run`.
        replication: Which of the run's samples, from 0.
        dgp: Options such as `{"n": 250}`, another study's name, or a DGP of your own.
        out: A .csv, .tsv, .dta, .xlsx or .parquet file to write.
        settings: Any other key of the configuration.

    Returns:
        The main table. With `out`, its `attrs["command"]` fits the file written.
    """
    plan = _single(locals())
    path = None if plan.settings.out is None else simulation.check_destination(plan.settings.out)
    sample = simulation.draw_sample(plan)
    data = sample.data.copy()
    if path is not None:
        data.attrs["command"] = simulation.write_sample(plan, sample, path)
    return data


def fit(
    study: Words = (),
    *overrides: Words,
    data: Place | pd.DataFrame = UNSET,
    columns: Mapping[str, str | Sequence[str] | None] = UNSET,
    known: Options = UNSET,
    only: str | Sequence[str] | None = UNSET,
    estimators: Options = UNSET,
    bootstrap: int = UNSET,
    out: Place | None = UNSET,
    **settings: Any,
) -> pd.DataFrame:
    """A study's estimators on your own data.

        iolab.fit("production", data="plants.dta", columns={"firm": "plant"}, only=["lp"])

    Args:
        study: A name from `iolab.list()`, or a YAML file.
        overrides: Words as on the command line, such as `"known.discount=0.99"`.
        data: A file or a DataFrame.
        columns: Your names for the columns, by role. `iolab.list(study)` shows the roles.
        known: The facts that estimators take as given, such as the discount factor.
        only: The estimators to run.
        estimators: By name, options or an estimator of your own.
        bootstrap: Resamples, for a method with no analytic standard errors; 0 for none.
        out: A folder for the estimates, tables and figure. Without it none is written.
        settings: Any other key of the configuration.

    Returns:
        A row for each estimator and parameter. `attrs["notes"]` says what was assumed or left out.
    """
    plan = _single(locals())
    fits = fit_plan(plan) if plan.settings.out is None else fit_and_store(plan)[0]
    for note in fits.notes:
        progress.note(note)
    table = fits.table()
    table.attrs["notes"] = fits.notes
    return table


def calibrate(
    study: Words = (),
    *overrides: Words,
    data: Place | pd.DataFrame = UNSET,
    columns: Mapping[str, str | Sequence[str] | None] = UNSET,
    known: Options = UNSET,
    out: Place | None = UNSET,
    **settings: Any,
) -> pd.DataFrame:
    """Write a study whose samples are like your own data. The arguments are those of `fit`.

    Returns:
        Observed beside simulated moments. `attrs["study"]` is the file to `run`.
    """
    return calibrate_plan(_single(locals()))


def replay(
    study: Words = (),
    *overrides: Words,
    only: str | Sequence[str] = UNSET,
    replication: int = UNSET,
    seed: int = UNSET,
    **settings: Any,
) -> Estimate:
    """One estimator (`only`) on one `replication`, in this process, raising what it raises."""
    return simulation.replay_fit(_single(locals()))


def verify(
    study: str,
    *overrides: Words,
    seed: int = UNSET,
    config_dir: Place | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Test a study's claims, at the sizes that it states.

    Returns:
        A row for each claim, with its `result` and `evidence`.
    """
    return pd.DataFrame(verify_study(study, *_changes({**locals(), "study": ()})))


def report(
    folder: Place,
    *overrides: Words,
    style: Literal["paper", "talk"] = UNSET,
    width: float | Literal["column"] | None = UNSET,
    formats: Sequence[str] = UNSET,
    show: Options = UNSET,
    labels: Mapping[str, str] = UNSET,
    out: Place | None = UNSET,
    **settings: Any,
) -> Path:
    """Redraw a stored run's tables, figures and report, with no new fits.

    Args:
        folder: The run's folder, or its results.nc.
        overrides: Words as on the command line, such as `"style=talk"`.
        style: Figures for a page or for slides.
        width: Of a figure, in inches.
        formats: Any of "pdf", "png" and "svg".
        show: The `parameters`, `estimators` and swept `keys` to draw, and the `first` figure.
        labels: By estimator, parameter or key, with mathematics between dollar signs.
        out: Another folder to write to.
        settings: The same, by dotted key.

    Returns:
        The folder written.
    """
    return redraw(Path(folder), _changes({**locals(), "folder": UNSET})[0])


def list_studies(
    study: Words = (), *overrides: Words, config_dir: Place | None = None, **settings: Any
) -> pd.DataFrame:
    """The catalogue, or one study's keys. This is `iolab.list`.

    Returns:
        Without a study, each one's `chapter`, `title`, `question` and `lesson`. With one, each
        `key` that it takes: the `value` that `simulate` uses, what is `allowed`, and what it is
        `about`.
    """
    changes, folder = _changes(locals())
    if not changes:
        return pd.DataFrame(catalogue.studies(folder))
    return pd.DataFrame(map(asdict, reference.of_study(changes, folder).every()))
