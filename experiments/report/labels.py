r"""Names for estimators, parameters and keys, and their rendering as LaTeX, HTML or plain text.

A label is text with mathematics between dollar signs; `\$` is a dollar. A name that has no
label stays literal text, whatever its characters.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any

from iolab.experiments.results.dataset import split_curve

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
        "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(),
        strict=True,
    )
)
_SYMBOLS = _GREEK | {
    "ϵ": "epsilon", "ϕ": "varphi", "ℓ": "ell", "±": "pm", "×": "times", "≤": "leq", "≥": "geq",
    "∞": "infty", "→": "to", "·": "cdot", "∂": "partial", "≈": "approx", "≠": "neq", "∗": "ast",
    "←": "leftarrow", "†": "dagger", "‡": "ddagger", "✓": "surd", "∈": "in", "∼": "sim",
}  # fmt: skip
# Mathematics may use only these commands, so that a label cannot make LaTeX read or run a file.
_COMMANDS = {*_SYMBOLS.values()} | set(
    "mathrm mathit mathbf mathcal hat bar tilde overline frac sqrt ln log exp max min sum "
    "prime star mid le ge Pr text textrm dag ddag widehat widetilde mathsf circ ldots".split()
)
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: rf"\ensuremath{{\{name}}}" for character, name in _SYMBOLS.items()},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}", "-": "-{}", "–": "--", "—": "---", "−": "$-$", "’": "'", "‘": "`",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}",
    "£": r"\pounds{}", "_": r"\texttt{\char95}",  # \_ is a rule, which a search does not find
}  # fmt: skip
_MEASURES = {
    "rmse": "RMSE", "mse": "MSE", "sd": "SD", "se_ratio": "SE / SD", "rejection": "Rejection rate",
    "mean_std_error": "Mean SE", "model_std_error": "Root mean square SE",
    "median_abs_error": "Median absolute error",
    "bias_eliminated_coverage": "Bias-eliminated coverage", "n_ok": "Fits", "n_failed": "Failed",
    "n_not_run": "Not run", "n_absent": "No value", "n_intervals": "Intervals",
    "median_lower": "Median lower end", "median_upper": "Median upper end",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc", strict=True)
)


def literal(text: object) -> str:
    """Any text as a label with no mathematics."""
    return str(text).replace("$", r"\$")


def _is_safe(formula: str) -> bool:
    depths = [formula[:i].count("{") - formula[:i].count("}") for i in range(len(formula) + 1)]
    bare = re.sub(
        r"\\([A-Za-z]+|[,; _])", lambda m: "" if m[1] in {*_COMMANDS, *",; _"} else "%", formula
    )
    legal = re.fullmatch(r"[A-Za-z0-9 ^_{}()\[\]+\-*/=<>,.:;|'!]*", bare) and "^^" not in formula
    return bool(legal and formula and min(depths) == 0 == depths[-1])


def _is_money(formula: str, after: str) -> bool:
    """As in "$5 to $10", and "$ a ton, or $ a year"."""
    prices = formula[:1].isdigit() and after[:1].isdigit()
    return prices or (formula != formula.strip() and not re.search(r"[\\^_=]", formula))


@lru_cache(maxsize=4096)
def pieces(label: str) -> list[tuple[str, bool]]:
    """A label's stretches, each marked if it is mathematics."""
    text, *parts = re.split(r"(?<!\\)\$", label)
    found = []
    while parts:
        part = parts.pop(0)
        if parts and _is_safe(part) and not _is_money(part, parts[0]):
            found += [(text.replace(r"\$", "$"), False), (part, True)]
            text = parts.pop(0)
        else:
            text += f"${part}"
    return [*found, (text.replace(r"\$", "$"), False)]


def broken(label: str, room: float) -> list[str]:
    """A label's lines, of about `room` characters: broken between words, never in mathematics."""
    whole = "".join(
        f"${text}$".replace(" ", "\0") if math else literal(text) for text, math in pieces(label)
    )
    whole = re.sub(r"\([^()]{1,16}\)", lambda aside: aside[0].replace(" ", "\0"), whole)
    lines = [""]
    for word in re.split(r"(?=\s)|(?<=\w–)(?=\w)", " ".join(whole.split())):
        if lines[-1] and len(plain_text((lines[-1] + word).replace("\0", " "))) > room:
            lines.append(word.strip())
        else:
            lines[-1] += word
    return [line.replace("\0", " ") for line in lines]


