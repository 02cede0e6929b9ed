"""The panel mixed logit on Train's electricity data, beside xlogit, with xlogit's own draws.

Usage: python benchmarks/choice.py [FOLDER], the folder that holds electricity_choices.csv.
"""

import os
import sys
from pathlib import Path

import pandas as pd
from timing import seconds, show
from xlogit import MixedLogit

from iolab.dgp.base import Sample
from iolab.estimators.choice.mixed_msl import maximize_simulated
from iolab.estimators.choice.shared.data import Choices

COLUMNS, DRAWS = ["pf", "cl", "loc", "wk", "tod", "seas"], 600


def main(folder: Path) -> None:
    data = pd.read_csv(folder / "electricity_choices.csv")
    roles = {"chooser": "chid", "alternative": "alt", "person": "id"}
    sample = Sample(data, columns={**roles, "x": tuple(COLUMNS)})
    peer, found = MixedLogit(), []

    def theirs() -> None:
        peer.fit(
            data[COLUMNS],
            data["choice"],
            COLUMNS,
            alts=data["alt"],
            ids=data["chid"],
            panels=data["id"],
            randvars=dict.fromkeys(COLUMNS, "n"),
            n_draws=DRAWS,
            verbose=0,
        )

    def ours() -> None:
        draws = peer._generate_draws(data["id"].nunique(), DRAWS, halton=True).swapaxes(1, 2)
        choices = Choices.of(sample)
        fit = maximize_simulated(choices, list(range(len(COLUMNS))), choices.person, draws)
        fit.covariance()
        found.append(fit)

    slow = seconds(theirs, repeats=1, warm_up=False)
    fast = seconds(ours, repeats=1)
    print(f"xlogit: {slow:.1f} s, log-likelihood {peer.loglikelihood:.4f}")
    print(f"iolab: {fast:.1f} s, log-likelihood {found[-1].log_likelihood:.4f} {found[-1].failure}")
    show("mixed logit, times as fast as xlogit", slow / fast, at_least=5)
    gain = round(found[-1].log_likelihood - peer.loglikelihood, 6)
    show("mixed logit, log-likelihood above xlogit's", gain, at_least=0)


if __name__ == "__main__":
    default = os.environ.get("IOLAB_DATA", Path(__file__).parents[2] / "shared" / "data")
    main(Path(sys.argv[1] if len(sys.argv) > 1 else default))
