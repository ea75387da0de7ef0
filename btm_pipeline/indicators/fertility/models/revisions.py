"""How far the latest estimates of TFR are later revised, in logarithms."""

from btm_pipeline.models.revisions import Revisions

LEARNT = Revisions(registered=0.041, elsewhere=0.07, carried_back=0.53)
"""The estimates from the editions of 2008 to 2024, by ``python -m proofs.learn``."""
