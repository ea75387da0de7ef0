"""What kind of thing a column holds, going by the first cells under its heading."""

from statistics import median

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells import dates
from btm_pipeline.data.cells.people import women_within
from btm_pipeline.data.cells.text import UNHEADED, is_numeric, number, sample_sizes
from btm_pipeline.data.layout.groups import is_subgroup
from btm_pipeline.data.layout.headings import Heading
from btm_pipeline.data.layout.meanings import heading_says, is_whole, names_survey
from btm_pipeline.data.layout.series import telling_words
from btm_pipeline.data.rules import rules_of

#: The sizes that a survey's sample can have. Other numbers under ``n`` count rows, or a population.
_SAMPLES = (20, 1_000_000)
#: Areas' values differ by no more than this factor. Columns that do are of different things.
_ALIKE = 6


def holds_words(heading: Heading) -> bool:
    """Whether a column has cells, and no number among them."""
    return bool(heading.sample) and not any(map(is_numeric, heading.sample))


def holds_dates(heading: Heading) -> bool:
    """Whether each cell is a year, a period or a date."""
    return all(map(dates.span, heading.sample))


def holds_countries(heading: Heading) -> bool:
    """Whether a column that had no heading mostly names countries or groups of them."""
    if not heading.text.startswith(UNHEADED):
        return False
    known = [x for x in heading.sample if gazetteer.by_name(x) or gazetteer.is_aggregate_name(x)]
    return 2 * len(known) > len(heading.sample)


def may_be_areas(headings: list[Heading], indicator: str) -> bool:
    """Whether columns hold like values, under names that are of no measure, source or group."""
    rules, names = rules_of(indicator), [heading.text for heading in headings]
    levels = [[x for x in map(number, heading.sample) if x] for heading in headings]
    if len(headings) < 2 or not all(levels):
        return False
    tests = (rules.is_named_by, rules.is_unlike, names_survey, is_subgroup, women_within)
    if any(test(name) for name in names for test in tests):
        return False
    names = [name for name in names if not is_whole(name)]
    if any(x.islower() or not telling_words(x) or heading_says(x, "describing") for x in names):
        return False
    return max(map(median, levels)) < _ALIKE * min(map(median, levels))


def holds_sample_sizes(heading: Heading) -> bool:
    """Whether a column's numbers, if it has any cells, could be the sizes of surveys."""
    sizes = [size for size in sample_sizes(heading.sample).values() if size]
    return _SAMPLES[0] <= median(sizes) <= _SAMPLES[1] if sizes else not holds_words(heading)
