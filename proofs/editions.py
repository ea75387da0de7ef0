"""The UN's editions of TFR, from a folder that holds the files of their R packages."""

from functools import cache
from pathlib import Path

import click
import pandas as pd

from btm_pipeline import data
from btm_pipeline.data.options import ReadOptions

FILES = {
    **{year: f"wpp{year}_tfr.txt" for year in (2008, 2010, 2012, 2015, 2017, 2019)},
    2022: "wpp2022_tfr5.txt",
    2024: "wpp2024_tfr_5year.txt",
}
ANNUAL = "wpp2024_tfr_annual.txt"
#: WPP 2008's file does not mark where its estimates end.
_OPTIONS = {2008: ReadOptions(last_year=2010)}

data_option = click.option(
    "--data",
    "folder",
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder that holds the editions' files, at any depth.",
)


def find(folder: Path, name: str) -> Path:
    if found := sorted(folder.rglob(name)):
        return found[0]
    raise click.ClickException(f"{folder} has no {name}. docs/validation.md lists the files.")


@cache
def estimates(folder: Path, edition: int) -> pd.DataFrame:
    """The five-year observations of an edition's countries, as it stood."""
    options = _OPTIONS.get(edition, ReadOptions())
    return data.load(find(folder, FILES[edition]), "tfr", options).observations


def projection(folder: Path, edition: int, period: str) -> pd.DataFrame:
    """The UN's own median and 80% interval for a period, by area code."""
    names = {"lower": "80l", "median": "Med", "upper": "80u"}
    files = {
        column: find(folder, f"wpp{edition}_tfrproj{end}.txt") for column, end in names.items()
    }
    return pd.DataFrame(
        {
            column: pd.read_csv(file, sep="\t", encoding="latin-1", index_col="country_code")[
                period
            ]
            for column, file in files.items()
        }
    ).dropna()
