"""Decide which country, if any, each name or code in a file stands for."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.gazetteer import Country, shown_name
from btm_pipeline.data.cells.text import at_row, key, listing, quoted
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.language import Text, advice, joined

#: Undeclared identifiers count as country codes if more than this share of those of their shape
#: are. By chance, half the abbreviations of the US states are, and a quarter of small numbers.
_SHARE_OF_CODES = {"M49": 0.6, "ISO2": 0.6, "ISO3": 0.25}
_SHAPES = {"M49": r"\d{1,6}([.,]0*)?", "ISO2": "[A-Za-z]{2}", "ISO3": "[A-Za-z]{3}|OWID_[A-Z]{3}"}


@dataclass(frozen=True)
class Identity:
    """A country, a group of countries, a part of the country ``within``, or none of these."""

    country: Country | None = None
    aggregate: bool = False
    within: Country | None = None
    coded: bool = False  # the file gives a code where a name would be


@dataclass
class Identifier:
    """Identifies the (name, code) pairs of one file, each in the light of the others.

    Attributes:
        file: The file's name, for messages.
        pairs: The first row of each (name, code).
        meant: The user's own corrections of labels.
        declared: Whether a heading says that the codes are countries'.
        notices: What the user is told of the matches.
        published: Whether the file is a publisher's, in which an odd name is still a country's.
        heading: The heading of the codes.
    """

    file: str
    pairs: Mapping[tuple[str, str], int]
    meant: Mapping[str, str]
    declared: bool
    notices: list[str] = field(default_factory=list)
    published: bool = False
    heading: str = "code"

    def identify(self) -> dict[tuple[str, str], Identity]:
        """The identity of each pair."""
        both = [(name, code) for name, code in self.pairs if name and code not in ("", "NA")]
        labels = {name or code for name, code in self.pairs}
        by_label = self._labels(labels, alone=labels - {name for name, _ in both})
        trusted = self._trusted_shapes(both, by_label)
        names_with_code = Counter(code for _, code in both)
        identities = {(name, code): by_label[name or code] for name, code in self.pairs}
        for name, code in both:
            if _shape(code) in trusted and name not in self.meant:
                shared = names_with_code[code] > 1
                identities[name, code] = self._with_code(name, code, by_label[name], shared)
        self._announce(identities)
        return identities

    def _labels(self, labels: set[str], alone: set[str]) -> dict[str, Identity]:
        """Identify by name. A label that stands ``alone``, with no code beside it, may be one."""
        found = {x: Identity(gazetteer.by_name(x), gazetteer.is_aggregate_name(x)) for x in labels}
        for shape, share in _SHARE_OF_CODES.items():
            coded = {x: _by_code(x) for x in alone if _shape(x) == shape and not found[x].country}
            known = {x: i for x, i in coded.items() if i.country or i.aggregate or i.within}
            international = any(i.country or i.within for i in (found | known).values())
            if self.declared or (international and len(known) > share * len(coded)):
                found |= known
                if shape == "ISO2" and not self.declared:
                    codes = listing(sorted(known))
                    self.notices.append(Text("Read as ISO2 codes: {codes}.", codes=codes))
            elif known:
                self.notices.append(_too_few_codes(sorted(coded), shape))
        unknown = [label for label, identity in found.items() if identity == Identity()]
        countries = [label for label, identity in found.items() if identity.country]
        if countries and len(unknown) > max(2, len(countries)):
            found |= dict.fromkeys(gazetteer.provinces_among(countries, unknown), Identity())
        for label in labels & set(self.meant):
            country = gazetteer.by_label(self.meant[label])
            found[label] = Identity(country, coded=country is not None)
        return found

    def _trusted_shapes(
        self, both: list[tuple[str, str]], by_label: dict[str, Identity]
    ) -> set[str]:
        """The kinds of code that mostly agree with the names beside them."""
        trusted = set()
        for shape in _SHAPES:
            pairs = [(by_label[name].country, code) for name, code in both if _shape(code) == shape]
            agree = [country == gazetteer.by_code(code) for country, code in pairs if country]
            real = [_is_known_code(code) for _, code in pairs]
            # ISO3 is distinctive enough to speak for itself. Other codes need a heading to.
            evidence = real if shape == "ISO3" or (self.declared and not agree) else agree
            if evidence and 2 * sum(evidence) >= len(evidence):
                trusted.add(shape)
        return trusted

    def _with_code(self, name: str, code: str, named: Identity, shared: bool) -> Identity:
        """Reconcile a code with the name beside it, which alone has the identity ``named``.

        ``shared`` says that other names have this code too, as the parts of one country do.
        """
        coded = _by_code(code)
        if named.country and coded.country and named.country != coded.country:
            siblings = [sibling for sibling, other in self.pairs if other == code]
            if shared and gazetteer.provinces_among([name], siblings):
                return Identity(within=coded.country)
            raise self._disagreement(name, code, coded.country, named.country)
        if coded.within:
            return coded
        if named.country or (coded.country is None and not coded.aggregate):
            return named
        if coded.country and shared:
            return Identity(within=coded.country)
        if coded.country is None or gazetteer.may_name(name, coded.country):
            return Identity(coded.country, coded.aggregate)
        homes = gazetteer.homes_of_province(name)
        if coded.country in homes:
            return Identity(within=coded.country)
        if named.aggregate:
            return named
        if self.published and not homes:
            return Identity(coded.country)
        if homes or _shape(code) == "ISO2":
            return named
        raise self._disagreement(name, code, coded.country, None)

    def _disagreement(
        self, name: str, code: str, coded: Country, named: Country | None
    ) -> Question:
        choices = [Choice(_it_is(coded.name), {"areas": {name: coded.name}})]
        if named is None:
            as_part = {"columns": {"country": self.heading}}
            choices.append(Choice(Text("it is a part of it"), as_part))
        choices.append(Choice(Text("the codes are to be ignored"), {"columns": {"code": ""}}))
        problem = Text(
            "the name {name} disagrees with the code {code}, which is {country}.",
            name=quoted(name),
            code=quoted(code),
            country=shown_name(coded.name),
        )
        return Question(at_row(self.file, self.pairs[name, code], problem), choices)

    def _announce(self, identities: dict[tuple[str, str], Identity]) -> None:
        """Tell of each match that rests on more than a present English name or a lone code."""
        read_as = {
            Text(
                "{name} as {country}", name=quoted(name), country=shown_name(identity.country.name)
            )
            for (name, code), identity in identities.items()
            if identity.country
            and not identity.coded
            and not gazetteer.by_present_name(name or code)
            and not (gazetteer.by_name(name) and gazetteer.by_code(code))
        }
        if read_as:
            self.notices.append(Text("Read {names}.", names=joined(Text("; "), sorted(read_as))))
        labels = {label for pair in self.pairs for label in pair}
        if unused := sorted(set(self.meant) - labels):
            names = listing(unused)
            self.notices.append(
                advice(
                    f"--area names {names}, which the file does not have.",
                    Text(
                        "An earlier answer names {names}, which the file does not have.",
                        names=names,
                    ),
                )
            )


def _too_few_codes(labels: list[str], shape: str) -> Text:
    notice = Text(
        "Too few of {labels} are {shape} codes of countries, so all are taken as your own.",
        labels=listing(labels),
        shape=shape,
    )
    return notice + advice(
        " Use --area CODE=COUNTRY for any that is a country.",
        Text(" Write out the name of any that is a country."),
    )


def _it_is(country: str) -> Text:
    return Text("it is {name}", name=shown_name(country))


def refuse_shared_name(where: str, name: str, options: ReadOptions) -> None:
    """Ask which country a name such as ``Korea`` is. ``where`` is the file and row."""
    choices = []
    for meant in (country.name for country in gazetteer.sharing(name)):
        answer: dict[str, object] = {"areas": {name: meant}}
        if name in (options.area_name, options.country):
            answer = {"area_name" if name == options.area_name else "country": meant}
        choices.append(Choice(_it_is(meant), answer))
    if choices:
        problem = Text("{where}: which country is {name}?", where=where, name=quoted(name))
        raise Question(problem, choices)


def is_whole_of(
    where: str,
    name: str,
    parent: str,
    country: Country | None,
    siblings: set[str],
    options: ReadOptions,
) -> bool:
    """Whether an area that stands under a ``parent``, among ``siblings``, is all of that parent.

    ``country`` is the parent's, if known. A question names ``where``, the file and row.
    """
    if name in options.areas:
        meant = options.areas[name]
        return key(meant) == key(parent) or gazetteer.names_whole(meant, country)
    around = [country.region, country.subregion] if country else []
    whole = key(name) in map(key, ["", parent, *around]) or gazetteer.names_whole(name, country)
    is_province = country in gazetteer.homes_of_province(name)
    as_part = Choice(
        Text("it is a part of {country}", country=shown_name(parent)), {"areas": {name: ""}}
    )
    if whole and country and is_province and gazetteer.by_name(name) and len(siblings) > 1:
        if any(not other or gazetteer.names_whole(other, None) for other in siblings):
            return False
        as_whole = Choice(Text("it is the whole country"), {"areas": {name: country.name}})
        problem = Text(
            "{where}: {name} names both {country} and one of its parts.",
            where=where,
            name=quoted(name),
            country=shown_name(country.name),
        )
        raise Question(problem, [as_whole, as_part])
    if options.country and not whole and not is_province and gazetteer.by_name(name):
        problem = Text(
            "{where}: {name} is a country, but {option} makes it a part of {country}.",
            where=where,
            name=quoted(name),
            option=advice("--country", Text("ticking “I have values of regions”")),
            country=shown_name(parent),
        )
        raise Question(problem, [as_part])
    return whole


def _shape(label: str) -> str | None:
    """The kind of code that a label looks like: M49, ISO2 or ISO3."""
    if label.isupper() and len(label) > 3 and _is_known_code(label):
        return "ISO3"  # a publisher's longer code is as distinctive
    return next((shape for shape, form in _SHAPES.items() if re.fullmatch(form, label)), None)


def _is_known_code(code: str) -> bool:
    return bool(gazetteer.by_code(code) or gazetteer.whole_of(code))


def _by_code(code: str) -> Identity:
    if whole := gazetteer.whole_of(code):
        return Identity(within=whole)
    return Identity(gazetteer.by_code(code), gazetteer.is_aggregate_code(code), coded=True)
