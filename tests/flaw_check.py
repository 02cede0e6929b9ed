"""`make flaw-check`: fit every study to a sample with each flaw on each role that allows it.

    python tests/flaw_check.py [STUDY | CHAPTER ...] [--jobs N] [--summary]

The findings are those of sweep_check.py, and stay in results/flaw-check/. A flaw may bias an
estimator, or make it refuse the sample with a reason; a traceback or a warning is a fault.
"""

import sys

import pandas as pd
import sweep_check

from iolab.dgp.flaws.base import allows, targets
from iolab.experiments.engine.runner import assignment_of, solve
from iolab.experiments.study.wrappers import FLAWS

FOLDER = sweep_check.FOLDER.with_name("flaw-check")
FAULTS = ("refused", "traceback", "warning")
LEVEL = 0.05


def keys_of(study):
    point = sweep_check.point_of(study)
    solve(point.dgp)
    sample = assignment_of(point).sample(0)
    for name in filter(sample.has, sample.layout.roles):
        columns = list(targets(sample, name, strict=False))
        for kind, flaw in FLAWS.items():
            if any(allows(flaw, owner, role, sample.layout) for owner, _, role in columns):
                yield f"flaws.{kind}.{name}"


def check(study, _):
    sweep_check.findings(study, "dgp.n", sweep_check.point_of(study).dgp.n)  # compiles
    rows = [
        (study, key, LEVEL, *found)
        for key in keys_of(study)
        for found in sweep_check.within_time(study, key, LEVEL)
    ]
    table = pd.DataFrame(rows, columns=sweep_check.COLUMNS)
    sweep_check.show(table, [*FAULTS, "too slow"])
    table.to_csv(FOLDER / f"{study}.csv", index=False)


if __name__ == "__main__":
    sys.exit(sweep_check.main(check, FOLDER, FAULTS))
