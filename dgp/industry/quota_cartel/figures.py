"""Model figures of the cartel."""

from dataclasses import replace

import numpy as np

from iolab.dgp.industry.quota_cartel.panel import Cartel
from iolab.dgp.plots import Layer, Panel


def incentives(dgp: Cartel) -> list[Panel]:
    """Which member binds as the fringe grows, and what synergy does to mergers."""
    market, punishment = dgp.market, dgp.punishment
    shares, synergies = np.linspace(0, 0.5, 26), np.linspace(0, 0.3, 31)
    unit = market.slope * market.cournot().sum()
    path = market.choke + unit * np.array(dgp.outlook)[:, None]
    gain, loss = replace(market, choke=path - unit * shares[:, None, None]).stakes("cournot")
    firms = len(market.quotas)
    members = [
        Layer(
            "line",
            shares,
            punishment.critical_discount(gain[..., [firm]], loss[..., [firm]]),
            f"Firm {firm + 1}",
        )
        for firm in range(firms)
    ]
    height = "Critical discount factor"
    panels = [Panel("Each member's constraint", "New fringe / Cournot output", height, members)]
    if firms > 2:
        mergers = [Layer("reference", [0, synergies[-1]], [dgp.truth["critical_discount"]] * 2)]
        for pair in ((0, 1), (0, firms - 1), (firms - 2, firms - 1)):
            asked = (replace(dgp.questions, merger=pair, synergy=each) for each in synergies)
            answers = (questions.answers(market, punishment) for questions in asked)
            levels = [each["critical_discount"] + each["merger_effect"] for each in answers]
            mergers.append(Layer("line", synergies, levels, f"{pair[0] + 1} with {pair[1] + 1}"))
        panels.append(Panel("Mergers (grey: none)", "Synergy, share of cost", height, mergers))
    return panels
