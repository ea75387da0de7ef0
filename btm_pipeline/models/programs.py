"""Read the Stan programs."""

import re

from btm_pipeline.resources import resource


def program_text(name: str) -> str:
    """A file of ``stan/`` with its includes written out, as both engines compile it."""
    return with_includes(resource("stan", name).read_text(encoding="utf-8"))


def with_includes(code: str) -> str:
    """Replace each ``#include`` by the file of ``stan/`` that it names."""
    return re.sub(r"^ *#include +(\S+)$", lambda line: program_text(line[1]), code, flags=re.M)
