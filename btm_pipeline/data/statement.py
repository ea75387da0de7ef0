"""What the reader understood of a file: the short statement in which every reading ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Aspect = Literal["who", "where", "when", "measure", "unit", "exactness"]
ASPECTS: tuple[Aspect, ...] = ("who", "where", "when", "measure", "unit", "exactness")
#: Whether the file says a thing, an option says it, or the reader only assumed it.
Basis = Literal["file", "option", "assumed"]
#: The ``value`` of who the women are, where a file names the group that is usual.
USUAL = "usual"


@dataclass(frozen=True)
class Fact:
    """One thing that was understood. ``value`` is what code compares: a unit, or a group's name."""

    aspect: Aspect
    text: str
    basis: Basis
    value: str = ""


@dataclass(frozen=True)
class Statement:
    """The facts about one file, and the heading of the column that fills each role."""

    file: str
    facts: list[Fact]
    headings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Statement":
        """The statement that ``dataclasses.asdict`` gave."""
        return cls(stored["file"], [Fact(**fact) for fact in stored["facts"]], stored["headings"])

    def about(self, aspect: Aspect) -> list[Fact]:
        """The facts of one aspect."""
        return [fact for fact in self.facts if fact.aspect == aspect]

    @property
    def people(self) -> str:
        """The group that all rows are of, such as ``all women``; ``USUAL``; or empty if unsaid."""
        named = [fact.value for fact in self.about("who") if fact.value]
        return ", ".join(name for name in named if name != USUAL) or "".join(named[:1])

    def repeats(self, notice: str) -> bool:
        """Whether a notice says nothing that the statement does not."""
        return any(notice.rstrip(".").casefold() == fact.text.casefold() for fact in self.facts)

    def __str__(self) -> str:
        lines = [f"{self.file} was read as:"]
        for aspect in ASPECTS:
            said = (f.text + " (assumed)" * (f.basis == "assumed") for f in self.about(aspect))
            lines.append(f"  {aspect.title():<10} {'; '.join(said) or 'not stated'}")
        return "\n".join(lines)
