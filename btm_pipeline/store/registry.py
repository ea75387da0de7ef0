"""A study's versions and champions. MLflow's registry mirrors this file."""

from collections.abc import Collection

from pydantic import Field

from btm_pipeline.errors import InputError
from btm_pipeline.store.records import (
    Champion,
    Promotion,
    Record,
    RecordWithSpare,
    StoredFit,
    Verdict,
    Version,
)

REGISTRY_LOST = (
    "Both copies of registry.json were lost, and with them the record of champions and rejections. "
    "Restore it from a backup, or choose a champion with `btm promote {} VERSION`. Until then "
    "nothing is promoted."
)


class Rejection(Record):
    """A spec on some data, which a person has turned down. ``data`` is from ``data_keys``."""

    spec: str
    data: tuple[str, ...]

    def covers(self, spec: str, data: Collection[str]) -> bool:
        """Whether this rejection applies to a spec, on the data that has these ``data_keys``."""
        return spec == self.spec and not set(data).isdisjoint(self.data)


class Registry(RecordWithSpare):
    """``registry.json``. Versions and promotions are listed oldest first.

    The rule promotes nothing in ``rejections``. ``overruled`` records the versions that existed
    when someone last chose a champion by hand. ``lost`` is set from the loss of both copies of this
    file until someone does, as the rule might otherwise promote what had been rejected.
    """

    versions: list[Version] = Field(default_factory=list)
    promotions: list[Promotion] = Field(default_factory=list)
    verdicts: list[Verdict] = Field(default_factory=list)
    overruled: list[str] = Field(default_factory=list)
    rejections: list[Rejection] = Field(default_factory=list)
    lost: bool = False

    def by_key(self, key: str) -> Version | None:
        """The version with this ``version_key``, if there is one."""
        return next((version for version in self.versions if version.version_key == key), None)

    def of(self, result: StoredFit) -> Version | None:
        """The version of a result, if it is registered."""
        return self.by_key(result.version_key)

    def by_number(self, number: int) -> Version:
        """The version with this number."""
        for version in self.versions:
            if version.version == number:
                return version
        known = ", ".join(str(version.version) for version in self.versions)
        raise InputError(f"There is no version {number}. Registered versions: {known or 'none'}.")

    @property
    def champions(self) -> list[Version]:
        """Every version that has been champion, in the order of promotion."""
        versions = {version.version_key: version for version in self.versions}
        return [versions[promotion.key] for promotion in self.promotions]

    @property
    def champion(self) -> Champion | None:
        """The version promoted last, with the date and reason of that promotion."""
        if not self.promotions:
            return None
        (*earlier, version), latest = self.champions, self.promotions[-1]
        previous = earlier[-1].version if earlier else None
        promoted = {"date": latest.date, "reason": latest.reason, "previous": previous}
        return Champion.model_validate(dict(version) | promoted)

    @property
    def challenger(self) -> Version | None:
        """The best registered candidate that was refused. Verdicts are listed best first."""
        refused = [verdict.key for verdict in self.verdicts if verdict.status == "challenger"]
        keys = [key for key in refused if not self.promotions or key != self.promotions[-1].key]
        return self.by_key(keys[0]) if keys else None

    @property
    def aliases(self) -> dict[str, Version]:
        """The ``champion`` and the ``challenger``, as far as the study has them."""
        holders = {"champion": self.champion, "challenger": self.challenger}
        return {alias: version for alias, version in holders.items() if version}

    def alias(self, key: str) -> str:
        """The alias of the version with this ``version_key``, or an empty string."""
        return next((alias for alias, held in self.aliases.items() if held.version_key == key), "")

    def is_held(self, data: Collection[str]) -> bool:
        """Whether the champion was chosen by hand with this data in view, and so stays."""
        return bool(self.promotions) and not set(data).isdisjoint(self.promotions[-1].holds_for)

    def is_rejected(self, spec: str, data: Collection[str]) -> bool:
        """Whether a person has turned down this spec on this data."""
        return any(rejection.covers(spec, data) for rejection in self.rejections)

    def reject(self, spec: str, data: tuple[str, ...]) -> None:
        """Keep the rule from promoting this spec on this data."""
        self.rejections.append(Rejection(spec=spec, data=data))

    def accept(self, spec: str, data: Collection[str]) -> None:
        """Withdraw any rejection of this spec on this data."""
        self.rejections = [each for each in self.rejections if not each.covers(spec, data)]
