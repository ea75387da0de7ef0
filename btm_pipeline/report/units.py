"""How each indicator is named, scaled and written. Tables hold proportions; people see percent."""

from dataclasses import dataclass

from btm_pipeline.indicators.fertility.models.series import PERIOD


@dataclass(frozen=True)
class Units:
    """The words and scale of an indicator whose model takes steps of ``step`` years."""

    indicator: str
    step: int

    @property
    def is_tfr(self) -> bool:
        return self.indicator == "tfr"

    @property
    def name(self) -> str:
        """The indicator, in a heading."""
        names = {"tfr": "Total fertility rate", "mcpr": "Modern contraceptive prevalence"}
        return names.get(self.indicator, "Coverage")

    @property
    def short(self) -> str:
        """The indicator, on an axis."""
        return {"tfr": "TFR", "mcpr": "mCPR"}.get(self.indicator, "Coverage")

    @property
    def unit(self) -> str:
        """What levels are measured in."""
        return "children per woman" if self.is_tfr else "%"

    @property
    def change_unit(self) -> str:
        """What differences between levels are measured in."""
        return "children per woman" if self.is_tfr else "percentage points"

    @property
    def step_unit(self) -> str:
        """What the transition function and the deviations are measured in."""
        per = "year" if self.step == 1 else f"{self.step} years"
        return f"{'children' if self.is_tfr else 'logits'} per {per}"

    @property
    def level_title(self) -> str:
        return f"{self.short} ({self.unit})"

    @property
    def factor(self) -> int:
        """From a table's level to the level shown."""
        return 1 if self.is_tfr else 100

    @property
    def sign(self) -> int:
        """By convention a fall in TFR is drawn upwards, as a decline."""
        return -1 if self.is_tfr else 1

    @property
    def observations(self) -> str:
        """What the data's rows are called."""
        return "observations" if self.is_tfr else "surveys"

    def level(self, value: float) -> str:
        return f"{value:.2f}" if self.is_tfr else f"{value:.1%}"

    def interval(self, low: float, high: float) -> str:
        return f"{self.level(low).removesuffix('%')} to {self.level(high)}"

    def change(self, value: float) -> str:
        """A signed difference between levels, in ``change_unit``."""
        return f"{self.factor * value:+z.{2 if self.is_tfr else 1}f}"

    def score(self, value: float) -> str:
        """An error or width, in ``change_unit``, with the digits needed to compare specs."""
        return f"{self.factor * value:z.{3 if self.is_tfr else 2}f}"

    def period(self, year: float) -> str:
        """The years that a label stands for: 2023 is 2020-2025 in a five-year study."""
        return f"{year - 3:.0f}-{year + 2:.0f}" if self.step == PERIOD else f"{year:.0f}"
