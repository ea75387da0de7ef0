"""What the reader understood of a file: the short statement in which every reading ends."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from btm_pipeline.language import Text, joined

Aspect = Literal["who", "where", "when", "measure", "unit", "exactness"]
ASPECTS: tuple[Aspect, ...] = get_args(Aspect)
#: Whether the file says a thing, an option says it, or the reader only assumed it.
Basis = Literal["file", "option", "assumed"]
#: The ``value`` of a "who" fact, where the file names the women that the indicator is usually of.
USUAL = "usual"

_TITLES: dict[Aspect, Text] = {
    "who": Text("Who"),
    "where": Text("Where"),
    "when": Text("When"),
    "measure": Text("Measure"),
    "unit": Text("Unit"),
    "exactness": Text("Exactness"),
}


@dataclass(frozen=True)
class Fact:
    """One thing that was understood of a file.

    Args:
        aspect: Which of ``ASPECTS`` the fact is about.
        text: The fact in words.
        basis: Whether the file says so, an option does, or the reader assumed it.
        value: What code compares, such as a unit or the name of a group.
    """

    aspect: Aspect
    text: str
    basis: Basis
    value: str = ""

    @property
    def marked(self) -> str:
        """The ``text``, with a mark if it is only assumed."""
        return Text("{fact} (assumed)", fact=self.text) if self.basis == "assumed" else self.text


#: Whom the values are of, where nothing says more.
EVERYONE = Fact("who", Text("everyone whom the measure is about"), "assumed")


@dataclass(frozen=True)
class Statement:
    """What the reader understood of one file. Print it to see what a user is shown.

    Args:
        file: The file's name.
        facts: Whom, where and when the values are of, their measure and unit, and how exact they
            are.
        headings: The heading of the column that fills each role.

    >>> statement = Statement("surveys.csv", [Fact("who", "ages 15-49", "assumed")])
    >>> [(fact.text, fact.basis) for fact in statement.about("who")]
    [('ages 15-49', 'assumed')]
    """

    file: str
    facts: list[Fact]
    headings: dict[str, str] = field(default_factory=dict)

    def about(self, aspect: Aspect) -> list[Fact]:
        """The facts of one aspect."""
        return [fact for fact in self.facts if fact.aspect == aspect]

    def lines(self) -> list[tuple[Text, list[Fact]]]:
        """The title of each aspect, in order, with its facts. An aspect may have none.

        >>> title, facts = Statement("surveys.csv", [Fact("who", "all women", "file")]).lines()[0]
        >>> title, facts[0].text
        ('Who', 'all women')
        """
        return [(_TITLES[aspect], self.about(aspect)) for aspect in ASPECTS]

    @property
    def people(self) -> str:
        """The group that all rows are of, such as ``all women``; ``USUAL``; or empty if unsaid."""
        named = [fact.value for fact in self.about("who") if fact.value]
        return ", ".join(name for name in named if name != USUAL) or (USUAL if named else "")

    def repeats(self, notice: str) -> bool:
        """Whether a notice says nothing that the statement does not."""
        return any(notice.rstrip(".").casefold() == fact.text.casefold() for fact in self.facts)

    def __str__(self) -> str:
        lines = [Text("{file} was read as:", file=self.file)]
        for title, facts in self.lines():
            said = joined(Text("; "), (fact.marked for fact in facts)) or Text("not stated")
            lines.append(Text("  {:<10} {}", title, said))
        return joined("\n", lines)
