"""The options that say how to read a file, which ``inspect``, ``add`` and ``update`` share."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from btm_pipeline.contract import PLUGINS
from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.questions import Choice

_UNITS = ["percent", "proportion"]

file_argument = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
_indicator_option = click.option(
    "--indicator",
    required=True,
    type=str.lower,
    metavar=f"[{'|'.join(PLUGINS)}]",
    help="What the values are. `proportion` is any other coverage that rises over time.",
)
token_option = click.option(
    "--token-env", metavar="NAME", help="The environment variable that holds an address's token."
)
_step_option = click.option(
    "--step",
    type=click.Choice([5, 1]),
    default=5,
    show_default=True,
    help="Years in a TFR period: 5 averages annual values, 1 keeps them.",
)


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    """Gather repeated ``LEFT=RIGHT`` options by their left side."""
    pairs: dict[str, list[str]] = {}
    for item in given:
        left, equals, right = item.partition("=")
        if not equals or not left.strip():
            raise click.BadParameter(f"{item!r} needs the form NAME=VALUE.")
        pairs.setdefault(left.strip(), []).append(right.strip())
    return pairs


def _mapping(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """Gather repeated ``LEFT=RIGHT`` options, in which each left side has one meaning."""
    pairs = _pairs(context, option, given)
    for left, rights in pairs.items():
        if len(set(rights)) > 1:
            raise click.BadParameter(f"{left!r} is given two meanings.")
    return {left: rights[0] for left, rights in pairs.items()}


def _flag(name: str, help_text: str, **settings: Any) -> tuple[str, dict[str, Any]]:
    return name, {"help": help_text, **settings}


#: By field of ``ReadOptions``: its flag without the dashes, and the flag's settings for click.
_FLAGS = {
    "columns": _flag(
        "column",
        "Say which column holds the area, year, value, se, source and so on.",
        metavar="ROLE=HEADING",
        multiple=True,
        callback=_mapping,
    ),
    "where": _flag(
        "where",
        "Keep only these rows. Repeat a heading to keep several values.",
        metavar="HEADING=VALUE",
        multiple=True,
        callback=_pairs,
    ),
    "sheet": _flag("sheet", "Name or number of the sheet, or of the file in a zip."),
    "encoding": _flag("encoding", "Encoding of a text file.  [default: detected]"),
    "areas": _flag(
        "area",
        "Say which country a name means. `NAME=` says that it is none.",
        metavar="NAME=COUNTRY",
        multiple=True,
        callback=_mapping,
    ),
    "area_name": _flag(
        "area-name", "The one area of a file that has no column of areas.", metavar="NAME"
    ),
    "country": _flag("country", "Read the file's areas as parts of this country.", metavar="NAME"),
    "notes": _flag("note", "Say that a column is only a note.", metavar="HEADING", multiple=True),
    "units": _flag(
        "units", "Units of the values.  [default: detected]", type=click.Choice([*_UNITS, "mixed"])
    ),
    "se_units": _flag("se-units", "Units of the standard errors.", type=click.Choice(_UNITS)),
    "source": _flag("source", "The source of rows that name none.", metavar="TYPE"),
    "exact": _flag("exact", "Take TFR values with no `se` as exact.", is_flag=True, default=None),
    "design_effect": _flag(
        "design-effect", "For standard errors from sample sizes.  [default: 2]", type=float
    ),
    "confidence": _flag(
        "confidence", "Level of the confidence intervals, such as 0.9.", type=float
    ),
    "default_se": _flag(
        "default-se", "Standard error if the file has none: a proportion, or children.", type=float
    ),
    "date_order": _flag(
        "date-order", "How to read 01/02/2024.", type=click.Choice(["day-first", "month-first"])
    ),
    "first_year": _flag("first-year", "Leave out earlier years.", type=int),
    "last_year": _flag("last-year", "Leave out later years: projections.", type=int),
}
#: The flags that take a prefix in advice about a second file. ``--country`` reaches both files.
_PREFIXED = {field: flag for field, (flag, _) in _FLAGS.items() if field != "country"}


def read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reading options to a command, which receives them as ``read: ReadOptions``."""
    return _with_options(command, "read", "")


def second_file_options(prefix: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add a second file's reading options, as in ``--emu-where``, received as ``emu_read``."""
    return lambda command: _with_options(command, f"{prefix}_read", f"{prefix}-")


def _with_options(command: Callable[..., None], argument: str, prefix: str) -> Callable[..., None]:
    """Add each flag after ``prefix``. The command gets one ``ReadOptions`` as ``argument``."""
    names = {field: f"{argument}_{field}" if prefix else field for field in _FLAGS}

    @functools.wraps(command)
    def with_read(**arguments: Any) -> None:
        given = {field: arguments.pop(name) for field, name in names.items()}
        command(**{argument: _validated(given, prefix)}, **arguments)

    for field, (flag, settings) in reversed(_FLAGS.items()):
        click.option(f"--{prefix}{flag}", names[field], hidden=bool(prefix), **settings)(with_read)
    return with_read


def for_second_file(prose: str, prefix: str) -> str:
    """Respell, for display, the flags that a message about a second file mentions."""
    flags = "|".join(_PREFIXED.values())
    return re.sub(rf"(?<!\S)--({flags})(?![\w-])", rf"--{prefix}-\1", prose)


def choice_for_second_file(choice: Choice, prefix: str) -> Choice:
    """An answer to a question, renamed so that its ``flags`` are those of the second file."""
    names = {field: f"{prefix}-{flag}" for field, flag in _PREFIXED.items()}
    options = {names.get(field, field): value for field, value in choice.options.items()}
    return replace(choice, options=options)


def study_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add ``file``, ``indicator``, ``step`` and ``read``: all that makes a study's data.

    ``file`` is a path, or the text of an http(s) address.
    """
    argument = click.argument("file", type=_PathOrAddress(dir_okay=False, path_type=Path))
    return argument(_indicator_option(_step_option(read_options(command))))


class _PathOrAddress(click.Path):
    """Gives a ``Path``, or leaves an http(s) address as text."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from btm_pipeline.data.source.addresses import is_address

        return value if is_address(value) else super().convert(value, param, ctx)


def refuse_needless_token(file: Path | str, token_env: str | None) -> None:
    """Stop a command that is given ``--token-env`` with a path, and not with an address."""
    if token_env and isinstance(file, Path):
        raise click.UsageError("--token-env goes with an http(s) address.")


def _validated(given: dict[str, Any], prefix: str) -> ReadOptions:
    """The flags' values as ``ReadOptions``. A bad value is refused by the name of its flag."""
    from pydantic import ValidationError

    from btm_pipeline.data.options import ReadOptions

    try:
        return ReadOptions(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        flag = f"--{prefix}{_FLAGS[str(problem['loc'][0])][0]}: " if problem["loc"] else ""
        raise InputError(f"{flag}{problem['msg'].removeprefix('Value error, ')}") from None
