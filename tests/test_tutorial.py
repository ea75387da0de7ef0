"""The tutorial's commands work, make its files, and print what the page shows."""

import re

import pandas as pd
import pytest
from PIL import Image

from docs.examples import follow_tutorial

# Another machine makes other draws. Between two runs of 2,000, a probability differs with an sd of
# about 0.02, and a 95% bound of the next periods' TFR with one of 0.04. Three sds are allowed.
ABSOLUTE, RELATIVE = 0.05, 0.04
#: Two periods, as a quantile of the crossing year moves by whole ones.
CROSSING_YEARS = 10
DECIMAL = r"\d+\.\d+"


def as_pattern(shown):
    """A regular expression for the output shown, and what each of its groups should be near.

    Words and whole numbers must be the same, but for seconds and crossing years. A line of ``...``
    stands for any lines.
    """
    pattern, expected, columns = "", [], []
    for line in shown.splitlines():
        if line == "...":
            pattern += r"(?:.*\n)*?"
            continue
        cells = line.split(",")
        columns = cells if cells[0] == "area_code" else columns
        patterns = []
        for column, cell in zip([*columns, *[""] * len(cells)], cells, strict=False):
            if column.startswith("crossing") and cell.isdigit():
                patterns.append(r"(\d+)")
                expected.append(pytest.approx(int(cell), abs=CROSSING_YEARS))
                continue
            patterns.append(r"(\d+(?:\.\d+)?)".join(map(re.escape, re.split(DECIMAL, cell))))
            for number in map(float, re.findall(DECIMAL, cell)):
                expected.append(pytest.approx(number, abs=ABSOLUTE + RELATIVE * number))
        pattern += re.sub(r"in\\ \d+\\ s$", r"in \\d+ s", ",".join(patterns)) + "\n"
    return pattern, expected


def with_fits_sorted(text):
    """Output with its count of fits in order of name, as either of two at once may end first."""
    fit = r"(?m)(?<=^\[\d/\d\] ).*"
    fits = iter(sorted(re.findall(fit, text)))
    return re.sub(fit, lambda _: next(fits), text)


def agrees(printed, shown):
    pattern, expected = as_pattern(with_fits_sorted(shown))
    match = re.fullmatch(pattern, with_fits_sorted(printed))
    return match is not None and [float(number) for number in match.groups()] == expected


@pytest.mark.parametrize(
    ("old", "new", "agreed"),
    [
        ("in 14 s", "in 140 s", True),
        ("0.38", "0.4", True),
        ("2073", "2078", True),
        ("...", "any\nlines", True),
        ("converged", "failed", False),
        ("0.38", "0.48", False),
        ("2063", "2068", False),
        ("2073", "2088", False),
        ("2073\n", "2073\nWarning: more\n", False),
    ],
)
def test_only_chance_and_time_may_change_the_output(old, new, agreed):
    shown = "converged in 14 s\n...\narea_code,year,probability,crossing_q50\n404,2063,0.38,2073\n"
    assert agrees(shown.replace(old, new), shown) == agreed


@pytest.mark.system
def test_the_tutorial_prints_what_it_shows_and_makes_its_files(tmp_path):
    for step in follow_tutorial(tmp_path):
        if step.shown is None:
            assert not step.code.startswith("btm"), f"The page shows no output of {step.code}"
        else:
            assert agrees(step.printed, step.shown), f"{step.code}\n{step.printed}"

    assert (tmp_path / "workspace/report/tfr/areas/kenya.html").exists()
    assert pd.read_excel(tmp_path / "tfr.xlsx")["area"].nunique() == 236
    for name in ("kenya.png", "kenya-updated.png"):
        with Image.open(tmp_path / name) as picture:
            assert picture.convert("L").getextrema()[0] < 100, f"{name} is blank"
