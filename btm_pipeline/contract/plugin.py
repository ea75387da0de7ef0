"""The code that an indicator brings: its cleaning, models, updates and charts.

Each method imports what it returns, so that a command loads only the code that it runs. The types
belong to higher packages, and so are parameters here. ``indicators.base.IndicatorPlugin`` fills
them in, and is the class to subclass: mypy then checks every method of the new indicator.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from btm_pipeline.contract.forms import Forms
from btm_pipeline.contract.indicator import Indicator

if TYPE_CHECKING:
    from pandas import DataFrame

Rules = TypeVar("Rules", covariant=True)
Model = TypeVar("Model", covariant=True)
Settings = TypeVar("Settings", covariant=True)
Derivation = TypeVar("Derivation", covariant=True)
Updater = TypeVar("Updater", covariant=True)
Presentation = TypeVar("Presentation", covariant=True)
Source = TypeVar("Source", contravariant=True)
Options = TypeVar("Options", contravariant=True)


class Plugin(Protocol[Rules, Model, Settings, Derivation, Updater, Presentation, Source, Options]):
    """An indicator's code. It needs ``rules`` and ``models``; the rest may give None."""

    @property
    def indicator(self) -> Indicator:
        """The indicator's plain facts."""

    def rules(self) -> Rules:
        """The headings that its files have, and how their rows become observations."""

    def models(self) -> Mapping[str, type[Model]]:
        """The class that implements each of ``indicator.families``."""

    def settings(self) -> type[Settings] | None:
        """The keys of its ``[studies.NAME.model]`` table. Import no numerical library for them."""
        return None

    def derivation(self) -> type[Derivation] | None:
        """How its published series follow from the modelled ones, where they differ."""
        return None

    def updater(self) -> Updater | None:
        """How ``btm update`` gives a few areas new values without refitting the rest."""
        return None

    def presentation(self) -> type[Presentation] | None:
        """The marks, sections and files that it adds to charts and to the report."""
        return None

    def forms(self) -> Forms | None:
        """What the page asks for a round. With none, the page shows estimates but takes no data."""
        return None

    def editions(self) -> Path | None:
        """A TOML file of the published data sets that its studies can ask for by name."""
        return None

    def read_weights(self, source: Source, options: Options) -> DataFrame | None:
        """The weights in ``source``, if the shared reader of weights will not do for it.

        The columns are ``area_code, area, region, subregion, year, weight`` and any further axis.
        """
        return None

    def read_published(self, source: Source, step: int) -> DataFrame | None:
        """The publisher's own projection in an edition of weights, in periods of ``step`` years.

        The columns are ``area_code, area, year, q50, q10, q90, label``.
        """
        return None

    def label_published(self, parser: Any) -> DataFrame | None:
        """The raw rows of a ``Parser`` of published figures, with a label on each further axis.

        It is needed only if files name the labels in other ways than in a column for each axis.
        """
        return None

    def simulated_data(self) -> DataFrame | None:
        """Invented observations, laid out as a user's file, for ``source = "simulated"``."""
        return None

    def simulated_weights(self) -> DataFrame | None:
        """Invented weights of the same areas, for ``weights = "simulated"``."""
        return None
