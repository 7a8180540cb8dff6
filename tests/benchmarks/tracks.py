"""`dcpn tracks` on one and ten million rows of synthetic tracks, all near the airport. Linux only.

Arguments choose among parquet, csv and json. Ten million rows must take under a minute on two idle cores, under
2 GB, and at most 12 times the processor time of one million.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from tests.tracks import synthetic as s


def write(path, count):
    """A busy airport: as many departures as approaches, and one go-around in a hundred of those."""
    paths = [(s.GO_AROUND, "09R")] + [
        (s.LANDING, "09R"),
        (s.TAKE_OFF, "14"),
        (s.LANDING, "09L"),
        (s.TAKE_OFF, "09L"),
    ] * 50
    hours = s.spoilt(pl.concat(s.recorded(n, 45 * n, s.flown(*case)) for n, case in enumerate(paths)), 1)
    copies = (
        s.as_traffic(hours.with_columns(pl.col("timestamp") + 45 * len(paths) * n)).lazy()
        for n in range(-(-count // hours.height))
    )
    rows = pl.concat(copies).head(count)
    {".parquet": rows.sink_parquet, ".csv": rows.sink_csv, ".json": rows.sink_ndjson}[path.suffix](path)


def measure(path):
    """Return the processor time, the wall time and the peak memory in GB of the whole command."""
    site = ["--runways", str(s.write_runways(path.parent)), "--airport", "XSYN"]
    began = time.perf_counter()
    command = [sys.executable, "-m", "dcpn", "tracks", str(path), *site, "--json"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime, time.perf_counter() - began, used.ru_maxrss * 1024 / 1e9


def main(forms):
    for form in forms:
        with tempfile.TemporaryDirectory() as folder:
            path, figures = Path(folder, f"tracks.{form}"), []
            for count in (1_000_000, 10_000_000):
                # In a process of its own, as a child's peak memory starts from its parent's.
                subprocess.run(
                    [sys.executable, "-m", __spec__.name, "--write", str(path), str(count)], check=True
                )
                figures.append(measure(path))
                print(
                    "{}, {:,} rows: {:.1f} s of processor, {:.1f} s of wall, {:.2f} GB".format(
                        form, count, *figures[-1]
                    )
                )
            print(f"{form}: ten times the rows take {figures[1][0] / figures[0][0]:.1f} times as long")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        main(sys.argv[1:] or ["parquet", "csv"])
