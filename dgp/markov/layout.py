"""The columns of a declared model's data, and the names of what is estimated beside its payoffs."""

from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np

from iolab.dgp.base import Array, Layout, Role
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.variables import spelt


@dataclass(frozen=True)
class DeclaredLayout(Layout):
    """It carries the model, as the researcher knows it, to the estimators."""

    model: DynamicModel = field(kw_only=True, repr=False, compare=False)
    digest: str = field(kw_only=True)  # of its payoffs and moves, by which layouts compare


def _role(about: str, values: Array, level: tuple[str, ...] = ()) -> Role:
    listed = ", ".join(map(spelt, values)) if len(values) < 7 else f"{len(values)} values"
    about = f"{about}: {listed}"
    if values.dtype.kind == "U":
        return Role(about, "label", level=level, support="state")
    if set(values) == {0, 1}:
        return Role(about, "binary", level=level)
    whole = (values == np.floor(values)).all()
    return Role(about, "integer" if whole else "number", level=level, support="state")


def _digest(model: DynamicModel) -> str:
    moves = (part for table in model.tables.values() for part in (table.to, table.chances))
    parts = (model.payoffs.own, *model.payoffs.rivalry.values(), model.paid, *moves)
    return sha256(
        b"".join([model.shocks.encode(), *(part.tobytes() for part in parts)])
    ).hexdigest()


def observed(model: DynamicModel) -> list[str]:
    """The states that have a column."""
    return [n for n, state in model.states.items() if not state.hidden and len(state.values) > 1]


def layout_of(model: DynamicModel) -> DeclaredLayout:
    variables, alone = model.variables, model.space.players == 1
    time = f"1 to {model.horizon}" if model.horizon else "consecutive periods differ by 1"
    roles = {
        "market": Role("the market" + "; this or firm names the agent" * alone, "label", alone),
        "period": Role(f"the period; {time}", "integer"),
        "firm": Role("the firm" + "; each has a row in every period" * (not alone), "label", alone),
    }
    for name in observed(model):
        level = ("market", "period") if name in model.common and not alone else ()
        owner = "the market's state" if name in model.common else "the firm's state"
        roles[name] = _role(owner, variables.states[name], level)
    roles["action"] = _role("the action", variables.actions)
    return DeclaredLayout(
        roles,
        key=("market", "firm", "period") if alone else ("market", "period", "firm"),
        unit="market",
        nested=("firm",) * alone,
        together=() if alone else ("market", "period"),
        period="period",
        model=model.as_known,
        digest=_digest(model.as_known),
    )


def type_targets(model: DynamicModel, shares: Array, chain: Array | None) -> dict[str, float]:
    """Each later type's share in the first period and, if types change, each move's probability."""
    name = str(model.hidden)
    labels = [spelt(value) for value in model.variables.states[name]]
    targets = {f"{name}_share_{labels[k]}": float(shares[k]) for k in range(1, len(labels))}
    for old, new in np.argwhere(~np.eye(len(labels), dtype=bool)) if chain is not None else ():
        targets[f"{name}_move_{labels[old]}_{labels[new]}"] = float(np.asarray(chain)[old, new])
    return targets
