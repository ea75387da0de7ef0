"""The options that choose one label of an indicator's further axis."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from btm_pipeline.contract import all_indicators


def label_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each further axis, which it receives together as ``labels``."""
    axes: dict[str, list[str]] = {}
    for indicator in all_indicators():
        for axis, labels in indicator.axes.items():
            axes.setdefault(axis, []).extend(labels)

    @wraps(command)
    def collecting(**options: Any) -> None:
        given = {axis: options.pop(axis) for axis in axes}
        command(labels={axis: label for axis, label in given.items() if label}, **options)

    for axis, offered in reversed(axes.items()):
        text = f"Only this, where a study has several: {', '.join(dict.fromkeys(offered))}."
        click.option(f"--{axis}", metavar="LABEL", help=text)(collecting)
    return collecting
