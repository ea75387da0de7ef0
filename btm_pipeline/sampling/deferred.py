"""Put off the import of ArviZ that nutpie makes. It is slow, and we take nutpie's raw draws."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


class _DeferredArviz(ModuleType):
    """Stands for ``arviz``, and imports it as soon as more than a type's name is asked of it."""

    InferenceData = object  # nutpie names it in annotations.

    def __getattr__(self, name: str) -> Any:
        _withdraw(self)
        return getattr(importlib.import_module("arviz"), name)


def _withdraw(stand_in: ModuleType) -> None:
    if sys.modules.get("arviz") is stand_in:
        del sys.modules["arviz"]


@contextmanager
def arviz_deferred() -> Iterator[None]:
    """Give the modules imported in the block an ``arviz`` that loads only when it is used."""
    sys.modules.setdefault("arviz", stand_in := _DeferredArviz("arviz"))
    try:
        yield
    finally:
        _withdraw(stand_in)
