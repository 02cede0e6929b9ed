"""Set the bus DGP to a user's fleet."""

from itertools import count, takewhile

import numpy as np

from iolab.dgp.base import Sample
from iolab.dgp.dynamics.bus import Buses
from iolab.estimators.base import Estimate
from iolab.estimators.calibration import Calibration
from iolab.estimators.core.panel import SortedRows


def bus(sample: Sample, estimate: Estimate, dgp: Buses) -> Calibration:
    """Costs and increments are the estimates; each bus keeps its first state and its length."""
    names = takewhile(estimate.values.__contains__, (f"transition_{m}" for m in count()))
    increments = np.round([estimate.values[name] for name in names], 6)
    increments[increments.argmax()] += 1 - increments.sum()

    rows = SortedRows.of(sample, "bus", time="period")
    order, months = rows.order, np.bincount(rows.codes[0])
    firsts, lasts = order[months.cumsum() - months], order[months.cumsum() - 1]
    fleet = sorted(
        zip(months.tolist(), sample.values("state")[firsts].astype(int).tolist(), strict=True)
    )
    lengths, starts = (
        list(each) if len(set(each)) > 1 else each[0] for each in zip(*fleet, strict=True)
    )

    options = {
        "n": len(months),
        "periods": lengths,
        "first_state": starts,
        "states": int(sample.known["states"]),
        "discount": float(sample.known["discount"]),
        "replacement_cost": estimate.values["replacement_cost"],
        "maintenance_cost": estimate.values["maintenance_cost"],
        "increments": np.round(increments, 6).tolist(),
    }
    notes = [
        f"The discount factor ({options['discount']:g}) and the number of states "
        f"({options['states']}) are assumed, not estimated.",
        "Simulated buses share one set of costs and one distribution of monthly mileage.",
    ]
    periods = sample.values("period")
    if (periods[lasts] - periods[firsts] + 1 > months).any():
        notes.append("Simulated buses have no gaps: each is seen for as many months in a row.")
    return Calibration(options, bus_moments, tuple(notes))


def bus_moments(sample: Sample) -> dict[str, float]:
    """A fleet with no replacement has no mileage at replacement, which is then NaN."""
    states, replaced = sample.values("state"), sample.values("replace") == 1
    return {
        "replacements per 100 bus-months": float(100 * replaced.mean()),
        "mean state": float(states.mean()),
        "sd of the state": float(states.std()),
        "highest state": float(states.max()),
        "mean state at replacement": float(states[replaced].mean()) if replaced.any() else np.nan,
        "sd of the state at replacement": float(states[replaced].std())
        if replaced.any()
        else np.nan,
    }
