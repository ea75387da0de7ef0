"""What the assets ``published`` and ``review`` record of a study's champion."""

import logging

import dagster as dg
import pandas as pd

from btm_pipeline.defs.common import check_no_rows, rows_metadata, table_result
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.published import fetch_editions
from btm_pipeline.studies.review import drop_other_reviews, review_table, warnings_in
from btm_pipeline.studies.selection import servable

log = logging.getLogger(__name__)


def published_result(grid: Grid) -> dg.MaterializeResult:
    """Fetch any editions of figures, and set all figures beside the champion's estimates."""
    study, served = grid.study, servable(grid)
    for problem in fetch_editions(study) if served and not study.config.base else ():
        log.warning("%s: some published figures are not compared. %s", study.name, problem)
    return table_result(review_table(study, served, "published") if served else pd.DataFrame(), {})


def review_result(grid: Grid, check: dg.AssetCheckSpec) -> dg.MaterializeResult:
    """Review the champion. The ``check`` only warns."""
    study, served = grid.study, servable(grid)
    table = review_table(study, served, "review") if served else pd.DataFrame()
    drop_other_reviews(study, served)
    for warning in warnings_in(table) if served else ():
        log.warning("%s: %s", study.name, warning)
    outcome = check_no_rows(check.name, check.asset_key, table, severity=dg.AssetCheckSeverity.WARN)
    return table_result(table, {"worst": rows_metadata(table)}, check_results=[outcome])
