"""The report's explorer: `content` is what it can show, and explorer.js draws that with Plotly.

May import what `report` may.
"""

import json
from base64 import b64encode
from dataclasses import dataclass
from hashlib import sha256
from importlib.resources import files

from iolab.experiments.report.explorer.content import content
from iolab.experiments.report.figures.style import Style
from iolab.experiments.report.selection import Selection


@dataclass(frozen=True)
class Explorer:
    """What the page holds of it: JSON that no label can break out of, and the scripts."""

    data: str
    scripts: tuple[str, ...]

    @classmethod
    def of(cls, view: Selection, style: Style) -> "Explorer | None":
        """None where the run has too much for a page, or nothing."""
        if (found := content(view, style)) is None:
            return None
        sources = (
            files("plotly") / "package_data" / "plotly.min.js",
            files(__name__) / "explorer.js",
        )
        data = json.dumps(found, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
        return cls(data, tuple(source.read_text(encoding="utf-8") for source in sources))

    @property
    def allowed(self) -> str:
        """For the page's security policy, so that no other script can run."""
        digests = (b64encode(sha256(script.encode()).digest()).decode() for script in self.scripts)
        return " ".join(f"'sha256-{digest}'" for digest in digests)
