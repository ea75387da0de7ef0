"""Areas, files and shares in messages, in a form that another language can say its own way."""

import re
from collections.abc import Iterable

from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cells.text import and_more, quoted
from btm_pipeline.language import Text, joined

#: The page's advice on areas that may be parts of a country.
TICK_REGIONS = Text(" For regions of this country, tick “I have values of regions”.")


def quoted_area(area: str) -> str:
    """An area's name in quotation marks."""
    name = shown_name(area)
    return (
        Text.made(quoted(area), "'{}'", None, (name,)) if isinstance(name, Text) else quoted(area)
    )


def listed_areas(areas: Iterable[str], most: int = 8) -> str:
    """The first few of some areas, as ``listing`` gives them, and how many more there are."""
    names = list(areas)
    return and_more(joined(", ", map(quoted_area, names[:most])), len(names) - most)


def file_named(label: str) -> str:
    """A file's label from a table's column ``file``, in which the added words became plain."""
    if match := re.fullmatch(r"(.+) \(service statistics\)", label):
        return statistics_file(file_named(match[1]))
    if match := re.fullmatch(r"(.+?) \(sheet (.+)\)", label):
        return Text("{file} (sheet {sheet})", file=match[1], sheet=match[2])
    return label


def statistics_file(file: str) -> Text:
    """The label of a file of service statistics that has the same name as the file of surveys."""
    return Text("{file} (service statistics)", file=file)


def percent(share: float) -> Text:
    """A share as a percentage with one decimal."""
    return Text("{:.1%}", share)
