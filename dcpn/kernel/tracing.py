"""Write the log of a traced run."""

import numpy as np

from dcpn.compiler.language import call, compiled, copy_words, shifted
from dcpn.kernel.layout import LOG, MOVED, SAME_INSTANT
from dcpn.kernel.paths import bring_token
from dcpn.kernel.state import Run
from dcpn.kernel.tapes import member


@compiled
def write(run: Run, value: float) -> None:
    if run.job.log_size == run.memory.log_capacity and not run.fault:
        call(run.memory.grow, (LOG,))
    if run.job.log_size < run.memory.log_capacity:
        run.job.log[run.job.log_size] = value
        run.job.log_size += 1


@compiled
def record(run: Run, kind: int, first: int, second: int) -> None:
    """Begin a record of the log."""
    write(run, float(kind))
    write(run, run.time)
    write(run, float(first))
    write(run, float(second))


@compiled
def _log_row(run: Run, position: int, row: int, rows: int, time: float) -> None:
    """Fill one row in each moving token's record. Without a position, append the records with room for all."""
    appending = position < 0
    for place in range(run.net.place_count):
        moving = run.net.place_rules[place].moving
        for each in range(run.marking.places[place].size if moving else 0):
            token = member(run, place, each)
            if run.fault:
                return
            if appending:
                record(run, MOVED, run.marking.tokens[token].serial, rows * (moving + 1))
                for _ in range(rows * (moving + 1)):
                    write(run, 0.0)
                continue
            bring_token(run, token, time)
            at = position + 4 + row * (moving + 1)
            run.job.log[at] = time
            copy_words(
                shifted(run.job.log, at + 1), shifted(run.marking.colours, token * run.net.width), moving
            )
            position += 4 + rows * (moving + 1)


@compiled
def log_paths(run: Run, end: float, closing: bool) -> None:
    """Log the moving tokens at each step up to a time; and at that time itself, if it is `closing`."""
    first = np.floor(run.job.logged * run.job.per_step * (1 + SAME_INSTANT)) + 1
    last = end * run.job.per_step
    steps = max(np.ceil(last * (1 - SAME_INSTANT)) - first, 0.0)
    closing = end > run.job.logged and (closing or first + steps <= last * (1 + SAME_INSTANT))
    moving = False
    for index in range(run.net.system_count):
        moving |= run.marking.places[run.net.systems[index].place].size > 0
    if closing or steps:
        run.job.logged = end if closing else (first + steps - 1) * run.job.step
    done = 0.0
    while moving and done < steps + closing and not run.fault:
        rows, position = int(min(steps + closing - done, 4096.0)), run.job.log_size
        _log_row(run, -1, 0, rows, 0.0)
        for row in range(rows):
            _log_row(
                run, position, row, rows, (first + done + row) * run.job.step if done + row < steps else end
            )
        done += rows
