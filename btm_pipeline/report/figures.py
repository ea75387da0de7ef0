"""The report's figures of a study in a workspace, for notebooks and scripts."""

from pathlib import Path
from typing import Self

from btm_pipeline.charts import figures
from btm_pipeline.charts.figures import save
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.studies.tables import Query
from btm_pipeline.workspace import Workspace

__all__ = ["Figures", "save"]


class Figures(figures.Figures):
    """Matplotlib figures of a fit, which may also be read from a workspace."""

    @classmethod
    def of_study(
        cls,
        workspace: Workspace | Path | str,
        study: str,
        spec: str | None = None,
        compare: str | None = None,
    ) -> Self:
        """The figures of a study's champion or of ``spec``, with the spec ``compare`` over them."""
        opened = workspace if isinstance(workspace, Workspace) else Workspace.open(workspace)
        inputs = ReportInputs(opened.grid(study), Query("estimates", spec), compare)
        return cls(inputs.shown, inputs.other if compare else None)
