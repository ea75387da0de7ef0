"""Remember slow keys between commands. Nothing is lost if the folder ``.memo`` is deleted.

Working out a fit's key takes a pass over its data, which is a third of a quick command's time. A
memo holds only while its inputs and the installed code are as they were.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from btm_pipeline.files import write_text
from btm_pipeline.keys import digest

MEMO = ".memo"


def remembered(root: Path, inputs: object, work: Callable[[], list[str]]) -> list[str]:
    """The result of ``work``, which ``inputs`` decide, from the workspace's memo if it has one."""
    file = root / MEMO / f"{digest(inputs, installed())}.json"
    with suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    found = work()
    with suppress(OSError):  # A workspace may be read-only.
        write_text(file, json.dumps(found))
    return found


@cache
def installed() -> str:
    """A key that changes with any file of the package."""
    package = Path(__file__).parents[1]
    files = sorted(each for kind in ("py", "toml") for each in package.rglob(f"*.{kind}"))
    return digest(
        [(str(file), (about := file.stat()).st_size, about.st_mtime_ns) for file in files]
    )
