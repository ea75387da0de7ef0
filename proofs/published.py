"""The totals of the paper's validation tables.

Susmann and Alkema (2025), Journal of the Royal Statistical Society Series C,
doi:10.1093/jrsssc/qlaf026, CC BY 4.0. Its "Benchmark" is ``double-logistic``, and the mCPR row
that it prints as a second d = 2, K = 7 is ``spline-d3-k7``.
"""

MEASURES = ("included", "width", "med_error", "med_abs_error")

PUBLISHED = {
    ("tfr", 2003): {
        "spline-d2-k2": (0.8323, 1.45, -0.256, 0.308),
        "spline-d2-k3": (0.8571, 1.135, 0.055, 0.21),
        "spline-d2-k4": (0.8509, 1.157, 0.085, 0.214),
        "spline-d2-k5": (0.8696, 1.167, 0.119, 0.216),
        "spline-d2-k6": (0.8509, 1.158, 0.121, 0.232),
        "spline-d2-k7": (0.8571, 1.171, 0.105, 0.243),
        "double-logistic": (0.8447, 0.976, 0.151, 0.247),
    },
    ("tfr", 2008): {
        "spline-d2-k2": (0.8944, 1.163, -0.188, 0.226),
        "spline-d2-k3": (0.882, 0.886, -0.001, 0.127),
        "spline-d2-k4": (0.8758, 0.886, -0.001, 0.121),
        "spline-d2-k5": (0.882, 0.887, 0.036, 0.1),
        "spline-d2-k6": (0.8758, 0.885, 0.031, 0.108),
        "spline-d2-k7": (0.8758, 0.893, 0.021, 0.119),
        "double-logistic": (0.8758, 0.771, 0.049, 0.111),
    },
    ("tfr", 2013): {
        "spline-d2-k2": (0.9503, 0.822, -0.101, 0.114),
        "spline-d2-k3": (0.9627, 0.614, -0.014, 0.061),
        "spline-d2-k4": (0.9503, 0.601, -0.011, 0.054),
        "spline-d2-k5": (0.9752, 0.603, 0.002, 0.056),
        "spline-d2-k6": (0.9503, 0.593, -0.006, 0.054),
        "spline-d2-k7": (0.9627, 0.593, -0.006, 0.057),
        "double-logistic": (0.9379, 0.527, -0.001, 0.035),
    },
    ("mcpr", 2010): {
        "spline-d2-k5": (0.947, 0.321, -0.0147, 0.0462),
        "spline-d2-k7": (0.94, 0.322, -0.0097, 0.0499),
        "spline-d3-k5": (0.947, 0.316, -0.0142, 0.0459),
        "spline-d3-k7": (0.947, 0.325, -0.0184, 0.0478),
        "logistic": (0.932, 0.33, -0.0317, 0.0449),
    },
    ("mcpr", 2015): {
        "spline-d2-k5": (0.929, 0.235, -0.00808, 0.0366),
        "spline-d2-k7": (0.929, 0.237, -0.00534, 0.0371),
        "spline-d3-k5": (0.929, 0.235, -0.0108, 0.0391),
        "spline-d3-k7": (0.919, 0.238, -0.0103, 0.0374),
        "logistic": (0.919, 0.25, -0.0212, 0.0328),
    },
}
