"""Write files whole or not at all, and never over a result."""

import os
import re
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from iolab.dgp.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the path's place only once it is complete and on disk."""
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        held = "; is it open in another program?" * (
            isinstance(error, PermissionError) and path.exists()
        )
        raise OSError(f"cannot write '{path}': {error.strerror or error}{held}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _inert(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell


def write_csv(path: Path, table: "pd.DataFrame", **options: Any) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    table = table.rename(columns=_inert)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_inert)
    with replacing(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n", **options)


def file_name(text: str) -> str:
    """Any text as one harmless part of a path."""
    return re.sub(r"[^\w.-]", lambda match: f"%{ord(match[0]):02X}", text).lstrip(".")[:120]


def check_folder(out: str | Path | None, names: Sequence[str]) -> None:
    """Refuse, before any work, a folder that holds one of these names or cannot be written."""
    folder = Path("results" if out is None else out).expanduser()
    nearest = next(p for p in (folder, *folder.absolute().parents) if p.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write to '{folder}': '{nearest}' is not a writable folder")
    for name in names if out is not None else ():
        if (folder / name).exists():
            raise InputError(
                f"'{folder / name}' exists and is never overwritten; choose another out"
            )


def make_folder(out: str | Path | None, study: str) -> Path:
    """`out`, or a new results/<study>/<time>/."""
    if out is not None:
        Path(out).expanduser().mkdir(parents=True, exist_ok=True)
        return Path(out).expanduser()
    stamp = time.strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        folder = Path("results", file_name(study), stamp + (f"_{attempt}" if attempt > 1 else ""))
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


@contextmanager
def claimed(out: str | Path | None) -> Iterator[None]:
    """Hold `out` for one command. The system frees it if that dies; left empty, it is removed."""
    if out is None:
        yield
        return
    from filelock import FileLock, Timeout

    folder = Path(out).expanduser()
    new = [each for each in (folder, *folder.absolute().parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".in_use")
    try:
        with suppress(NotImplementedError):  # a file system with no locks
            lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing to '{folder}'; choose another out") from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink(missing_ok=True)
            for each in new:
                each.rmdir()
