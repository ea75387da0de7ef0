"""Put an update's own numbers of women in place of its base's, area by area.

An area's own numbers hold in their years. In other years they follow the base's numbers for the
country, so that one census is enough.
"""

import logging
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.analysis.lookup import spellings_of
from btm_pipeline.analysis.wording import listed_areas, quoted_area
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.groups import women as women_of
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice, joined
from btm_pipeline.matching import by_own_name, find_area, name_key

log = logging.getLogger(__name__)

#: Parts that hold this share of their country's women, or more, are taken to make it up.
WHOLE_SHARE = 0.8
#: Parts that hold up to this many times their country's women are of a wider group of them.
WIDER_GROUP = 3
#: The factors between the units in which women are counted.
UNITS = (1e-3, 1e3, 1e6)
#: A country's own number draws a warning if it is this many times more or less than the base's.
LARGE_RATIO = 1.3

Yearly = pd.DataFrame
"""One area's weights, with a row for each year and a column for each group of women."""


class OwnWeights(NamedTuple):
    """The base's table of weights with the update's own in place."""

    table: pd.DataFrame
    whole: list[str]
    """The countries that the update's parts make up."""


def with_own_weights(
    base: pd.DataFrame | None,
    own: pd.DataFrame,
    areas: pd.DataFrame,
    countries: Mapping[str, str],
    indicator: str,
) -> OwnWeights:
    """Lay the weights ``own`` over those of the ``base``, if it has any.

    ``areas`` has the base's areas and the update's, and ``countries`` the country of each part.
    """
    areas = areas.drop_duplicates("area").set_index("area", drop=False)
    base, axes = own[:0] if base is None else base, axes_in(own)
    if axes and len(base) and (extra := sorted(set(own[axes[0]]) - set(base[axes[0]]))):
        raise InputError(
            Text("The base has no weights of {women}, so give none here.", women=_women(extra))
        )
    given = _by_area(own, areas, countries)

    def rows_of(area: str) -> pd.Series:
        return base["area_code"].isin(areas.loc[[area], "area_code"].dropna()) | (
            base["area"] == area
        )

    weights = {
        area: _of_country(area, yearly, _yearly(base[rows_of(area)]), indicator)
        for area, yearly in given.items()
        if area not in countries
    }
    whole = []
    for country in dict.fromkeys(countries.values()):
        names = [part for part in countries if countries[part] == country]
        if not (parts := {name: given[name] for name in names if name in given}):
            continue
        if lacking := [name for name in names if name not in parts]:
            log.warning(
                Text(
                    "With no weight, these have no numbers, and count for nothing in their "
                    "country's total: {areas}.",
                    areas=listed_areas(lacking),
                ),
            )
        national = weights.get(country, _yearly(base[rows_of(country)]))
        found, is_whole = _of_parts(country, parts, national, indicator, country in weights)
        weights |= found
        whole += [country] if is_whole else []

    replaced = np.zeros(len(base), bool)
    tables = []
    for area, yearly in weights.items():
        replaced |= rows_of(area).to_numpy()
        rows = yearly.melt(var_name=[*axes, "group"][0], value_name="weight", ignore_index=False)
        rows = rows.rename_axis("year").reset_index().dropna(subset="weight")
        tables.append(
            areas.loc[[area], AREA_COLUMNS].merge(rows, "cross")[list(own)].astype(own.dtypes)
        )
    return OwnWeights(pd.concat([base[~replaced], *tables], ignore_index=True), whole)


def _by_area(
    own: pd.DataFrame, areas: pd.DataFrame, countries: Mapping[str, str]
) -> dict[str, Yearly]:
    """Each area's own weights, under its name in ``areas``. A part wins over a namesake."""
    parts = {part.removesuffix(f" ({country})"): part for part, country in countries.items()}
    alike = {name_key(name): name for name in areas["area"]}
    alike |= {name_key(name): part for name, part in parts.items()}
    spellings, found, unknown = spellings_of(areas), {}, []
    for name, rows in own.groupby("area"):
        part = parts.get(by_own_name(str(name), parts) or "")
        if (
            area := part
            or alike.get(name_key(str(name)))
            or find_area(str(name), areas["area"], spellings)
        ):
            found[area] = _yearly(rows)
        else:
            unknown.append(str(name))
    if not found:
        raise InputError(
            Text(
                "None of the areas with a weight is the study's: {areas}.",
                areas=listed_areas(unknown),
            )
        )
    if unknown:
        log.warning(
            Text(
                "These have a weight that is not used, as they have no data: {areas}.",
                areas=listed_areas(unknown),
            )
        )
    return found


def _of_country(name: str, own: Yearly, base: Yearly, indicator: str) -> Yearly:
    """A country's weights in all years. A group that ``own`` lacks keeps the ``base``'s."""
    if base.empty:
        return own
    counting, ratio = get_indicator(indicator).counting, _ratio(own, base)
    if not 1 / LARGE_RATIO < ratio < LARGE_RATIO:
        problem = Text(
            "The weight of {area} is {ratio:.3g} times the base's.",
            area=quoted_area(name),
            ratio=ratio,
        )
        if counting and counting.women != 1:
            raise InputError(
                problem
                + Text(
                    " A country's weight here is {weight}, and not its number of women. Leave it "
                    "out, or give it so.",
                    weight=counting.weight,
                )
            )
        log.warning(
            problem + Text(" Its numbers and aggregates use it. Check its unit and its group.")
        )
    return _following(own, base, others=1)


