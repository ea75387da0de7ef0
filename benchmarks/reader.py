"""Time the reader as files grow, and measure what it takes to refuse one that is too large.

    python benchmarks/reader.py [scaling | refusals]

Exits 1 if the time for each row grows with the file, or if a refusal takes over 1 GB.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import pandas as pd

from btm_pipeline.data import limits, load

SCALES = (1, 10, 30)
MEMORY_TARGET_MB = 1000
HEADER = b"area,year,value\n"
ROW = b"Kenya,2000,0.5\n"
LONG_ROW = b"Kenya,2000,0.5," + b"x" * 984 + b"\n"


def surveys(scale: int) -> pd.DataFrame:
    """At scale 1, as large as the UN's survey database: 2,100 rows, 36 columns, 200 areas."""
    rng, rows = np.random.default_rng(1), 2100 * scale
    start = rng.uniform(1970, 2020, rows).round(4)
    columns = {
        "area": [f"Area {number}" for number in rng.integers(200 * scale, size=rows)],
        "start_date": start,
        "end_date": start + 0.25,
        "value": rng.uniform(0.01, 0.9, rows).round(6),
        "se": np.where(rng.random(rows) < 0.4, rng.uniform(0.002, 0.02, rows).round(6), np.nan),
        "source": rng.choice(["DHS", "MICS", "PMA"], rows),
    }
    return pd.DataFrame(columns | {f"other_{i}": rng.random(rows).round(4) for i in range(30)})


def fertility(scale: int) -> pd.DataFrame:
    """At scale 1, as large as WPP 2024's annual table: 297 areas by 74 years."""
    rng, areas = np.random.default_rng(2), 297 * scale
    values = np.linspace(7, 2, 74) + rng.normal(0, 0.1, (areas, 74))
    names = pd.Index([f"Area {number}" for number in range(areas)], name="area")
    return pd.DataFrame(values.round(4), index=names, columns=range(1950, 2024)).reset_index()


def scaling(folder: Path) -> bool:
    """Print CPU seconds to read and clean each size. True if a row costs no more at scale."""
    cases: list[tuple[str, Callable[[int], pd.DataFrame], str, tuple[int, ...]]] = [
        ("mcpr", surveys, "csv", SCALES),
        ("tfr", fertility, "csv", SCALES),
        ("tfr", fertility, "xlsx", SCALES[:2]),
    ]
    load(surveys(1).head(50), "mcpr")  # imports and the country tables are paid for once
    linear = True
    print("indicator format scale  CPU seconds")
    for indicator, make, suffix, scales in cases:
        unit_costs = []
        for scale in scales:
            path, table = folder / f"table.{suffix}", make(scale)
            (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
            started = time.process_time()
            load(path, indicator)
            seconds = time.process_time() - started
            unit_costs.append(seconds / scale)
            print(f"{indicator:9} {suffix:6} {scale:5} {seconds:12.2f}")
        linear &= unit_costs[-1] <= 1.5 * min(unit_costs[:-1])
    return linear


def write(path: Path, pieces: Iterable[bytes]) -> None:
    """Write a file piece by piece, compressed if its name says so."""
    if path.suffix == ".zip":
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("table.csv", "w") as member,
        ):
            member.writelines(pieces)
        return
    with gzip.open(path, "wb", compresslevel=1) if path.suffix == ".gz" else path.open("wb") as out:
        out.writelines(pieces)


def oversized() -> dict[str, Iterable[bytes]]:
    """Files that are over one limit each, and one that is wrong only on its last row."""
    years = b",".join(b"%d" % year for year in range(1900, 2020))
    most = limits.MAX_ROWS
    surveys = (b"Area %d,%d,0.%06d\n" % (i % 5000, 1970 + i % 47, i) for i in range(most - 1))
    return {
        "300-MB.csv": repeat(LONG_ROW * 1000, 300),
        "1-GB.csv.gz": repeat(LONG_ROW * 1000, 1000),
        "1-GB.zip": repeat(LONG_ROW * 1000, 1000),
        "10-million-rows.csv": chain([HEADER], repeat(ROW * 10_000, 1000)),
        "200-MB-line.csv": repeat(b"1," * 500_000, 200),
        "6000-columns.csv": [HEADER[:-1], b",x" * 6000, b"\n", ROW],
        "500000-areas.csv": chain([HEADER], (b"Area %d,2000,0.5\n" % i for i in range(500_000))),
        "6-million-values.csv": chain(
            [b"area," + years + b"\n"], repeat(b"Kenya" + b",0.5" * 120 + b"\n", 50_000)
        ),
        "year-9999.csv": [HEADER, ROW, b"Kenya,9999,0.5\n"],
        "bad-millionth-row.csv": chain([HEADER], surveys, [b"Kenya,2000,half\n"]),
    }


def refusals(folder: Path) -> bool:
    """Print what ``btm inspect`` takes to refuse each file. True if all exit 2 within 1 GB."""
    met = True
    print("file                    CPU seconds  peak MB  message")
    for name, pieces in oversized().items():
        write(folder / name, pieces)
        command = [sys.executable, "-m", "btm_pipeline.cli", "inspect", name, "--indicator", "mcpr"]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            message = process.stderr.read().splitlines()[-1] if process.stderr else ""
            _, status, usage = os.wait4(process.pid, 0)
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"{name:23} {usage.ru_utime + usage.ru_stime:11.1f} {peak:8.0f}  {message[:90]}")
        met &= os.waitstatus_to_exitcode(status) == 2 and peak < MEMORY_TARGET_MB
        (folder / name).unlink()
    return met


def main() -> int:
    # Refusals go first: a child's peak memory starts from its parent's.
    parts = {"refusals": refusals, "scaling": scaling}
    with tempfile.TemporaryDirectory() as folder:
        met = [parts[name](Path(folder)) for name in sys.argv[1:] or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
