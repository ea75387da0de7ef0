"""The specs `realtime` and `longrun`, on series with a gap and an incomplete last period."""

from tests.golden import tables
from tests.golden.families import family


def build(step, spec="realtime"):
    rows = tables.fertility(step=step).query("not (area == 'Ara' and 2000 < year < 2005)")
    incomplete = (rows["area"] == "Eri") & (rows["year"] == 2018) & (step == 5)
    rows = rows.assign(offset=-1.0 * incomplete).replace({"region": {"North": "Europe"}})
    return tables.model(rows, "tfr", spec)


CASES = [
    family("tfr-realtime", lambda: build(5), 2050),
    family("tfr-realtime-annual", lambda: build(1), 2030),
    family("tfr-longrun", lambda: build(5, "longrun"), 2050),
    family("tfr-longrun-annual", lambda: build(1, "longrun"), 2030),
]
