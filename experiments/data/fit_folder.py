"""The folder that `iolab fit` leaves."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from iolab.experiments.data.fits import Fits, stacked
from iolab.experiments.data.fitting import fit_plan
from iolab.experiments.engine.outcome import failure_of
from iolab.experiments.files import (
    check_folder,
    claimed,
    file_name,
    make_folder,
    write_csv,
    write_text,
)
from iolab.experiments.report import tables
from iolab.experiments.report.folder import check_drawing, write_table
from iolab.experiments.report.tables.listings import MOST_SIDE_BY_SIDE
from iolab.experiments.study.plan import Plan

FIT_FILES = (
    "estimates.csv", "statistics.csv", "covariance.csv", "notes.txt",
    "table.tex", "table.md", "table.html", "figures",
)  # fmt: skip


def _further_tables(every: Sequence[Fits]) -> dict[str, pd.DataFrame]:
    found = {
        "statistics": [f.statistics() for f in every],
        "covariance": [f.covariances() for f in every],
    }
    for fits in every:
        for name, fit in fits.fits.items():
            for kind in fit.estimate.details if not fit.outcome.status else ():
                try:
                    detail = fits.detail(name, kind)
                except Exception as error:
                    fits.notes.append(f"{name}: no {kind} table: {failure_of(error, 0).message}")
                else:
                    found.setdefault(file_name(f"{name}_{kind}"), []).append(detail)
    return {name: pd.concat(parts) for name, parts in found.items() if any(map(len, parts))}


def fit_and_store(plan: Plan) -> tuple[list[Fits], Path]:
    settings = plan.settings
    check_folder(settings.out, FIT_FILES)
    check_drawing(settings)
    with claimed(settings.out):
        every = fit_plan(plan)
        folder, further = (
            make_folder(settings.out, plan.config["experiment"]),
            _further_tables(every),
        )
        crowded = settings.by and len(every) > MOST_SIDE_BY_SIDE * len(plan.points)
        for fits in every if crowded and settings.report else ():
            fits.notes.append(f"no figure is drawn of over {MOST_SIDE_BY_SIDE} groups")
        estimates, notes = stacked(every)
        for name, table in {"estimates": estimates, **further}.items():
            write_csv(folder / f"{name}.csv", table)
        write_text(folder / "notes.txt", "".join(f"{note}\n" for note in notes))
        write_table(tables.estimates(estimates, plan.config), folder, settings)
        if settings.report and not crowded and (estimates["status"] == "ok").any():
            from iolab.experiments.report.figures import album, coefficients, style

            if settings.by:
                estimates = estimates.astype({[*every[0].at][-1]: str})
            chosen = style.configured(settings)
            figure = coefficients(estimates, chosen, plan.config["labels"], limits=settings.limits)
            album.save_figure(figure, chosen, folder / "figures" / "coefficients", settings.formats)
    return every, folder
