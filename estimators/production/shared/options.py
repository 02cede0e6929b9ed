"""The options that every proxy estimator has."""

from dataclasses import KW_ONLY, dataclass

from iolab.dgp.checks import check_options
from iolab.dgp.options import option


@dataclass(frozen=True)
class ProxyOptions:
    """The degrees of the first stage and of productivity's law of motion, and the technology."""

    degree: int = option(3, "degree of the first stage's polynomial", (1, 8))
    markov_degree: int = option(3, "degree of the polynomial in lagged productivity", (1, 5))
    translog: bool = option(
        False, "add squares and products of the inputs, and report mean elasticities"
    )
    _: KW_ONLY
    endogenous: bool = option(
        True,
        "put columns.shifters in the law of motion; if false, their effect is measured afterwards",
    )

    def __post_init__(self) -> None:
        check_options(self)
