"""The code location that the Dagster UI and daemon load, for the workspace in ``BTM_WORKSPACE``."""

import logging

import dagster as dg
import yaml

from btm_pipeline.defs.abandoned import close_dead_runs
from btm_pipeline.defs.automation import automation
from btm_pipeline.defs.instance import dagster_home, mend_run_logs, named_workspace, open_instance
from btm_pipeline.defs.jobs import asset_definitions
from btm_pipeline.store.spares import write_twice
from btm_pipeline.workspace import Workspace


def build_definitions(workspace: Workspace) -> dg.Definitions:
    """Everything that Dagster knows about a workspace."""
    return dg.Definitions.merge(asset_definitions(workspace), automation(workspace))


def prepare_daemon(workspace: Workspace) -> tuple[list[str], dict[str, str]]:
    """The options and variables that point Dagster's UI and daemon at a workspace.

    Mistakes in ``btm.toml`` are raised here, where the user sees them, and not in a server's log.
    """
    build_definitions(workspace)
    with open_instance(workspace) as instance:
        close_dead_runs(workspace, instance)
        mend_run_logs(workspace, instance)
    home = dagster_home(workspace)
    location = {"python_module": {"module_name": __name__, "location_name": "btm"}}
    write_twice(home / "workspace.yaml", yaml.safe_dump({"load_from": [location]}))
    variables = {"DAGSTER_HOME": str(home), "BTM_WORKSPACE": str(workspace.root)}
    return ["--workspace", str(home / "workspace.yaml")], variables


@dg.definitions
def defs() -> dg.Definitions:
    """Read the environment when Dagster loads the location, not at import."""
    workspace = named_workspace()
    if workspace.config_file.exists():
        return build_definitions(Workspace.open(workspace.root))
    advice = (
        f"There is no workspace in {workspace.root}. Run `btm init` or `btm add`, or name "
        "one in BTM_WORKSPACE, and start Dagster again."
    )
    logging.getLogger("dagster").warning(advice)
    return dg.Definitions(assets=[dg.AssetSpec("no_workspace_yet", description=advice)])
