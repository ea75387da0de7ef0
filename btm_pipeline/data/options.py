"""How to read a source: the table ``[studies.NAME.read]`` of ``btm.toml``."""

from typing import Annotated, Any, Final, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from btm_pipeline.contract import PLUGINS
from btm_pipeline.errors import did_you_mean

INDICATORS = tuple(PLUGINS)

#: What a column can mean. ``columns`` maps these to the headings of a file.
ROLES = (
    *("area", "code", "country", "region", "subregion", "area_type"),
    *("start", "end", "year"),
    *("se", "se_imputed", "lower", "upper", "interval", "value", "source"),
    *("variant", "last_observed", "include_code", "excluded"),
    *("in_union", "population", "geographic_bias", "method_bias", "since_pregnancy"),
)

Units = Literal["percent", "proportion"]
PERCENT: Final = "percent"
PROPORTION: Final = "proportion"
MIXED: Final = "mixed"
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class ReadOptions(BaseModel):
    """Settings that settle what a file leaves open. Files in a known layout need none.

    Args:
        columns: The heading of the column for each role in ``ROLES``. An empty heading leaves the
            role unfilled.
        where: For each heading, the value or values of the rows to keep.
        sheet: The name or number of a workbook's sheet, or of a zip file's member.
        encoding: The text encoding, such as ``"cp1251"``, where detection fails.
        areas: For a name in the file, the name or code of the area that is meant.
        area_name: The one area of a file that has no column of areas.
        units: Whether values and intervals are ``"percent"`` or ``"proportion"``. ``"mixed"`` reads
            as proportions the surveys with no value above 1.
        se_units: Whether standard errors are ``"percent"`` or ``"proportion"``.
        confidence: The level of the intervals. By default the heading's, or else 0.95.
        default_se: The standard error, as a proportion, in a file that gives none.
        date_order: Whether 01/02/2024 is ``"day-first"`` or ``"month-first"``.
        first_year: Earlier rows are left out. For mCPR the default is 1970.
        last_year: Later rows are left out.
        country: The country of which the file's areas are parts.
        notes: The headings of columns that do not say whom or where the values are of.
        source: The source of the rows that name none.
        exact: Whether TFR values with no standard error are exact.
        design_effect: A survey's variance over that of a simple random sample of its size.

    >>> ReadOptions(columns={"value": "Modern"}, where={"Residence": "Total"}).where
    {'Residence': ('Total',)}
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: dict[str, str] = {}
    where: dict[str, tuple[str, ...]] = {}
    sheet: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    encoding: str | None = None
    areas: dict[str, str] = {}
    area_name: Name | None = None
    units: Units | Literal["mixed"] | None = None
    se_units: Units | None = None
    confidence: Annotated[float, Field(gt=0, lt=1)] | None = None
    default_se: float = Field(default=0.01, gt=0, le=0.5)
    date_order: Literal["day-first", "month-first"] | None = None
    first_year: int | None = None
    last_year: int | None = None
    country: Name | None = None
    notes: tuple[str, ...] = ()
    source: Name | None = None
    exact: bool = False
    design_effect: float = Field(default=2, ge=1, le=100)

    @field_validator("columns")
    @classmethod
    def _roles_exist(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            # Asking for an indicator's rules imports pandas, so the common roles come first.
            if role not in ROLES and all(role not in p.rules().headings for p in PLUGINS.values()):
                hint = did_you_mean(role, ROLES, "did you mean {!r}?") or f"use {', '.join(ROLES)}"
                raise ValueError(f"{role!r} is not a role of a column; {hint}")
        return columns

    @field_validator("where", mode="before")
    @classmethod
    def _values_as_text(cls, where: Any) -> Any:
        """Let one value stand for a list, and a number for its text."""
        if not isinstance(where, dict):
            return where
        return {
            heading: tuple(map(str, kept if isinstance(kept, list | tuple) else [kept]))
            for heading, kept in where.items()
        }

    @field_validator("notes", mode="before")
    @classmethod
    def _one_note_as_list(cls, notes: Any) -> Any:
        return [notes] if isinstance(notes, str) else notes

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a text encoding; try cp1252 or utf-8") from None
        return encoding

    @model_validator(mode="after")
    def _years_in_order(self) -> "ReadOptions":
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError(f"first_year {self.first_year} is after last_year {self.last_year}")
        return self


DEFAULT_OPTIONS = ReadOptions()


class Exclusion(BaseModel):
    """One entry of a study's ``exclude``: the rows of an area and year that are left out by hand.

    Args:
        area: The area's name or code.
        year: The year as the table ``observations`` has it, or as the file does for yearly TFR.
        reason: Why, for the table ``exclusions`` and the report.
        source: Leave out only the rows of this source.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    area: Name
    year: int
    reason: Name
    source: Name | None = None
