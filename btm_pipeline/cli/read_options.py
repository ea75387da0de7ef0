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
    help="What the values are. `proportion` is any surveyed share, `rate` any positive series.",
)
token_option = click.option(
    "--token-env", metavar="NAME", help="The environment variable that holds an address's token."
)
_step_option = click.option(
    "--step",
    type=click.Choice([5, 1]),
    help="Years in a period: 5 averages annual values, 1 keeps them.  [default: 5; for a rate, 1]",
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


def _flag(help_text: str, **settings: Any) -> dict[str, Any]:
    return {"help": help_text, **settings}


#: The settings for click of each field of ``ReadOptions``. ``_flag_name`` spells its flag.
_FLAGS = {
    "columns": _flag(
        "Say which column holds the area, year, value, se, source and so on.",
        metavar="ROLE=HEADING",
        multiple=True,
        callback=_mapping,
    ),
    "where": _flag(
        "Keep only these rows. Repeat a heading to keep several values.",
        metavar="HEADING=VALUE",
        multiple=True,
        callback=_pairs,
    ),
    "sheet": _flag("Name or number of the sheet, or of the file in a zip."),
    "encoding": _flag("Encoding of a text file.  [default: detected]"),
    "areas": _flag(
        "Say which country a name means. `NAME=` says that it is none.",
        metavar="NAME=COUNTRY",
        multiple=True,
        callback=_mapping,
    ),
    "area_name": _flag("The one area of a file that has no column of areas.", metavar="NAME"),
    "country": _flag("Read the file's areas as parts of this country.", metavar="NAME"),
    "notes": _flag("Say that a column is only a note.", metavar="HEADING", multiple=True),
    "units": _flag(
        "Units of the values.  [default: detected]", type=click.Choice([*_UNITS, "mixed"])
    ),
    "se_units": _flag("Units of the standard errors.", type=click.Choice(_UNITS)),
    "source": _flag("The source of rows that name none.", metavar="TYPE"),
    "exact": _flag(
        "Take the values of a series with no `se` as exact, and as right.",
        is_flag=True,
        default=None,
    ),
    "design_effect": _flag("For standard errors from sample sizes.  [default: 2]", type=float),
    "confidence": _flag("Level of the confidence intervals, such as 0.9.", type=float),
    "default_se": _flag(
        "Standard error if the file has none: a proportion, or children.", type=float
    ),
    "date_order": _flag("How to read 01/02/2024.", type=click.Choice(["day-first", "month-first"])),
    "first_year": _flag("Leave out earlier years.", type=int),
    "last_year": _flag("Leave out later years: projections.", type=int),
}
#: The fields whose flags take a prefix in advice on a second file. ``--country`` reaches both.
_PREFIXED = _FLAGS.keys() - {"country"}


def _flag_name(field: str, prefix: str = "") -> str:
    """A field's flag without its first dashes, such as ``area-name`` or ``emu-column``."""
    singular = {"columns": "column", "areas": "area", "notes": "note"}
    return (prefix + singular.get(field, field)).replace("_", "-")


def read_options(command: Callable[..., None], prefix: str = "") -> Callable[..., None]:
    """Add the reading options to a command, which receives them as ``read: ReadOptions``.

    A ``prefix`` such as ``emu_`` makes them a second file's: they are left out of the help, typed
    as in ``--emu-where``, and received as ``emu_read``.
    """

    @functools.wraps(command)
    def with_read(**arguments: Any) -> None:
        given = {field: arguments.pop(prefix + field) for field in _FLAGS}
        command(**{f"{prefix}read": _validated(given, prefix)}, **arguments)

    for field, settings in reversed(_FLAGS.items()):
        flag = f"--{_flag_name(field, prefix)}"
        click.option(flag, prefix + field, hidden=bool(prefix), **settings)(with_read)
    return with_read


def for_second_file(prose: str, prefix: str) -> str:
    """Respell, for display, the flags that a message about a second file mentions."""
    flags = "|".join(map(_flag_name, _PREFIXED))
    return re.sub(rf"(?<!\S)--({flags})(?![\w-])", lambda m: f"--{_flag_name(m[1], prefix)}", prose)


def choice_for_second_file(choice: Choice, prefix: str) -> Choice:
    """An answer to a question, renamed so that its ``flags`` are those of the second file."""
    names = {field: _flag_name(field, prefix) for field in _PREFIXED}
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
        flag = f"--{_flag_name(str(problem['loc'][0]), prefix)}: " if problem["loc"] else ""
        raise InputError(f"{flag}{problem['msg'].removeprefix('Value error, ')}") from None
