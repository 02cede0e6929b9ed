"""`iolab verify`: run a study at the sizes that it states, and test its claims."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from iolab.dgp.checks import require
from iolab.dgp.errors import NotConverged
from iolab.experiments.claims.claim import Claim
from iolab.experiments.claims.looks import Looks
from iolab.experiments.claims.scope import ClaimedRun
from iolab.experiments.claims.verdicts import WORST_FIRST, Verdict, judged
from iolab.experiments.engine.runner import Run, Sizes, run_plan
from iolab.experiments.results.assembly import assemble
from iolab.experiments.study.compose import study_config
from iolab.experiments.study.overrides import Change, parse
from iolab.experiments.study.plan import Plan, make_plan
from iolab.experiments.study.settings import Settings


def _decide(plan: Plan, at_once: bool, shown: set[str]) -> list[Verdict]:
    """Add replications behind each undecided claim, beginning with the stated number if `at_once`.
    `shown` gains the estimators whose share of failures this run tests."""
    require(not plan.settings.shard, "verify takes no shard: split it by naming studies")
    looks = Looks(plan.settings.replications, plan.settings.budget)
    found: list[Verdict] = []
    before = frozenset(shown)

    def more(run: Run, settings: Settings) -> Sizes:
        for problem in filter(None, run.problems):
            raise NotConverged(problem)
        claimed = ClaimedRun(assemble(plan, run), any_estimator_options=True)
        verdicts, sizes = judged(claimed, looks, before), claimed.sizes
        found[:] = (verdict for verdict, _ in verdicts)
        points = claimed.matching({})
        shown.update(n for n in claimed.estimators if any(claimed.is_home(p, n) for p in points))
        needed = {fit for _, needs in verdicts for fit in needs if sizes[fit] < looks.last}
        return {fit: looks.after(sizes[fit]) for fit in needed}

    if run_plan(plan, more=more, first=looks.stated if at_once else looks.first).partial:
        raise KeyboardInterrupt
    return found


def verify_study(study: str, changes: Sequence[Change], config_dir: Path | None) -> list[Verdict]:
    """One verdict a claim: the worst of those from the runs that tested it."""
    config = study_config(study, config_dir)
    require(config["claims"], f"the study '{study}' makes no claims")
    claims = [str(Claim.of(stated)) for stated in config["claims"]]
    found = {claim: Verdict(claim, "not tested") for claim in claims}
    shown: set[str] = set()
    at_once = any(change.key == "replications" for change in changes)
    for words in config["verify"] or [""]:
        stated = [Change("experiment", (study,)), *map(parse, shlex.split(words))]
        plan = make_plan([*stated, Change("report", (False,)), *changes], config_dir)
        for verdict in _decide(plan, at_once, shown):
            before = found.get(verdict.claim, verdict)
            found[verdict.claim] = min(before, verdict, key=lambda v: WORST_FIRST.index(v.result))
    return list(found.values())
