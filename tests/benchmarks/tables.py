"""Time reading and pairing a synthetic log, and one ten times as long. An argument sets its rows."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from models.logs import SYNTHETIC_LOG, MissedApproachLog, analyse_log
from models.logs.reasons import PUBLISHED

STYLES = {"ISO": ("%Y-%m-%d %H:%M:%S", ","), "European": ("%d.%m.%Y %H:%M", ";")}
PLANTED_EVERY = 100


def write_log(path, rows, style):
    """One missed approach every 6 minutes, with every hundredth moved to a minute after the one before."""
    rng = np.random.default_rng(1)
    index = np.arange(rows)
    seconds = 360 * index - 300 * (index % PLANTED_EVERY == 1)
    reasons = pl.Series([reason for group in PUBLISHED.values() for reason in group])
    stamp, delimiter = STYLES[style]
    pl.DataFrame(
        {
            "time": pl.Series(1000 * seconds).cast(pl.Datetime("ms")),
            "runway": pl.Series(["18C", "22"]).gather(index % 2),
            "reason": reasons.gather(rng.integers(len(reasons), size=rows)),
            "height": rng.integers(1200, size=rows),
        }
    ).write_csv(path, separator=delimiter, datetime_format=stamp)


def measure(path):
    def analyse(file):
        return analyse_log(
            MissedApproachLog(file=file, landings=10**10, causes={"any": []}), ("18C", "22"), {"any": 1}
        )

    small = Path(path).with_name("small.csv")
    small.write_bytes(SYNTHETIC_LOG.read_bytes())
    analyse(small)  # imports are not what is measured
    cpu, wall = time.process_time(), time.perf_counter()
    doubles = analyse(path).doubles.height
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([time.process_time() - cpu, time.perf_counter() - wall, peak, doubles]))


def main(rows):
    with tempfile.TemporaryDirectory() as folder:
        for style in STYLES:
            times = []
            for size in (rows, 10 * rows):
                path = f"{folder}/log.csv"
                # Each step has a process of its own, so that the peak memory is the reader's.
                subprocess.run([sys.executable, __file__, "write", path, str(size), style], check=True)
                cpu, wall, peak, doubles = json.loads(
                    subprocess.check_output([sys.executable, __file__, "read", path])
                )
                assert doubles == size // PLANTED_EVERY
                print(f"{style}, {size:,} rows: {cpu:.2f} s of CPU, {wall:.2f} s elapsed, {peak:,.0f} MB")
                times.append((cpu, wall))
            cpu, wall = np.divide(times[1], times[0])
            print(f"{style}: ten times the rows take {cpu:.1f} times the CPU and {wall:.1f} times as long")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", path, rows, style]:
            write_log(path, int(rows), style)
        case ["read", path]:
            measure(path)
        case arguments:
            main(int(arguments[0]) if arguments else 1_000_000)
