"""A large table of runways, and the command that reads it under a cap on memory."""

import os
import subprocess
import sys

from tests.runways.airports import site

# As on a machine with 64 cores.
MANY_CORES = {"POLARS_MAX_THREADS": "64", "MALLOC_ARENA_MAX": "512"}


def write_large(folder, size, airport):
    """Write rows of `airport` until the file has `size` bytes, and then Schiphol's own."""
    table = site(folder, "EHAM").runways
    header, rows = table.read_text().split("\n", 1)
    filling = rows.replace("EHAM", airport) * 1000
    with table.open("w") as file:
        file.write(header + "\n")
        while file.tell() < size:
            file.write(filling)
        file.write(rows)
    return table


def new_under_cap(table, folder):
    command = [sys.executable, "-m", "dcpn", "new", folder, "--like", "schiphol", "--runways", table]
    capped = [
        "sh",
        "-c",
        'ulimit -v 4000000; exec "$@"',
        "sh",
        *command,
        "--airport",
        "EHAM",
        "--pair",
        "18R",
        "22",
    ]
    return subprocess.run(capped, capture_output=True, text=True, env=os.environ | MANY_CORES)
