"""The settings of a workspace, in ``btm.toml``.

Start with ``schema.py``, which has every key with its default and its checks. ``reading.py`` parses
the file and explains mistakes, ``cutoffs.py`` reads cutoffs such as ``latest-5``,
``bases.py`` checks the studies that rest on another, and ``template.py`` writes the commented file
of ``btm init``. The keys of ``[studies.NAME.model]`` are each indicator's own, and are in its
``settings.py``.
"""

from btm_pipeline.config.reading import parse_config
from btm_pipeline.config.schema import SIMULATED, Config, PromotionRule, StudyConfig

__all__ = ["SIMULATED", "Config", "PromotionRule", "StudyConfig", "parse_config"]
