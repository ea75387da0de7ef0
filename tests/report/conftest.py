import pytest

from btm_pipeline.report.site import build_report
from tests.pipeline.fixtures import *  # noqa: F403
from tests.report.browsing import browser, page, tab  # noqa: F401
from tests.report.studies import SCRIPT, crown, fit, write_studies


@pytest.fixture(scope="session")
def studies(tmp_path_factory):
    """A workspace whose studies are fitted by the fixtures below, as they are needed."""
    return write_studies(tmp_path_factory.mktemp("report studies"))


@pytest.fixture(scope="session")
def periods(studies):
    """The report of five-year TFR whose champion is a stack."""
    specs = ("spline-d2-k2", "spline-d2-k3", "stack")
    stack = fit(studies, "periods", *((s, cutoff) for cutoff in ("2008", "full") for s in specs))
    crown(studies, "periods", stack, SCRIPT)
    return build_report(studies, "periods").parent


@pytest.fixture(scope="session")
def annual(studies):
    """The report of annual TFR with one area, one spec, no validation and no champion."""
    fit(studies, "annual", ("spline-d2-k2", "full"))
    return build_report(studies, "annual").parent


@pytest.fixture(scope="session")
def countries(studies):
    """The report of TFR whose last period is incomplete, in areas nearly all on the map."""
    fit(studies, "countries", ("realtime", "full"))
    return build_report(studies, "countries").parent


@pytest.fixture(scope="session")
def care(studies):
    """The report of a proportion with two specs, validation and weights."""
    partitions = ("robust-d2-k3", "full"), ("spline-d2-k3", "full"), ("spline-d2-k3", "2010")
    fit(studies, "care", *partitions)
    return build_report(studies, "care").parent


@pytest.fixture(scope="session")
def revised(tmp_path_factory):
    """The report of `care` in a workspace of its own, with a second version and `PUBLISHED`."""
    workspace = write_studies(tmp_path_factory.mktemp("revised"), published=True)
    first = fit(workspace, "care", ("spline-d2-k3", "2010"), ("spline-d2-k3", "full"))
    second = fit(workspace, "care", ("robust-d2-k3", "full"))
    crown(workspace, "care", second, SCRIPT, earlier=[first])
    return build_report(workspace, "care").parent


@pytest.fixture(scope="session")
def invented(studies):
    """The report of simulated surveys, with an area that has a weight and no survey."""
    fit(studies, "invented", ("spline-d2-k2", "full"))
    return build_report(studies, "invented").parent


@pytest.fixture(scope="session")
def planning(studies):
    """The report of family planning, in which Peru has no survey of unmarried women."""
    fit(studies, "planning", ("trend-d2-k5", "2005"), ("trend-d2-k5", "full"))
    return build_report(studies, "planning").parent
