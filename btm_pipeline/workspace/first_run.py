"""Give a first run studies that it can fit, with or without a network."""

import logging

from btm_pipeline.config.template import template
from btm_pipeline.data.source.locating import Unreachable
from btm_pipeline.workspace.core import Workspace
from btm_pipeline.workspace.files import locked
from btm_pipeline.workspace.ingest import find_source

log = logging.getLogger(__name__)


def prepare(workspace: Workspace) -> None:
    """Make the workspace if there is none, and fall back on offline studies if need be.

    Only a ``btm.toml`` that nobody has edited, and that has never been run, is replaced.
    """
    with locked(workspace.lock_file("first-run")):
        if not workspace.config_file.exists():
            workspace.create("newest")
            log.info("Started a workspace in %s", workspace.root)
        untouched = workspace.config_file.read_bytes() == template("newest").encode()
        if not untouched or workspace.data_dirs or (workspace.root / "studies").exists():
            return
        try:
            for name, config in workspace.config.studies.items():
                find_source(workspace.study(name), config.source)
        except Unreachable as error:
            workspace.create("offline", replace=True)
            log.warning(
                "The UN's files cannot be downloaded. %s\n"
                "Going on without them: `tfr` uses the real WPP 2022 data that is installed, and "
                "`mcpr_simulated` uses invented surveys. To switch to real surveys, run "
                "`btm init --force --data DIR`, or `btm init --force` once there is a network.",
                error,
            )
