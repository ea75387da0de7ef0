"""``btm ui``."""

import os
from pathlib import Path

import click

from btm_pipeline.cli.common import workspace_option
from btm_pipeline.cli.services import LOOPBACK, Service, serve

PORT = click.IntRange(1, 65535)
PARTS = {
    "dagster": "Dagster, for lineage and runs",
    "daemon": "The schedule and the sensor are on",
    "mlflow": "MLflow, to compare fits",
}


@click.command()
@click.option("--dagster-port", type=PORT, help="In place of ui.dagster_port (3000).")
@click.option("--mlflow-port", type=PORT, help="In place of ui.mlflow_port (5000).")
@click.option(
    "--only", multiple=True, type=click.Choice(list(PARTS)), help="Start only this; repeatable."
)
@workspace_option
def command(
    dagster_port: int | None, mlflow_port: int | None, only: tuple[str, ...], workspace: Path
) -> None:
    """Start the Dagster UI with its daemon, and the MLflow UI, on loopback.

    While it runs, the annual schedule and the sensor on the source files re-estimate by
    themselves. Stop it with Ctrl-C.
    """
    from btm_pipeline.defs.definitions import prepare_daemon
    from btm_pipeline.tracking.store import ENVIRONMENT, Store, page_url
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    store, ports = Store(opened), opened.config.ui
    dagster_port, mlflow_port = dagster_port or ports.dagster_port, mlflow_port or ports.mlflow_port
    location, variables = prepare_daemon(opened)
    host = f"--host={LOOPBACK}"
    services = [
        Service(
            "dagster",
            ["dagster_webserver", *location, host, f"--port={dagster_port}"],
            dagster_port,
        ),
        Service("daemon", ["dagster._daemon", "run", *location]),
    ]
    if store.is_server:
        click.echo(f"{PARTS['mlflow']}: {store.address}", err=True)
    elif not only or "mlflow" in only:
        server = ["mlflow", "server", host, f"--port={mlflow_port}", *store.server_options()]
        services.append(Service("mlflow", server, mlflow_port))

    def announce(service: Service) -> None:
        address = f"http://{LOOPBACK}:{service.port}"
        pages = {
            "dagster": f": {address}/asset-groups",
            "mlflow": f": {page_url(address, 'experiments')}",
        }
        click.echo(PARTS[service.name] + pages.get(service.name, "."), err=True)

    logs = opened.root / "logs"
    click.echo(f"Starting, with logs in {logs}. Ctrl-C stops everything.", err=True)
    chosen = [service for service in services if not only or service.name in only]
    if chosen:
        serve(chosen, {**ENVIRONMENT, **os.environ, **variables}, logs, announce)
