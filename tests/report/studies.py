"""Small invented studies with awkward names, fitted with short chains and without Dagster."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from btm_pipeline.store.records import Partition, Promotion, Version
from btm_pipeline.store.registry import Registry
from btm_pipeline.studies import fitting, ingest
from btm_pipeline.workspace import Workspace
from tests.family_planning.invented import WOMEN, typed

SCRIPT = "<script>alert(1)</script>"
AWKWARD = [SCRIPT, "=1+1", "../x", "Côte d'Ivoire", "<r><t>$\\bad$</t></r>"]
AREAS = [*AWKWARD, "Kenya"]
COUNTRIES = ["Kenya", "Côte d'Ivoire", "Malta", "France", "French Guiana", "Tonga", SCRIPT]
UNSURVEYED = "Simulated area 99"
SOURCE = "_<b>Nội</b> & co"
REGION = "<img src=x onerror=alert(2)>"
#: Levels of `care` in 2012. Its surveys have 0.59 in Kenya, and 0.49 in Côte d'Ivoire.
PUBLISHED = {"Kenya": 0.25, "Côte d'Ivoire": 0.48, "World": 0.4}

CONFIG = """\
[sampler]
warmup = 30
draws = 40
attempts = 1

[studies.periods]
indicator = "tfr"
source = "periods.csv"
spec = "stack"
specs = ["spline-d2-k2", "spline-d2-k3", "stack"]
cutoffs = [2008]
horizon = 2040

[studies.annual]
indicator = "tfr"
source = "annual.csv"
step = 1
weights = "wpp2022_weights"
specs = ["spline-d2-k2"]
cutoffs = []
horizon = 2040

[studies.countries]
indicator = "tfr"
source = "countries.csv"
specs = ["realtime"]
cutoffs = []
horizon = 2060

[studies.care]
indicator = "proportion"
source = "care.csv"
specs = ["robust-d2-k3", "spline-d2-k3"]
cutoffs = [2010]
horizon = 2020
weights = "weights.csv"

[studies.invented]
indicator = "mcpr"
source = "simulated"
specs = ["spline-d2-k2"]
cutoffs = []
weights = "simulated.csv"
read = { where = { subregion = "Simulated subregion 1" } }

[studies.planning]
indicator = "family-planning"
source = "planning.csv"
weights = "women.csv"
cutoffs = [2005]
"""


def fertility(areas, years):
    """Steady declines. The last area's series ends one step before the others."""
    rng, rows = np.random.default_rng(4), []
    for place, area in enumerate(areas):
        for year in years[:-1] if place and area == areas[-1] else years:
            level = 7 - 0.07 * (year - 1970) - 0.1 * place + rng.normal(0, 0.01)
            rows.append((area, REGION if place % 2 else "North", year, round(level, 3)))
    return pd.DataFrame(rows, columns=["area", "region", "year", "value"])


def surveys():
    """`../x` has one survey, and one row of the script's area has no value."""
    rows = [
        (area, REGION if place % 2 else "North", year, 0.1 + 0.02 * (year - 2000) + 0.05 * place)
        for place, area in enumerate(AREAS)
        for year in ([2004] if area == "../x" else [2000, 2004, 2008, 2012])
    ]
    table = pd.DataFrame([*rows, (SCRIPT, "North", 2006, None)])
    table = table.set_axis(["area", "region", "year", "value"], axis=1).round(3)
    return table.assign(se=0.015, source=np.where(table["year"] < 2005, SOURCE, "MICS"))


def write_studies(root, published=False):
    """A workspace with the studies' files. `care` is compared with `PUBLISHED` if that is asked."""
    config = CONFIG
    if published:
        config = CONFIG.replace('"care.csv"', '"care.csv"\npublished = "official.csv"')
        figures = pd.DataFrame({"area": list(PUBLISHED), "year": 2012, "value": PUBLISHED.values()})
        figures.to_csv(root / "official.csv", index=False)
    (root / "btm.toml").write_text(config, encoding="utf-8")
    fertility(AREAS, range(1973, 2019, 5)).to_csv(root / "periods.csv", index=False)
    fertility(["Kenya"], range(1990, 2024)).to_csv(root / "annual.csv", index=False)
    fertility(COUNTRIES, range(1970, 2024)).to_csv(root / "countries.csv", index=False)
    surveys().to_csv(root / "care.csv", index=False)
    for name, table in {"planning": typed(), "women": WOMEN.drop(columns="area_code")}.items():
        table.to_csv(root / f"{name}.csv", index=False)
    for name, areas in {"weights": AREAS, "simulated": ["Simulated area 01", UNSURVEYED]}.items():
        weights = pd.DataFrame({"area": areas, "year": 2010, "weight": 1000})
        weights.to_csv(root / f"{name}.csv", index=False)
    return Workspace.open(root)


def fit(workspace, study, *partitions):
    """Read a study's data and fill these (spec, cutoff) cells. Gives the last one's result."""
    ingest.keep_source(workspace.study(study))
    ingest.clean_source(workspace.study(study))
    for partition in map(Partition._make, partitions):
        fitting.sample(workspace.grid(study), partition, None, progress=False)
        result = fitting.completed(workspace.grid(study), partition)
    return result


def crown(workspace, study, result, reason, earlier=()):
    """Record a champion, after `earlier` ones, as promotion would if short chains converged."""
    now, results = datetime.now(UTC), [*earlier, result]
    Registry(
        versions=[Version(**dict(r), version=n, date=now) for n, r in enumerate(results, 1)],
        promotions=[
            Promotion(key=r.version_key, reason=reason, date=now, validated=True) for r in results
        ],
    ).write(workspace.study(study).registry_file)
