"""What the page asks of someone who types an indicator's values, and how it explains them."""

from collections.abc import Mapping
from typing import NamedTuple

from btm_pipeline.language import Text


class Column(NamedTuple):
    """One column of a form, and of the file that the form is written to."""

    heading: str
    """Its heading in the file, which the reader must know."""
    title: str
    """Its heading on the page."""
    example: str = ""
    choices: Mapping[str, str] = {}
    """The cells that it can hold, each with its words. With none, it takes any text."""
    optional: bool = False
    """Whether the file does without it, if it is left empty."""
    label: str = ""
    """The label on a further axis of the series that it gives, if it gives one."""


class Form(NamedTuple):
    """One table to fill in. The page puts a column of areas before its ``columns``."""

    explanation: str
    columns: tuple[Column, ...]
    options: Mapping[str, str] = {}
    """The reading options that its titles promise, such as that values are in percent."""


class Forms(NamedTuple):
    """An indicator on the page: what it is, and the files that a round of it takes."""

    about: str
    """A sentence for someone who chooses between indicators."""
    values: Form
    weights: Form
    statistics: Form | None = None
    statistics_labels: Mapping[str, str] = {}
    """The labels of the series that service statistics are drawn on, by axis."""
    terms: Mapping[str, str] = {}
    """What each label of a further axis means, in a sentence."""
    lower_is_better: tuple[str, ...] = ()
    """The labels whose targets are ceilings, though the indicator rises."""
    axes: Mapping[str, str] = {}
    """The page's name for each further axis."""
    exports: Mapping[str, tuple[str, str]] = {}
    """The name and description of each of its ``exports`` that a round's page offers."""
    leaves_out: bool = True
    """Whether a round can leave out one of its base's observations."""
    weights_title: str = ""
    """The heading of the ``weights``, if they are not numbers of women."""


IN_PERCENT = {"units": "percent", "se_units": "percent"}
YEAR = Column("year", Text("Year"), "2025")
WOMEN = Column("women", Text("Number of women"), "8500000")
