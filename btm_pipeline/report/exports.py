"""The files that a study hands on: its workbook, and its indicator's own tables."""

import logging
from functools import partial
from pathlib import Path

import pandas as pd

from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.contract import all_indicators, check_labels, get_indicator
from btm_pipeline.errors import InputError
from btm_pipeline.files import replacing
from btm_pipeline.matching import PERIOD
from btm_pipeline.report.inputs import ReportInputs, stored_tables
from btm_pipeline.report.workbook import write_workbook
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.selection import select
from btm_pipeline.studies.tables import Query, read_table

log = logging.getLogger(__name__)

WORKBOOK = "workbook"
#: With more rows of estimates than this, a workbook takes longer to write than the whole site.
MANY_ESTIMATES = 50_000
FIRST_LISTED = 1990
#: The sheets that have a row for every year, and so are thinned.
YEARLY = "estimates", "before", "numbers", "progress", "aggregates", "unsurveyed"


def export_table(grid: Grid, query: Query) -> pd.DataFrame:
    """One of a study's tables, or of its indicator's ``exports``, for any areas chosen."""
    indicator = get_indicator(grid.study.config.indicator)
    owners = [other for other in all_indicators() if query.name in other.exports]
    if not owners:
        return read_table(grid, query)
    if query.name not in indicator.exports:
        held = owners[0].name if owners[0].axes else owners[0].wording.short
        raise InputError(
            f"Files like {query.name} hold {held}, and this study is of {indicator.name}."
        )
    if labels := check_labels(indicator.name, query.labels):
        raise InputError(f"{query.name} holds every series. Leave out --{min(labels)}.")
    result = select(grid, query.spec, query.cutoff, query.version)
    shown = stored_tables(grid.study, result)
    if query.areas:
        names = find_areas(query.areas, shown.areas, "the fit's areas")
        # Only the cached list of areas narrows, since all the observations decide the periods.
        vars(shown)["areas"] = shown.areas[shown.areas["area"].isin(names)]
    return shown.presentation.export(query.name, partial(grid.study.load_fit, result))


def save_workbook(grid: Grid, query: Query, output: Path | None) -> None:
    """Write a study's main tables as one workbook."""
    if output is None or output.suffix.lower() != ".xlsx":
        raise InputError(f"A workbook needs a file: add --output {grid.study.name}.xlsx.")
    select(grid, query.spec, query.cutoff, query.version)  # It refuses what any export would.
    with replacing(output) as draft:
        _write_study(draft, ReportInputs(grid, query))
    log.info("Wrote %s", output)


def write_files(folder: Path, inputs: ReportInputs) -> dict[str, str]:
    """Put the workbook and the indicator's files in a report's folder. Says what each holds."""
    shown, workbook = inputs.shown, f"{inputs.study.name}.xlsx"
    thinned = len(shown.whole("estimates")) > MANY_ESTIMATES
    _write_study(folder / workbook, inputs, thinned=thinned)
    holds = "Excel workbook: estimates, data, validation and provenance."
    if thinned:
        holds += f" {_thinning(inputs)}"
    return {workbook: holds} | shown.presentation.write_files(folder, inputs.load)


def _thinning(inputs: ReportInputs) -> str:
    return (
        f"It has every fifth year from {FIRST_LISTED}, the latest year of data, this year and the "
        f"last. For all years, run btm export {inputs.study.name} {WORKBOOK} --output FILE.xlsx."
    )


def _write_study(path: Path, inputs: ReportInputs, *, thinned: bool = False) -> None:
    shown, dataset, units = inputs.shown, inputs.dataset, inputs.shown.units
    of_all_fits = ["validation", "rolling_validation", "diagnostics"]
    if inputs.is_champion:
        of_all_fits.append("changes")
    sheets = {
        "estimates": shown.whole("estimates"),
        **inputs.totals,
        "observations": dataset.observations,
        "exclusions": dataset.exclusions,
        **{name: shown.whole(name) for name in ("discounted", "hyperparameters")},
        **{name: inputs.table(name) for name in of_all_fits},
    }
    if inputs.result.data.round:
        names = "estimates", "before", "numbers", "progress", "service_statistics"
        sheets = {name: shown.whole(name) for name in names} | sheets
        sheets["observations"] = shown.whole("training")
    mark = {"simulated": True} if shown.simulated else {}
    periods = " A five-year period is labelled by its start + 3." if units.step == PERIOD else ""
    about = {
        "Indicator": units.name,
        "Units": units.table_unit + periods,
        "Quantiles": "q50 is the median, q10 to q90 the 80% interval, and q025 to q975 the 95%.",
    }
    if inputs.totals and shown.aggregates_caution:
        about["Aggregates"] = shown.aggregates_caution
    if thinned:
        years = [*range(FIRST_LISTED, shown.last_year, PERIOD), *shown.milestones]
        years.append(shown.latest_year)
        for name in sheets.keys() & set(YEARLY):
            sheets[name] = sheets[name][sheets[name]["year"].isin(years)]
        about["Years"] = _thinning(inputs)
    write_workbook(
        path,
        {name: table.assign(**mark) for name, table in sheets.items() if len(table)},
        dict(inputs.cautions) | inputs.provenance | about,
    )
