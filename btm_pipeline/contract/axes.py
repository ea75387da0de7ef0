"""Further axes: what an indicator's results vary by beyond area and year, such as ``marital``.

Each axis has labels, such as ``married`` and ``unmarried``, and is a column of the result tables.
"""

from collections.abc import Hashable, Iterable, Mapping

from btm_pipeline.contract.registry import all_indicators, get_indicator
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.language import Text, advice


def check_labels(indicator: str, labels: Mapping[str, str | None] | None) -> dict[str, str]:
    """The labels that are given, each of which must be on that further axis of the indicator."""
    axes = get_indicator(indicator).axes
    given = {axis: label for axis, label in (labels or {}).items() if label is not None}
    for axis, label in given.items():
        if axis not in axes:
            raise InputError(
                Text(
                    "The results of {indicator} have no {axis} to choose.",
                    indicator=indicator,
                    axis=axis,
                )
            )
        if label not in axes[axis]:
            hint = did_you_mean(label, axes[axis])
            raise InputError(
                Text(
                    "There is no {axis} {label}.{hint} Use {labels}.",
                    axis=axis,
                    label=repr(label),
                    hint=hint,
                    labels=", ".join(axes[axis]),
                )
            )
    return given


def no_estimates(labels: Mapping[str, str]) -> str:
    """Say that labels which an indicator has are not among a fit's estimates."""
    asked = " and ".join(f"{axis} {label}" for axis, label in labels.items())
    return advice(
        f"There are no estimates for {asked}: the data or the weights for them are missing.",
        Text("There are no such estimates: the data or the numbers of women for them are missing."),
    )


def axes_in(names: Iterable[Hashable]) -> list[str]:
    """The further axes among a table's columns or an array's dimensions."""
    axes = {axis for indicator in all_indicators() for axis in indicator.axes}
    return [str(name) for name in names if name in axes]
