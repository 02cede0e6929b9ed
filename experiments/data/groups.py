"""`by=COLUMN`: one file as a table for each of that column's values."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from iolab.dgp.base import Layout, Role
from iolab.dgp.checks import require
from iolab.experiments.data.parsing import spelt
from iolab.experiments.data.reader import FileTable
from iolab.experiments.results.dataset import NUMBERS

BY = "by"  # the role under which the reader finds the column
_MOST_GROUPS = 1000
_TAKEN = {"estimator", "parameter", *NUMBERS, "status", "seconds", "statistic", "value", "other"}


def grouped(layout: Layout) -> Layout:
    """The layout by which to read the whole file: firms or markets may be numbered in a group."""
    if not layout.roles:
        return layout
    return replace(
        layout,
        roles={**layout.roles, BY: Role("the group", "label")},
        key=layout.key and (BY, *layout.key),
        together=layout.together and (BY, *layout.together),
    )


def split(
    tables: Mapping[str, FileTable], layout: Layout
) -> Iterator[tuple[dict[str, Any], dict[str, FileTable]]]:
    """Each group's place, and its tables. A further table follows the group's units."""
    column = "/".join(tables["data"].columns[BY])
    require(column in tables["data"].frame, "by takes one column in a study with no stated roles")
    main = tables["data"].without_blanks(column)
    columns = {role: names for role, names in main.columns.items() if role != BY}
    frame, notes = main.frame, list(main.notes)
    count = frame[column].nunique()
    require(
        count <= min(_MOST_GROUPS, len(frame) / 2),
        f"by={column} would make {count:,} groups of {len(frame):,} rows",
    )
    together = main.present(layout.together)
    if together and frame.groupby(together)[column].nunique().max() > 1:
        notes.append(
            f"one {' and '.join(together)} has rows in several groups of '{column}': "
            "each group's rows count as the whole of it"
        )
    key = f"by_{column}" if column in _TAKEN else column
    written = main.as_written(frame)[column]
    for _, rows in frame.groupby(column):
        label = written[rows.index[0]]
        label = label.item() if hasattr(label, "item") else label
        label = int(label) if isinstance(label, float) and label % 1 == 0 else label
        said = [*notes, f"{len(rows):,} rows"]
        own = {"data": replace(main, frame=rows, layout=layout, columns=columns, notes=said)}
        for name, table in tables.items():
            if name != "data":
                kept = table.frame
                for shared in (
                    s for s in (column, *main.present((layout.unit or "",))) if s in kept
                ):
                    kept = kept[kept[shared].map(spelt).isin(rows[shared].map(spelt))]
                own[name] = replace(table, frame=kept)
        yield {key: label}, own