def _of_parts(
    country: str, parts: dict[str, Yearly], national: Yearly, indicator: str, is_own: bool
) -> tuple[dict[str, Yearly], bool]:
    """The weights of a country's parts in all years, and whether they make the country up.

    If they do, the country's weights are among them, and are their sum. ``national`` has the
    country's so far: its own, if ``is_own``, or else the base's.
    """
    if national.empty:
        log.warning(
            Text(
                "{country} has no weight, so its parts are taken to make up all of it.",
                country=shown_name(country),
            )
        )
        years = pd.Index(sorted({year for own in parts.values() for year in own.index}))
        parts = {name: _in_years(own, years) for name, own in parts.items()}
        return parts | {country: _total(parts)}, True
    counting = get_indicator(indicator).counting
    women = counting.women if counting else 1
    share = sum(_ratio(own, national) for own in parts.values()) / women
    if lacking := national.columns.difference(next(iter(parts.values())).columns).tolist():
        log.warning(
            Text(
                "The parts of {country} have no numbers of {women}, so each gets its share of the "
                "country's.",
                country=shown_name(country),
                women=_women(lacking),
            ),
        )
    years = national.index.union(sorted({year for own in parts.values() for year in own.index}))
    national = _in_years(national, years)
    in_other_unit = _are_shares(parts) or any(
        WHOLE_SHARE <= share * unit <= LARGE_RATIO for unit in UNITS
    )
    parts = {name: _following(own, national) for name, own in parts.items()}
    if share > WIDER_GROUP and not in_other_unit:
        raise InputError(
            Text(
                "The weights of the parts of {country} sum to {times:,.0f} times its number of "
                "women. Give them in the unit of the base's weights, or as shares of the country.",
                country=shown_name(country),
                times=share,
            )
        )
    if share < WHOLE_SHARE and not in_other_unit:
        log.warning(
            Text(
                "The parts of {country} hold about {share} of its women, so they are not made to "
                "add up to it. Check that their unit is the base's. If they are all of the "
                "country, give its own number in the file of weights too.",
                country=shown_name(country),
                share=Text("{percent:.2g}%", percent=100 * share),
            ),
        )
        return (parts if women == 1 else {}), False
    if in_other_unit or share > LARGE_RATIO:
        log.warning(
            Text(
                "The weights of the parts of {country} sum to {times:.2g} times its number of "
                "women. They are taken to make up all of it, and to give only each part's share of "
                "that number.",
                country=shown_name(country),
                times=share,
            ),
        )
    elif women == 1 and not is_own:
        return parts | {country: _total(parts)}, True
    factors = national / _total(parts)
    return {name: own * factors for name, own in parts.items()} | {country: national}, True


def _women(groups: list[str]) -> Text:
    """Groups of women: by their labels at the command line, and in words on the page."""
    return advice(f"{listing(groups)} women", joined(", ", map(women_of, groups)))


def _are_shares(parts: Mapping[str, Yearly]) -> bool:
    """Whether several parts' weights sum to 1, or to 100, in each year and group."""
    totals = _total(parts).to_numpy()
    return len(parts) > 1 and any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100))


def _yearly(rows: pd.DataFrame) -> Yearly:
    """One area's rows of a table of weights, by year and group."""
    group = rows[axes[0]] if (axes := axes_in(rows)) else pd.Series("", rows.index)
    return rows.groupby([rows["year"], group])["weight"].mean().unstack()


def _in_years(weights: Yearly, years: pd.Index) -> Yearly:
    """Weights in these years: on the line between their own, and level beyond them."""
    spread = weights.reindex(weights.index.union(years))
    return spread.interpolate("index", limit_direction="both").reindex(years)


def _ratio(own: Yearly, national: Yearly) -> float:
    """An area's weight over its country's, in the years and groups of its own."""
    same = _in_years(national, own.index).reindex(columns=own.columns).where(own.notna())
    return float(own.where(same.notna()).sum().sum() / same.sum().sum())


def _following(own: Yearly, national: Yearly, others: float | None = None) -> Yearly:
    """An area's weights in all its country's years and groups, at its own ratio to the country.

    A group that it lacks takes the ratio ``others``, or else the ratio of its own group.
    """
    years = national.index.union(own.index)
    national = _in_years(national, years)
    ratios = _in_years(own / national.where(national > 0).loc[own.index], years)
    usual = ratios.mean(axis="columns") if others is None else others
    for group in national.columns.difference(own.columns):
        ratios[group] = usual
    return (ratios * national).fillna(_in_years(own, years))


def _total(parts: Mapping[str, Yearly]) -> Yearly:
    return pd.concat(parts.values()).groupby(level=0).sum()
