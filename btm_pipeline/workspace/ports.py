"""Where ``btm ui`` serves its pages, so that links to them follow a change of port."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from btm_pipeline.store.records import Record
from btm_pipeline.workspace.core import Workspace


class Served(Record):
    """``logs/ports.json``: by server, its port in ``btm.toml`` and the one that it last took."""

    ports: dict[str, tuple[int, int]] = Field(default_factory=dict)


def local_address(workspace: Workspace, server: str) -> str:
    """The address of ``dagster``, ``mlflow`` or ``report``: as last served, or as ``[ui]`` says."""
    configured = _configured(workspace, server)
    then, taken = (Served.find(_file(workspace)) or Served()).ports.get(server, (0, 0))
    return f"http://127.0.0.1:{taken if then == configured else configured}"


def report_link(workspace: Workspace, study: str) -> str:
    """The address of a study's report, while ``btm ui`` runs."""
    return f"{local_address(workspace, 'report')}/{study}/index.html"


def note_ports(workspace: Workspace, taken: Mapping[str, int]) -> None:
    """Record the ports that these servers are about to listen on."""
    served = Served.find(_file(workspace)) or Served()
    served.ports |= {name: (_configured(workspace, name), port) for name, port in taken.items()}
    served.write(_file(workspace))


def _configured(workspace: Workspace, server: str) -> int:
    ui = workspace.config.ui
    return {"dagster": ui.dagster_port, "mlflow": ui.mlflow_port, "report": ui.report_port}[server]


def _file(workspace: Workspace) -> Path:
    return workspace.root / "logs" / "ports.json"
