"""Where ``btm ui`` serves its pages, so that links to them follow a change of port."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import Field

from btm_pipeline.config.schema import Ports
from btm_pipeline.files import is_locked, locked, write_text
from btm_pipeline.store.records import Record
from btm_pipeline.workspace.core import Workspace

#: The servers that a report links to while it is served, and the script beside it that says so.
LINKED, LINKS = {"app": "Country page", "dagster": "Dagster", "mlflow": "MLflow"}, "_links.js"


class Served(Record):
    """``logs/ports.json``: by server, its port in ``btm.toml`` and the one that it last took."""

    ports: dict[str, tuple[int, int]] = Field(default_factory=dict)


def local_address(workspace: Workspace, server: str) -> str:
    """The address of ``dagster``, ``mlflow``, ``report`` or ``app``: as last served, or as set."""
    configured = _configured(workspace, server)
    then, taken = (Served.find(_file(workspace)) or Served()).ports.get(server, (0, 0))
    return f"http://127.0.0.1:{taken if then == configured else configured}"


def report_link(workspace: Workspace, study: str) -> str:
    """The address of a study's report, while ``btm ui`` runs."""
    return f"{local_address(workspace, 'report')}/{study}/index.html"


def page_link(workspace: Workspace, study: str) -> str:
    """The address of a study on the country page, while ``btm ui`` or ``btm app`` runs."""
    is_round = workspace.config.studies[study].base
    path = f"rounds/{study}/results" if is_round else f"?study={study}"
    return f"{local_address(workspace, 'app')}/{path}"


@contextmanager
def serving(workspace: Workspace, servers: Iterable[str]) -> Iterator[None]:
    """Hold a lock for each of these servers, by which the country page knows to link to it."""
    with ExitStack() as held:
        for lock in (workspace.lock_file(f"serving-{server}") for server in servers):
            if not is_locked(lock):
                held.enter_context(locked(lock))
        yield


def note_ports(workspace: Workspace, taken: Mapping[str, int]) -> None:
    """Record the ports that these servers are about to listen on."""
    served = Served.find(_file(workspace)) or Served()
    served.ports |= {name: (_configured(workspace, name), port) for name, port in taken.items()}
    served.write(_file(workspace))
    links = {title: local_address(workspace, server) for server, title in LINKED.items()}
    write_text(workspace.root / "report" / LINKS, f"showLinks({json.dumps(links)});\n")


def running_tools(workspace: Workspace) -> dict[str, str]:
    """The addresses of Dagster and MLflow, by name, as far as ``btm ui`` is serving them."""
    locks = {each: workspace.lock_file(f"serving-{each}") for each in ("dagster", "mlflow")}
    running = [server for server, lock in locks.items() if lock.exists() and is_locked(lock)]
    return {LINKED[server]: local_address(workspace, server) for server in running}


def configured_ports(workspace: Workspace) -> Ports:
    """The table ``[ui]``, or its defaults while there is no ``btm.toml``."""
    return workspace.config.ui if workspace.config_file.exists() else Ports()


def _configured(workspace: Workspace, server: str) -> int:
    return getattr(configured_ports(workspace), f"{server}_port")


def _file(workspace: Workspace) -> Path:
    return workspace.root / "logs" / "ports.json"
