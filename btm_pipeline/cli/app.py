"""``btm app``."""

import socket
import threading
import webbrowser
from pathlib import Path

import click

from btm_pipeline.cli.common import data_option, workspace_option
from btm_pipeline.cli.notices import show_notices
from btm_pipeline.cli.servers import LOOPBACK, free_port
from btm_pipeline.errors import BtmError
from btm_pipeline.memory import use_one_heap


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="In place of ui.app_port (3002).")
@click.option("--no-open", is_flag=True, help="Print the address, and open no browser.")
@data_option
@workspace_option
def command(port: int | None, no_open: bool, data_dirs: tuple[Path, ...], workspace: Path) -> None:
    """Serve the page for a country's round, in English and French, on this computer only.

    If the workspace has no fit yet, the page offers to make one. Stop it with Ctrl-C.
    """
    use_one_heap()
    from btm_pipeline.app.server import serve
    from btm_pipeline.workspace import Workspace
    from btm_pipeline.workspace.ports import configured_ports, note_ports

    opened = Workspace(workspace, data_dirs)
    if opened.config_file.exists():
        opened = Workspace.open(workspace, data_dirs)
    ui = configured_ports(opened)
    port = port or (ui.app_port if "app_port" in ui.model_fields_set else free_port(ui.app_port))
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError:
        raise BtmError(f"Port {port} is in use. Choose another with --port.") from None
    note_ports(opened, {"app": port})
    address = f"http://{LOOPBACK}:{port}/"
    click.echo(f"The page is at {address}\nCtrl-C stops it.", err=True)
    if not no_open:  # A browser in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with show_notices(silent=True):
        serve(opened.root, data_dirs, listener)
