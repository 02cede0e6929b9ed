"""The long table that the multinomial models share: one row per chooser and alternative."""

from string import ascii_lowercase

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Layout, Role, Sample

COLUMNS: dict[str, tuple[str, ...]] = {"x": ("price", "quality")}
ALTERNATIVES = np.array(list(ascii_lowercase), dtype=object)
ATTRIBUTES = Role("the attributes; no intercepts are added", many=True, blanks=True)


def long_layout(**roles: Role) -> Layout:
    """The common roles, and a model's own."""
    common = {
        "chooser": Role("one choice situation", "label"),
        "alternative": Role("the alternative; choice sets may differ", "label"),
        "choice": Role("1 for the chosen alternative, else 0", "binary"),
        "x": ATTRIBUTES,
        "available": Role("0 if not on offer; x may then be blank", "binary", optional=True),
        "person": Role(
            "who chose, where people choose repeatedly", "label", optional=True, level=("chooser",)
        ),
    }
    key = ("chooser", "alternative")
    return Layout(common | roles, key=key, unit="chooser", together=("chooser",))


def long_sample(
    layout: Layout,
    x: Array,
    utilities: Array,
    attributes: tuple[str, ...] = COLUMNS["x"],
    **columns: Array,
) -> Sample:
    """Each chooser takes the best alternative; one with utility -inf is not on offer.

    x is (choosers, alternatives, attributes). Further columns broadcast to the first two axes.
    """
    chooser, alternative = offered = np.nonzero(np.isfinite(utilities))
    frame = {
        "chooser": chooser,
        "alternative": ALTERNATIVES[alternative],
        "choice": (utilities.argmax(axis=1)[chooser] == alternative).astype(int),
        **dict(zip(attributes, x[offered].T, strict=True)),
        **{name: np.broadcast_to(c, utilities.shape)[offered] for name, c in columns.items()},
    }
    return Sample(pd.DataFrame(frame), columns={"x": attributes}, layout=layout)
