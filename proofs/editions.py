"""The UN's editions: those known by name, and old ones of TFR as their R packages hold them."""

import tempfile
from functools import cache
from pathlib import Path

import click
import pandas as pd

from btm_pipeline import data
from btm_pipeline.data.cleaning import Dataset, clean
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import EDITIONS, locate

FILES = {
    **{year: f"wpp{year}_tfr.txt" for year in (2008, 2010, 2012, 2015, 2017, 2019)},
    2022: "wpp2022_tfr5.txt",
    2024: "wpp2024_tfr_5year.txt",
}
ANNUAL = "wpp2024_tfr_annual.txt"
#: WPP 2008's file does not mark where its estimates end.
_OPTIONS = {2008: ReadOptions(last_year=2010)}
_ENDS = {"lower": "80l", "median": "Med", "upper": "80u"}

data_option = click.option(
    "--data",
    "folder",
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder that holds the editions' files, at any depth.",
)


def named(edition: str, folders: tuple[Path, ...], step: int = 5, indicator: str = "") -> Dataset:
    """An edition known by name, which is downloaded unless the folders hold it."""
    indicator = indicator or EDITIONS[edition].indicator
    with tempfile.TemporaryDirectory() as downloads:
        source = locate(edition, base=Path(), cache=Path(downloads), data_dirs=folders)
        raw = read_raw(source, indicator, ReadOptions())
    return clean(raw, indicator, ReadOptions(), step=step)


def find(folder: Path, name: str) -> Path:
    if found := sorted(folder.rglob(name)):
        return found[0]
    raise click.ClickException(f"{folder} has no {name}. docs/validation.md lists the files.")


@cache
def estimates(folder: Path, edition: int) -> pd.DataFrame:
    """The five-year observations of an edition's countries, as it stood."""
    options = _OPTIONS.get(edition, ReadOptions())
    return data.load(find(folder, FILES[edition]), "tfr", options).observations


def projection(
    folder: Path, edition: int, period: str, stem: str = "tfrproj", ends: dict[str, str] = _ENDS
) -> pd.DataFrame:
    """The UN's median and 80% interval for a period, by area code, from files with these names."""
    files = {column: find(folder, f"wpp{edition}_{stem}{end}.txt") for column, end in ends.items()}
    return pd.DataFrame(
        {
            column: pd.read_csv(file, sep="\t", encoding="latin-1", index_col="country_code")[
                period
            ]
            for column, file in files.items()
        }
    ).dropna()
