"""A study's versions and champions. MLflow's registry mirrors this file."""

from pydantic import Field

from btm_pipeline.errors import InputError
from btm_pipeline.workspace.records import Champion, Promotion, Record, Verdict, Version


class Registry(Record):
    """``registry.json``. Versions and promotions are listed oldest first.

    ``overruled`` holds the fits that existed when someone last chose a champion by hand; the rule
    does not promote those again.
    """

    versions: list[Version] = Field(default_factory=list)
    promotions: list[Promotion] = Field(default_factory=list)
    verdicts: list[Verdict] = Field(default_factory=list)
    overruled: list[str] = Field(default_factory=list)

    def by_key(self, key: str) -> Version | None:
        """The version of a fit, if it is registered."""
        return next((version for version in self.versions if version.key == key), None)

    def by_number(self, number: int) -> Version:
        """The version with this number."""
        for version in self.versions:
            if version.version == number:
                return version
        known = ", ".join(str(version.version) for version in self.versions)
        raise InputError(f"There is no version {number}. Registered versions: {known or 'none'}.")

    @property
    def champion(self) -> Champion | None:
        """The version promoted last, with the date and reason of that promotion."""
        if not self.promotions:
            return None
        versions = {version.key: version for version in self.versions}
        *earlier, latest = self.promotions
        previous = versions[earlier[-1].key].version if earlier else None
        promoted = {"date": latest.date, "reason": latest.reason, "previous": previous}
        return Champion.model_validate(dict(versions[latest.key]) | promoted)

    @property
    def challenger(self) -> Version | None:
        """The best registered candidate that was refused. Verdicts are listed best first."""
        refused = [verdict.key for verdict in self.verdicts if verdict.status == "challenger"]
        keys = [key for key in refused if not self.promotions or key != self.promotions[-1].key]
        return self.by_key(keys[0]) if keys else None

    def alias(self, key: str) -> str:
        """``champion``, ``challenger`` or nothing."""
        holders = {"champion": self.champion, "challenger": self.challenger}
        return next((alias for alias, held in holders.items() if held and held.key == key), "")
