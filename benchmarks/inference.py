"""What the warp-speed bootstrap costs beside a plain run."""

from functools import partial

from timing import seconds, show

import iolab

if __name__ == "__main__":
    for study in ("production", "bus"):
        run = partial(iolab.run, study, replications=20, backend="serial", cache=False)
        run(replications=1)  # compiles
        plain, warp = (
            seconds(partial(run, inference=method), repeats=2, warm_up=False)
            for method in ("analytic", "warp")
        )
        show(f"warp over a plain run, {study}", warp / plain, at_most=2.3)
