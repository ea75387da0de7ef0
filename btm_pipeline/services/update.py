"""Refit a few areas with their new values, and leave the workspace as it is."""

import dataclasses
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from btm_pipeline.analysis import before_after
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.update import sample_update
from btm_pipeline.config.bases import rests_on_a_round
from btm_pipeline.contract import check_labels, no_estimates
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.errors import InputError
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.store.study import Study
from btm_pipeline.studies.changes import narrowed
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.new_files import NewFiles, additions, asked_of_its_file
from btm_pipeline.studies.selection import select, servable
from btm_pipeline.studies.weights import result_weights
from btm_pipeline.workspace import Workspace

if TYPE_CHECKING:
    from btm_pipeline.charts.marks import Chart

log = logging.getLogger(__name__)


@service
def update(
    workspace: Workspace,
    study: str,
    file: Path | str,
    read: ReadOptions = DEFAULT_OPTIONS,
    *,
    statistics: Path | str | None = None,
    statistics_read: ReadOptions = DEFAULT_OPTIONS,
    replace: bool = False,
    spec: str | None = None,
    labels: Mapping[str, str] | None = None,
    progress: bool = False,
    horizon: int | None = None,
    weights: Path | str | None = None,
    weights_read: ReadOptions = DEFAULT_OPTIONS,
) -> Answer:
    """The estimates of the areas in a file, refitted with its values, and charts of them.

    What areas share is held at the study's values, so this takes seconds.

    Args:
        workspace: The open workspace.
        study: The study's name.
        file: The new values. A survey replaces one of the same area, year and source type.
        read: How to read ``file``. Its ``country`` holds for both files.
        statistics: A second file, of modern use as estimated from service statistics (EMU).
        statistics_read: How to read ``statistics``.
        replace: Use only the new values for their areas, and none of the study's.
        spec: Start from this spec's fit, in place of the champion.
        labels: One label for any further axis, such as ``{"measure": "modern"}``.
        progress: Show the sampler's progress on standard error.
        horizon: The last year. By default, the study's.
        weights: A file of numbers of women, which replace the study's for its areas. Parts of a
            country that have them get all groups of women, and add up to the country.
        weights_read: How to read ``weights``.

    Raises:
        Question: A file can be read in several ways, and the question's ``file`` names it. Call
            again with ``choice.applied(read)`` for one of its ``choices`` or, if it is a
            ``StatisticsQuestion``, with ``choice.applied(statistics_read)``. Likewise a
            ``WeightsQuestion``.

    >>> _ = Path("new.csv").write_text("area,year,tfr,source\\nLand A,2018,2.6,DHS\\n")
    >>> answer = update(workspace, "births", "new.csv")
    >>> [chart.title for chart in answer.charts]
    ['Land A']
    >>> answer.notices[0].text.splitlines()[0]
    'new.csv was read as:'
    """
    source, base = own_file(Path(file)), updatable(workspace, study)
    config, labels = base.config, check_labels(base.config.indicator, labels)
    second, third = (Path(each) if each else None for each in (statistics, weights))
    files = NewFiles(Path(file), read, second, statistics_read, third, weights_read, replace)
    grid = Grid(base)
    result, ahead = cache(lambda: select(grid, spec)), None if spec else _read_ahead(grid)

    @cache
    def fit() -> Fitted:
        chosen = result()  # It warns of a doubtful base, once the files have been accounted for.
        return ahead or base.load_fit(chosen)

    added = additions(files, config.indicator, fit, lambda: result_weights(base, result()))
    last = before_after.last_year(added.given, horizon, config.horizon)
    with asked_of_its_file(added.datasets[0], bool(statistics)):
        updated, saved = sample_update(fit(), added.given, config.update_sampler, progress)
    if not updated.diagnostics.converged:
        log.warning("The update has not converged: %s", updated.diagnostics)
    if (table := narrowed(estimates := updated.estimates(last), labels)).empty:
        raise InputError(no_estimates(labels))
    provenance = {"study": study, "spec": fit().spec, "fit": fit().key, "updated with": source.name}
    provenance |= {"service statistics": second.name} if second else {}
    provenance |= {"weights": third.name} if third else {}
    remark = "updated" if updated.diagnostics.converged else "updated, NOT CONVERGED"
    stamp = f"{source.name} · {fit().spec} ({remark})"
    if base.data.simulated:
        table, stamp = table.assign(simulated=True), f"SIMULATED DATA · {stamp}"

    def charts() -> "list[Chart]":
        from btm_pipeline.charts.before_after import update_charts
        from btm_pipeline.charts.tables import FitTables

        tables = before_after.tables(saved, updated, estimates, last, base.summary(result()))
        shown, training = FitTables.of_fit(updated, last), tables["training"]
        shown = dataclasses.replace(
            shown,
            all_observations=training[before_after.is_fitted(training)],
            whole=(tables | {"estimates": estimates}).__getitem__,
        )
        return update_charts(shown, labels, horizon)

    return Answer(table, provenance, charts, stamp=stamp)


def _read_ahead(grid: Grid) -> Fitted | None:
    """The fit that a study serves, with its draws on their way. Any fault is left for later."""
    with suppress(InputError):
        if served := servable(grid):
            (fit := grid.study.load_fit(served)).read_ahead()
            return fit
    return None


def updatable(workspace: Workspace, study: str) -> Study:
    """A study that an update can start from. A round is refused."""
    found = workspace.study(study)
    if found.config.base:
        raise InputError(rests_on_a_round(study, found.config.base))
    return found
