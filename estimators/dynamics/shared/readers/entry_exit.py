"""A panel of monopoly markets as a `Problem`, with the entry subsidy as a further target.

The exogenous state is the market's size, with its `outlook` where the data have one. Its moves
are estimated by frequency.
"""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import require
from iolab.dgp.dynamics.entry_exit import entry_model, subsidised
from iolab.dgp.errors import DataError
from iolab.dgp.markov.choices import centre
from iolab.estimators.core.panel import describe_row
from iolab.estimators.dynamics.shared.readers.panel import (
    consecutive,
    frequencies,
    known_fact,
    markov_chain,
    whole_numbers,
)
from iolab.estimators.markov.shared.problem import Problem


def read(sample: Sample) -> Problem:
    incumbent, active = (whole_numbers(sample, role, 0, 1) for role in ("incumbent", "active"))
    units = sample.codes("market")[0]
    before, after = consecutive(sample, "market", "period")
    if len(wrong := after[incumbent[after] != active[before]]):
        where = describe_row(sample, wrong[0], "market", "period")
        raise DataError(f"incumbency at {where} is not the activity of the period before")
    roles = ("market_size", "outlook") if sample.has("outlook") else ("market_size",)
    level, example, moves = markov_chain(sample, roles, before, after)
    size, sizes = len(moves), sample.values("market_size")[example]
    first_step = frequencies(moves, np.arange(size**2).reshape(size, 1, size).repeat(2, axis=0))
    chain, discount = (
        first_step.estimates.reshape(size, size),
        known_fact(sample, "discount", float),
    )
    model = entry_model(sizes, chain, discount, sample.names("market_size")[0])

    exogenous = np.column_stack([sizes, *(sample.codes(role)[0][example] for role in roles[1:])])
    covariates = np.column_stack([exogenous.repeat(2, axis=0), np.tile([0, 1], size)])
    targets, notes = None, list[str]()
    if sample.known.get("subsidy") is not None:
        subsidy = known_fact(sample, "subsidy", float)
        require(0 <= subsidy <= 1, f"known.subsidy is a share of the entry cost, not {subsidy:g}")
        if has_one_steady_state(moves):
            targets = partial(subsidy_effect, subsidy=subsidy)
        else:
            notes.append("No subsidy_effect: some sizes never lead to the others in these data.")
    states = 2 * level + incumbent
    return Problem(
        model, states, active, units, covariates, first_step, targets, notes=tuple(notes)
    )


def has_one_steady_state(moves: Array) -> bool:
    """Whether exactly one set of communicating levels is never left."""
    count, group = connected_components(moves > 0, connection="strong")
    origin, destination = (group[index] for index in np.nonzero(moves))
    return bool(count - len(set(origin[origin != destination])) == 1)


def served_share(problem: Problem, theta: Array) -> tuple[float, Array]:
    """The long-run share of active markets, and its gradient in (theta, phi).

    With h the relative values of being active at a discount factor of one, a change in the
    policy or the transitions moves the share by the long-run mean of dP (active + F h) + P dF h.
    """
    model, solution = problem.agent, problem.agent.solve(theta)
    policy = solution.probabilities
    h, share = model.transitions.solve(policy, 1.0, policy[:, 1])
    flows = np.dstack([model.features, problem.transition_flows(policy, solution.values)])
    worth = np.arange(2) + model.transitions.expect(h)
    change = centre(policy, model.accumulate(policy, flows)) * worth[:, :, None]
    if problem.first_step:
        change[:, :, len(theta) :] += problem.first_step.shifts(model.play(policy), h)
    mean = (policy[:, :, None] * change).sum(axis=1)
    return float(share), model.transitions.solve(policy, 1.0, mean)[1]


def subsidy_effect(
    problem: Problem, theta: Array, subsidy: float
) -> dict[str, tuple[float, Array]]:
    factors = subsidised(subsidy)
    before, old_slope = served_share(problem, theta)
    after, new_slope = served_share(problem, theta * factors)
    new_slope[: len(theta)] *= factors
    return {"subsidy_effect": (after - before, new_slope - old_slope)}
