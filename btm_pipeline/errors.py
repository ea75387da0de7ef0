"""The failures that users are shown as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

from btm_pipeline.language import Text

__all__ = ["BtmError", "InputError", "did_you_mean"]


class BtmError(Exception):
    """A failure whose message says what happened and what to do. The command line exits 1."""


class InputError(BtmError, ValueError):
    """A file, option or request that cannot be used. The command line exits 2."""


def did_you_mean(name: str, valid: Iterable[str], form: str = "") -> str:
    """A sentence to append to an error, or nothing if no valid name is near.

    >>> did_you_mean("horizn", ["horizon", "source"])
    ' Did you mean horizon?'
    """
    nearest = get_close_matches(name, list(valid), n=1)
    if not nearest:
        return ""
    return form.format(nearest[0]) if form else Text(" Did you mean {name}?", name=nearest[0])
