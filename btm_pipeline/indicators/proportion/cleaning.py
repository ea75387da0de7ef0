"""From screened survey rows to observations that all have a standard error."""

import pandas as pd

from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.observations import queries
from btm_pipeline.data.options import ReadOptions


def surveys(eligible: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """The observations, and notices.

    As in the paper, the ``eligible`` rows that have a reason to be left out (a bias, say)
    still lend their standard errors to the others.
    """
    imputed = with_errors(eligible, options)
    kept = imputed[imputed["reason"].isna()]
    notices = []
    if not (eligible["se"] > 0).any():
        notices.append(
            f"The file has no standard errors, so each is taken as {options.default_se:g}. "
            "Change that with --default-se."
        )
    elif count := kept["se_imputed"].sum():
        notices.append(
            f"{count:,} of {len(kept):,} standard errors are missing or zero. Each is taken as its "
            "area's largest, or else as the median of all areas' largest."
        )
    if len(backwards := kept.loc[kept["end"] < kept["start"], "row"]):
        notices.append(
            "Kept, as both dates are in one year, though the end is before the start: "
            f"row {listing(backwards)}."
        )
    survey = ["area", "start", "end", "source"]
    alike = kept.duplicated([*survey, "value"], keep=False)
    if kept.duplicated(survey, keep=False).mean() > 0.5:
        notices.append(
            "Most rows share an area, date and source with another, so the file may hold several "
            "indicators or groups. All are kept: pick one series with --where HEADING=VALUE."
        )
    elif alike.any():
        notices.append(
            f"Rows {listing(kept.loc[alike, 'row'])} repeat an area, date, value and source, but "
            "differ elsewhere. All are kept: remove any that is the same survey twice."
        )
    return kept.assign(phase=None, rows=kept["row"].astype("str")), notices


def with_errors(rows: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """The same rows, with missing standard errors imputed from the others and marked."""
    numbered = rows[["area", "se"]].assign(id=range(len(rows)))
    errors = queries.run("survey_errors", {"surveys": numbered}, default_se=options.default_se)
    imputed = errors["se_imputed"].to_numpy() | rows["se_imputed"].to_numpy()
    return rows.assign(se=errors["se"].to_numpy(), se_imputed=imputed)
