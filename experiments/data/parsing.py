"""Turn raw cells into numbers and labels, or say which column and row cannot be."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from iolab.dgp.errors import DataError

_MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}
_NEVER_LABELS = {"", ".", "#n/a", "<na>"}
_TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_OTHER = {".": ",", ",": "."}
# Full-width characters, as East Asian keyboards type them, and the typographic minus.
_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_SPREADSHEET_ERROR = r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"


def text_of(cells: pd.Series, missing: Collection[str] = _MISSING) -> pd.Series:
    """Trimmed text, with every way of writing a blank as the empty string."""
    text = cells.astype(object).where(cells.notna(), "").astype(str)
    if text.str.contains(r"[^ -~]|  ").any():
        text = text.map(lambda cell: " ".join(cell.translate(_ASCII).replace("\0", "").split()))
    text = text.str.strip()
    return text.where(~text.str.lower().isin(missing), "")


def _grouped(mark: str) -> str:
    """A whole number with `mark` between its thousands."""
    return rf"[-+]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+"


def refuse(cells: pd.Series, faulty: Iterable[bool], problem: str) -> None:
    """Raise at the first faulty row, if there is one."""
    if len(rows := np.flatnonzero(np.asarray(faulty))):
        cell = str(cells.iloc[rows[0]]).strip()[:40]
        raise DataError(f"column '{cells.name}', row {cells.index[rows[0]]}: '{cell}' {problem}")


def decimal_mark(columns: Iterable[pd.Series], delimiter: str) -> str:
    """The file's decimal mark. 1,234 alone could be either kind of number, and is refused."""
    proof, doubt = dict[str, pd.Series](), dict[str, pd.Series]()
    for cells in columns:
        if pd.api.types.is_numeric_dtype(cells):
            continue
        text = text_of(cells)
        for mark in ".,":
            marked = text[text.str.fullmatch(rf".*{re.escape(mark)}\d+(?:[eE][-+]?\d+)?[)-]?")]
            unclear = marked.str.strip("()-").str.fullmatch(_grouped(mark))
            if not unclear.all():
                proof.setdefault(mark, marked[~unclear])
            elif len(marked):
                doubt.setdefault(mark, marked)
    if len(proof) == 2:
        rarer = min(proof.values(), key=len)
        refuse(rarer, [True], "has another decimal mark than the rest of the file")
    if proof:
        return next(iter(proof))
    for mark, marked in doubt.items():
        if mark == "," or delimiter == ";":
            refuse(
                marked,
                [True],
                "may be a decimal or a count of thousands; set decimal=. or decimal=,",
            )
    return "."


def _float(text: str) -> float:
    try:
        return float(text) if "_" not in text else np.nan
    except ValueError:
        return np.nan


