"""How an indicator's numbers are written. Tables hold proportions; people see percent."""

from dataclasses import replace

from btm_pipeline.contract import Wording, get_indicator
from btm_pipeline.language import Text
from btm_pipeline.matching import period_name

_COUNTED: dict[str, str] = {unit: unit for unit in (Text("women"), Text("births"), Text("people"))}


class Units(Wording):
    """The words and scale of an indicator whose model takes steps of ``step`` years.

    ``short`` replaces the indicator's short name, where it has several series, and ``words``
    all its wording, where a study has its own.
    """

    def __init__(
        self, indicator: str, step: int, short: str = "", words: Wording | None = None
    ) -> None:
        words = words or get_indicator(indicator).wording
        super().__init__(**vars(replace(words, short=short or words.short)))
        self.indicator, self.step = indicator, step
        self.step_unit = f"{self.model_unit} per {'year' if step == 1 else f'{step} years'}"
        self.level_title = Text("{} ({})", self.short, self.unit)
        self.origin = (0,) if self.from_zero else ()  # What an axis of levels must include.

    def level(self, value: float) -> str:
        """A table's level as people see it: 0.253 is "25.3%" for a proportion."""
        if self.factor == 100:
            return Text("{:.{}%}", value, self.decimals)
        return self._number(value)

    def interval(self, low: float, high: float) -> str:
        """The ends of an interval of levels, such as "20.1 to 25.3%"."""
        return span(self._number(low), self.level(high))

    def estimate(self, median: float, low: float, high: float) -> str:
        """A median with its interval, unless it was observed."""
        level = self.level(median)
        return Text("{} ({})", level, self.interval(low, high)) if low < high else level

    def change(self, value: float) -> str:
        """A signed difference between levels, in ``change_unit``."""
        return Text("{:+z.{}f}", self.factor * value, self.decimals)

    def score(self, value: float) -> str:
        """An error or width, in ``change_unit``, with the digits needed to compare specs."""
        return f"{self.factor * value:z.{self.decimals + 1}f}"

    def interval_score(self, value: float) -> str:
        """An interval score in ``change_unit``, with the four digits that promotion states."""
        return f"{self.factor * value:#.4g}"

    @property
    def period_heading(self) -> str:
        """The heading of a column of ``period``."""
        return "Year" if self.step == 1 else "Period"

    def period(self, year: float) -> str:
        """The years that a label stands for: 2023 is 2020-2025 in a five-year study."""
        return period_name(round(year), self.step)

    def _number(self, value: float) -> str:
        return Text("{:.{}f}", self.factor * value, self.decimals)


def span(low: str, high: str) -> str:
    """The two ends of a range, in words."""
    return Text("{low} to {high}", low=low, high=high)


def dated(year: str | float, value: str) -> str:
    """A value after its year or period, for a note under the pointer."""
    return Text("{year}: {value}", year=year, value=value)


def shown_unit(unit: str) -> str:
    """What numbers count, as a table's column has it, as a ``Text`` if it is a usual unit."""
    return _COUNTED.get(unit, unit)
