"""Drive one worker process: time its fits, and replace it when it hangs or dies.

joblib alone cannot do this: a worker that dies aborts its whole call, and names no task. So
each joblib task, in a local thread or on a dask worker, supervises a process of its own.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from iolab.estimators.base import Status
from iolab.experiments.engine.outcome import Outcome

_THREADS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS",
)  # fmt: skip
Cell = tuple[int, int]  # replication, estimator number


class WorkerFailure(RuntimeError):
    """No worker can run this study at all."""


@dataclass(frozen=True)
class Batch:
    run: str  # a process serves one run, so that it never holds an earlier run's code
    token: str  # names the assignment, so that a worker loads it once
    payload: bytes  # the pickled `Assignment`
    cells: list[Cell]
    timeout: float | None
    path: tuple[str, ...]  # where the user's modules are


class Supervisor:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._token = ""
        self._deadline = inf
        self._expired = self.closed = False
        self._lock = threading.Lock()

    def close(self) -> None:
        """Stop for good; any thread may call it."""
        with self._lock:
            self.closed = True
        self._discard()

    def _discard(self) -> int | None:
        with self._lock:
            process, self._process, self._token, self._deadline = self._process, None, "", inf
        if process is None:
            return None
        process.kill()
        with suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        return process.wait()

    def _watch(self, process: subprocess.Popen[bytes]) -> None:
        while self._process is process:
            if time.monotonic() > self._deadline:
                self._expired = True
                process.kill()
            time.sleep(0.05)

    def _start(self, batch: Batch) -> subprocess.Popen[bytes]:
        with self._lock:
            if self.closed:
                raise EOFError
            if self._process is None:
                # -P keeps the working folder, and a `signal.py` in it, off the front of the path.
                self._process = process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "iolab.experiments.engine.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **dict.fromkeys(_THREADS, "1")},
                )
                self._expired = False
                assert process.stdin is not None
                pickle.dump(batch.path, process.stdin)
                if batch.timeout:
                    threading.Thread(target=self._watch, args=(process,), daemon=True).start()
            return self._process

    def outcomes(self, batch: Batch) -> Iterator[tuple[Cell, Outcome]]:
        """Every cell's outcome, in order, unless the supervisor is closed meanwhile."""
        cells, done, died_at = batch.cells, 0, None
        while done < len(cells):
            loaded = False
            try:
                process = self._start(batch)
                assert process.stdin is not None and process.stdout is not None
                payload = None if self._token == batch.token else batch.payload
                pickle.dump((payload, cells[done:], bool(batch.timeout)), process.stdin)
                process.stdin.flush()
                self._token, limit = batch.token, batch.timeout or inf
                while done < len(cells):
                    message = pickle.load(process.stdout)
                    if isinstance(message, str):
                        raise WorkerFailure(message)
                    loaded = True
                    if isinstance(message, bool):
                        self._deadline = time.monotonic() + limit if message else inf
                        continue
                    self._deadline = inf
                    yield cells[done], message
                    done += 1
                    if done < len(cells) and cells[done][0] == cells[done - 1][0]:
                        self._deadline = time.monotonic() + limit
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                expired, code = self._expired and self._deadline < inf, self._discard()
                if self.closed:
                    return
                if expired and batch.timeout:
                    message = f"stopped after the timeout of {batch.timeout:g} seconds"
                    outcome = Outcome(Status.TIMED_OUT, batch.timeout, message)
                elif died_at != done:
                    died_at = done  # it may have been killed from outside: try once more
                    continue
                elif not loaded:
                    raise WorkerFailure(f"workers exit at once, with status {code}") from None
                else:
                    message = f"the worker died (exit status {code})"
                    outcome = Outcome(Status.ERROR, 0.0, message, transient=True)
                yield cells[done], outcome
                done += 1
