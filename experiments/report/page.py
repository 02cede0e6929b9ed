"""report.html: one page, with nothing to fetch and no script."""

import json
from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment

from iolab.dgp.errors import InputError
from iolab.estimators.base import Status
from iolab.experiments.claims.verdicts import Verdict, verdicts
from iolab.experiments.files import write_text
from iolab.experiments.report import tables
from iolab.experiments.report.labels import plain_text
from iolab.experiments.report.selection import Selection
from iolab.experiments.results.dataset import swept_keys
from iolab.experiments.results.paired import rmse_differences
from iolab.experiments.study.overrides import spell

_MOST_MESSAGES = 10


def write_page(path: Path, pictures: Sequence[tuple[str, bytes]], **content: Any) -> None:
    environment = Environment(autoescape=True, trim_blocks=True)
    environment.filters["plain"] = lambda label: plain_text(str(label))
    template = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    images = [(caption, b64encode(png).decode()) for caption, png in pictures]
    write_text(path, environment.from_string(template).render(images=images, **content))


def _design(view: Selection) -> list[tuple[str, str]]:
    config = view.config
    sweep = config.get("sweep", {})

    def options(spec: dict[str, Any], prefix: str) -> str:
        return " ".join(
            str(value) if name == "_target_" else f"{name}={spell(value)}"
            for name, value in spec.items()
            if f"{prefix}.{name}" not in sweep
        )

    return [
        ("Replications", f"{view.whole.sizes['replication']:,}"),
        ("Seed", str(config.get("seed", ""))),
        *((f"Swept: {key}", ", ".join(map(spell, values))) for key, values in sweep.items()),
        ("DGP", options(config.get("dgp", {}), "dgp")),
        *(
            (key.capitalize(), options(config[key], key))
            for key in ("known", "columns")
            if config.get(key)
        ),
        *(
            (plain_text(view.labels.estimator(name)), options(spec, f"estimators.{name}"))
            for name, spec in config.get("estimators", {}).items()
        ),
    ]


def _failures(view: Selection) -> list[tuple[str, str, str, str]]:
    """Estimator, status, count and message, the commonest first."""
    rows = []
    for name in view.whole["estimator"].to_numpy():
        fits = view.whole.sel(estimator=name)
        status, message = fits["status"].to_numpy(), fits["message"].to_numpy()
        counts = Counter(zip(status[status != 0], message[status != 0], strict=True)).most_common()
        label = plain_text(view.labels.estimator(str(name)))
        for (code, text), count in counts[:_MOST_MESSAGES]:
            rows.append((label, Status(code).word.replace("_", " "), f"{count:,}", str(text)))
        if rest := sum(count for _, count in counts[_MOST_MESSAGES:]):
            rows.append((label, "", f"{rest:,}", "other messages, kept in results.nc"))
    return rows


def _differences(view: Selection) -> tables.Table:
    labels, keys = view.labels, swept_keys(view.results)
    differences = rmse_differences(view.points())
    rows = [
        [
            *(labels.value(row[key]) for key in keys),
            labels.parameter(row["parameter"]),
            labels.estimator(row["estimator"]),
            labels.estimator(row["rival"]),
            tables.with_error(row["rmse_difference"], row["mcse"]),
            tables.winner(row, labels.estimator(row["estimator"]), labels.estimator(row["rival"])),
        ]
        for row in differences.to_dict("records")
    ]
    header = [*map(labels.key, keys), "Parameter", "A", "B", "RMSE of A − B", "Smaller RMSE"]
    return tables.Table(
        "Paired differences in RMSE", header, rows, len(keys) + 3, tables.PAIRED_NOTE
    )


def write_report(view: Selection, pictures: Sequence[tuple[str, bytes]], path: Path) -> None:
    config, attributes = view.config, view.whole.attrs
    try:
        claims = verdicts(view.whole)
    except InputError as error:
        claims = [Verdict(f"The study's claims cannot be read: {error}", "not tested")]
    versions = json.loads(attributes.get("versions", "{}"))
    write_page(
        path,
        pictures,
        title=config.get("title") or config.get("experiment", "Results"),
        question=config.get("question", ""),
        lesson=config.get("lesson", ""),
        partial=bool(attributes.get("partial")),
        design=_design(view),
        claims=claims,
        performance=tables.performance(view),
        differences=_differences(view),
        failures=_failures(view),
        commands=[attributes.get("command", "")],
        versions=", ".join(f"{name} {version}" for name, version in versions.items()),
    )
