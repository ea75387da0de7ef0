"""The workspace: one movable folder with ``btm.toml`` and all that runs produce."""

from btm_pipeline.workspace.core import Workspace

__all__ = ["Workspace"]
