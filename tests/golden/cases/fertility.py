"""The paper's TFR families, and the robust one."""

from tests.golden import tables
from tests.golden.families import family


def tfr(name, spec, **table):
    return family(name, lambda: tables.model(tables.fertility(**table), "tfr", spec), 2050)


CASES = [
    tfr("tfr-spline", "spline-d2-k4"),
    tfr("tfr-robust", "robust-d3-k5", copies=7),
    tfr("tfr-double-logistic", "double-logistic"),
    tfr("tfr-spline-annual", "spline-d3-k3", step=1),
    tfr("tfr-robust-annual", "robust-d2-k4", step=1),
    tfr("tfr-double-logistic-annual", "double-logistic", step=1),
]
