"""Life expectancy and a rate, on series with a gap, a shock, and a fall at the end."""

from tests.golden.families import family
from tests.series.invented import E0, lives, model_of, rates, struck


def build(indicator=E0, step=5):
    rows, size = (lives(3), 1) if indicator == E0 else (rates(3), -2)
    rows = struck(struck(rows, "Land A", {1994: 20 * size}), "Land B", {2017: 3 * size})
    rows = rows.query("1985 < year < 2018 and not (area == 'Land C' and 1998 < year < 2005)")
    return model_of(rows, indicator, step)


CASES = [
    family("life-expectancy", build, 2040),
    family("life-expectancy-annual", lambda: build(step=1), 2025),
    family("rate", lambda: build("rate", 1), 2025),
]
