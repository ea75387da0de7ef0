"""The indicators. Each has a folder that says all that is particular to it."""

from importlib import import_module
from types import ModuleType

from btm_pipeline.errors import InputError

#: The package of each indicator.
FOLDERS = {
    "tfr": "btm_pipeline.indicators.fertility",
    "mcpr": "btm_pipeline.indicators.proportion",
    "proportion": "btm_pipeline.indicators.proportion",
}


def part(indicator: str, module: str) -> ModuleType:
    """One module of an indicator's folder, imported when it is first needed."""
    if indicator not in FOLDERS:
        raise InputError(f"{indicator!r} is not an indicator; use {', '.join(FOLDERS)}.")
    return import_module(f"{FOLDERS[indicator]}.{module}")
