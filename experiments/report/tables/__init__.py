"""Tables: what goes in one (`pivot`, `listings`), and how one is written (`grid`, `latex`).

May import what `report` may.
"""

from iolab.experiments.report.tables.grid import Table, markdown_text
from iolab.experiments.report.tables.latex import as_latex
from iolab.experiments.report.tables.listings import estimates, performance, performance_row
from iolab.experiments.report.tables.numbers import number, with_error
from iolab.experiments.report.tables.pivot import journal, numbers_of, table

__all__ = [
    "Table", "as_latex", "estimates", "journal", "markdown_text", "number", "numbers_of",
    "performance", "performance_row", "table", "with_error",
]  # fmt: skip
