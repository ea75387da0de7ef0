"""Where the code of series is. Each method imports only what it returns."""

from __future__ import annotations

from pathlib import Path

from btm_pipeline.indicators import base


class SeriesPlugin(base.IndicatorPlugin):
    """What the plugins of the presets share."""

    def editions(self) -> Path:
        return Path(__file__).with_name("editions.toml")

    def updater(self) -> base.Updater:
        from btm_pipeline.indicators.series.update import updater

        return updater(self.indicator.name)

    def forms(self) -> base.Forms:
        from btm_pipeline.indicators.series.forms import FORMS

        return FORMS[self.indicator.name]

    def read_weights(self, source: base.Source, options: base.ReadOptions) -> base.Table:
        from btm_pipeline.indicators.series.wpp import read_weights

        return read_weights(source, options, self.indicator.name)


class LifeExpectancyPlugin(SeriesPlugin):
    """The plugin of ``life-expectancy``."""

    def rules(self) -> base.Rules:
        from btm_pipeline.indicators.series.life_expectancy import RULES

        return RULES

    def models(self) -> dict[str, type[base.Model]]:
        from btm_pipeline.indicators.series.models.presets import LifeExpectancyModel

        return {"spline": LifeExpectancyModel}

    def settings(self) -> type[base.IndicatorSettings]:
        from btm_pipeline.indicators.series.settings import SeriesSettings

        return SeriesSettings

    def presentation(self) -> type[base.Presentation]:
        from btm_pipeline.indicators.series.presentation import LifeExpectancyPresentation

        return LifeExpectancyPresentation

    def read_published(self, source: base.Source, step: int) -> base.Table | None:
        from btm_pipeline.indicators.series.wpp import read_projections

        return read_projections(source) if "female_median" in source.files else None


class RatePlugin(SeriesPlugin):
    """The plugin of ``rate``."""

    def rules(self) -> base.Rules:
        from btm_pipeline.indicators.series.rates import RULES

        return RULES

    def models(self) -> dict[str, type[base.Model]]:
        from btm_pipeline.indicators.series.models.presets import RateModel

        return {"spline": RateModel}

    def settings(self) -> type[base.IndicatorSettings]:
        from btm_pipeline.indicators.series.settings import RateSettings

        return RateSettings

    def presentation(self) -> type[base.Presentation]:
        from btm_pipeline.indicators.series.presentation import RatePresentation

        return RatePresentation
