"""The page of out-of-sample scores and calibration."""

import pandas as pd

from btm_pipeline.charts.layout import COUNT, SHARE, Columns, Page, Section, table_of
from btm_pipeline.charts.scores import cutoff_charts
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.models.split import Cutoff
from btm_pipeline.report.inputs import ReportInputs

PATH, TITLE = "validation.html", "Validation"


def validation_page(inputs: ReportInputs) -> Page:
    """The scores of all regions, then each cutoff's charts and regional scores, latest first."""
    units, name = inputs.shown.units, inputs.study.name
    predictions = inputs.table("predictions")
    if predictions.empty:
        lead = (
            "No current fit has been scored on held-out data, so nothing here tests the intervals. "
            f"Set `cutoffs` in btm.toml, or run `btm run {name} --cutoff YEAR`."
        )
        return Page(PATH, TITLE, lead)
    tables = (inputs.table(kind) for kind in ("validation", "rolling_validation"))
    scores = _flagged(pd.concat([rows for rows in tables if len(rows)]).drop_duplicates(), inputs)
    measures: Columns = {
        **inputs.shown.axis_columns(scores),
        "n": ("Held out", COUNT),
        "below": ("Below", SHARE),
        "included": ("Inside", SHARE),
        "above": ("Above", SHARE),
        "width": ("Width", units.score),
        "med_error": ("Median error", units.score),
        "med_abs_error": ("Median absolute error", units.score),
        "interval_score": ("Interval score", units.interval_score),
        "crps": ("CRPS", units.score),
    }
    level, total = f"{predictions['level'].iloc[0]:.0%}", scores["region"] == "all"
    text = (
        f"About {level} of the held-out {units.observations} should lie inside their {level} "
        f"intervals. Widths, errors (observed less predicted) and scores are in "
        f"{units.change_unit}. The interval score adds a penalty for each miss to an interval's "
        "width, and CRPS is the typical distance of a whole prediction from the value observed. "
        "For both, lower is better."
    )
    totals = _in_order(scores[total].sort_values("interval_score"), inputs)
    totals = totals.sort_values("cutoff", ascending=False, kind="stable")
    table = table_of(totals, {"spec": "Spec", "cutoff": "Cutoff", **measures})
    sections = [Section("All regions", text, table=table)]
    calibration = inputs.table("calibration")
    calibration = calibration[calibration[axes_in(calibration)].isna().all(axis=1)]
    for cutoff in totals["cutoff"].unique():
        rows, bins = (frame[frame["cutoff"] == cutoff] for frame in (predictions, calibration))
        charts = cutoff_charts(rows, bins, inputs.shown.spec, units)
        regional = _in_order(scores[~total & (scores["cutoff"] == cutoff)], inputs)
        regional = regional.sort_values(["region", "spec"], kind="stable")
        table = table_of(regional, {"region": "Region", "spec": "Spec", **measures})
        text = _split(Cutoff.parse(cutoff), inputs)
        sections.append(Section(f"Cutoff {cutoff}", text, charts=charts, table=table))
    lead = "Each spec was fitted to the data up to a cutoff, and asked to predict what came later."
    return Page(PATH, TITLE, lead, sections=sections)


def _flagged(scores: pd.DataFrame, inputs: ReportInputs) -> pd.DataFrame:
    """The scores, with a warning in the name of each spec whose fit has not converged.

    Scores of all series together are labelled as pooled.
    """
    checks = inputs.table("diagnostics")[["spec", "cutoff", "converged"]]
    table = scores.merge(checks, on=["spec", "cutoff"])
    table = table.fillna(dict.fromkeys(axes_in(table), "Pooled"))
    table.loc[~table["converged"], "spec"] += " (NOT CONVERGED)"
    return table


def _in_order(scores: pd.DataFrame, inputs: ReportInputs) -> pd.DataFrame:
    """The scores with the pooled ones first, and then each series in the indicator's order."""
    for axis, labels in reversed(list(get_indicator(inputs.shown.indicator).axes.items())):
        ranks = pd.Index(labels).get_indexer(pd.Index(scores[axis]))
        scores = scores.iloc[ranks.argsort(kind="stable")]
    return scores


def _split(cutoff: Cutoff, inputs: ReportInputs) -> str:
    """In words, how a cutoff divides the data into training and scored observations."""
    words = inputs.shown.presentation
    origin = "the training data alone" if cutoff.rolling else "all the data, as in the paper"
    text = f"Trained on {words.trained_on} {cutoff.year}, and scored on each area's last year."
    if inputs.study.config.scored == "paper":
        text += words.paper_scores
    return f"{text} {words.derived} come from {origin}." if words.derived else text
