"""The ``btm`` command line.

Each module of this package that defines ``command`` is a subcommand. They import the heavy
libraries inside their functions, so that ``btm --help`` answers at once.
"""

import importlib
import pkgutil
from typing import Any

import click

from btm_pipeline.cli.notices import show_notices
from btm_pipeline.errors import BtmError, InputError

INTERRUPTED = 130


class Commands(click.Group):
    """Turns expected failures into a one-line message and the documented exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with show_notices():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # `btm export ... | head`: click ends quietly.
        except (BtmError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Whatever had finished is kept.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="btm-pipeline")
def main() -> None:
    """Estimate and project fertility, contraceptive use and other coverage indicators.

    Start with `btm run`. Tables go to standard output and messages to standard error.
    """


for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        _command = getattr(importlib.import_module(f"{__name__}.{_module.name}"), "command", None)
        if _command is not None:
            main.add_command(_command, _module.name)
