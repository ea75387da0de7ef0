"""The warnings that stand above every page of a report, and go with its files."""

from btm_pipeline.charts.tables import FitTables
from btm_pipeline.language import Text, advice
from btm_pipeline.store.records import StoredFit
from btm_pipeline.studies.grid import Grid


def cautions_of(
    grid: Grid, result: StoredFit, shown: FitTables, *, is_champion: bool
) -> list[tuple[str, str]]:
    """What makes a fit's numbers unsafe to use, each as a heading and a sentence."""
    notes: dict[str, str] = {}
    if shown.simulated:
        invented = Text("The areas and surveys are invented. Nothing here is real.")
        notes[Text("Simulated data")] = invented
    if not shown.converged:
        notes[Text("Not converged")] = advice(
            f"Do not rely on this fit of {shown.spec}.", Text("Do not rely on these estimates.")
        )
    if objection := grid.study.objection_to(result):
        notes[Text("Unsuited settings")] = advice(
            objection, Text("The study's settings do not suit its data. Do not rely on it.")
        )
    if grid.study.unsaved_in:
        notes[Text("Not saved")] = Text("These results are a draft.")
    elif not is_champion:
        notes[advice("Not the champion", Text("Not published"))] = advice(
            f"This fit of {shown.spec} is not the promoted one.",
            Text("These are not the estimates that the study publishes."),
        )
    if outdated := grid.why_outdated(result):
        title = Text("Out of date")
        if not grid.has_current_posterior(result):
            title = advice("Earlier data or settings", title)
        notes[title] = advice(
            f"It {outdated}.",
            Text("The data, settings or software have changed since these estimates were made."),
        )
    return list((notes | shown.presentation.cautions()).items())
