"""A counterfactual: what a lasting change in one parameter does in the long run.

Markets keep to their equilibrium as it moves with the policy (Aguirregabiria 2012).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import unknown
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.equilibrium import follow_equilibrium
from iolab.dgp.markov.play import MarkovGame, Play


@dataclass(frozen=True, eq=False)
class PolicyChange:
    model: DynamicModel
    change: Array

    @classmethod
    def of(cls, model: DynamicModel, facts: Mapping[str, Any]) -> "PolicyChange | None":
        parameter, size = facts.get("policy_parameter"), facts.get("policy_change")
        if parameter is None and size is None:
            return None
        require(parameter is not None, "policy_change needs the policy_parameter that it changes")
        if parameter not in model.names:
            raise unknown("policy_parameter", parameter, model.names)
        require(size is not None, f"policy_change must say what the policy adds to {parameter}")
        require(not model.horizon, "a policy's long-run effect needs an infinite horizon")
        require(not model.hidden, "a policy's effect needs a model with no hidden state")
        return cls(
            model, conform("policy_change", size, float) * (np.array(model.names) == parameter)
        )

    def after(self, game_at: Callable[[Array], MarkovGame], theta: Array, before: Play) -> Play:
        def path(share: float) -> tuple[MarkovGame, Array]:
            return game_at(theta + share * self.change), theta + share * self.change

        return follow_equilibrium(path, before)

    def effects(self, before: Play, after: Play) -> dict[str, float]:
        old, new = (
            self.model.description.outcomes(p, self.model.first_cells) for p in (before, after)
        )
        return {f"effect_on_{name}": new[name] - old[name] for name in old}
