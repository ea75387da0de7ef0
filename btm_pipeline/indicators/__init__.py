"""The indicators. Each has a folder that says all that is particular to it."""

from collections.abc import Hashable, Iterable, Mapping
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.indicators.base import Indicator

#: The package of each indicator.
FOLDERS = {
    "tfr": "btm_pipeline.indicators.fertility",
    "mcpr": "btm_pipeline.indicators.proportion",
    "proportion": "btm_pipeline.indicators.proportion",
    "family-planning": "btm_pipeline.indicators.family_planning",
}


def part(indicator: str, module: str) -> ModuleType:
    """One module of an indicator's folder, imported when it is first needed."""
    if indicator not in FOLDERS:
        raise InputError(f"{indicator!r} is not an indicator; use {', '.join(FOLDERS)}.")
    return import_module(f"{FOLDERS[indicator]}.{module}")


def has_part(indicator: str, module: str) -> bool:
    """Whether an indicator's folder has one of the modules that it may do without."""
    return find_spec(f"{FOLDERS[indicator]}.{module}") is not None


def get_indicator(name: str) -> Indicator:
    """What an indicator says of itself."""
    return next(each for each in part(name, "indicator").INDICATORS if each.name == name)


def all_indicators() -> list[Indicator]:
    """Every indicator that is listed."""
    return [get_indicator(name) for name in FOLDERS]


def check_labels(indicator: str, labels: Mapping[str, str | None] | None) -> dict[str, str]:
    """The labels that are given, each of which must be on that further axis of the indicator."""
    axes = get_indicator(indicator).axes
    given = {axis: label for axis, label in (labels or {}).items() if label is not None}
    for axis, label in given.items():
        if axis not in axes:
            raise InputError(f"The results of {indicator} have no {axis} to choose.")
        if label not in axes[axis]:
            hint = did_you_mean(label, axes[axis])
            raise InputError(f"There is no {axis} {label!r}.{hint} Use {', '.join(axes[axis])}.")
    return given


def no_estimates(labels: Mapping[str, str]) -> str:
    """Say that labels which an indicator has are not among a fit's estimates."""
    asked = " and ".join(f"{axis} {label}" for axis, label in labels.items())
    return f"There are no estimates for {asked}: the data or the weights for them are missing."


def axes_in(names: Iterable[Hashable]) -> list[str]:
    """The further axes among a table's columns or an array's dimensions."""
    axes = {axis for indicator in all_indicators() for axis in indicator.axes}
    return [str(name) for name in names if name in axes]
