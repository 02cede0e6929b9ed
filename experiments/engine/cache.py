"""One estimator's outcomes at one design point, held as arrays and kept in the cache."""

import io
import json
import os
import threading
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.base import Status
from iolab.experiments.engine.outcome import Outcome
from iolab.experiments.files import replacing

_MOST_FILES = 16
Name = Sequence[str]  # a parameter's, or an extra's tuple


class FitRecord:
    """`numbers[name]` is (replications, 4): estimate, standard error, lower, upper.

    On disk it is a folder of immutable .npz files, each with some replications. They have
    unique names and appear atomically, so that runs can share a folder without locks.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.status = np.empty(0, np.int8)
        self.seconds = np.empty(0)
        self.numbers: dict[str, Array] = {}
        self.extras: dict[tuple[str, ...], Array] = {}
        self.messages: dict[int, str] = {}
        self.tests: set[str] = set()
        self._unsaved: list[int] = []
        self._lock = threading.Lock()

    def grow(self, size: int) -> None:
        if (extra := size - len(self.status)) > 0:
            self.status = np.append(self.status, np.full(extra, Status.NOT_RUN, np.int8))
            self.seconds = np.append(self.seconds, np.full(extra, np.nan))
            for name, held in (*self.numbers.items(), *self.extras.items()):
                self._table(name)[name] = np.vstack([held, np.full((extra, held.shape[1]), np.nan)])

    def _table(self, name: Name) -> dict[Any, Array]:
        return self.numbers if isinstance(name, str) else self.extras

    def _column(self, name: Name, width: int) -> Array:
        if name not in (table := self._table(name)):
            table[name] = np.full((len(self.status), width), np.nan)
        return table[name]

    def outcome(self, replication: int) -> Outcome:
        numbers = {name: tuple(held[replication]) for name, held in self.numbers.items()}
        return Outcome(self.status[replication], self.seconds[replication], numbers=numbers)

    def record(self, replication: int, outcome: Outcome) -> None:
        with self._lock:
            for name, numbers in (*outcome.numbers.items(), *outcome.extras.items()):
                self._column(name, len(numbers))[replication] = numbers
            if outcome.message:
                self.messages[replication] = outcome.message
            self.tests.update(outcome.tests)
            self.seconds[replication], self.status[replication] = outcome.seconds, outcome.status
            if self.folder is not None and not outcome.transient:
                self._unsaved.append(replication)

    def save(self) -> None:
        """Write what is new. If that fails, it is still new next time."""
        with self._lock:
            rows = list(self._unsaved)
            if not rows or self.folder is None:
                return
            self._write(np.array(rows))
            self._unsaved.clear()

    def _write(self, rows: Array) -> None:
        assert self.folder is not None
        text = {
            "key": self.folder.name,
            "names": list(self.numbers),
            "extras": [[key, held.shape[1]] for key, held in self.extras.items()],
            "tests": sorted(self.tests),
            "messages": {int(r): self.messages[r] for r in rows if r in self.messages},
        }
        content = io.BytesIO()
        np.savez(
            content,
            rows=rows,
            status=self.status[rows],
            seconds=self.seconds[rows],
            numbers=np.array([numbers[rows] for numbers in self.numbers.values()]),
            extras=np.hstack(
                [np.empty((len(rows), 0)), *(held[rows] for held in self.extras.values())]
            ),
            text=np.frombuffer(json.dumps(text).encode(), np.uint8),
        )
        with replacing(self.folder / f"{uuid.uuid4().hex}.npz") as draft:
            draft.write_bytes(content.getvalue())

    def load(self, timeout: float | None) -> int:
        """Read what the cache has of the rows not yet run; return how many files were damaged.

        A fit that timed out is run again if it now has longer.
        """
        files = sorted(self.folder.glob("*.npz")) if self.folder is not None else []
        damaged, merged = 0, dict[Path, Array]()
        for file in files:
            try:
                rows, whole = self._read(file, timeout)
            except FileNotFoundError:  # another run has just merged it
                continue
            except Exception:  # a zip's checksums catch damage, under many exception types
                damaged += 1
                with suppress(OSError):
                    file.unlink()
                continue
            if whole:
                merged[file] = rows
        if len(merged) > _MOST_FILES:
            with suppress(OSError):
                self._write(np.unique(np.concatenate(list(merged.values()))))
                for file in merged:
                    os.unlink(file)
        return damaged

    def _read(self, file: Path, timeout: float | None) -> tuple[Array, bool]:
        with file.open("rb") as handle, np.load(handle, allow_pickle=False) as stored:
            rows, status, seconds = stored["rows"], stored["status"], stored["seconds"]
            numbers, text = stored["numbers"], json.loads(stored["text"].tobytes())
            widths = np.cumsum([width for _, width in text["extras"]], dtype=int)
            extras = np.split(stored["extras"], widths, axis=1)[:-1]
        if text["key"] != file.parent.name:
            raise ValueError("the file belongs to another design")
        usable = (rows < len(self.status)) & ~(
            (status == Status.TIMED_OUT) & (seconds < (timeout or np.inf))
        )
        new = usable.copy()
        new[usable] = self.status[rows[usable]] == Status.NOT_RUN
        names = (*text["names"], *(tuple(key) for key, _ in text["extras"]))
        for name, values in zip(names, (*numbers, *extras), strict=True):
            if not np.isnan(values[new]).all():
                self._column(name, values.shape[1])[rows[new]] = values[new]
        self.status[rows[new]], self.seconds[rows[new]] = status[new], seconds[new]
        taken = set(rows[new].tolist()) if text["messages"] else set()
        self.messages |= {int(r): m for r, m in text["messages"].items() if int(r) in taken}
        self.tests.update(text["tests"])
        return rows, bool(usable.all())
