"""The files that a study hands on: its workbook, and bayesTFR's two tables."""

import logging
from pathlib import Path

import pandas as pd

from btm_pipeline.analysis import load_fit
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.models.series import PERIOD
from btm_pipeline.report import bayestfr
from btm_pipeline.report.results import Results
from btm_pipeline.report.subject import Subject, phase_caution
from btm_pipeline.report.workbook import write_workbook
from btm_pipeline.workspace.files import replacing
from btm_pipeline.workspace.grid import Grid
from btm_pipeline.workspace.selection import select
from btm_pipeline.workspace.tables import Query

log = logging.getLogger(__name__)

WORKBOOK = "workbook"
TRAJECTORIES, SUMMARY = BAYESTFR = ("ascii_trajectories", "projection_summary_user_friendly")


def bayestfr_table(grid: Grid, query: Query) -> pd.DataFrame:
    """One of ``BAYESTFR``. What its layout has no room to say is logged."""
    result = select(grid, query.spec, query.cutoff, query.version)
    shown = Results.of_result(grid.study, result)
    notices = [bayestfr.stand_in_notice(shown), *map(". ".join, phase_caution(shown).items())]
    for notice in filter(None, notices):
        log.warning("%s", notice)
    if query.name == SUMMARY:
        return bayestfr.projection_summary(shown)
    return bayestfr.ascii_trajectories(shown, load_fit(grid.study.posterior_folder(result)))


def save_workbook(grid: Grid, query: Query, output: Path | None) -> None:
    """Write a study's main tables as one workbook."""
    if output is None or output.suffix.lower() != ".xlsx":
        raise InputError(f"A workbook needs a file: add --output {grid.study.name}.xlsx.")
    select(grid, query.spec, query.cutoff, query.version)  # It refuses what any export would.
    with replacing(output) as draft:
        _write_study(draft, Subject(grid, query))
    log.info("Wrote %s", output)


def write_files(folder: Path, subject: Subject) -> dict[str, str]:
    """Write a report's copies, and say what each file holds."""
    shown, workbook = subject.shown, f"{subject.study.name}.xlsx"
    _write_study(folder / workbook, subject)
    files = {workbook: "Excel workbook: estimates, data, validation and provenance."}
    if not shown.units.is_tfr:
        return files
    # An annual study has five times the rows, so its copy keeps a fifth of the draws.
    count = bayestfr.TRAJECTORIES * shown.units.step // PERIOD
    fit = load_fit(subject.study.posterior_folder(subject.result))
    table = bayestfr.ascii_trajectories(shown, fit, count)
    bayestfr.write_trajectories(folder / f"{TRAJECTORIES}.csv", table)
    summary = bayestfr.projection_summary(shown)
    summary.to_csv(folder / f"{SUMMARY}.csv", index=False, lineterminator="\n")
    return files | {
        f"{TRAJECTORIES}.csv": f"{table['Trajectory'].max():,} trajectories of each area, for "
        f"bayesPop. {bayestfr.stand_in_notice(shown)}",
        f"{SUMMARY}.csv": "Medians, intervals and the UN's variants, in bayesTFR's layout.",
    }


def _write_study(path: Path, subject: Subject) -> None:
    shown, dataset, units = subject.shown, subject.dataset, subject.shown.units
    scores = ("validation", "rolling_validation", "diagnostics")
    sheets = {
        "estimates": shown.table("estimates"),
        **subject.totals,
        "observations": dataset.observations,
        "exclusions": dataset.exclusions,
        **{name: shown.table(name) for name in ("discounted", "hyperparameters")},
        **{name: subject.table(name) for name in (*scores, *["changes"] * subject.is_champion)},
    }
    mark = {"simulated": True} if shown.simulated else {}
    periods = " A five-year period is labelled by its start + 3." * (units.step == PERIOD)
    about = {
        "Indicator": units.name,
        "Units": f"Children per woman.{periods}" if units.is_tfr else "Proportions, from 0 to 1.",
        "Quantiles": "q50 is the median, q10 to q90 the 80% interval, and q025 to q975 the 95%.",
    }
    write_workbook(
        path,
        {name: table.assign(**mark) for name, table in sheets.items() if len(table)},
        dict(subject.cautions) | subject.provenance | about,
    )
