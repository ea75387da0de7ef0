"""The model behind each spec family of TFR."""

from btm_pipeline.models.base import Model
from btm_pipeline.models.tfr.double_logistic import DoubleLogistic
from btm_pipeline.models.tfr.robust import TfrRobust
from btm_pipeline.models.tfr.spline import TfrSpline

FAMILIES: dict[str, type[Model]] = {
    "spline": TfrSpline,
    "robust": TfrRobust,
    "double-logistic": DoubleLogistic,
}
