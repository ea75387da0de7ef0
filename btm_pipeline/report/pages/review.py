"""The page of what needs a look, and a place's own entries."""

from btm_pipeline.charts.layout import COUNT, Columns, Fact, Page, Section, counted, table_of
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.profiles import Profile
from btm_pipeline.studies.review import CHECKS

PATH = "review.html"
FIRST_FEW = 3


def review_page(inputs: ReportInputs) -> Page:
    """Every entry of the review, worst first."""
    review = inputs.reviewed["review"]
    if review.empty:
        return Page(PATH, "Review", "No check found anything that needs a look.")
    lead = (
        "What to look at before these results are published, worst first. An entry is a question, "
        "not a fault: a published figure is a comparison, and not the truth."
    )
    units, counts = inputs.shown.units, review["check"].value_counts()
    large = inputs.study.config.promotion.large_move
    move = f"{units.change(large).lstrip('+')} {units.change_unit}"
    if inputs.shown.facts.relative:
        move = f"about {large:.0%}"
    scale = (
        f"A score of 1 is a gap of {move} in an area of average size. Larger "
        "places score more, and distant years less. A place has one entry for each check."
    )
    columns: Columns = {
        "rank": ("Rank", COUNT),
        "area": "Place",
        **inputs.shown.axis_columns(review),
        "check": ("Check", CHECKS.__getitem__),
        "reason": "Reason",
        "score": ("Score", "{:.1f}".format),
    }
    facts = [Fact(words, f"{counts[name]:,}") for name, words in CHECKS.items() if name in counts]
    table = table_of(review, columns, place_links(inputs))
    return Page(PATH, "Review", lead, facts, [Section("Entries", scale, table=table)])


def review_section(inputs: ReportInputs, profile: Profile | None = None) -> Section | None:
    """A place's entries or, for the first page, the study's worst. None if there are none."""
    review = entries = inputs.reviewed["review"]
    if profile:
        entries = review[(review["scope"] == profile.scope) & (review["area"] == profile.name)]
    if entries.empty:
        return None
    names, notes = inputs.shown.presentation.names, []
    worded = entries[["area", *inputs.shown.view, "reason"]].astype(object).fillna("")
    for row in (worded if profile else worded[:FIRST_FEW]).to_dict("records"):
        labels = [names.get(row[axis], row[axis]) for axis in inputs.shown.view]
        about = ", ".join(filter(None, ["" if profile else row["area"], *labels]))
        notes.append(f"{about}: {row['reason']}" if about else row["reason"])
    link = Fact("Review", f"All {counted(len(review), 'questions')}, worst first.", link=PATH)
    return Section("Needs a look", links=[link], notes=notes)


def place_links(inputs: ReportInputs) -> dict[str, str]:
    """The page of each area and group, by its name in the tables."""
    return {name: path for (_, name), path in inputs.group_links.items()} | inputs.links
