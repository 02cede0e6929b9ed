"""`iolab verify`: run a study at the sizes that it states, and test its claims."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from iolab.dgp.checks import require
from iolab.dgp.errors import NotConverged
from iolab.experiments.claims.claim import Claim
from iolab.experiments.claims.scope import ClaimedRun
from iolab.experiments.claims.verdicts import WORST_FIRST, Verdict, judged
from iolab.experiments.engine.runner import Run, Sizes, run_plan
from iolab.experiments.results.assembly import assemble
from iolab.experiments.study.compose import study_config
from iolab.experiments.study.overrides import Change, parse
from iolab.experiments.study.plan import Plan, make_plan
from iolab.experiments.study.settings import Settings


def _decide(plan: Plan) -> list[Verdict]:
    """Double the replications behind each undecided claim, up to `budget` times the plan's."""
    found: list[Verdict] = []

    def more(run: Run, settings: Settings) -> Sizes:
        for problem in filter(None, run.problems):
            raise NotConverged(problem)
        verdicts = judged(ClaimedRun(assemble(plan, run), any_estimator_options=True))
        found[:] = (verdict for verdict, _ in verdicts)
        sizes = {(i, n): len(run.records[i][n].status) for _, needs in verdicts for i, n in needs}
        most = settings.budget * settings.replications
        return {racer: min(2 * size, most) for racer, size in sizes.items() if size < most}

    if run_plan(plan, more=more).partial:
        raise KeyboardInterrupt
    return found


def verify_study(study: str, changes: Sequence[Change], config_dir: Path | None) -> list[Verdict]:
    """One verdict a claim: the worst of those from the runs that tested it."""
    config = study_config(study, config_dir)
    require(config["claims"], f"the study '{study}' makes no claims")
    claims = [str(Claim.of(stated)) for stated in config["claims"]]
    found = {claim: Verdict(claim, "not tested") for claim in claims}
    for words in config["verify"] or [""]:
        stated = [Change("experiment", (study,)), *map(parse, shlex.split(words))]
        for verdict in _decide(
            make_plan([*stated, Change("report", (False,)), *changes], config_dir)
        ):
            before = found.get(verdict.claim, verdict)
            found[verdict.claim] = min(before, verdict, key=lambda v: WORST_FIRST.index(v.result))
    return list(found.values())
