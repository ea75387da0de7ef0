"""The published data sets known by name, each file pinned by its address and SHA-256."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from btm_pipeline.contract import PLUGINS

GITHUB = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class PinnedFile:
    """A published file. ``path`` is under GitHub's raw host, or under ``package`` if named.

    Where an edition's data lie in several files, each has its ``labels`` on the further axes.
    """

    name: str
    path: str
    sha256: str
    package: str | None = None
    labels: dict[str, str] = field(default_factory=dict, hash=False)

    @property
    def url(self) -> str | None:
        """Where the file is published; a file shipped in a package has no address."""
        return None if self.package else f"{GITHUB}/{self.path}"


@dataclass(frozen=True)
class Edition:
    """One release of a data set. ``files`` has the role ``data``, and may have ``areas``.

    An edition of weights may name the only indicators that it ``serves``.
    """

    indicator: str
    title: str
    licence: str
    files: dict[str, PinnedFile]
    producer: str = "United Nations, Population Division"
    serves: tuple[str, ...] = ()

    @property
    def credit(self) -> str:
        """The line to print under results made from this edition."""
        return f"{self.producer}: {self.title} ({self.licence})"


def _listed() -> Iterator[tuple[str, object]]:
    for file in filter(None, dict.fromkeys(plugin.editions() for plugin in PLUGINS.values())):
        yield from tomllib.loads(file.read_text(encoding="utf-8")).items()


#: Every edition by name, from the ``editions.toml`` of each indicator.
EDITIONS = TypeAdapter(dict[str, Edition]).validate_python(dict(_listed()))
