"""``btm.toml``: its keys, how it is read, and the commented file that ``btm init`` writes."""

from btm_pipeline.config.reading import parse_config
from btm_pipeline.config.schema import SIMULATED, Config, PromotionRule, StudyConfig

__all__ = ["SIMULATED", "Config", "PromotionRule", "StudyConfig", "parse_config"]
