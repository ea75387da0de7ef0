"""The page of sampler diagnostics and shared parameters."""

import pandas as pd

from btm_pipeline.charts.layout import COUNT, Columns, Format, Page, Section, table_of
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.sampling.convergence import RULE

DECIMALS: Format = "{:z.3f}".format
FITS: Columns = {
    "spec": "Spec",
    "cutoff": "Cutoff",
    "converged": ("Converged", lambda converged: "Yes" if converged else "NO"),
    "divergences": ("Divergences", COUNT),
    "max_rhat": ("Largest R-hat", DECIMALS),
    "min_ess_bulk": ("Smallest ESS", COUNT),
    "max_rhat_level": ("Largest R-hat of a level", DECIMALS),
    "min_ess_level": ("Smallest ESS of a level", COUNT),
    "min_ess_tail_level": ("Smallest tail ESS of a level", COUNT),
    "slowest": "Slowest parameter",
    "attempts": ("Attempts", COUNT),
    "seconds": ("Seconds", COUNT),
    "engine": "Engine",
}
PARAMETERS: Columns = {
    "parameter": "Parameter",
    "q50": ("Median", DECIMALS),
    "q025": ("Lower 95%", DECIMALS),
    "q975": ("Upper 95%", DECIMALS),
}


def diagnostics_page(inputs: ReportInputs) -> Page:
    """The diagnostics of every current fit, and of the one shown if it is older."""
    shown, fits = inputs.shown, inputs.table("diagnostics")
    if not inputs.grid.is_current(inputs.result):
        older = {"spec": f"{shown.spec} (shown)", "cutoff": inputs.result.cutoff}
        older |= inputs.study.fit_record(inputs.result).diagnostics
        fits = pd.DataFrame([older, *fits.to_dict("records")])
    failed = len(fits) - fits["converged"].sum()
    lead = f"{failed} of {len(fits)} did NOT converge." if failed else "Every fit has converged."
    lead += (
        " A fit is computed by several random chains, and has converged when they agree. R-hat is "
        "1 if they agree fully, and ESS is how many independent draws they are worth."
    )
    parameters = table_of(shown.table("hyperparameters"), PARAMETERS)
    sections = [
        Section("Fits", RULE, table=table_of(fits, FITS)),
        Section(f"Parameters that areas share under {shown.spec}", table=parameters),
    ]
    return Page("diagnostics.html", "Sampler diagnostics", lead, sections=sections)
