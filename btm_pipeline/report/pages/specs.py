"""The page that compares specs, and tells how the champion was chosen."""

import re
from functools import partial

from btm_pipeline.charts.comparison import deviation_sd_chart, differences, differences_chart
from btm_pipeline.charts.layout import COUNT, SHARE, Columns, Page, Section, table_of
from btm_pipeline.charts.units import Units
from btm_pipeline.report.inputs import ReportInputs, stored_tables
from btm_pipeline.store.records import FULL

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
#: The interval scores in a verdict's reason: its own, after the cutoffs, and any rival's.
_SCORES = re.compile(
    rf"(interval score at .+?(?: is|,) )({_NUMBER})(?=\.(?: |$)|, (?:is|ties) )"
    rf"|((?:ties with|worse than) \S+'s )({_NUMBER})"
)
_COVERAGE = re.compile(r"(coverage(?:,| is) )(\d\.\d{3})")
_BAND = re.compile(rf"(%, is (?:within|outside) )({_NUMBER}) to ({_NUMBER})")


def specs_page(inputs: ReportInputs) -> Page:
    """Where the specs differ, why one is the champion, and the versions so far."""
    parts = _differences, _deviations, _promotion, _weights, _versions
    lead = (
        "How far the results depend on the choice of model, and how that choice was made. A spec "
        "is one model, and the champion is the one whose estimates the study publishes."
    )
    return Page("specs.html", "Specs compared", lead, sections=[part(inputs) for part in parts])


def in_page_units(reason: str, units: Units) -> str:
    """A verdict's reason, which is stored with the tables' proportions, as pages write numbers.

    >>> in_page_units("Its coverage, 0.800, is outside 0.85 to 1.", Units("mcpr", 1))
    'Its coverage, 80.0%, is outside 85% to 100%.'
    """
    reason = _SCORES.sub(
        lambda found: (found[1] or found[3]) + units.interval_score(float(found[2] or found[4])),
        reason,
    )
    reason = _COVERAGE.sub(lambda found: found[1] + SHARE(float(found[2])), reason)
    return _BAND.sub(
        lambda found: f"{found[1]}{100 * float(found[2]):g}% to {100 * float(found[3]):g}%", reason
    )


def _differences(inputs: ReportInputs) -> Section:
    shown, other, units = inputs.shown, inputs.other, inputs.shown.units
    title = "Where two specs differ most"
    if other is None:
        command = f"btm run {inputs.study.name} --spec SPEC"
        return Section(title, f"No other spec is fitted to all the data. `{command}` fits one.")
    columns: Columns = {
        "area": "Area",
        "q50": (shown.label, units.level),
        "q50_other": (other.label, units.level),
        "difference": (f"Difference ({units.change_unit})", units.change),
    }
    text = f"Each area's page draws {other.label} over {shown.label}."
    text = f"{units.short}. {text}" if shown.view else text
    if other.projection != shown.projection:
        text += f" The projections of {other.spec} cover {other.projection}"
        text += f", and those of {shown.spec} cover {shown.projection}."
    table = table_of(differences(shown, other), columns, inputs.links)
    return Section(title, text, charts=[differences_chart(shown, other)], table=table)


def _deviations(inputs: ReportInputs) -> Section:
    """The size of each spec's deviations, in its fit of all data or else at its latest cutoff."""
    ranked = sorted(inputs.current, key=lambda result: (result.cutoff == FULL, result.cutoff[-4:]))
    best = {result.spec: result for result in ranked if result.spec != inputs.shown.spec}
    others = [stored_tables(inputs.study, best[spec]) for spec in sorted(best)]
    chart = deviation_sd_chart([inputs.shown, *others])
    return Section("Deviations under each spec", charts=[chart])


def _promotion(inputs: ReportInputs) -> Section | None:
    verdicts, units = inputs.table("promotion"), inputs.shown.units
    columns: Columns = {
        "spec": "Spec",
        "status": ("Outcome", str.capitalize),
        "interval_score": ("Interval score", units.interval_score),
        "coverage": ("Coverage", SHARE),
        "held_out": ("Held out", COUNT),
        "reason": ("Reason", partial(in_page_units, units=units)),
    }
    text = (
        "A champion must have converged, have coverage in the study's band, and score best, unless "
        "it was chosen by hand. Coverage is the share of held-out values that fell inside their "
        f"intervals. The interval score, in {units.change_unit}, adds a penalty for each miss to "
        "an interval's width, so lower is better."
    )
    return Section("Promotion", text, table=table_of(verdicts, columns)) if len(verdicts) else None


def _weights(inputs: ReportInputs) -> Section | None:
    weights = inputs.table("stack_weights")
    table = table_of(weights, {"cutoff": "Cutoff", "spec": "Spec", "weight": ("Weight", SHARE)})
    text = "The spec `stack` is a mixture of the others, in these shares."
    return Section("Weights of the stack", text, table=table) if len(weights) else None


def _versions(inputs: ReportInputs) -> Section | None:
    versions = inputs.table("versions")[::-1]
    columns: Columns = {
        "version": "Version",
        "spec": "Spec",
        "alias": ("Role", str.capitalize),
        "date": ("Registered", lambda date: date[:10]),
        "source": "Data",
        "data_to": "Data to",
    }
    return Section("Versions", table=table_of(versions, columns)) if len(versions) else None
