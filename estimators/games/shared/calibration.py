"""Setting the entry game to a user's panel: its firms, sizes, transitions, start and estimates."""

import numpy as np

from iolab.dgp.base import Sample
from iolab.dgp.games.entry import DynamicEntry
from iolab.dgp.markov.binary import activity_profiles
from iolab.estimators.base import Estimate
from iolab.estimators.calibration import Calibration
from iolab.estimators.games.shared.markets import read_markets
from iolab.estimators.games.shared.problem import binary_game, read_game


def market_moments(sample: Sample) -> dict[str, float]:
    """Market structure and turnover, over all markets and periods."""
    markets = read_markets(sample)
    profiles = activity_profiles(len(markets.firms))
    active, incumbent = profiles[markets.profile], profiles[markets.state % markets.profiles]
    count, size = active.sum(axis=1), markets.sizes[markets.state // markets.profiles]
    return {
        "mean_active_firms": count.mean(),
        "sd_active_firms": count.std(),
        "entry_rate": active[incumbent == 0].mean(),
        "exit_rate": 1 - active[incumbent == 1].mean(),
        "mean_size": size.mean(),
        "correlation_firms_size": np.corrcoef(count, size)[0, 1],
        **{f"active_{firm}": active[:, i].mean() for i, firm in enumerate(markets.firms)},
    }


def calibrate_entry(sample: Sample, estimate: Estimate, dgp: DynamicEntry) -> Calibration:
    markets = read_markets(sample)
    problem, count = read_game(sample, markets), len(markets.labels)
    game = binary_game(problem)
    first = markets.state[np.diff(markets.market, prepend=-1) != 0]
    options = {
        "n": count,
        "periods": round(len(markets.state) / count),
        "firms": list(markets.firms),
        "fixed_costs": [estimate.values[f"fixed_cost_{firm}"] for firm in markets.firms],
        **{name: estimate.values[name] for name in ("market_size", "competition", "entry_cost")},
        "sizes": markets.sizes.tolist(),
        "size_transition": game.size_transition.tolist(),
        "discount": game.discount,
        "shocks": game.shock_name,
    }
    # The DGP sorts the firms' names as text, which numeric labels of ten and above are not.
    order = np.argsort(markets.firms)
    weights = np.bincount(first, minlength=markets.states).reshape(-1, *[2] * len(order))
    options["initial_states"] = weights.transpose(0, *(order + 1)).ravel().tolist()

    notes = ["simulated markets start from the file's first states, not from the steady state"]
    if problem.first_step is not None:
        notes.append("the size transitions were estimated here, and the study treats them as known")
    if len(markets.state) % count or markets.follows.sum() != len(markets.state) - count:
        notes.append(
            "the file is unbalanced; every simulated market has its mean number of periods"
        )
    if "choice_probabilities" in estimate.details:
        table = estimate.details["choice_probabilities"]()
        fitted = table[[f"probability_{firm}" for firm in markets.firms]].to_numpy()
        solved = type(dgp)(**options).equilibrium.probabilities
        fitted = fitted.reshape(*weights.shape, -1).transpose(0, *(order + 1), -1)[..., order]
        if (gap := np.abs(fitted.reshape(solved.shape) - solved).max()) > 0.01:
            notes.append(
                "the simulated equilibrium is not the estimated one: probabilities differ by "
                f"up to {gap:.2f}"
            )
    return Calibration(options, market_moments, tuple(notes))
