"""The keys of ``btm.toml``, with their defaults and checks."""

import re
import zoneinfo
from functools import cache
from itertools import takewhile
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from btm_pipeline.config.bases import with_bases_indicators
from btm_pipeline.config.cutoffs import check_cutoff
from btm_pipeline.contract import (
    ANY_SOURCE,
    PLUGINS,
    SIMULATED,
    STACK,
    UPDATE,
    check_labels,
    get_indicator,
)
from btm_pipeline.data.options import DEFAULT_OPTIONS, Exclusion, ReadOptions
from btm_pipeline.data.source.addresses import Address, is_address
from btm_pipeline.errors import InputError, did_you_mean
from btm_pipeline.models.settings import IndicatorSettings, model_settings
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.models.split import Scored
from btm_pipeline.sampling.settings import SamplerSettings

Share = Annotated[float, Field(ge=0, le=1)]
Port = Annotated[int, Field(ge=1, le=65535)]
_TOKEN_KEYS = {"source": "token_env", "weights": "weights_token_env"}
_time_zones = cache(zoneinfo.available_timezones)  # Listing them walks the disk.


def check_study_name(name: str) -> str:
    """Refuse a name that could not also be a folder, a Dagster asset prefix and an MLflow model."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise InputError(
            f"{name!r} cannot name a study. Start with a letter, and use at most 64 letters, "
            "digits, - and _."
        )
    return name


def identifier(study: str) -> str:
    """A study's name as Dagster accepts it for a group or job."""
    return study.replace("-", "_")


def _check_indicator(name: str) -> str:
    if name not in PLUGINS:
        hint = did_you_mean(name, PLUGINS)
        raise ValueError(f"{name!r} is not one of {', '.join(PLUGINS)}.{hint}")
    return name


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] > band[1]:
        raise ValueError("write the lower end first")
    return band


def _check_cron(cron: str) -> str:
    if len(cron.split()) != 5:
        raise ValueError('write minute, hour, day, month and weekday, such as "0 2 1 8 *"')
    return cron


def _check_zone(zone: str) -> str:
    if zone not in (zones := _time_zones()):
        raise ValueError(f"{zone!r} is not a time zone.{did_you_mean(zone, zones)}")
    return zone


class Table(BaseModel):
    """A table of the file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class PromotionRule(Table):
    """``[studies.NAME.promotion]``: how the champion, the spec that is published, is chosen.

    An indicator may have defaults of its own, in ``Indicator.promotion``.
    """

    coverage: Annotated[tuple[Share, Share], AfterValidator(_check_band)] = (0.85, 1.0)
    min_held_out: int = Field(default=30, ge=1)
    tie: Share = 0.01
    large_move: float = Field(default=0.05, gt=0)


class Published(Table):
    """One entry of a study's ``published``: a file or an edition of figures to compare with."""

    file: str = Field(min_length=1)
    label: str = ""
    series: dict[str, str] = {}
    read: ReadOptions = DEFAULT_OPTIONS

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, entry: Any) -> Any:
        return {"file": entry} if isinstance(entry, str) else entry

    @field_validator("file")
    @classmethod
    def _is_local(cls, file: str) -> str:
        if is_address(file):
            raise ValueError("published figures must be a file or an edition, not an address")
        return file


def _as_list(entries: Any) -> Any:
    return [entries] if isinstance(entries, str | dict) else entries


