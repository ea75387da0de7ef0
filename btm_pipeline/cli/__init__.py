"""The ``btm`` command line.

Each subcommand is the ``command`` of the module with its name. It parses options, calls the service
of that name in ``btm_pipeline.services``, and prints. It imports the service inside its body, so
that ``btm --help`` answers at once. Start with ``status.py``, the shortest.
"""

import atexit
import gc
import io
import os
import sys
from typing import Any

import click

from btm_pipeline.cli import (
    add,
    app,
    clean,
    delete,
    diff,
    export,
    init,
    inspect,
    promote,
    report,
    run,
    status,
    target,
    ui,
    update,
    worker,
)
from btm_pipeline.cli.notices import show_notices
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.interrupts import repeat_dropped
from btm_pipeline.memory import reuse_freed

INTERRUPTED = 130
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _use_utf8() -> None:
    """Pipes and files get UTF-8 and LF. A terminal shows what its encoding lacks as an escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if stream.isatty():
                stream.reconfigure(errors="backslashreplace")
            else:
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
                os.environ["PYTHONIOENCODING"] = "utf-8"  # for the processes that share the pipe


class Commands(click.Group):
    """Sets the process up, and turns expected failures into a message and an exit code."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        _use_utf8()
        repeat_dropped()
        # Our matrix products are small and many. On a busy machine each would wait for its threads.
        for name in BLAS_THREADS:
            os.environ.setdefault(name, "1")
        # The garbage collector's passes over what the imports make, and its last one at exit,
        # would be a sixth of a short command's time.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        reuse_freed()
        return super().main(*args, **kwargs)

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


_MAKING_RESULTS = (init, inspect, add, run, worker, promote, clean, delete)
_USING_RESULTS = (status, export, diff, target, update, report, app, ui)
for _module in _MAKING_RESULTS + _USING_RESULTS:
    main.add_command(_module.command, _module.__name__.rpartition(".")[2])
