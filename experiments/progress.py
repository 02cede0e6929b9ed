"""What the laboratory says while it works. Users' text is never read as markup."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from itertools import count
from time import monotonic
from typing import Any


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


@contextmanager
def _in_notebook(what: str, total: int) -> Iterator[Callable[[], None]]:
    """Plain HTML, since Rich's bar would need ipywidgets there."""
    from IPython.display import HTML, display

    def state(done: int) -> Any:
        bar = f'<progress value="{done}" max="{total}"></progress>'
        return HTML(f"{escape(what)} {bar} {done:,}/{total:,}")

    shown, done, last = display(state(0), display_id=True), count(1), monotonic()

    def advance() -> None:
        nonlocal last
        finished = next(done)
        if monotonic() > last + 0.25:
            shown.update(state(finished))
            last = monotonic()

    try:
        yield advance
    finally:
        shown.update(HTML(""))


@contextmanager
def bar(what: str, total: int) -> Iterator[Callable[[], None]]:
    """A progress bar on a terminal or in a notebook; call what it yields after each fit."""
    from rich import markup
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    screen = Console(stderr=True)
    if not total or not (screen.is_terminal or screen.is_jupyter):
        yield lambda: None
        return
    if screen.is_jupyter:
        with _in_notebook(what, total) as step:
            yield step
        return
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=screen, transient=True, refresh_per_second=4) as shown:
        task, done, every = (
            shown.add_task(markup.escape(what), total=total),
            count(1),
            total // 500 + 1,
        )

        def advance() -> None:
            if (finished := next(done)) % every == 0:
                shown.update(task, completed=finished)

        yield advance
