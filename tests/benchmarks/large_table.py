"""Read a runway table of 2 GB under a cap of 4 GB on memory. An argument sets its size in GB. Linux only.

A table of many airports must be read. One that is all of one airport must be refused. Neither may abort.
"""

import sys
import tempfile
import time
from pathlib import Path

from tests.runways.large import new_under_cap, write_large


def main(gigabytes):
    with tempfile.TemporaryDirectory() as folder:
        for airport, status in (("ZZZZ", 0), ("EHAM", 2)):
            table = write_large(Path(folder), gigabytes * 1e9, airport)
            start = time.perf_counter()
            done = new_under_cap(table, Path(folder, airport))
            print(
                f"status {done.returncode} after {time.perf_counter() - start:.0f} s: {done.stderr.strip()}"
            )
            assert done.returncode == status


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 2)
