"""Short hashes, which name stored results and the code that made them."""

import hashlib
import tomllib
from functools import cache

from btm_pipeline.resources import PACKAGE


def text_key(text: str, length: int = 16) -> str:
    """The start of a text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def stored_as(code_key: str) -> str:
    """The key under which this code's results are stored: its own, or that of its equivalent."""
    return _equivalents().get(code_key, code_key)


@cache
def _equivalents() -> dict[str, str]:
    parts = tomllib.loads((PACKAGE / "equivalents.toml").read_text(encoding="utf-8"))
    return {part["now"]: part["stored_as"] for part in parts.values()}
