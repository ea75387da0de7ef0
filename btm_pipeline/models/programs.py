"""Read the Stan programs."""

import re

from btm_pipeline.resources import resource


def program_text(name: str) -> str:
    """A file of ``stan/`` with its includes written out, as both engines compile it."""
    text = resource("stan", name).read_text(encoding="utf-8")
    return re.sub(r"^ *#include +(\S+)$", lambda line: program_text(line[1]), text, flags=re.M)
