"""The options that say how to read a file, which ``inspect``, ``add`` and ``update`` share."""

from __future__ import annotations

import functools
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from btm_pipeline.contract import PLUGINS, plugin_of
from btm_pipeline.errors import InputError

if TYPE_CHECKING:
    from btm_pipeline.data.options import ReadOptions
    from btm_pipeline.data.source.locating import Source
    from btm_pipeline.data.tables import Dataset

log = logging.getLogger(__name__)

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
    pairs = _pairs(context, option, given)
    for left, rights in pairs.items():
        if len(set(rights)) > 1:
            raise click.BadParameter(f"{left!r} is given two meanings.")
    return {left: rights[0] for left, rights in pairs.items()}


#: By field of ``ReadOptions``: its flag, and the flag's settings.
_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "columns": (
        "--column",
        {
            "metavar": "ROLE=HEADING",
            "multiple": True,
            "callback": _mapping,
            "help": "Say which column holds the area, year, value, se, source and so on.",
        },
    ),
    "where": (
        "--where",
        {
            "metavar": "HEADING=VALUE",
            "multiple": True,
            "callback": _pairs,
            "help": "Keep only these rows. Repeat a heading to keep several values.",
        },
    ),
    "sheet": ("--sheet", {"help": "Name or number of the sheet, or of the file in a zip."}),
    "encoding": ("--encoding", {"help": "Encoding of a text file.  [default: detected]"}),
    "areas": (
        "--area",
        {
            "metavar": "NAME=COUNTRY",
            "multiple": True,
            "callback": _mapping,
            "help": "Say which country a name means. `NAME=` says that it is none.",
        },
    ),
    "area_name": (
        "--area-name",
        {"metavar": "NAME", "help": "The one area of a file that has no column of areas."},
    ),
    "country": (
        "--country",
        {"metavar": "NAME", "help": "Read the file's areas as parts of this country."},
    ),
    "notes": (
        "--note",
        {"metavar": "HEADING", "multiple": True, "help": "Say that a column is only a note."},
    ),
    "units": (
        "--units",
        {
            "type": click.Choice([*_UNITS, "mixed"]),
            "help": "Units of the values.  [default: detected]",
        },
    ),
    "se_units": (
        "--se-units",
        {"type": click.Choice(_UNITS), "help": "Units of the standard errors."},
    ),
    "source": ("--source", {"metavar": "TYPE", "help": "The source of rows that name none."}),
    "exact": (
        "--exact",
        {"is_flag": True, "default": None, "help": "Take TFR values with no `se` as exact."},
    ),
    "design_effect": (
        "--design-effect",
        {"type": float, "help": "For standard errors from sample sizes.  [default: 2]"},
    ),
    "confidence": (
        "--confidence",
        {"type": float, "help": "Level of the confidence intervals, such as 0.9."},
    ),
    "default_se": (
        "--default-se",
        {"type": float, "help": "Standard error if the file has none: a proportion, or children."},
    ),
    "date_order": (
        "--date-order",
        {"type": click.Choice(["day-first", "month-first"]), "help": "How to read 01/02/2024."},
    ),
    "first_year": ("--first-year", {"type": int, "help": "Leave out earlier years."}),
    "last_year": ("--last-year", {"type": int, "help": "Leave out later years: projections."}),
}


def read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reading options to a command, which receives them as ``read: ReadOptions``."""
    return _with_options(command, "read", "")


def second_file_options(prefix: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add them again for a second file, as in ``--emu-where``, to be received as ``emu_read``."""
    return lambda command: _with_options(command, f"{prefix}_read", f"{prefix}-")


def _with_options(command: Callable[..., None], argument: str, prefix: str) -> Callable[..., None]:
    names = {field: f"{argument}_{field}" if prefix else field for field in _FLAGS}

    @functools.wraps(command)
    def with_read(**arguments: Any) -> None:
        given = {field: arguments.pop(name) for field, name in names.items()}
        command(**{argument: _validated(given, prefix)}, **arguments)

    for field, (flag, settings) in reversed(_FLAGS.items()):
        click.option(f"--{prefix}{flag[2:]}", names[field], hidden=bool(prefix), **settings)(
            with_read
        )
    return with_read


def for_second_file(message: str, prefix: str) -> str:
    """A message about a second file, with the reading options that reach that file."""
    flags = "|".join(flag[2:] for flag, _ in _FLAGS.values() if flag != "--country")
    return re.sub(rf"(?<!\S)--({flags})(?![\w-])", rf"--{prefix}-\1", message)


def study_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add ``file``, ``indicator``, ``step`` and ``read``: all that makes a study's data.

    ``file`` is a path, or the text of an http(s) address.
    """
    argument = click.argument("file", type=_PathOrAddress(dir_okay=False, path_type=Path))
    return argument(_indicator_option(_step_option(read_options(command))))


class _PathOrAddress(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from btm_pipeline.data.source.addresses import is_address

        return value if is_address(value) else super().convert(value, param, ctx)


@contextmanager
def file_or_address(given: Path | str, token_env: str | None) -> Iterator[Source]:
    """The source that a command names. An address's file is downloaded, and lasts for the block."""
    from btm_pipeline.data.source.addresses import Address, is_address
    from btm_pipeline.data.source.fetching import fetched
    from btm_pipeline.data.source.locating import own_file

    if not is_address(given):
        if token_env:
            raise click.UsageError("--token-env goes with an http(s) address.")
        yield own_file(Path(given))
        return
    address = Address(str(given), token_env)
    address.check("--token-env")
    with fetched(address) as found:
        assert found  # With no conditions, there is always a file.
        yield found.source


def _validated(given: dict[str, Any], prefix: str) -> ReadOptions:
    from pydantic import ValidationError

    from btm_pipeline.data.options import ReadOptions

    try:
        return ReadOptions(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        flag = f"--{prefix}{_FLAGS[str(problem['loc'][0])][0][2:]}: " if problem["loc"] else ""
        raise InputError(f"{flag}{problem['msg'].removeprefix('Value error, ')}") from None


def read_aloud(source: Source, indicator: str, read: ReadOptions, step: int = 5) -> Dataset:
    """Read and clean a source, telling the user what was found and what was left out."""
    from btm_pipeline.data.cleaning import clean
    from btm_pipeline.data.layout.layouts import LAYOUTS
    from btm_pipeline.data.reading import read_raw
    from btm_pipeline.data.rules import rules_of

    plugin_of(indicator)  # refuses a name that is no indicator's
    if step != 5 and not rules_of(indicator).periods:
        raise InputError("--step is for tfr: surveys are always modelled year by year.")
    raw = read_raw(source, indicator, read)
    dataset = clean(raw, indicator, read, step=step)
    observations = dataset.observations
    columns = ", ".join(f"{role}={text!r}" for role, text in raw.headings.items())
    for message in [
        *dataset.account(),
        f"Layout: {raw.layout} ({LAYOUTS[raw.layout].title}). Columns: {columns}.",
        f"Observations: {len(observations):,}. Areas: {observations['area'].nunique():,}. "
        f"Years: {observations['year'].min()} to {observations['year'].max()}.",
    ]:
        log.info("%s", message)
    return dataset