class StudyConfig(Table):
    """``[studies.NAME]``: one indicator, one source of data, and the specs to fit to it.

    Only ``source`` and either ``indicator`` or ``base`` are required. docs/reference.md explains
    every key.
    """

    indicator: Annotated[str, AfterValidator(_check_indicator)]
    source: str = Field(min_length=1)
    specs: tuple[str, ...] = ()
    spec: str = ""
    candidates: tuple[str, ...] | None = None
    cutoffs: tuple[Annotated[str, BeforeValidator(check_cutoff)], ...] = ()
    scored: Scored = "paper"
    horizon: int = Field(default=2030, ge=1950, le=2300)
    step: Literal[1, 5] = 5
    weights: str | None = None
    token_env: str | None = None
    weights_token_env: str | None = None
    groups: dict[str, tuple[str, ...]] = {}
    published: Annotated[tuple[Published, ...], BeforeValidator(_as_list)] = ()
    report: bool = True
    pdf: bool = False
    read: ReadOptions = DEFAULT_OPTIONS
    weights_read: ReadOptions = DEFAULT_OPTIONS
    model: SerializeAsAny[IndicatorSettings] = Field(default={}, validate_default=True)
    sampler: SamplerSettings = SamplerSettings()
    promotion: PromotionRule = PromotionRule()
    exclude: tuple[Exclusion, ...] = ()
    base: str | None = None
    service_statistics: str | None = Field(default=None, min_length=1)
    statistics_read: ReadOptions = DEFAULT_OPTIONS
    replace: bool = False
    title: str = ""
    note: str = ""
    _of_base: "StudyConfig | None" = None

    @property
    def of_base(self) -> "StudyConfig":
        """The settings of the study's base, or its own if it has none."""
        return self._of_base or self

    def resting_on(self, base: "StudyConfig") -> Self:
        """These settings of a round, with those that it takes from its ``base``."""
        sampler = self.sampler.model_dump(exclude_unset=True)
        taken: dict[str, Any] = {
            "spec": UPDATE,
            "specs": (UPDATE,),
            "cutoffs": (),
            "step": base.step,
        }
        taken["sampler"] = base.update_sampler.model_copy(update=sampler)
        if "horizon" not in self.model_fields_set:
            taken["horizon"] = base.horizon
        whole = self.model_copy(update=taken)
        whole._of_base = base
        return whole

    @property
    def update_sampler(self) -> SamplerSettings:
        """How an update of this study is sampled. Its few areas need chains of other lengths."""
        return self.sampler.model_copy(update={"warmup": None, "draws": None})

    @property
    def simulated(self) -> bool:
        """Whether the data is invented, or that of the study's base."""
        return self.of_base.source == SIMULATED

    @property
    def is_weighted(self) -> bool:
        """Whether the study has weights: its own, or its base's."""
        return bool(self.weights or self.of_base.weights)

    @property
    def is_mixed(self) -> bool:
        """Whether weights of its own mix the groups of people in the study's stored estimates."""
        return bool(self.weights) and not self.base and get_indicator(self.indicator).mixes

    def address(self, role: str) -> Address:
        """The address in ``source`` or ``weights``, with the variable that holds its token."""
        return Address(getattr(self, role), getattr(self, _TOKEN_KEYS[role]))

    @property
    def members(self) -> tuple[str, ...]:
        """The specs that ``stack`` mixes."""
        return tuple(spec for spec in self.specs if spec != STACK)

    @property
    def competing(self) -> tuple[str, ...]:
        """The specs from which the rule chooses the champion."""
        others = self.specs if self.candidates is None else self.candidates
        return tuple(dict.fromkeys([self.spec, *others]))

    @model_validator(mode="before")
    @classmethod
    def _indicator_defaults(cls, table: Any) -> Any:
        """Fill in the keys that the table leaves out, from its indicator's ``omitted`` plan."""
        if not isinstance(table, dict) or table.get("indicator") not in list(PLUGINS):
            return table
        indicator = get_indicator(table["indicator"])
        plan, weights = indicator.omitted, indicator.weights
        if isinstance(table.get("promotion", {}), dict):
            table = {**table, "promotion": {**indicator.promotion, **table.get("promotion", {})}}
        if table.get("base"):
            return table
        specs = table.get("specs", plan.specs)
        lacks_default = isinstance(specs, list) and specs and plan.spec not in specs
        return {
            "spec": specs[0] if lacks_default else plan.spec,
            "specs": specs,
            "cutoffs": plan.cutoffs,
            "horizon": plan.horizon,
            "step": indicator.usual_step,
            "weights": weights.get(str(table.get("source")), weights.get(ANY_SOURCE)),
            **table,
        }

    @field_validator("model", mode="before")
    @classmethod
    def _indicators_own_keys(cls, table: Any, info: ValidationInfo) -> Any:
        if "indicator" not in info.data:  # That error is the one to report.
            return {}
        is_table = isinstance(table, dict | IndicatorSettings)
        return model_settings(info.data["indicator"], table, warn=True) if is_table else table

    @field_validator("spec", "specs", "candidates")
    @classmethod
    def _known_specs(cls, value: Any, info: ValidationInfo) -> Any:
        """Refuse a spec that the indicator lacks, and a stack with fewer than two members."""
        names = [value] if isinstance(value, str) else value or ()
        if "indicator" in info.data:
            for name in names:
                parse_spec(name, info.data["indicator"])
        members = set(info.data.get("specs", names)) - {STACK}
        if STACK in names and "specs" in {info.field_name, *info.data} and len(members) < 2:
            raise ValueError(f"{STACK} needs at least two other specs in `specs` to mix")
        return value

    @field_validator("cutoffs")
    @classmethod
    def _held_out_only(cls, cutoffs: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(cutoff for cutoff in cutoffs if cutoff != "full"))

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        """The checks that need several keys. An address must hold no secret."""
        if strays := sorted(set(self.candidates or ()) - {self.spec, *self.specs}):
            raise ValueError(f"`candidates` names {', '.join(strays)}, but `specs` does not")
        for role in ("source", "service_statistics", "weights") if self.base else ():
            if is_address(file := getattr(self, role) or "") or file == SIMULATED:
                raise ValueError(f"with a `base`, `{role}` must be a file of your own")
        for role, key in _TOKEN_KEYS.items():
            if is_address(getattr(self, role)):
                self.address(role).check(f"`{key}`")
        for entry in self.published:
            check_labels(self.indicator, entry.series)
        if self.groups and not (self.weights or self.base):
            raise ValueError("`groups` needs `weights`, the numbers to weight its areas by")
        if reason := get_indicator(self.indicator).unfit_weights.get(self.weights or ""):
            raise ValueError(f"`weights` cannot be {self.weights}, which {reason}")
        return self


