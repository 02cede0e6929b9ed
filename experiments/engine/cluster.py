"""Run batches on a dask cluster, through joblib's dask back end."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import joblib

from iolab.dgp.errors import InputError
from iolab.experiments.engine.supervisor import Batch, Supervisor
from iolab.experiments.study.settings import Settings

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30
_here = threading.local()


@contextmanager
def connect(settings: Settings) -> Iterator[int]:
    """Make the scheduler, or a new local cluster, joblib's back end; yield its task slots."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("backend=dask needs the extra: pip install 'iolab[cluster]'") from None
    with ExitStack() as stack:
        address: Any = settings.scheduler
        if address is None:
            address = LocalCluster(
                n_workers=joblib.effective_n_jobs(settings.n_jobs),
                threads_per_worker=1,
                processes=False,  # each thread drives a process of its own anyway
                protocol="tcp://",
                host="127.0.0.1",
                dashboard_address=None,  # the HTTP servers would listen on every interface
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(address)
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise InputError(f"no dask scheduler answers at '{address}': {error}") from None
        client.wait_for_workers(1)  # a batch system may take a while to start the first
        stack.enter_context(joblib.parallel_config(backend="dask"))
        yield max(sum(client.nthreads().values()), settings.n_jobs, 2)


def run_remotely(number: int, batch: Batch) -> tuple[int, float, list[Any]]:
    """One batch, on a dask worker. Its process serves one run, and ends when left idle."""
    if timer := getattr(_here, "timer", None):
        timer.cancel()
        timer.join()
    if getattr(_here, "run", None) != batch.run or _here.supervisor.closed:
        if hasattr(_here, "supervisor"):
            _here.supervisor.close()
        _here.run, _here.supervisor = batch.run, Supervisor()
    start = time.perf_counter()
    outcomes = list(_here.supervisor.outcomes(batch))
    _here.timer = threading.Timer(_IDLE_SECONDS, _here.supervisor.close)
    _here.timer.daemon = True
    _here.timer.start()
    return number, (time.perf_counter() - start) / len(dict(batch.cells)), outcomes
