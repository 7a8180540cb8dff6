"""Compare speeds within one run, so that the machine's state affects both sides alike."""

import time


def rates(contenders, rounds=7):
    """Return the best work per CPU second of each contender: a function that returns how much work it did."""
    for work in contenders:
        work()  # compiles
    best = [0.0] * len(contenders)
    for _ in range(rounds):
        for index, work in enumerate(contenders):
            began = time.process_time()
            done = work()
            best[index] = max(best[index], done / (time.process_time() - began))
    return best


def wall(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
