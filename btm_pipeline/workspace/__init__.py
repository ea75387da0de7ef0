"""The workspace: one movable folder with ``btm.toml`` and all that runs produce.

``Workspace`` is the way in for commands and notebooks. It leaves the files to ``store`` and the
work to ``studies``. Start with ``core``.

core        the class ``Workspace``
first_run   set a workspace up on the first ``btm run``
stand_ins   simulated studies in place of those that wait for a download
warehouse   every study's tables in one DuckDB file, which ``warehouse_file`` writes
ports       the addresses at which ``btm ui`` serves its pages
"""

from btm_pipeline.workspace.core import Workspace

__all__ = ["Workspace"]
