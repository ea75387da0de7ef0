"""``btm init``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from btm_pipeline.cli.common import data_option, workspace_option

if TYPE_CHECKING:
    from btm_pipeline.config.template import Preset


@click.command()
@click.option("--paper", is_flag=True, help="Use the paper's editions, specs and cutoffs.")
@click.option("--empty", is_flag=True, help="Write no studies; add your own with `btm add`.")
@click.option("--offline", is_flag=True, help="Use installed TFR data and simulated surveys.")
@click.option("--force", is_flag=True, help="Replace an existing btm.toml. Results are kept.")
@data_option
@workspace_option
def command(force: bool, data_dirs: tuple[Path, ...], workspace: Path, **flags: bool) -> None:
    """Start a workspace with a commented btm.toml.

    By default it has the studies tfr, mcpr, fp and e0, on the newest editions of the UN's data.
    """
    offered: list[Preset] = ["paper", "empty", "offline"]
    presets = [preset for preset in offered if flags[preset]]
    if len(presets) > 1:
        raise click.UsageError("Give only one of --paper, --empty and --offline.")
    from btm_pipeline.workspace import Workspace

    created = Workspace(workspace, data_dirs)
    created.create(presets[0] if presets else "newest", replace=force)
    studies = ", ".join(created.config.studies)
    then = f"with {studies}. Next: btm run" if studies else "with no studies. Next: btm add"
    click.echo(f"Wrote {created.config_file}, {then}", err=True)
