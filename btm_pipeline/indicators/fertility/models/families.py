"""The class behind each family of TFR specs."""

from btm_pipeline.indicators.fertility.models.double_logistic import DoubleLogistic
from btm_pipeline.indicators.fertility.models.longrun import LongRun
from btm_pipeline.indicators.fertility.models.realtime import Realtime
from btm_pipeline.indicators.fertility.models.robust import TfrRobust
from btm_pipeline.indicators.fertility.models.spline import TfrSpline
from btm_pipeline.models.base import Model

FAMILIES: dict[str, type[Model]] = {
    "double-logistic": DoubleLogistic,
    "spline": TfrSpline,
    "robust": TfrRobust,
    "realtime": Realtime,
    "longrun": LongRun,
}
