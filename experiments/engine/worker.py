"""The process in which fits run, so that a crash or a hang cannot take the run with it.

It reads pickled requests from standard input, and answers on standard output:

- `begin` takes on the parent's folder, path and environment, and answers True. A worker that
  served an earlier run ends instead, if it may hold code that has since changed.
- `fit` answers each cell. Between outcomes it says when the clock of `timeout` should stop
  (False) and start (True), and when it has to compile (None).
- `call` answers with a function's value.
- `rest` lets go of the run's data and folder.
"""

import os
import pickle
import signal
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from iolab.experiments.engine.processes import ONE_THREAD
from iolab.experiments.haste import collect_seldom


def _own_files() -> Iterator[tuple[bool, str]]:
    """Each imported file that is no library's, and whether it is iolab's."""
    standard = sysconfig.get_path("stdlib")
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or name.partition(".")[0] in sys.stdlib_module_names:
            continue
        ours = name == "__main__" or name.partition(".")[0] == "iolab"
        if ours or not ("-packages" in file or file.startswith(standard)):
            yield ours, file


def _can_serve_again(started: float, fitting: bool) -> bool:
    """A user's module may have read a file or kept a count, so it gets a new process each run."""
    try:
        return all(
            os.stat(file).st_mtime < started if ours else not fitting for ours, file in _own_files()
        )
    except OSError:
        return False


def _import_ahead() -> None:
    """What most studies need, while the parent finds out which one this is."""
    import scipy.optimize  # noqa: F401
    from numba.core.registry import cpu_target

    with suppress(AttributeError):
        cpu_target.target_context.refresh()


def _answer(requests: Any, send: Callable[[Any], None]) -> None:
    started, served, home = time.time(), False, list(sys.path)
    collect_seldom(True)
    from iolab.experiments.engine import replication
    from iolab.experiments.study.imports import recording_imports

    if "ahead" in sys.argv:
        _import_ahead()

    def on_change(compiling: bool) -> None:
        send(not compiling)
        collect_seldom(compiling)

    replication.COMPILING.on_change = on_change
    replication.COMPILING.on_compile = lambda: send(None)
    loaded: Any = None
    while True:
        request, payload, *details = pickle.load(requests)
        try:
            if payload is not None:
                with recording_imports():
                    loaded = pickle.loads(payload)
        except Exception as error:
            return send(f"a worker could not load the study: {type(error).__name__}: {error}")
        match request, *details:
            case "begin", folder, path, environment, fitting:
                if served and not _can_serve_again(started, fitting):
                    return None
                os.chdir(folder)
                sys.path[:] = dict.fromkeys([*home, *path])
                sys.path_importer_cache.clear()
                os.environ.clear()
                os.environ.update(environment | ONE_THREAD)
                send(served := True)
            case "fit", cells, timed:
                send(False)
                starting = (lambda: send(True)) if timed else lambda: None
                with replication.quiet():
                    for outcome in replication.compute(loaded, cells, starting):
                        send(outcome)
            case "call", argument:
                try:
                    send([loaded(argument)])
                except Exception as error:
                    return send(repr(error))
            case ("rest",):
                loaded = None
                os.chdir(sys.prefix)  # Windows cannot delete a folder that a process stands in


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # an estimator's `print` must not land among the replies
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle

    def send(message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    with suppress(EOFError, BrokenPipeError):
        _answer(requests, send)


if __name__ == "__main__":
    serve()