def _escape(character: str) -> str:
    if character in _ESCAPES or (character.isascii() and character.isprintable()):
        return _ESCAPES.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return " " if character.isspace() else f"{{[}}U+{ord(character):04X}{{]}}"


def latex(label: str) -> str:
    """ASCII that plain pdflatex sets. A character that it has no glyph for shows its code."""
    return "".join(
        "$" + text.replace(r"\text{", r"\textrm{") + "$" if math else "".join(map(_escape, text))
        for text, math in pieces(label)
    )


def mathtext(label: str) -> str:
    """For matplotlib."""
    return "".join(
        "$" + text.replace(r"\textrm{", r"\text{") + "$" if math else literal(text)
        for text, math in pieces(label)
    )


def _spelt(formula: str) -> str:
    """With its symbols as characters, and its braces still in place."""
    letters = {name: character for character, name in _SYMBOLS.items()} | {"dag": "†", "ddag": "‡"}
    dropped = r"\\(?:math\w\w+|text(?:rm)?|(?:wide)?(?:hat|tilde)|bar|overline)\b"
    formula = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"\1/\2", re.sub(dropped, "", formula))
    return re.sub(r"\\([A-Za-z]+|[,; ])", lambda m: letters.get(m[1], m[1].strip(",;")), formula)


def plain_text(label: str) -> str:
    """For the terminal and Markdown: Greek letters, and no other markup."""
    return "".join(
        re.sub(r"[{}\\]", "", _spelt(text)) if math else text for text, math in pieces(label)
    )


def html(label: str) -> str:
    """Escaped, with subscripts and superscripts as its only markup."""

    def lowered(script: re.Match) -> str:
        tag = "sub" if script[1] == "_" else "sup"
        return f"<{tag}>{script[2]}</{tag}>"

    def typeset(formula: str) -> str:
        scripts = r"(?<!\\)([_^])(\{(?:[^{}]|\{[^{}]*\})*\}|&\w+;|.)"
        return re.sub(r"[{}\\]", "", re.sub(scripts, lowered, escape(_spelt(formula), False)))

    return "".join(typeset(s) if math else escape(s, False) for s, math in pieces(label))


@dataclass(frozen=True)
class Labels:
    given: Mapping[str, Any]
    infeasible: tuple[str, ...] = ()

    def _stated(self, name: str) -> str | None:
        return None if self.given.get(name) is None else str(self.given[name])

    def estimator(self, name: str) -> str:
        label = self._stated(name) or literal(name)
        unsaid = name in self.infeasible and "infeasible" not in label.lower()
        return f"{label} (infeasible)" if unsaid else label

    def parameter(self, name: str) -> str:
        if stated := self._stated(name):
            return stated
        if point := split_curve(name):
            return f"{self.parameter(point[0])} at {point[1]:g}"
        symbol, _, column = name.partition("_")
        if symbol in _GREEK.values() and re.fullmatch(r"[A-Za-z0-9_]*", column):
            subscript = column.replace("_", r"\_")
            return f"$\\{symbol}" + (f"_{{\\mathrm{{{subscript}}}}}$" if column else "$")
        return literal(
            name.replace("_", " ").capitalize() if re.fullmatch("[a-z0-9_]+", name) else name
        )

    def key(self, key: str) -> str:
        """A swept key in words: `estimators.op.degree` is 'OP degree'."""
        if stated := self._stated(key):
            return stated
        section, *rest = key.split(".")
        words = literal(" ".join(rest[section == "estimators" :]).replace("_", " "))
        if section == "estimators" and rest:
            return f"{self.estimator(rest[0])} {words}"
        if section == "flaws" and len(rest) == 2:
            return f"{literal(rest[0]).capitalize()}: {literal(rest[1])}"
        words = words or literal(section.replace("_", " "))
        special = {"dgp": "Design", "dgp.n": "Sample size, $n$", "seed": "Seed"}
        lead = {"known": "Assumed ", "columns": "Columns for ", "types": "Spread of types in "}.get(
            section
        )
        return special.get(key) or (lead + words if lead else words.capitalize())

    def measure(self, name: str) -> str:
        return _MEASURES.get(name) or literal(name.replace("_", " ").capitalize())

    def value(self, value: Any) -> str:
        if isinstance(value, str):
            return self._stated(value) or literal(value.replace("_", " "))
        if str(value) in ("True", "False"):
            return "yes" if value else "no"
        return f"{value:,.10g}"

    def setting(self, key: str, value: Any) -> str:
        label = self.key(key)
        return f"{label}{' =' if label.endswith('$') else ':'} {self.value(value)}"
