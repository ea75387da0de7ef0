"""The specs of TFR, and which of them a study fits."""

from dataclasses import replace

from btm_pipeline.contract import Family, Plan

FAMILIES = {
    "double-logistic": Family(),
    "spline": Family(spline=True),
    "robust": Family(spline=True),
    "realtime": Family(uncut=True),
    "longrun": Family(uncut=True),
}
BENCHMARK = "double-logistic"
CORRELATING = ("realtime", "longrun")  # The specs in which countries' errors are correlated.
CORRELATED = CORRELATING[0]  # The one that advice names.

PAPER = Plan(
    "spline-d2-k4", (*(f"spline-d2-k{k}" for k in range(2, 8)), BENCHMARK), (2003, 2008, 2013), 2100
)
#: What the keys mean that a btm.toml leaves out. Existing studies rely on it, so it never changes.
OMITTED = Plan(
    "robust-d2-k4", ("robust-d2-k4", "spline-d2-k4"), ("latest-15", "latest-10", "latest-5"), 2100
)
#: What new studies and ``btm_pipeline.fit`` get.
NEW = replace(OMITTED, spec="realtime", specs=("realtime", "robust-d2-k4"))
