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
    """The figures of one fit. Make it with ``of_study`` or ``of_fit``."""

    @classmethod
    def of_study(
        cls,
        workspace: Workspace | Path | str,
        study: str,
        spec: str | None = None,
        compare: str | None = None,
    ) -> Self:
        """The figures of a fit that a run left in a workspace.

        Args:
            workspace: A workspace, or its folder.
            study: The study's name in btm.toml.
            spec: The spec to draw. By default the study's champion, the fit that it publishes.
            compare: Another spec, whose median and 80% interval are drawn too.

        >>> save(Figures.of_study(workspace, "births").area("Land A"), "land-a.svg")
        """
        opened = workspace if isinstance(workspace, Workspace) else Workspace.open(workspace)
        inputs = ReportInputs(opened.grid(study), Query("estimates", spec), compare)
        return cls(inputs.shown, inputs.other if compare else None)
