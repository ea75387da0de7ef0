"""Where the code of TFR is. Each method imports only what it returns."""

from __future__ import annotations

from pathlib import Path

from btm_pipeline.indicators import base


class FertilityPlugin(base.IndicatorPlugin):
    """The plugin of ``tfr``."""

    def editions(self) -> Path:
        return Path(__file__).with_name("editions.toml")

    def rules(self) -> base.Rules:
        from btm_pipeline.indicators.fertility.cleaning import RULES

        return RULES[self.indicator.name]

    def models(self) -> dict[str, type[base.Model]]:
        from btm_pipeline.indicators.fertility.models.families import FAMILIES

        return FAMILIES

    def settings(self) -> type[base.IndicatorSettings]:
        from btm_pipeline.indicators.fertility.settings import FertilitySettings

        return FertilitySettings

    def updater(self) -> base.Updater:
        from btm_pipeline.indicators.fertility.update import UPDATER

        return UPDATER

    def forms(self) -> base.Forms:
        from btm_pipeline.indicators.fertility.forms import FORMS

        return FORMS

    def presentation(self) -> type[base.Presentation]:
        from btm_pipeline.indicators.fertility.presentation import FertilityPresentation

        return FertilityPresentation

    def read_weights(self, source: base.Source, options: base.ReadOptions) -> base.Table | None:
        from btm_pipeline.indicators.fertility.weights import read_weights

        is_wpp = source.edition and source.name in self.indicator.weights.values()
        return read_weights(source) if is_wpp else None

    def read_published(self, source: base.Source, step: int) -> base.Table:
        from btm_pipeline.indicators.fertility.weights import read_published

        return read_published(source, step)
