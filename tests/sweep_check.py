"""`make sweep-check`: move every DGP option of every study across its stated range.

    python tests/sweep_check.py [STUDY | CHAPTER ...] [--keys a,b] [--jobs N] [--summary]

Each setting is one replication at the study's `smoke` size. A number goes to both ends of its
range and to two points between them. Where the range has no end, or a count's is far off, that
end is a multiple of the default. A list moves its first entry. Every word that a DGP's or an
estimator's option may be is tried too. The findings stay in results/sweep-check/.

| finding | meaning | a fault |
|---|---|---|
| ok | | |
| refused | a clear error before any work, as for options that conflict | |
| fit failed | an estimator said that it could not fit this sample | |
| far off | an estimator claimed consistent is ten standard errors from the truth | |
| too slow | over a minute | |
| unsolved | the DGP found no equilibrium | yes |
| traceback | an error that iolab does not name | yes |
| warning | a library's warning would reach the user | yes |
| disagree | estimators claimed to agree differ, or only one of them fails | yes |
| always fails | an estimator's accepted option makes it refuse the study's own data | yes |
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse
import multiprocessing
import shlex
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import get_args

import pandas as pd
import psutil

from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.options import options_of
from iolab.experiments.claims.claim import Claim
from iolab.experiments.engine import replication
from iolab.experiments.engine.outcome import failure_of, outcome_of
from iolab.experiments.engine.runner import assignment_of, solve
from iolab.experiments.study import catalogue
from iolab.experiments.study.compose import study_config
from iolab.experiments.study.overrides import Change, parse, spell
from iolab.experiments.study.plan import make_plan

FOLDER = Path(__file__).parents[1] / "results" / "sweep-check"
FAULTS = ("unsolved", "traceback", "warning", "disagree", "always fails")
COLUMNS = ["study", "key", "value", "finding", "detail"]
SECONDS = 60


def point_of(study, *changes):
    smoke = map(parse, shlex.split(study_config(study, None)["smoke"]))
    return make_plan([Change("experiment", (study,)), *smoke, *changes], sweep=False).points[0]


def across(value, within, whole):
    low, high = within or (-float("inf"), float("inf"))
    reach = 3 * abs(value) or 1
    low = low if isfinite(low) else min(value, high) - reach
    high = high if isfinite(high) else max(value, low) + reach
    high = min(high, value + reach) if whole and high > 10 * max(value, 2) else high
    points = [low, (low + value) / 2, (value + high) / 2, high]
    return sorted({round(x) if whole else float(f"{x:.10g}") for x in points} - {value})


def settings_of(study):
    """Each (key, value) to try."""
    point = point_of(study)
    owners = {"dgp": point.dgp.own}
    owners |= {f"estimators.{name}": each.own for name, each in point.estimators.items()}
    for where, owner in owners.items():
        for name, option in options_of(type(owner)).items():
            key, value = f"{where}.{name}", getattr(owner, name)
            yield from ((key, word) for word in option.choices if word != value)
            first = value[0] if isinstance(value, tuple) and value else value
            if value is None and option.within:
                ends = [end for end in option.within if isfinite(end)] or [0]
                first = sum(ends) / len(ends) + (len(ends) < 2)
                first = round(first) if int in get_args(option.hint) else float(first)
            listed = value is None and "tuple" in str(option.hint)
            free = option.within or not option.choices
            if where == "dgp" and isinstance(first, Real) and free and not listed:
                for moved in across(first, option.within, isinstance(first, int)):
                    yield key, [moved, *value[1:]] if isinstance(value, tuple) else moved


def fit_all(point, sample):
    for name, estimator in point.estimators.items():
        try:
            with replication.quiet():
                rng = replication.generator(0, 0, name)
                fit = replication.fit_once(estimator, sample, rng)
            yield name, outcome_of(*fit), None
        except Exception as error:
            yield name, failure_of(error, 0.0), error


def against_claims(config, fits, truth):
    for claim in map(Claim.of, config["claims"]):
        for name in set(claim.estimators) & fits.keys():
            ours, theirs = fits[name], fits.get(claim.rival[0])
            shared = [p for p in claim.parameters if p in ours.numbers and not ours.status]
            if claim.kind == "agrees" and theirs and claim.always:
                if bool(ours.status) != bool(theirs.status):
                    yield "disagree", f"{name}, {claim.rival[0]}: {ours.message}{theirs.message}"
                for p in shared if not theirs.status else ():
                    (one, *_), (other, error, *_) = ours.numbers[p], theirs.numbers[p]
                    if abs(one - other) > max(claim.tolerance, error / 100):
                        yield "disagree", f"{p}: {name} {one:.6g}, {claim.rival[0]} {other:.6g}"
            for p in shared if claim.kind == "consistent" and not claim.at else ():
                value, error, *_ = ours.numbers[p]
                if abs(value - truth.get(p, value)) > 10 * error + claim.tolerance:
                    yield "far off", f"{name}: {p} {value:.4g} ({error:.2g}) for {truth[p]:.4g}"


def findings(study, key, value):
    """Each (finding, detail) of one setting."""
    section, name, *_ = key.split(".")
    only = [Change("only", ([name],))] if section == "estimators" else []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            point = point_of(study, Change(key, (value,)), *only)
            truth = solve(point.dgp)
            sample = assignment_of(point).sample(0)
        except InputError as error:
            return [("refused", str(error))]
        except NotConverged as error:
            return [("unsolved", str(error))]
        except Exception as error:
            return [("traceback", repr(error))]
        fits = list(fit_all(point, sample))
    found = [("warning", f"{w.filename}:{w.lineno}: {w.message}") for w in caught[:1]]
    for name, outcome, error in fits:
        if error and not isinstance(error, InputError | NotConverged):
            found.append(("traceback", f"{name}: {outcome.message}"))
        elif outcome.status:
            refused = only and isinstance(error, InputError)
            found.append(
                ("always fails" if refused else "fit failed", f"{name}: {outcome.message}")
            )
    outcomes = {name: outcome for name, outcome, _ in fits}
    found += against_claims(point.config, outcomes, truth) if section == "dgp" else []
    return list(dict.fromkeys(found)) or [("ok", "")]


def within_time(study, key, value):
    """In a fork, which starts with everything compiled and can be killed."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(findings(study, key, value)))
    child.start()
    theirs.close()
    try:
        limit = time.monotonic() + 10 * SECONDS
        while not ours.poll(1):
            if cpu_seconds(child.pid) > SECONDS or time.monotonic() > limit:
                return [("too slow", "")]
        return ours.recv()
    except EOFError:
        return [("traceback", "the process died")]
    finally:
        child.kill()
        child.join()


