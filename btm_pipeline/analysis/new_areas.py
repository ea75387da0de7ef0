"""Match each row of a new file to one of a fit's areas, or to a subnational part of one."""

import logging
from collections import Counter
from collections.abc import Collection
from typing import Any

import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas, spellings_of
from btm_pipeline.analysis.wording import listed_areas, quoted_area
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.cells.text import key, quoted
from btm_pipeline.data.layout.places import OTHER_REGION, as_note
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.statement import USUAL, Statement
from btm_pipeline.data.tables import AREA_COLUMNS, Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice, joined
from btm_pipeline.matching import by_own_name, find_area

log = logging.getLogger(__name__)


def match_areas(
    fit: Fitted, new: Dataset, country: str | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The observations under the fit's names for their areas, and the country of each part.

    An area is the fit's if it has its code or name. It is a part of a fitted area if the file or
    ``country`` says so, or if its rows are of other people than the study's, such as urban women.
    """
    fitted = {row["area"]: {x: row[x] for x in AREA_COLUMNS} for _, row in fit.areas.iterrows()}
    by_code = dict(fit.areas.dropna(subset="area_code")[["area_code", "area"]].to_numpy())
    areas = new.areas[new.areas["observed"]]
    if country and len(named := areas["country"].dropna().unique()) > 1:
        raise InputError(
            Text(
                "The file has parts of {areas}, which cannot all be parts of {country}.",
                areas=listed_areas(named),
                country=shown_name(country),
            )
            + advice(
                " Leave out --country, or choose rows with --where.",
                Text(" Keep only one country's rows in the file."),
            )
        )
    group, spellings = _other_group(fit, new.statement), spellings_of(fit.areas)
    tables = []
    countries: dict[str, str] = {}
    for area in areas.to_dict("records"):
        name, stated = area["area"], area["country"] if pd.notna(area["country"]) else None
        namesake = by_code.get(area["area_code"]) if pd.notna(area["area_code"]) else None
        namesake = namesake or by_own_name(name, fitted)
        parent = country or stated
        if stated and namesake and not country and pd.isna(fitted[namesake]["area_code"]):
            under_it = key(fitted[namesake]["subregion"]) == key(stated)
            if under_it or not find_area(stated, fitted, spellings):
                parent = None  # The study is itself one of such parts.
        if parent:
            [parent] = find_areas(
                [parent], fit.areas, Text("the fitted areas, so it can have no parts")
            )
            if (
                not stated
                and namesake != parent
                and gazetteer.names_whole(name, gazetteer.by_label(parent))
            ):
                log.info(
                    Text(
                        "{name} is read as {country} as a whole.",
                        name=quoted(name),
                        country=shown_name(parent),
                    )
                )
                namesake = parent
        if namesake and (parent is None or (parent == namesake and not stated)):
            _refuse_possible_part(area, fitted[namesake], new.statement)
            name, parent = namesake, namesake if group else None
            cells = fitted[namesake]
        elif parent and namesake:  # A part may bear a country's name, as Georgia does in the US.
            name = f"{name} ({parent})"
        else:
            cells = {}
        name = f"{name} ({group})" if group else name
        if parent:
            siblings = [part for part in countries if countries[part] == parent]
            name = by_own_name(name, siblings) or name  # Thies is Thiès.
            cells = fitted[parent] | {"area_code": pd.NA}
            countries[name] = parent
        rows = new.observations[new.observations["area"] == area["area"]]
        tables.append(rows.assign(**cells | {"area": name}).astype({"area_code": "Int64"}))
    return pd.concat(tables, ignore_index=True), countries


def _other_group(fit: Fitted, statement: Statement | None) -> str:
    """The people whom the user chose from the file, if they are not the study's."""
    if statement is None or statement.people in ("", fit.people or USUAL):
        return ""
    facts = [fact for fact in statement.about("who") if fact.value]
    theirs = joined(", ", (fact.text for fact in facts))
    if statement.people == USUAL or any(f.basis != "option" for f in facts if f.value != USUAL):
        ours = "" if fit.people in ("", USUAL) else f": it is of {fit.people}"
        raise InputError(
            Text(
                "{file} is of {people}, and the study is not{ours}.",
                file=statement.file,
                people=theirs,
                ours=advice(ours),
            )
        )
    log.warning(
        Text(
            "The rows chosen from {file} are of {people}, and the study is not. They are fitted as "
            "a part of their area, and leave its own estimates as they are.",
            file=statement.file,
            people=theirs,
        ),
    )
    return statement.people


def _refuse_possible_part(area: Any, fitted: Any, statement: Statement | None) -> None:
    """Ask about a column that was taken to lie above a fitted area, if the study does not agree."""
    if statement is None:
        return
    unexplained = [fact.value for fact in statement.about("where") if fact.value]
    above = [key(name) for name in (fitted["region"], fitted["subregion"], OTHER_REGION)]
    for level in ("subregion", "region"):
        heading = statement.headings.get(level)
        if key(area[level]) in above:
            unexplained = [other for other in unexplained if other != heading]
        elif heading and pd.isna(fitted["area_code"]):
            unexplained.append(heading)
    if unexplained:
        heading = unexplained[0]
        columns = {"area": heading, "country": statement.headings.get("area", "")}
        parts = Choice(Text("it names parts of the areas"), {"columns": columns})
        raise Question(
            Text(
                "{file}: {heading} does not hold the study's region of {area}, so the values may "
                "be of only some places or people.",
                file=statement.file,
                heading=quoted(heading),
                area=quoted_area(fitted["area"]),
            ),
            [parts, as_note(heading)],
            file=statement.file,
        )


def outsiders(areas: pd.DataFrame, fitted: pd.DataFrame, countries: Collection[str]) -> list[str]:
    """Those of an update's ``areas`` that are no country and no part of one, in a fit of countries.

    They may lie within one of the ``fitted`` areas. ``countries`` has the names of the known parts.
    """
    if fitted["area_code"].notna().mean() < 0.5:
        return []
    unknown = areas["area_code"].isna() & ~areas["area"].isin([*fitted["area"], *countries])
    return areas.loc[unknown, "area"].unique().tolist()


def refuse_unplaced_regions(names: list[str], fitted: pd.DataFrame, file: str) -> None:
    """Ask whose regions some ``outsiders`` are, if most are known to be one fitted country's."""
    homes = Counter(home for name in names for home in gazetteer.homes_of_province(name))
    for home, count in homes.most_common(1):
        if 2 * count > len(names) and home.code in set(fitted["area_code"].dropna()):
            raise Question(
                Text(
                    "{file}: {areas} are not countries, but would be fitted as such.",
                    file=file,
                    areas=listed_areas(names, 3),
                ),
                [
                    Choice(
                        Text("they are regions of {country}", country=shown_name(home.name)),
                        {"country": home.name},
                    )
                ],
                file=file,
            )