class Schedule(Table):
    """``[schedule]``: when the daemon re-estimates, and whether it fits the whole grid."""

    cron: Annotated[str, AfterValidator(_check_cron)] = "0 2 1 8 *"
    timezone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    all: bool = False


class Webhook(Table):
    """``[webhook]``: where the account of each run is posted."""

    url: str
    token_env: str | None = None

    @model_validator(mode="after")
    def _holds_no_secret(self) -> Self:
        Address(self.url, self.token_env).check("`token_env`")
        return self


class Ports(Table):
    """``[ui]``: where ``btm ui`` and ``btm app`` listen, on loopback."""

    dagster_port: Port = 3000
    mlflow_port: Port = 5000
    report_port: Port = 3001
    app_port: Port = 3002


class Cluster(Table):
    """``[cluster]``: with this table, fits go to Celery workers."""

    broker: str = Field(pattern=r"^rediss?://")
    database: str = Field(pattern=r"^postgresql(\+psycopg2)?://")
    lost_after: float = Field(default=60, ge=1)


class Config(Table):
    """The whole of ``btm.toml``."""

    data: tuple[str, ...] = ()
    parallel_fits: int | None = Field(default=None, ge=1)
    memory: float | None = Field(default=None, gt=0)
    sampler: SamplerSettings = SamplerSettings()
    schedule: Schedule = Schedule()
    ui: Ports = Ports()
    cluster: Cluster | None = None
    webhook: Webhook | None = None
    studies: dict[Annotated[str, AfterValidator(check_study_name)], StudyConfig] = {}

    def peers(self, study: str) -> dict[str, StudyConfig]:
        """The studies above ``study`` in the file that estimate a series of its own.

        They are published before it, so it is the later of two studies that compares them.
        """
        own, found = self.studies[study], {}
        for name, other in takewhile(lambda each: each[0] != study, self.studies.items()):
            pair = own.indicator, other.indicator
            is_alike = any(b in get_indicator(a).same_as for a, b in (pair, pair[::-1]))
            is_apart = any(each.base or each.simulated for each in (own, other))
            if is_alike and not is_apart and own.step == other.step:
                found[name] = other
        return found

    @field_validator("studies", mode="before")
    @classmethod
    def _bases_exist(cls, studies: Any) -> Any:
        return with_bases_indicators(studies)

    @field_validator("studies")
    @classmethod
    def _inherit(
        cls, studies: dict[str, StudyConfig], info: ValidationInfo
    ) -> dict[str, StudyConfig]:
        """A study takes from ``[sampler]`` the keys that its own ``sampler`` table leaves out.

        A round takes those, and its model and horizon, from its base.
        """
        shared = info.data.get("sampler", SamplerSettings())

        def inherit(study: StudyConfig) -> StudyConfig:
            overrides = study.sampler.model_dump(exclude_unset=True)
            return study.model_copy(update={"sampler": shared.model_copy(update=overrides)})

        return {
            name: study.resting_on(inherit(studies[study.base])) if study.base else inherit(study)
            for name, study in studies.items()
        }

    @field_validator("studies")
    @classmethod
    def _distinct_names(cls, studies: dict[str, StudyConfig]) -> dict[str, StudyConfig]:
        """Refuse names that one folder, or one Dagster job, would have to share."""
        seen: dict[str, str] = {}
        for name in studies:
            if (first := seen.setdefault(identifier(name.lower()), name)) != name:
                raise ValueError(f"the names {first} and {name} are too alike; rename one")
        return studies
