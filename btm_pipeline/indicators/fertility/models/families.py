"""The model behind each spec family of TFR."""

from btm_pipeline.indicators.fertility.models.double_logistic import DoubleLogistic
from btm_pipeline.indicators.fertility.models.robust import TfrRobust
from btm_pipeline.indicators.fertility.models.spline import TfrSpline
from btm_pipeline.models.base import Model

FAMILIES: dict[str, type[Model]] = {
    "spline": TfrSpline,
    "robust": TfrRobust,
    "double-logistic": DoubleLogistic,
}