def numbers(cells: pd.Series, kind: str, decimal: str) -> pd.Series:
    """A column as floats, NaN where blank. `kind` is number, integer or binary."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
    else:
        text = text_of(cells)
        if text.str.endswith((")", "-")).any():  # accountants' negatives: (1.5) and 1.5-
            text = text.str.replace(
                r"^\((\d.*)\)$|^(\d.*)-$", lambda m: f"-{m[1] or m[2]}", regex=True
            )
        if kind == "binary" or set(text.str.lower().unique()) <= {*_TRUTH, ""}:
            text = text.str.lower().replace(_TRUTH)
        for mark in (_OTHER[decimal], " ", "'"):
            if text.str.contains(mark, regex=False).any():
                grouped = text.str.fullmatch(rf"{_grouped(mark)}(?:{re.escape(decimal)}\d*)?")
                text = text.where(~grouped, text.str.replace(mark, ""))
        if decimal == ",":
            refuse(
                cells, text.str.contains(".", regex=False), "is not a number with a decimal comma"
            )
        values = np.array([_float(cell) for cell in text.str.replace(decimal, ".").tolist()])
        words = np.isnan(values) & (text != "").to_numpy()
        category = kind == "number" and np.isnan(values).all()
        remedy = f"; in a list of regressors, C({cells.name}) makes dummies of a category"
        refuse(cells, words, "is not a number" + remedy * bool(category))
    refuse(cells, np.isinf(values), "is infinite; is it the logarithm of zero?")
    present = ~np.isnan(values)
    if kind == "integer":
        refuse(cells, present & (values != np.round(values)), "is not a whole number")
    if kind == "binary":
        refuse(cells, present & (values != 0) & (values != 1), "is neither 0 nor 1")
    return pd.Series(values, cells.index, name=cells.name)


def is_category(cells: pd.Series) -> bool:
    """Whether a column is all words. One with a slip among its numbers is not, nor is `$1,200`."""
    if pd.api.types.is_numeric_dtype(cells):
        return False
    words = text_of(cells.drop_duplicates())
    words = words[words != ""]
    amounts = words.str.fullmatch(rf"\W*\d[\W\d]*(?:[eE][-+]?\d+)?|{_SPREADSHEET_ERROR}")
    numeric = amounts.any() or set(words.str.lower()) <= {*_TRUTH, "inf", "-inf"}
    return words.nunique() > 1 and not numeric


def stray_label(cells: pd.Series) -> str | None:
    """A note on a label that looks like a slip, and that would pass for a unit of its own."""
    if pd.api.types.is_numeric_dtype(cells):
        return None
    text = cells.dropna().astype(str)
    words = text[~text.str.fullmatch(r"[-+]?[\d.]+")]
    spellings = text.drop_duplicates()
    odd = words if len(words) < 0.02 * len(text) else spellings[spellings.str.lower().duplicated()]
    if len(doubtful := spellings[spellings.str.lower().isin(_MISSING)]):
        return (
            f"column '{cells.name}': '{doubtful.iloc[0]}' counts as a label; if it means a blank, "
            "empty those cells"
        )
    if odd.empty:
        return None
    return (
        f"column '{cells.name}', row {odd.index[0]}: '{odd.iloc[0]}' counts as a label of its own"
    )


def _label_text(cells: pd.Series) -> pd.Series:
    """Among names, `NA` and `none` are names too. Among numbers they are blanks, except a `none`
    so common that it is an option."""
    text = text_of(cells, _NEVER_LABELS).replace({"nan": "", "NaN": ""})
    doubtful = text.str.lower().isin(_MISSING)
    if not text[~doubtful].str.fullmatch(r"[-+]?[\d.]+").all():
        return text
    option = text.str.lower() == "none"
    return text.where(~doubtful | (option & (0.02 <= option.mean() < 1)), "")


def joined(parts: list[pd.Series]) -> pd.Series:
    """One label from several, as `7/2`; blank where any is."""
    texts = [
        part.map(spelt, na_action="ignore")
        .astype(object)
        .str.replace(r"([\\/])", r"\\\1", regex=True)
        for part in parts
        if part.notna().any()
    ]
    return (
        texts[0].str.cat(texts[1:], sep="/")
        if len(texts) == len(parts)
        else parts[0].mask(parts[0].notna())
    )


def spelt(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def labels(cells: pd.Series) -> pd.Series:
    """Identifiers: numbers where all are, so that they sort as such, and otherwise text."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    text = _label_text(cells)
    refuse(cells, text.str.fullmatch(_SPREADSHEET_ERROR), "is a spreadsheet's error")
    distinct = [label for label in text.unique() if label]
    values = dict(zip(distinct, map(_float, distinct), strict=True))
    numeric = all(abs(value) < 2**53 for value in values.values())
    if not numeric or any(re.match(r"0\d", label) for label in distinct):
        return text.where(text != "")
    if len(set(values.values())) < len(values):
        first = {value: label for label, value in reversed(values.items())}
        other = text.map(lambda label: bool(label) and first[values[label]] != label)
        refuse(cells, other, "is another spelling of an earlier label; write them alike")
    return text.map(values).astype(float)
