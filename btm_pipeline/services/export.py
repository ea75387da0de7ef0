"""A study's tables, one by one or as a workbook."""

from pathlib import Path

import pandas as pd

from btm_pipeline.errors import InputError
from btm_pipeline.report.exports import export_table, save_workbook
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.studies.tables import Query, provenance
from btm_pipeline.workspace import Workspace


@service
def export(
    workspace: Workspace, study: str, query: Query, *, with_provenance: bool = True
) -> Answer:
    """One of a study's tables. A table of one fit is the champion's unless another is named.

    Args:
        workspace: The open workspace.
        study: The study's name.
        query: A table that ``btm export --help`` lists, such as ``estimates``, and any spec,
            cutoff, registered version, labels of further axes or areas that narrow it.
        with_provenance: False saves the time that it takes to look the provenance up.

    >>> answer = export(workspace, "births", Query("estimates", version=1))
    >>> answer.table["area"].nunique(), answer.provenance["Source"]
    (12, 'births.csv')
    """
    grid = workspace.grid(study)
    return Answer(export_table(grid, query), provenance(grid, query) if with_provenance else {})


@service
def export_workbook(workspace: Workspace, study: str, query: Query, output: Path | None) -> Answer:
    """Write a study's main tables as one Excel workbook. The answer's table has its ``path``.

    Args:
        workspace: The open workspace.
        study: The study's name.
        query: Any spec, cutoff or registered version to take in place of the champion.
        output: The .xlsx file to write. None is refused, with advice.

    >>> query = Query("workbook")
    >>> export_workbook(workspace, "births", query, Path("births.xlsx")).notices[-1].text
    'Wrote births.xlsx'
    """
    if query.areas:
        raise InputError("A workbook holds all areas. Leave out --area, or export one table.")
    save_workbook(workspace.grid(study), query, output)
    return Answer(pd.DataFrame({"path": [str(output)]}))
