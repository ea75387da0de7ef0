"""Run ``btm`` on the workspace of a proof."""

import subprocess
import sys
from pathlib import Path


def btm(workspace: Path, data: Path | str | None, *arguments: str) -> None:
    """Run a command, and exit with its code if it fails."""
    options = ["--workspace", str(workspace), *(["--data", str(data)] if data else [])]
    command = [sys.executable, "-m", "btm_pipeline.cli", *arguments, *options]
    if code := subprocess.run(command, check=False).returncode:
        sys.exit(code)
