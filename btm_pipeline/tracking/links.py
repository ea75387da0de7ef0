"""Link each study's experiment in MLflow to the country page and to Dagster."""

from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.ports import local_address, page_link

DESCRIPTION = "mlflow.note.content"
_OURS = "While `btm ui` runs: "


def description(workspace: Workspace, study: str) -> str:
    """An experiment's description, in Markdown."""
    dagster = f"{local_address(workspace, 'dagster')}/assets/{study}/champion"
    return f"{_OURS}[Country page]({page_link(workspace, study)}), [Dagster]({dagster})"


def is_ours(text: str) -> bool:
    """Whether a description may be written again. One that a person wrote is left alone."""
    return not text or (text.startswith(_OURS) and text.endswith("/champion)"))
