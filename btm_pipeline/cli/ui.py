"""``btm ui``."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.cli.servers import LOOPBACK, Service, free_port, refuse_taken_ports, serve

if TYPE_CHECKING:
    from btm_pipeline.workspace import Workspace

PORT = click.IntRange(1, 65535)
PARTS = {
    "dagster": "Dagster, for lineage and runs",
    "daemon": "The schedule and the sensor are on",
    "mlflow": "MLflow, to compare fits",
    "report": "Reports",
    "app": "The page for a country's round",
}


@click.command()
@click.option("--dagster-port", type=PORT, help="In place of ui.dagster_port (3000).")
@click.option("--mlflow-port", type=PORT, help="In place of ui.mlflow_port (5000).")
@click.option("--report-port", type=PORT, help="In place of ui.report_port (3001).")
@click.option("--app-port", type=PORT, help="In place of ui.app_port (3002).")
@click.option(
    "--only", multiple=True, type=click.Choice(list(PARTS)), help="Start only this; repeatable."
)
@workspace_option
def command(only: tuple[str, ...], workspace: Path, **port_options: int | None) -> None:
    """Start the Dagster UI with its daemon, the MLflow UI, the reports and the country page.

    While it runs, the annual schedule and the sensor on the source files re-estimate by
    themselves. Stop it with Ctrl-C.
    """
    from btm_pipeline.defs.definitions import prepare_daemon
    from btm_pipeline.tracking.store import ENVIRONMENT, Store
    from btm_pipeline.workspace import Workspace
    from btm_pipeline.workspace.ports import note_ports, serving

    opened = Workspace.open(workspace)
    given = {name: port for name, port in port_options.items() if port}
    store, ui = Store(opened), opened.config.ui.model_copy(update=given)
    ports = {key.removesuffix("_port"): port for key, port in ui.model_dump().items()}
    for name in ("report", "app"):
        if f"{name}_port" not in ui.model_fields_set:  # Nobody has asked for that very port.
            ports[name] = free_port(ports[name])
    names = [name for name in PARTS if name in (only or PARTS)]
    if store.is_server:
        click.echo(_addresses(opened, "mlflow"), err=True)
        names = [name for name in names if name != "mlflow"]
    refuse_taken_ports([Service(name, [], ports.get(name)) for name in names])
    note_ports(opened, {name: ports[name] for name in names if name in ports})
    location, variables = prepare_daemon(opened)

    host, bind, reports = f"--host={LOOPBACK}", f"--bind={LOOPBACK}", opened.root / "report"
    reports.mkdir(exist_ok=True)
    commands = {
        "dagster": ["dagster_webserver", *location, host, f"--port={ports['dagster']}"],
        "daemon": ["dagster._daemon", "run", *location],
        "mlflow": ["mlflow", "server", host, f"--port={ports['mlflow']}"],
        "report": ["http.server", bind, f"--directory={reports}", str(ports["report"])],
        "app": [
            "btm_pipeline.cli",
            "app",
            "--no-open",
            f"--port={ports['app']}",
            f"--workspace={opened.root}",
        ],
    }
    if "mlflow" in names:
        commands["mlflow"] += store.server_options()
        store.renew_links()
    logs = opened.root / "logs"
    click.echo(f"Starting, with logs in {logs}. Ctrl-C stops everything.", err=True)
    if not names:
        return
    with serving(opened, names):
        serve(
            [Service(name, commands[name], ports.get(name)) for name in names],
            {**ENVIRONMENT, **os.environ, **variables},
            logs,
            lambda service: click.echo(_addresses(opened, service.name), err=True),
        )


def _addresses(workspace: Workspace, part: str) -> str:
    """A part's name, and the pages of it that are worth opening: by study, if it has any."""
    from btm_pipeline.report.run_page import LAST_RUN
    from btm_pipeline.tracking.comparison import ranking_url
    from btm_pipeline.tracking.store import Store, page_url
    from btm_pipeline.workspace.ports import local_address, report_link

    studies, pages = workspace.config.studies, {}
    if part == "daemon":
        return f"{PARTS[part]}."
    if part == "dagster":
        home = f"{local_address(workspace, part)}/asset-groups"
    elif part == "app":
        home = f"{local_address(workspace, part)}/"
    elif part == "mlflow":
        store = Store(workspace)
        home = page_url(store.address, "experiments")
        pages = {
            name: url for name in studies if (url := ranking_url(store, workspace.study(name)))
        }
    else:
        home = f"{local_address(workspace, part)}/"
        built = [name for name in studies if workspace.report_folder(name).exists()]
        pages = {name: report_link(workspace, name) for name in built}
        if (workspace.root / "report" / LAST_RUN).exists():
            pages["the last run"] = home + LAST_RUN
    listed = "".join(f"\n  {name}: {url}" for name, url in pages.items())
    return f"{PARTS[part]}:{listed or f' {home}'}"
