"""The `iolab` command: its usage, its exit status, and errors without tracebacks."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Any

from iolab.dgp.errors import InputError, NotConverged, unknown
from iolab.experiments.cli.arguments import Arguments, read_arguments
from iolab.experiments.haste import collecting_seldom

USAGE = {
    "list": ("[STUDY]", "the catalogue, or one study's options, estimators and columns"),
    "run": ("[-m] experiment=STUDY [key=value ...]", "run a study; -m sweeps key=a,b"),
    "stress": ("experiment=STUDY [violations=[a,b]]", "find where each estimator breaks"),
    "replicate": ("[-m] [PAPER] [key=value ...]", "list the papers, or set one's tables by ours"),
    "simulate": ("[-m] experiment=STUDY out=FILE", "write one sample; with -m, one a student"),
    "fit": ("[-m] experiment=STUDY data=FILE [key=value ...]", "fit the estimators to your file"),
    "calibrate": ("experiment=STUDY data=FILE out=DIR", "write a study on data like yours"),
    "report": ("DIR [style=talk] [show.parameters=[...]]", "redraw a stored run"),
    "compare": ("DIR DIR ... [out=DIR]", "set stored runs side by side"),
    "merge": ("DIR DIR ... out=DIR", "join shards (shard=3/10), or runs that add to each other"),
    "export": ("DIR out=package.zip", "write a replication package"),
    "replay": ("experiment=STUDY only=NAME replication=R [--pdb]", "one fit, with its traceback"),
    "verify": ("[STUDY ...] [seed=N]", "test the studies' claims"),
}
_HELP = """\
iolab: a Monte Carlo laboratory for empirical industrial organization

{commands}

  --config-dir DIR   also look in DIR/experiment, DIR/dgp and DIR/estimator
  --cfg job          print the resolved configuration, and stop

Common keys: replications, seed, n_jobs, out, only=[a,b], dgp.<option>,
estimators.<name>.<option>, columns.<role>, known.<fact>, flaws.<kind>.<role>,
design, inference, level, derived.<name>, table.<key>, style, cache, timeout.

Example: iolab run -m experiment=production dgp.n=250,1000 'only=[ols,op,lp]'"""


def _catalogue_page(command: str, arguments: Arguments) -> str | None:
    """What can be answered without importing the laboratory."""
    if command not in ("list", "replicate") or arguments.words:
        return None
    from iolab.experiments.study import catalogue

    names, folder = arguments.names, arguments.config_dir
    if command == "replicate":
        lines = (f"{each['paper']:<30}{each['title']}" for each in catalogue.papers(folder))
        return None if names else "\n".join(lines)
    if not names:
        return catalogue.listing(folder)
    if folder or len(names) > 1 or names[0] not in catalogue.choices("experiment"):
        return None
    from iolab.experiments.cli.remembered import remembered_text

    return remembered_text(names[0], lambda: _commands().described(arguments))


def _commands() -> Any:
    from iolab.experiments.cli import commands

    return commands


def _dispatch(argv: Sequence[str]) -> int:
    if not argv or argv[0] == "help" or {"-h", "--help"} & set(argv):
        lines = (f"  iolab {name} {how}\n      {what}" for name, (how, what) in USAGE.items())
        print(_HELP.format(commands="\n".join(lines)))
        return 0
    if argv[0] == "--version":
        from importlib.metadata import version

        print(f"iolab {version('iolab')}")
        return 0
    if argv[0] not in USAGE:
        raise unknown("command", argv[0], USAGE)
    arguments = read_arguments(argv[1:])
    if (text := _catalogue_page(argv[0], arguments)) is not None:
        print(text)
        return 0
    if argv[0] in ("run", "stress", "replicate") and arguments.wants_workers:
        from iolab.experiments.engine.processes import WORKERS

        WORKERS.start_ahead()
    atexit.register(gc.freeze)  # or Python ends with a search of every library for cycles
    with collecting_seldom():
        return int(getattr(_commands(), f"{argv[0]}_command")(arguments))


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 1 anything else."""
    argv = sys.argv[1:] if argv is None else argv
    for stream in (sys.stdout, sys.stderr):
        # What is redirected to a file is UTF-8, as the files that iolab reads back are.
        encoding = None if stream is None or stream.isatty() else "utf-8"
        getattr(stream, "reconfigure", dict)(encoding=encoding, errors="replace")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # Apple's BLAS has no other limit
    try:
        return _dispatch(argv)
    except KeyboardInterrupt:
        problem, status = "interrupted", 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except InputError as error:
        problem, status = str(error), 2
    except (NotConverged, OSError, MemoryError) as error:
        problem, status = str(error) or "out of memory", 1
    except Exception as error:
        if os.environ.get("IOLAB_TRACEBACK"):
            raise
        problem, status = f"{type(error).__name__}: {error} (IOLAB_TRACEBACK=1 shows where)", 1
    print(f"error: {' '.join(problem.split())}", file=sys.stderr)
    return status
