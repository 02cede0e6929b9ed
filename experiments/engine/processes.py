"""Start and end worker processes, and keep idle ones for the next run.

Nothing heavy is imported, so that a worker can start while its parent is still importing.
"""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

_IDLE_SECONDS = 300
_THREADS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS",
)  # fmt: skip
ONE_THREAD = dict.fromkeys(_THREADS, "1")
# glibc hands freed arrays back to the system at once, and faulting them in again took up to a
# quarter of a fit's time. Other allocators ignore these.
_KEEP_FREED = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
Process = subprocess.Popen[bytes]


class Workers:
    """This process's workers. Any thread may call any method."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._guard: Process | None = None
        self._idle: dict[Process, threading.Timer] = {}

    def _tell_guard(self, worker: Process) -> None:
        with self._lock, suppress(OSError, ValueError):  # with no guard, a run still works
            if self._guard is None:
                script = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py"))]
                self._guard = subprocess.Popen(script, 0, None, PIPE, DEVNULL, DEVNULL)
            assert self._guard.stdin is not None
            self._guard.stdin.write(b"%d\n" % worker.pid)

    def start(self, *arguments: str) -> Process:
        # -P keeps the working folder, and a `signal.py` in it, off the front of the path.
        command = [sys.executable, "-P", "-m", "iolab.experiments.engine.worker", *arguments]
        environment = {**_KEEP_FREED, **os.environ, **ONE_THREAD}
        worker = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=environment)
        self._tell_guard(worker)
        return worker

    def start_ahead(self) -> None:
        """Have one worker ready, by the time that a command has read its study."""
        if not self._idle and (os.cpu_count() or 1) > 1:
            self.keep(self.start("ahead"))

    def keep(self, worker: Process) -> None:
        """Hold an idle worker for a few minutes."""
        timer = threading.Timer(_IDLE_SECONDS, self._retire, [worker])
        timer.daemon = True
        with self._lock:
            self._idle[worker] = timer
        timer.start()

    def kept(self) -> Process | None:
        """The worker that has been idle longest, now the caller's."""
        with self._lock:
            if (worker := next(iter(self._idle), None)) is not None:
                self._idle.pop(worker).cancel()
        return worker

    def _retire(self, worker: Process) -> None:
        with self._lock:
            idle = self._idle.pop(worker, None)
        if idle:
            self.end(worker)

    def end(self, worker: Process) -> int:
        """Kill it if it still runs, and return its exit status."""
        worker.kill()
        self._tell_guard(worker)
        with suppress(OSError):
            assert worker.stdin is not None
            worker.stdin.close()
        return worker.wait()

    def end_all(self) -> None:
        while worker := self.kept():
            self.end(worker)
        with self._lock:
            guard, self._guard = self._guard, None
        if guard is not None:
            guard.communicate()

    def forget(self) -> None:
        """A forked copy of this process must not talk to its workers."""
        self._lock, self._guard, self._idle = threading.Lock(), None, {}


WORKERS = Workers()
atexit.register(WORKERS.end_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WORKERS.forget)
