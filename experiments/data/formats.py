"""Read a user's file, in any of its formats, into a table of raw cells under its header.

The table's index is the row's number in the file, for messages.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from iolab.dgp.checks import require_memory
from iolab.dgp.errors import DataError, InputError, unknown

_HEADER_WITHIN = 50
_DELIMITERS = ",;\t| "


@dataclass(frozen=True)
class RawTable:
    cells: pd.DataFrame
    delimiter: str = ""  # empty unless the file is text
    notes: tuple[str, ...] = ()


def normal(name: object) -> str:
    """A header without the case, padding and separators that people vary."""
    return re.sub(r"[\s_-]+", "_", str(name).strip(" \t\r\n\xa0\ufeff\u200b").casefold())


def read_raw(path: Path, wanted: Collection[str], sheet: str | None = None) -> RawTable:
    """`wanted`, the column names that the study looks for, find the header."""
    if not path.is_file():
        raise InputError(f"there is no data file '{path}'")
    require_memory(20 * path.stat().st_size, f"reading '{path}'")
    content, names = path.read_bytes(), {normal(name) for name in wanted}
    try:
        if content.startswith(b"PAR1"):
            return from_frame(pd.read_parquet(io.BytesIO(content)))
        if content.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
            return from_frame(pd.read_stata(io.BytesIO(content), convert_categoricals=False))
        if content.startswith(b"PK\x03\x04"):
            return _read_workbook(content, names, sheet)
        if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
            raise DataError("it is an old Excel or a compressed file; save it as .xlsx or .csv")
        return _read_text(content, names)
    except Exception as error:  # each format's library reports damage in its own way
        raise DataError(f"cannot read '{path}': {error}") from None


def from_frame(frame: pd.DataFrame) -> RawTable:
    indexed = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not indexed).rename(columns=str)
    frame.attrs = {}  # where `simulate` puts the truth
    return RawTable(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _decode(content: bytes) -> tuple[str, tuple[str, ...]]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32"), ()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16"), ()
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return content.decode("utf-16-be" if even > odd else "utf-16-le"), ()
    try:
        return content.decode("utf-8-sig"), ()
    except UnicodeDecodeError as error:
        if not content.decode("utf-8", "ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(f"row {line} is not UTF-8, as the rest is; save it again") from None
        return content.decode("cp1252"), ("the file is not UTF-8, and was read as Windows-1252",)


def _filled(row: Iterable[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and str(cell).strip()]


def _find_header(rows: Sequence[Sequence[Any]], names: set[str]) -> tuple[tuple[int, int], int]:
    """The score and place of the first row with most wanted names, or else of the usual width."""
    widths = [len(_filled(row)) for row in rows]
    usual = Counter(width for width in widths if width).most_common(1)
    if not usual:
        return (-1, 0), 0
    scores = [
        (len(names & set(map(normal, _filled(row)))), usual[0][0] * (width >= usual[0][0]))
        for row, width in zip(rows, widths, strict=True)
    ]
    return max(scores), scores.index(max(scores))


def _read_text(content: bytes, names: set[str]) -> RawTable:
    text, notes = _decode(content)
    text = text.rstrip("\x1a")

    def rows(delimiter: str) -> Iterable[list[str]]:
        lines: Iterable[str] = io.StringIO(
            text if len(text) < 1e5 else text[:100_000], newline=None
        )
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    headers = {d: _find_header(list(islice(rows(d), _HEADER_WITHIN)), names) for d in _DELIMITERS}
    # Spaces separate columns only if that finds more of them by name.
    delimiter = max(_DELIMITERS, key=lambda d: (headers[d][0][0], d != " ", headers[d][0][1]))
    if headers[delimiter][0][0] < 0:
        raise DataError("it is empty")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    header = next(islice(reader, headers[delimiter][1], None))
    return RawTable(_table(header, ((reader.line_num, row) for row in reader)), delimiter, notes)


def _table(header: Sequence[Any], numbered: Iterable[tuple[int, Sequence[Any]]]) -> pd.DataFrame:
    header = ["" if name is None else str(name).strip() for name in header]
    width = max(i for i, name in enumerate(header) if name) + 1
    chunks, rows, numbers = [], [], []
    for number, row in numbered:
        if not any(cell is not None and str(cell).strip() for cell in row):
            continue
        if str(row[0]).startswith(("#", "```")) and len(row) != len(header):
            continue
        if len(row) < width or (len(row) > len(header) and _filled(row[width:])):
            raise DataError(f"row {number} has {len(row)} cells, but the header has {width}")
        rows.append(row[:width])
        numbers.append(number)
        if len(rows) == 100_000:  # Python's strings take ten times the room of a table's
            chunks.append(pd.DataFrame(rows))
            rows = []
    if rows:
        chunks.append(pd.DataFrame(rows))
    if not chunks:
        raise DataError("it has a header but no rows")
    table = pd.concat(chunks).set_axis(header[:width], axis=1).set_axis(numbers)
    return table.loc[:, table.columns != ""]


def _read_workbook(content: bytes, names: set[str], sheet: str | None) -> RawTable:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), data_only=True)
    if sheet is not None and sheet not in book.sheetnames:
        raise unknown("sheet", sheet, book.sheetnames)
    sheets = {s.title: list(s.values) for s in book.worksheets if sheet in (None, s.title)}
    headers = {title: _find_header(rows[:_HEADER_WITHIN], names) for title, rows in sheets.items()}
    most = max(score[0] for score, _ in headers.values())
    if most < 0:
        raise DataError("it is empty")
    title, *rivals = (title for title, (score, _) in headers.items() if score[0] == most)
    if rivals:
        raise DataError(f"sheets '{title}' and '{rivals[0]}' both fit; choose with sheet=NAME")
    at, rows = headers[title][1], sheets[title]
    notes = (f"the data are those of sheet '{title}'",) if len(sheets) > 1 else ()
    return RawTable(_table(rows[at], enumerate(rows[at + 1 :], at + 2)), notes=notes)
