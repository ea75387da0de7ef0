"""From small typed-in files to observations, exclusions and areas."""

from pathlib import Path
from tempfile import TemporaryDirectory

from btm_pipeline.data import load
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.data.source.locating import locate
from btm_pipeline.data.weights import load_weights
from tests.golden.records import Case, columns, revision

# A late peak, a second peak on each side of 0.53 below the first, a plateau, a recovery, a gap,
# a start below 5, and an aggregate.
PERIODS = """\
country,1975-1980,1980-1985,1985-1990,1990-1995,1995-2000,2000-2005,2005-2010,2010-2015
Niger,7.2,7.5,7.7,7.8,7.7,7.6,7.5,7.3
Mali,7.2,6.5,6.68,6.4,6.1,5.9,5.6,5.2
Chad,7.2,6.5,6.66,6.4,6.1,5.9,5.6,5.2
Gabon,5.5,5.7,5.7,5.7,5.1,4.6,4.2,4.0
Italy,2.3,1.9,1.4,1.3,1.35,1.4,1.45,1.42
Peru,5.4,4.7,,3.6,3.1,2.8,2.7,2.5
Israel,3.4,3.6,3.1,2.9,2.95,2.97,3.0,3.05
World,3.9,3.6,3.4,3.0,2.8,2.7,2.6,2.5
"""
# Incomplete periods at both ends, a thin period, a repeated row and a projection.
YEARS = (
    "iso3,year,tfr,variant\n"
    + "".join(f"KEN,{y},{6.5 - 0.11 * (y - 1988):.2f},Estimate\n" for y in range(1988, 2008))
    + "".join(f"FRA,{y},{1.6 + y % 7 / 50:.2f},Estimate\n" for y in range(1990, 2005) if y != 1997)
    + "KEN,2000,5.18,Estimate\nKEN,2008,4.3,Projection\n"
)
SURVEYS = """\
division_numeric_code,start_date,end_date,is_in_union,contraceptive_use_modern,se_modern,\
data_series_type,has_geographical_region_bias,modern_method_bias
404,1998.2,1998.6,Y,0.315,0.011,DHS,N,None
404,2008.9,2009.2,Y,0.394,,DHS,N,None
404,2014.3,2014.8,N,0.2,0.09,DHS,N,None
404,2016,2016,Y,0.59,0.03,PMA,Y,None
404,2017,2017,Y,0.6,,PMA,N,-
148,1969,1970.9,Y,0.01,0.06,Other,N,None
148,2004,2004,Y,0.02,0,MICS,N,None
148,2019,2019,Y,0.07,0.006,MICS,N,None
148,2019,2019,Y,0.07,0.006,MICS,N,None
604,2000,2001,Y,0.5,0.01,DHS,N,None
604,2012,2011,Y,0.52,0.01,DHS,N,None
768,2013.8,2014.3,Y,0.17,,DHS,N,None
768,2017,2017,Y,NA,,MICS,N,None
"""
PERCENTAGES = """\
district,region,year,coverage,lower,upper,source
Ara,North,2010-11,42.5,38.1,46.9,Survey
Ara,North,2016,55,,,Census
Bel,South,2012,61.2,59,63.4,Survey
Bel,South,2018-06-30,70.1,66,74,Survey
"""
WEIGHTS = "country,year,women\nKenya,2000.5,4100\nKenya,2010,5600\nWorld,2010,9e5\nChad,2005,1500\n"


def cleaning(name, text, measure):
    def from_file(_):
        with TemporaryDirectory() as folder:
            file = Path(folder, "typed.csv")
            file.write_text(text, encoding="utf-8")
            return measure(file)

    return Case(f"cleaning-{name}", lambda: revision("cleaning"), from_file)


def dataset(indicator, known_until, step=5):
    def measure(file):
        found = load(file, indicator, step=step)
        earlier = found.observations[found.observations["year"] <= known_until]
        return {
            **columns("observations", found.observations),
            **columns("exclusions", found.exclusions.drop(columns="reason")),
            **columns("areas", found.areas),
            **columns("as known", as_known(earlier, indicator)[["phase", "se"]]),
        }

    return measure


def weights(file):
    return columns("weights", load_weights(locate(str(file), base=file.parent, cache=file.parent)))


CASES = [
    cleaning("tfr-periods", PERIODS, dataset("tfr", 1998)),
    cleaning("tfr-averaged", YEARS, dataset("tfr", 1998)),
    cleaning("tfr-annual", YEARS, dataset("tfr", 1999, step=1)),
    cleaning("surveys", SURVEYS, dataset("mcpr", 2014)),
    cleaning("percentages", PERCENTAGES, dataset("proportion", 2016)),
    cleaning("weights", WEIGHTS, weights),
]
