"""Every name and code by which the reader knows an area or a group, for searches."""

from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.un_groups import group_named


def other_names(name: str, code: int | None = None) -> list[str]:
    """The other names and the codes of an area with this M49 ``code``, or of a group with none.

    >>> {"Ivory Coast", "CIV", "CI", "384"} <= set(other_names("Côte d'Ivoire", 384))
    True
    >>> other_names("Least developed countries")[:2], other_names("Upper East")
    (['LDCs', 'LDC'], [])
    """
    labels: list[str] = []
    if country := gazetteer.by_code(str(code)):
        labels = gazetteer.labels_of(country)
    elif not name.isdigit() and (group := group_named(name)):
        labels = [group.name, *group.labels]
    return [label for label in labels if label != name]
