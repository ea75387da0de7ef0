"""Where the code of proportions is. Each method imports only what it returns."""

from __future__ import annotations

from pathlib import Path

from btm_pipeline.indicators import base


class ProportionPlugin(base.IndicatorPlugin):
    """The plugin of ``proportion``, and of its preset ``mcpr``."""

    def editions(self) -> Path:
        return Path(__file__).with_name("editions.toml")

    def rules(self) -> base.Rules:
        from btm_pipeline.indicators.proportion.cleaning import RULES

        return RULES[self.indicator.name]

    def models(self) -> dict[str, type[base.Model]]:
        from btm_pipeline.indicators.proportion.models.families import FAMILIES

        return FAMILIES

    def settings(self) -> type[base.IndicatorSettings]:
        from btm_pipeline.indicators.proportion.settings import (
            AnyProportionSettings,
            ProportionSettings,
        )

        return AnyProportionSettings if self.indicator.name == "proportion" else ProportionSettings

    def updater(self) -> base.Updater:
        from btm_pipeline.indicators.proportion.update import UPDATER

        return UPDATER

    def forms(self) -> base.Forms:
        from btm_pipeline.indicators.proportion.forms import FORMS

        return FORMS[self.indicator.name]

    def presentation(self) -> type[base.Presentation]:
        from btm_pipeline.indicators.proportion.presentation import SurveyPresentation

        return SurveyPresentation

    def simulated_data(self) -> base.Table:
        from btm_pipeline.indicators.proportion.simulator import simulate_surveys

        return simulate_surveys()
