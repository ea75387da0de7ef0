"""What the page asks for a round of family planning, and how it explains each measure."""

from btm_pipeline.contract.forms import IN_PERCENT, YEAR, Column, Form, Forms
from btm_pipeline.indicators.family_planning.indicator import FPET_RESULTS
from btm_pipeline.indicators.family_planning.measures import (
    ALL,
    MARRIED,
    MODERN,
    TRADITIONAL,
    UNMARRIED,
    UNMET,
)
from btm_pipeline.indicators.proportion.forms import ERRORS, SOURCE
from btm_pipeline.language import Text

_GROUPS = {MARRIED: Text("Married women"), UNMARRIED: Text("Unmarried women")}
_RECORDS = {
    "clients": Text("Commodities to clients"),
    "facilities": Text("Commodities to facilities"),
    "visits": Text("Visits"),
    "users": Text("Users"),
}
_SURVEYS = Form(
    Text(
        "One row for each survey and group of women, with its results in percent. Leave empty what "
        "you do not have. The sample size, or the standard error of modern use, says how precise "
        "the survey is."
    ),
    (
        YEAR,
        Column("marital", Text("Women"), choices=_GROUPS, optional=True),
        SOURCE,
        Column("modern (%)", Text("Modern use (%)"), "58.2", label=MODERN),
        Column("traditional (%)", Text("Traditional use (%)"), "5.1", {}, True, TRADITIONAL),
        Column("unmet (%)", Text("Unmet need (%)"), "13.4", {}, True, UNMET),
        *ERRORS,
    ),
    IN_PERCENT,
)
_STATISTICS = Form(
    Text(
        "Counts from clinics and suppliers, turned into estimated modern use (EMU). Only their "
        "change from year to year is used, so give at least two years."
    ),
    (
        YEAR,
        Column("ss_type", Text("Records of"), choices=_RECORDS),
        Column(
            "pop_type",
            Text("Women"),
            choices={"AW": Text("All women"), "MW": _GROUPS[MARRIED]},
        ),
        Column("emu (%)", Text("EMU (%)"), "40.4"),
        Column("sd_emu_roc (%)", Text("Error of the yearly change (points)"), "1.0", optional=True),
    ),
    IN_PERCENT,
)
_WEIGHTS = Form(
    Text("The numbers of women aged 15 to 49, in place of the UN's. One census year is enough."),
    (
        YEAR,
        Column("married women", _GROUPS[MARRIED], "8500000"),
        Column("unmarried women", _GROUPS[UNMARRIED], "6100000", optional=True),
    ),
)
_TERMS = {
    MARRIED: Text("Married women are those aged 15 to 49 who are married or in a union."),
    UNMARRIED: Text("Unmarried women are those aged 15 to 49 who are not married or in a union."),
    ALL: Text("All women are those aged 15 to 49, married or not."),
    MODERN: Text(
        "Modern use is the share who use a method such as the pill, an injectable, an implant, an "
        "IUD, condoms or sterilisation."
    ),
    TRADITIONAL: Text(
        "Traditional use is the share who use a method such as rhythm or withdrawal."
    ),
    "any": Text("Any use is modern and traditional use together."),
    UNMET: Text("Unmet need is the share who want to stop or delay births, but use no method."),
    "unmet_modern": Text("Unmet need for modern methods is unmet need plus traditional use."),
    "demand": Text("Total demand is any use plus unmet need."),
    "satisfied": Text("Demand satisfied by any method is any use as a share of total demand."),
    "satisfied_modern": Text(
        "Demand satisfied by modern methods is modern use as a share of total demand. For all "
        "women, it is SDG indicator 3.7.1."
    ),
}
FORMS = Forms(
    about=Text(
        "Contraceptive use, unmet need and demand satisfied, for married, unmarried and all women."
    ),
    values=_SURVEYS,
    weights=_WEIGHTS,
    statistics=_STATISTICS,
    statistics_labels={"measure": MODERN},
    terms=_TERMS,
    lower_is_better=(UNMET, "unmet_modern"),
    exports={
        FPET_RESULTS: (
            Text("FPET's layout (CSV)"),
            Text("The results file of Track20's tool, which Countdown 2030 imports."),
        )
    },
    axes={"marital": Text("Women"), "measure": Text("Measure")},
)
