"""The duopoly under a policy that adds `policy_change` to the parameter `policy_parameter`.

Markets are taken to keep to their equilibrium as it moves with the policy (Aguirregabiria 2012).
The targets are each firm's long-run activity afterwards; the data come from before.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, Literal

import numpy as np

from iolab.dgp.base import Array, named
from iolab.dgp.checks import require
from iolab.dgp.errors import NotConverged
from iolab.dgp.games.duopoly import Duopoly
from iolab.dgp.markov.equilibrium import follow_change
from iolab.dgp.options import option


@dataclass(frozen=True)
class DuopolyPolicy(Duopoly):
    """The duopoly before a policy, with the firms' activity after it as the target."""

    n: int = option(4000)
    policy_parameter: Literal["monopoly_profit", "competition", "entry_cost"] = option(
        "monopoly_profit", "parameter that the policy changes"
    )
    policy_change: float = option(-0.4, "what the policy adds to that parameter", (-inf, inf))

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.other_share == 0, "other_share must be 0: the policy moves one equilibrium")

    @cached_property
    def activity_after(self) -> Array | None:
        """None if the equilibrium vanishes on the way, when the model predicts nothing."""
        change = self.policy_change * (np.array(self.game.names) == self.policy_parameter)
        before = self.equilibria[0]
        try:
            return follow_change(before, self.theta, change).activity
        except NotConverged:
            return None

    @property
    def truth(self) -> dict[str, float]:
        if self.activity_after is None:
            return super().truth
        return super().truth | named(("1", "2"), self.activity_after, "activity_")

    @property
    def no_truth(self) -> dict[str, str]:
        if self.activity_after is not None:
            return {}
        reason = "the markets' equilibrium ceases to exist as the policy is phased in"
        return dict.fromkeys(("activity_1", "activity_2"), reason)

    @property
    def known(self) -> dict[str, Any]:
        policy = {"policy_parameter": self.policy_parameter, "policy_change": self.policy_change}
        return super().known | policy
