"""`iolab verify`: run a study at the sizes that it states, and test its claims."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from iolab.dgp.checks import require
from iolab.experiments.claims.claim import Claim
from iolab.experiments.claims.verdicts import Verdict, verdicts
from iolab.experiments.engine.runner import run_plan
from iolab.experiments.results.assembly import assemble
from iolab.experiments.study.compose import study_config
from iolab.experiments.study.overrides import Change, parse
from iolab.experiments.study.plan import make_plan


def verify_study(study: str, changes: Sequence[Change], config_dir: Path | None) -> list[Verdict]:
    """One verdict a claim: the worst of those from the runs that tested it."""
    config = study_config(study, config_dir)
    require(config["claims"], f"the study '{study}' makes no claims")
    claims = [str(Claim.of(stated)) for stated in config["claims"]]
    found = {claim: Verdict(claim, "not tested") for claim in claims}
    order = ("not tested", "held", "not shown", "failed")
    for words in config["verify"] or [""]:
        stated = [Change("experiment", (study,)), *map(parse, shlex.split(words))]
        plan = make_plan([*stated, Change("report", (False,)), *changes], config_dir)
        results = assemble(plan, run_plan(plan))
        if results.attrs["partial"]:
            raise KeyboardInterrupt
        for verdict in verdicts(results):
            before = found.get(verdict.claim, verdict)
            found[verdict.claim] = max(before, verdict, key=lambda v: order.index(v.result))
    return list(found.values())
