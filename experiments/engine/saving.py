"""Get work into the cache while a run goes on."""

import json
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from iolab.experiments import progress
from iolab.experiments.engine import fingerprint
from iolab.experiments.engine.cache import FitRecord
from iolab.experiments.files import write_text

_SAVE_SECONDS = 4.0


def remembered(cache: Path | None, key: Any, compute: Any) -> Any:
    """`compute()`, from a small checksummed JSON file where the cache has it."""
    if cache is None or key is None:
        return compute()
    file = cache / f"{fingerprint.digest(key)}.json"
    try:
        check, value = json.loads(file.read_text())
        if check == fingerprint.digest([key, value]):
            return value
        raise ValueError
    except (ValueError, TypeError):
        progress.note("a damaged cache file is recomputed")
    except OSError:
        value = None
    value = compute()
    with suppress(OSError):  # saving the records reports a cache that cannot be written
        write_text(file, json.dumps([fingerprint.digest([key, value]), value]))
    return value


@contextmanager
def checkpoints(records: Sequence[FitRecord]) -> Iterator[None]:
    """Save every few seconds and at the end, whatever ends the run. SIGTERM acts as Ctrl-C."""
    stop, code, said = threading.Event(), fingerprint.snapshot(), set()

    def save() -> None:
        try:
            problem = "" if fingerprint.unchanged(code) else "the code was edited during the run"
            for record in records if not problem else ():
                record.save()
        except OSError as error:
            problem = error.strerror or str(error)
        if problem and problem not in said:
            said.add(problem)
            progress.note(f"new results are not reaching the cache: {problem}")

    def keep_saving() -> None:
        while not stop.wait(_SAVE_SECONDS):
            save()

    saver = threading.Thread(target=keep_saving, daemon=True)
    saver.start()
    main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if main else None
    try:
        yield
    finally:
        stop.set()
        saver.join()
        save()
        if main:
            signal.signal(signal.SIGTERM, before)
