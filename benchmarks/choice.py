"""The panel mixed logit on Train's electricity data, beside peers and on their own draws.

Six independent normal tastes beside xlogit, and six correlated ones beside jaxlogit, which
`pip install -e '.[benchmarks]'` installs. Its fit takes minutes.

Usage: python benchmarks/choice.py [FOLDER], the folder that holds electricity_choices.csv.
"""

import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from timing import seconds, show

from iolab.dgp.base import Array, Sample
from iolab.dgp.choice.mixing import NormalMixing
from iolab.estimators.choice.mixed_msl import maximize_simulated
from iolab.estimators.choice.shared.data import Choices

COLUMNS = ["pf", "cl", "loc", "wk", "tod", "seas"]
NORMALS = dict.fromkeys(COLUMNS, "n")


def compare(
    data: pd.DataFrame,
    draws: Array,
    correlated: bool,
    peer: str,
    theirs: tuple[float, float],
    target: float,
) -> None:
    """Fit with standard errors on a peer's draws, beside its seconds and log-likelihood."""
    roles = {"chooser": "chid", "alternative": "alt", "person": "id", "x": tuple(COLUMNS)}
    mixing = NormalMixing(COLUMNS, range(len(COLUMNS)), np.zeros(len(COLUMNS)), correlated)
    found = []

    def ours() -> None:
        choices = Choices.of(Sample(data, columns=roles))
        found.append(maximize_simulated(choices, mixing, choices.person, draws.swapaxes(1, 2)))
        found[-1].covariance()

    fast, (slow, reached), fit = seconds(ours, repeats=1), theirs, found[-1]
    model = "correlated mixed logit" if correlated else "mixed logit"
    print(f"{peer}: {slow:.1f} s, log-likelihood {reached:.4f}")
    print(f"iolab: {fast:.1f} s, log-likelihood {fit.log_likelihood:.4f} {fit.failure}")
    show(f"{model}, times as fast as {peer}", slow / fast, at_least=target)
    gain = round(fit.log_likelihood - reached, 6)
    show(f"{model}, log-likelihood above {peer}'s", gain, at_least=0)


def beside_xlogit(data: pd.DataFrame, count: int = 600) -> None:
    from xlogit import MixedLogit

    peer, labels = MixedLogit(), (COLUMNS, data["alt"], data["chid"], NORMALS)

    def theirs() -> None:
        peer.fit(
            data[COLUMNS], data["choice"], *labels, panels=data["id"], n_draws=count, verbose=0
        )

    slow = seconds(theirs, repeats=1, warm_up=False)
    draws = peer._generate_draws(data["id"].nunique(), count, halton=True)
    compare(data, draws, False, "xlogit", (slow, peer.loglikelihood), 5)


def beside_jaxlogit(data: pd.DataFrame, count: int = 200) -> None:
    if not find_spec("jaxlogit"):
        print("correlated mixed logit: skipped; pip install -e '.[benchmarks]' brings jaxlogit")
        return
    if hasattr(os, "sched_setaffinity"):  # JAX has no switch for one thread, but counts the cores
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import jax
    from jaxlogit.draws import generate_draws
    from jaxlogit.mixed_logit import ConfigData, MixedLogit

    jax.config.update("jax_enable_x64", True)
    peer, labels = MixedLogit(), (COLUMNS, data["alt"], data["chid"], NORMALS)
    config = ConfigData(panels=data["id"], n_draws=count, include_correlations=True)
    compiling = []

    def listen(event: str, duration: float, **_: object) -> None:
        compiling.append(duration * ("backend_compile" in event))

    jax.monitoring.register_event_duration_secs_listener(listen)
    begun = time.perf_counter()
    slow = seconds(
        lambda: peer.fit(data[COLUMNS], data["choice"], *labels, config, verbose=0), 1, False
    )
    share = sum(compiling) / (time.perf_counter() - begun)
    print(f"jaxlogit: {peer.total_fun_eval} evaluations; compiling, {share:.0%} of it, is left out")
    draws = np.asarray(generate_draws(data["id"].nunique(), count, ["n"] * len(COLUMNS)))
    compare(data, draws, True, "jaxlogit", (slow * (1 - share), float(peer.loglikelihood)), 10)


if __name__ == "__main__":
    default = os.environ.get("IOLAB_DATA", Path(__file__).parents[2] / "shared" / "data")
    table = pd.read_csv(
        Path(sys.argv[1] if len(sys.argv) > 1 else default) / "electricity_choices.csv"
    )
    beside_xlogit(table)
    beside_jaxlogit(table)
