"""What is fitted, stale, damaged, failed and champion."""

from collections.abc import Sequence

from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.status import damage_report, standing, status_table
from btm_pipeline.workspace import Workspace


@service
def status(workspace: Workspace, studies: Sequence[str] = ()) -> Answer:
    """The state of each spec at each cutoff. The summary names champions and damaged files.

    Args:
        workspace: The open workspace.
        studies: The studies' names. With none, all are shown.

    >>> status(workspace).table.query("alias == 'champion'")["spec"].item()
    'spline-d2-k2'
    """
    grids = [workspace.grid(study) for study in studies or workspace.config.studies]
    table = status_table(grids)
    summary = [line for grid in grids for line in standing(grid)]
    summary += damage_report(workspace.root, [grid.study for grid in grids])
    return Answer(table, summary=summary)
