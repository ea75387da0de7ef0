"""Delete or cut one file of a workspace, and see what its commands then say."""

import os
import re

from click.testing import CliRunner

from btm_pipeline.cli import main

HARMS = ["deleted", "cut"]
READING = [
    ("export", "births", "estimates"),
    ("export", "births", "estimates", "--version", "1"),
    ("export", "births", "aggregates"),
    ("export", "births", "aggregates", "--version", "1"),
    ("export", "births", "observations", "--version", "1"),
    ("export", "births", "transitions"),
    ("export", "births", "validation"),
    ("export", "births", "ascii_trajectories"),
    ("target", "births", "Land A", "--below", "2.1"),
    ("diff", "births"),
]


def harm(file, how):
    if how == "deleted":
        file.unlink()
    else:
        os.truncate(file, file.stat().st_size // 2)  # in place, so in each of its hard links


def stored_files(root):
    """Those under studies/, mlflow/ and dagster/ that hold anything, from the root."""
    files = (file for top in ("studies", "mlflow", "dagster") for file in (root / top).rglob("*"))
    held = (file for file in files if file.is_file() and file.stat().st_size)
    return sorted(file.relative_to(root).as_posix() for file in held if file.suffix != ".lock")


def one_of_each_kind(names):
    """The first of the files whose paths differ only in keys, ids and years."""
    kinds = {re.sub(r"[0-9a-f-]{16,}|\d{4}", "", name): name for name in reversed(names)}
    return sorted(kinds.values())


def attempt(root, *command):
    """Run a command that may refuse, but may not end in a traceback."""
    return CliRunner().invoke(main, [*command, "--workspace", str(root)], catch_exceptions=False)


def answers(root, commands=READING):
    return {command: attempt(root, *command).stdout for command in commands}


def assert_right_or_refused(root, right):
    """Each command prints what it did before, or says what it lacks."""
    for command, before in right.items():
        now = attempt(root, *command)
        if now.stdout != before:
            assert re.search("is missing|is cut short", now.stderr), (command, now.stderr)
            assert len(now.stdout.splitlines()) <= 1, command  # at most a header


def assert_status_names(root, name):
    status = attempt(root, "status")
    assert status.exit_code == 0, status.stderr
    assert f"Damaged: {name} " in status.stderr
