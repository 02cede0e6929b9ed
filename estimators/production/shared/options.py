"""The options that every proxy estimator has."""

from dataclasses import dataclass

from iolab.dgp.checks import check_options


@dataclass(frozen=True)
class ProxyOptions:
    """The degrees of the first stage and of productivity's law of motion, and the technology."""

    degree: int = 3
    markov_degree: int = 3
    translog: bool = False

    def __post_init__(self) -> None:
        check_options(self, degree=(1, 8), markov_degree=(1, 5))