def cpu_seconds(pid):
    return sum(psutil.Process(pid).cpu_times()[:2])


def show(table, kinds):
    for row in table[table["finding"].isin(kinds)].itertuples():
        print(f"{row.study} {row.key}={row.value}: {row.finding}: {row.detail}", flush=True)


def check(study, keys):
    findings(study, "dgp.n", point_of(study).dgp.n)  # compiles
    chosen = [(k, v) for k, v in settings_of(study) if not keys or k.split(".")[-1] in keys]
    rows = [(study, k, spell(v), *each) for k, v in chosen for each in within_time(study, k, v)]
    table = pd.DataFrame(rows, columns=COLUMNS)
    show(table, [*FAULTS, "far off", "too slow"])
    if keys and (file := FOLDER / f"{study}.csv").exists():
        before = pd.read_csv(file, dtype=str)
        table = pd.concat([before[~before["key"].isin(table["key"])], table])
    table.to_csv(FOLDER / f"{study}.csv", index=False)


def main(check=check, folder=FOLDER, faults=FAULTS):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="studies or chapters; all by default")
    parser.add_argument("--keys", type=lambda text: text.split(","), help="only these options")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--summary", action="store_true", help="count what earlier runs found")
    asked = parser.parse_args()
    studies = [
        study
        for study, path in catalogue.choices("experiment").items()
        if not asked.names or {study, path.parent.name} & set(asked.names)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    if not asked.summary:
        with ProcessPoolExecutor(asked.jobs) as pool:
            list(pool.map(check, studies, [asked.keys] * len(studies)))
    found = pd.concat(pd.read_csv(folder / f"{study}.csv", dtype=str) for study in studies)
    counts = found.drop_duplicates(["study", "key", "value", "finding"])["finding"].value_counts()
    settings = len(found.drop_duplicates(["study", "key", "value"]))
    print(f"{settings:,} settings:", ", ".join(f"{n:,} {word}" for word, n in counts.items()))
    return int(found["finding"].isin(faults).any())


if __name__ == "__main__":
    sys.exit(main())
