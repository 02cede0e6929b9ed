"""The process in which fits run, so that a crash or a hang cannot take the run with it.

It reads (assignment, cells) from standard input and answers each cell on standard output. Between
outcomes it says when the clock of `timeout` should stop (False) and start (True).
"""

import ctypes
import os
import pickle
import signal
import sys
from typing import Any


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # an estimator's `print` must not land among the replies
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG: do not outlive it

    def send(message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    def start_clock() -> None:
        send(True)

    try:
        sys.path += [folder for folder in pickle.load(requests) if folder not in sys.path]

        from iolab.experiments.engine import replication
        from iolab.experiments.study.imports import recording_imports

        replication.COMPILING.on_change = lambda compiling: send(not compiling)
        with replication.quiet():
            while True:
                payload, cells, timed = pickle.load(requests)
                try:
                    if payload is not None:
                        with recording_imports():
                            assignment = pickle.loads(payload)
                except Exception as error:
                    send(f"a worker could not load the study: {type(error).__name__}: {error}")
                    return
                send(False)
                for outcome in replication.compute(
                    assignment, cells, starting=start_clock if timed else lambda: None
                ):
                    send(outcome)
    except (EOFError, BrokenPipeError):
        return


if __name__ == "__main__":
    serve()
