"""Find the user's CmdStan, and compile each program with it once."""

import logging
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import cmdstanpy
from filelock import FileLock
from platformdirs import user_cache_path

from btm_pipeline.errors import BtmError
from btm_pipeline.keys import text_key
from btm_pipeline.sampling.worker_process import WorkerError, worker_process

log = logging.getLogger(__name__)

_ADVICE = (
    "The cmdstan engine needs CmdStan 2.37 or later, make and a C++ compiler. Install CmdStan with "
    "`python -m cmdstanpy.install_cmdstan` or `conda install -c conda-forge cmdstan`, or set the "
    'variable CMDSTAN to the folder of one that you have. The engine "embedded" needs none of this.'
)
_LINES_SHOWN = 30


def executable(code: str) -> Path:
    """The path of a Stan program's executable, which is compiled unless the user's cache has it."""
    target = _cache_entry(code)
    if target.exists():
        return target
    log.info("Compiling the model with CmdStan. This takes a minute or so, the first time only.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # One lock for all programs, since make also writes shared files in CmdStan's own folder.
        with FileLock(target.parent / "compile.lock"):
            if not target.exists():
                with worker_process() as worker:
                    worker.call(partial(_compile, code, target))
    except (WorkerError, OSError) as error:
        ending = "\n".join(str(error).strip().splitlines()[-_LINES_SHOWN:])
        raise BtmError(f"CmdStan could not compile the model:\n{ending}\n{_ADVICE}") from error
    return target


def _cache_entry(code: str) -> Path:
    """Where an executable is cached. The key has CmdStan's folder, whose libraries it loads."""
    try:
        home = Path(cmdstanpy.cmdstan_path()).resolve()
    except ValueError as error:
        raise BtmError(f"CmdStan was not found. {_ADVICE}") from error
    version = "_".join(map(str, cmdstanpy.cmdstan_version() or ["unknown"]))
    key = text_key(f"{home}\n{code}")
    suffix = ".exe" if sys.platform == "win32" else ""
    return user_cache_path("btm-pipeline") / "cmdstan" / f"model_{key}_{version}{suffix}"


def _compile(code: str, target: Path) -> None:
    """Runs in the worker. The executable appears in the cache whole or not at all."""
    source = Path(tempfile.gettempdir()) / "btm.stan"
    source.write_text(code, encoding="utf-8")
    draft = target.with_suffix(".draft")
    shutil.copy(cmdstanpy.compile_stan_file(source), draft)
    draft.replace(target)
