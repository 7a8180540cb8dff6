"""Blunder encounters: the time for three million, and the memory for few and for many.

python tests/benchmarks/parallel.py [ENCOUNTERS]
"""

import resource
import sys
import time

import dcpn
from dcpn.studies import Context, load
from models.blunder import counting
from models.blunder.risk import Assessor


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def timed(job, encounters, workers):
    wall, processor = time.perf_counter(), time.process_time()
    count = counting.count(job, encounters, dcpn.Pool(workers))
    return count, time.perf_counter() - wall, time.process_time() - processor


def main(encounters):
    study = load("blunder").inputs
    kind = Assessor(Context(), study).kinds(study, "benchmark")[0]
    few = encounters // 30
    _, alone, _ = timed(kind.job, few, 1)
    _, together, _ = timed(kind.job, few, 2)
    before = peak_megabytes()
    count, wall, processor = timed(kind.job, encounters, 2)
    print(f"{encounters:,} encounters on 2 threads: {wall:.1f} s, {processor:.1f} s of processor time")
    print(f"processor time per encounter: {processor / encounters * 1e6:.1f} µs")
    print(f"2 threads over 1: {alone / together:.2f} times as fast")
    print(f"peak memory: {before:.0f} MB after {few:,}, {peak_megabytes():.0f} MB after {encounters:,}")
    print(f"violations per approach ({kind.name}): {kind.per_approach * count.probability:.3g}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000)
