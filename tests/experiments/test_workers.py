"""Workers are kept between runs, end with their parent, and help to draw."""

import gc
import os
import subprocess
import sys
import time

import psutil
import pytest

import iolab
from iolab.experiments.engine.processes import WORKERS
from iolab.experiments.engine.spread import spread

SMALL = {"replications": 1, "n_jobs": 1, "cache": False, "dgp": {"n": 50}, "only": "mine"}


def measured(measure):
    """The value of a function in the worker of a new run."""
    mine = {"mine": lambda sample: {"beta_labor": measure()}}
    results = iolab.run("production", estimators=mine, **SMALL)
    return results["estimate"].sel(parameter="beta_labor").item()


@pytest.fixture(autouse=True)
def no_kept_workers():
    while worker := WORKERS.kept():
        WORKERS.end(worker)


def test_a_kept_worker_serves_the_next_run_in_its_folder_and_environment(toy, monkeypatch):
    first = measured(os.getpid)
    (toy / "elsewhere").mkdir()
    (toy / "elsewhere" / "value").write_text("")
    monkeypatch.chdir(toy / "elsewhere")
    monkeypatch.setenv("IOLAB_TEST_VALUE", "7")
    assert measured(lambda: len(os.listdir()) + int(os.environ["IOLAB_TEST_VALUE"])) == 8
    assert measured(os.getpid) == first != os.getpid()
    psutil.Process(int(first)).kill()
    assert measured(os.getpid) != first


def test_a_users_module_is_imported_afresh_for_each_run(toy):
    (toy / "reads.py").write_text("VALUE = float(open('value').read())")
    for value in (1, 2):
        (toy / "value").write_text(str(value))
        assert measured(lambda: __import__("reads").VALUE) == value


def test_a_worker_that_hangs_in_compiled_code_ends_with_its_killed_parent(process, toy):
    (toy / "hangs.py").write_text(
        "import os\n"
        "def fit(sample):\n"
        "    open(f'{os.getpid()}.pid', 'w').close()\n"
        "    sum(range(10**18))  # one call, during which no other thread runs"
    )
    running = process("run", "experiment=toy.yaml", "+estimators.h._target_=hangs.fit", "n_jobs=1")
    while not (files := list(toy.glob("*.pid"))):
        assert running.poll() is None
        time.sleep(0.05)
    worker = psutil.Process(int(files[0].stem))
    running.kill()
    running.communicate(timeout=30)  # which waits for all that share its output
    assert not worker.is_running() or worker.status() in ("zombie", "dead") or not worker.wait(5)


def test_calls_are_shared_with_a_worker_and_one_that_fails_there_is_made_here(toy):
    parent, seen = os.getpid(), str(toy / "seen")

    def where(number):
        if os.getpid() == parent:
            deadline = time.monotonic() + 60
            while not os.path.exists(seen) and time.monotonic() < deadline:
                time.sleep(0.02)
        elif number == 3:
            open(seen, "w").close()
            raise ValueError
        return os.getpid() == parent

    assert spread(where, 5, n_jobs=2) == [True, False, False, True, True]


def test_fits_collect_their_cycles_as_usual_although_imports_do_not(toy):
    assert measured(lambda: gc.get_threshold()[0]) == gc.get_threshold()[0]


def test_a_command_leaves_dask_unloaded_and_loadable(toy):
    pytest.importorskip("dask")
    code = (
        "import sys; from iolab.experiments.cli import main;"
        "main('run experiment=line.yaml replications=2 report=false backend=serial'.split());"
        "assert 'dask' not in sys.modules; import dask.base"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
