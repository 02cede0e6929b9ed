"""Sphinx's settings. `make docs` stages the manual with build.py, and then reads these."""

from html import escape
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

project = html_title = "iolab"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
default_role = "code"
suppress_warnings = ["ref.python"]  # napoleon takes the words before a docstring's colon for a type
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
autodoc_preserve_defaults = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
highlight_language = "text"
html_theme = "furo"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False


def _typeset(translator: Any, node: nodes.Element) -> None:
    """As MathML, which browsers set with no script and no network."""
    markup = convert(node.astext(), display="inline" if isinstance(node, nodes.math) else "block")
    if "\\" in markup:
        raise ValueError(f"{node.source}: cannot typeset {escape(node.astext())}")
    block = f'<div class="math-wrapper">{markup}</div>'
    translator.body.append(markup if isinstance(node, nodes.math) else block)
    raise nodes.SkipNode


def _keep_displays(app: Sphinx, what: str, name: str, thing: Any, _: Any, lines: list[str]) -> None:
    """A docstring's indented paragraph is an equation or an example, and stays as typed."""
    indented = [line.startswith("  ") for line in lines]
    for place in reversed(range(1, len(lines))):
        earlier = next((i for i in range(place - 1, -1, -1) if lines[i]), 0)
        if indented[place] and not lines[place - 1] and not indented[earlier]:
            lines[place:place] = ["::", ""]
        elif not indented[place] and not lines[place].startswith(("Args:", "Returns:")):
            parts = lines[place].split("`")
            parts[::2] = (part.replace("*", r"\*").replace("|", r"\|") for part in parts[::2])
            lines[place] = "`".join(parts)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("autodoc-process-docstring", _keep_displays, priority=100)
