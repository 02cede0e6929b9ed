"""Work that Python and xarray do unasked, which took a third of a short run."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_USUAL, _SELDOM = gc.get_threshold(), (100_000, 20, 100)


def collect_seldom(seldom: bool) -> None:
    """Importing, compiling and drawing make many small objects that last, so looking for cycles
    among them is wasted. Fits must not run so: a cycle of theirs can hold a whole sample."""
    gc.set_threshold(*(_SELDOM if seldom else _USUAL))


@contextmanager
def collecting_seldom(seldom: bool = True) -> Iterator[None]:
    before = gc.get_threshold()
    collect_seldom(seldom)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def without_dask() -> Iterator[None]:
    """xarray imports dask, where it is installed, only to find that no array is dask's.

    It remembers what it found, so this is for a command's own process, and before either is loaded.
    """
    hidden = not {"dask", "xarray"} & sys.modules.keys()
    if hidden:
        sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        if hidden:
            del sys.modules["dask"]
