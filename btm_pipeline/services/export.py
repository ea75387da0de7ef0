"""A study's tables, one by one or as a workbook."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from btm_pipeline.report.exports import export_table, save_workbook
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.tables import Query, provenance
from btm_pipeline.workspace import Workspace


@service
def export(
    workspace: Workspace,
    study: str,
    table: str,
    *,
    spec: str | None = None,
    cutoff: str | int | None = None,
    version: int | None = None,
    labels: Mapping[str, str] | None = None,
    with_provenance: bool = True,
) -> Answer:
    """One of a study's tables. A table of one fit is the champion's unless another is named.

    Args:
        workspace: The open workspace.
        study: The study's name.
        table: A name that ``btm export --help`` lists, such as ``estimates``.
        spec: Take this spec's fit.
        cutoff: Take the fit at this cutoff: a year, ``latest-N``, ``rolling-YEAR`` or ``full``.
        version: Take this registered version, with the data that it was fitted to.
        labels: One label for any further axis, such as ``{"measure": "modern"}``.
        with_provenance: False saves the time that it takes to look the provenance up.

    >>> answer = export(workspace, "births", "estimates")
    >>> answer.table["area"].nunique(), answer.provenance["Source"]
    (12, 'births.csv')
    """
    grid, query = workspace.grid(study), Query(table, spec, cutoff, version, labels)
    return Answer(export_table(grid, query), provenance(grid, query) if with_provenance else {})


@service
def export_workbook(
    workspace: Workspace,
    study: str,
    output: Path | None,
    *,
    spec: str | None = None,
    cutoff: str | int | None = None,
    version: int | None = None,
) -> Answer:
    """Write a study's main tables as one Excel workbook. The answer's table has its ``path``.

    Args:
        workspace: The open workspace.
        study: The study's name.
        output: The .xlsx file to write. None is refused, with advice.
        spec: Take this spec's fit, in place of the champion.
        cutoff: Take the fit at this cutoff.
        version: Take this registered version.

    >>> export_workbook(workspace, "births", Path("births.xlsx")).notices[-1].text
    'Wrote births.xlsx'
    """
    save_workbook(workspace.grid(study), Query("workbook", spec, cutoff, version), output)
    return Answer(pd.DataFrame({"path": [str(output)]}))
