"""Time and memory of an assessment from a million passings, and from ten million.

Run `python -m tests.benchmarks.enroute [PASSINGS ...]`. Each size is assessed in a process of its own, from
a CSV file of synthetic passings at 2,000 flights a day. The time covers reading, pairing and every table.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FLIGHTS_A_DAY, DAYS_AT_ONCE = 2000, 20


def write(folder, passings):
    from tests.enroute import studies, synthetic

    written, part = 0, 0
    with (folder / "traffic.csv").open("wb") as file:
        while written < passings:
            flights = synthetic.poisson_flights(FLIGHTS_A_DAY * DAYS_AT_ONCE, DAYS_AT_ONCE, seed=part)
            flights.entry += part * DAYS_AT_ONCE * 86400
            rows = synthetic.passings(flights, resolution=60, first=part * flights.entry.size)
            # Airlines use their callsigns again, so a reader has to tell the flights apart.
            rows = rows.with_columns(callsign="SYN" + (rows["flight"] % 5000).cast(str)).head(
                passings - written
            )
            synthetic.per_passing(rows).write_csv(file, include_header=not part)
            written, part = written + rows.height, part + 1
    studies.write_study(folder)


def measure(folder):
    import models.enroute.assess  # noqa: F401 (imports are not timed)
    from dcpn.studies import assess

    wall, cpu = time.perf_counter(), time.process_time()
    tables = assess(folder / "study.toml").tables
    pairs = sum(row["pairs"] for name in tables if name.endswith("_occupancy") for row in tables[name].rows)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([time.perf_counter() - wall, time.process_time() - cpu, megabytes, pairs]))


def main(sizes):
    times = []
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", __spec__.name]
            subprocess.run([*command, "write", folder, str(size)], check=True)
            wall, cpu, megabytes, pairs = json.loads(subprocess.check_output([*command, "measure", folder]))
        times.append(cpu)
        print(
            f"{size:>11,} passings {pairs:>11,} pairs {wall:6.1f} s {cpu:6.1f} s of CPU {megabytes:6,.0f} MB"
        )
    print(f"{sizes[-1] / sizes[0]:g} times the passings take {times[-1] / times[0]:.1f} times the CPU time")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, size]:
            write(Path(folder), int(size))
        case ["measure", folder]:
            measure(Path(folder))
        case sizes:
            main([int(size) for size in sizes] or [1_000_000, 10_000_000])
