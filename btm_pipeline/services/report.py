"""Studies' reports, and the figure of some areas."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.charts.area import area_charts, level_chart
from btm_pipeline.charts.groups import medians_chart
from btm_pipeline.charts.marks import Chart
from btm_pipeline.contract import check_labels, no_estimates
from btm_pipeline.errors import InputError
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.site import build_report
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.tables import Query, read_table
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)


@service
def report(
    workspace: Workspace,
    studies: Sequence[str] = (),
    *,
    spec: str | None = None,
    compare: str | None = None,
    pdf: bool = False,
    on_built: Callable[[Path], None] = lambda _index: None,
) -> Answer:
    """Bring reports up to date. The table has each ``study`` and the ``path`` of its first page.

    Each study gets a chart of all its areas' medians.

    Args:
        workspace: The open workspace.
        studies: The studies' names. With none, all that have been fitted.
        spec: Show this spec's fit, in place of the champion.
        compare: The spec to draw over it. By default, the best other fit.
        pdf: Add the PDF of all areas, which a report of many areas otherwise lacks.
        on_built: Gets each first page as soon as it is ready, since a later report may fail.

    >>> Path(report(workspace).table["path"].item()).name
    'index.html'
    """
    studies, paths = studies or _fitted_studies(workspace), []
    for study in studies:
        index = build_report(workspace, study, spec, compare, pdf=pdf)
        paths.append(str(index))
        on_built(index)

    def medians(study: str) -> Chart:
        shown = ReportInputs(workspace.grid(study), Query("estimates", spec)).shown
        return replace(medians_chart(shown), title=study)

    table = pd.DataFrame({"study": studies, "path": paths})
    return Answer(table, make_charts=lambda: [medians(study) for study in studies])


@service
def area_figure(
    workspace: Workspace,
    study: str,
    areas: Sequence[str | int],
    *,
    spec: str | None = None,
    compare: str | None = None,
    output: Path | None = None,
    labels: Mapping[str, str] | None = None,
) -> Answer:
    """The estimates and charts of some areas, as the report has them.

    One area gets its level, and any transition function and deviations of the series shown.
    Several get their levels.

    Args:
        workspace: The open workspace.
        study: The study's name.
        areas: One or more names, or M49 or ISO codes.
        spec: Show this spec's fit, in place of the champion.
        compare: A second spec, to draw over the first.
        output: A .svg, .png or .pdf file in which to save the charts as one figure.
        labels: The series to show, such as ``{"marital": "all"}``. An axis that is left out keeps
            the report's label. With any, the table has only that series.

    >>> [chart.title for chart in area_figure(workspace, "births", ["Land A"]).charts]
    ['Level', 'Transition function', 'Deviations']
    """
    if not areas:
        raise InputError("Name at least one area.")
    inputs = ReportInputs(workspace.grid(study), Query("estimates", spec), compare)
    shown, other = inputs.shown, inputs.other if compare else None
    names = find_areas(areas, shown.areas, "the fit's areas")
    if labels := check_labels(shown.indicator, labels):
        series = tuple((shown.view | labels).values())
        shown, other = replace(shown, labels=series), other and replace(other, labels=series)
        if lacking := [name for name in names if shown.rows("estimates", name).empty]:
            where = f"{lacking[0]}: " if len(lacking) < len(names) else ""
            raise InputError(where + no_estimates(shown.view))
    if output:
        from btm_pipeline.charts.figures import Figures, save  # Matplotlib is slow to import

        figures = Figures(shown, other)
        save(figures.areas(*areas) if len(areas) > 1 else figures.area(areas[0]), output)
        log.info("Wrote %s", output)

    def make_charts() -> list[Chart]:
        if len(areas) == 1:
            return area_charts(shown, names[0], other)
        return [replace(level_chart(shown, name, other), title=name) for name in names]

    estimates = read_table(
        inputs.grid, inputs.query._replace(labels=shown.view if labels else None)
    )
    table = estimates[estimates["area"].isin(names)].reset_index(drop=True)
    provenance = {"study": study, "spec": shown.spec, "fit": inputs.result.key}
    return Answer(table, provenance, make_charts)


def _fitted_studies(workspace: Workspace) -> list[str]:
    """The studies that have a champion or a fit of all their data. The others get a notice."""
    names = list(workspace.config.studies)
    ready = [
        name
        for name in names
        if workspace.champion(name) or any(cutoff == "full" for _, cutoff in workspace.fitted(name))
    ]
    if not ready:
        raise InputError(
            "No study has been fitted yet, so there is nothing to show. Run `btm run`."
        )
    for name in names:
        if name not in ready:
            log.info("%s has nothing to show yet. Run `btm run %s`.", name, name)
    return ready
