"""Where the code of family planning is. Each method imports only what it returns."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from btm_pipeline.indicators import base


class FamilyPlanningPlugin(base.IndicatorPlugin):
    """The plugin of ``family-planning``."""

    def editions(self) -> Path:
        return Path(__file__).with_name("editions.toml")

    def rules(self) -> base.Rules:
        from btm_pipeline.indicators.family_planning.cleaning import RULES

        return RULES[self.indicator.name]

    def models(self) -> dict[str, type[base.Model]]:
        from btm_pipeline.indicators.family_planning.models.whole import FamilyPlanningModel

        return dict.fromkeys(self.indicator.families, FamilyPlanningModel)

    def settings(self) -> type[base.IndicatorSettings]:
        from btm_pipeline.indicators.proportion.settings import ProportionSettings

        return ProportionSettings

    def updater(self) -> base.Updater:
        from btm_pipeline.indicators.family_planning.update import UPDATER

        return UPDATER

    def forms(self) -> base.Forms:
        from btm_pipeline.indicators.family_planning.forms import FORMS

        return FORMS

    def presentation(self) -> type[base.Presentation]:
        from btm_pipeline.indicators.family_planning.presentation import FamilyPlanningPresentation

        return FamilyPlanningPresentation

    def derivation(self) -> type[base.Derivation]:
        from btm_pipeline.indicators.family_planning.derivation import Measures

        return Measures

    def read_weights(self, source: base.Source, options: base.ReadOptions) -> base.Table:
        from btm_pipeline.indicators.family_planning.weights import read_weights

        return read_weights(source) if source.edition else read_weights(source, options)

    def label_published(self, parser: Any) -> base.Table:
        from btm_pipeline.indicators.family_planning.published import label_published

        return label_published(parser)

    def simulated_data(self) -> base.Table:
        from btm_pipeline.indicators.family_planning.simulator import simulate

        return simulate()

    def simulated_weights(self) -> base.Table:
        from btm_pipeline.indicators.family_planning.simulator import simulate_weights

        return simulate_weights()
