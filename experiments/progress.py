"""What the laboratory says while it works. Users' text is never read as markup."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


@contextmanager
def bar(what: str, total: int) -> Iterator[Callable[[], None]]:
    """A progress bar on a terminal or in a notebook; call what it yields after each fit."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    screen = Console(stderr=True)
    if not total or not (screen.is_terminal or screen.is_jupyter):
        yield lambda: None
        return
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=screen, transient=True, refresh_per_second=4) as shown:
        task, done, every = shown.add_task(escape(what), total=total), count(1), total // 500 + 1

        def advance() -> None:
            if (finished := next(done)) % every == 0:
                shown.update(task, completed=finished)

        yield advance
