"""The folder that `iolab fit` leaves."""

from pathlib import Path

import pandas as pd

from iolab.experiments.data.fitting import Fits, fit_plan
from iolab.experiments.engine import replication
from iolab.experiments.files import check_folder, file_name, make_folder, write_csv, write_text
from iolab.experiments.report import tables
from iolab.experiments.report.folder import write_table
from iolab.experiments.study.plan import Plan

FIT_FILES = ("estimates.csv", "statistics.csv", "notes.txt", "table.tex", "table.md", "figures")


def fit_and_store(plan: Plan) -> tuple[Fits, Path]:
    settings = plan.settings
    check_folder(settings.out, FIT_FILES)
    fits = fit_plan(plan)
    folder = make_folder(settings.out, plan.config["experiment"])
    write_csv(folder / "estimates.csv", fits.table())
    statistics = []
    for name, fit in fits.fits.items():
        statistics += [(name, *each) for each in fit.estimate.statistics.items()]
        for kind, build in fit.estimate.details.items() if not fit.outcome.status else ():
            try:
                with replication.quiet():
                    detail = build()
            except Exception as error:
                fits.notes.append(
                    f"{name}: no {kind} table: {replication.failure_of(error, 0).message}"
                )
                continue
            write_csv(folder / f"{file_name(f'{name}_{kind}')}.csv", detail)
    if statistics:
        columns = ["estimator", "statistic", "value"]
        write_csv(folder / "statistics.csv", pd.DataFrame(statistics, columns=columns))
    write_text(folder / "notes.txt", "".join(f"{note}\n" for note in fits.notes))
    write_table(tables.estimates(fits.table(), plan.config), folder)
    if settings.report and any(not fit.outcome.status for fit in fits.fits.values()):
        from iolab.experiments.report.figures import album, coefficients, style

        chosen = style.style_of(settings.style, settings.width)
        figure = coefficients(fits.table(), chosen, plan.config["labels"])
        album.save_figure(figure, chosen, folder / "figures" / "coefficients", settings.formats)
    return fits, folder
