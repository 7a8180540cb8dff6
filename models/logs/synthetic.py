"""Write the synthetic log: `python -m models.logs.synthetic FILE`.

It stands for 250,000 landings on runways 18C and 22. Reasons and heights are drawn from Table 2 and Figure 2
of NLR-TP-2003-557, and the events below are planted among them. None of it happened.
"""

from __future__ import annotations

import csv
import datetime
import io
import math
import random
import sys

from .reasons import PUBLISHED

_SINGLES = 290
_START = datetime.datetime(2023, 1, 1)
# The time of the first, and then for each aircraft: seconds after it, runway and reason.
_PLANTED = {
    "2023-02-17 14:05": [(0, "22", "Wind (gust)"), (50, "18C", "Wind (gust)"), (140, "22", "Wind shear")],
    "2023-06-30 23:59": [(10, "18C", "Tower R/T down"), (95, "22", "Tower R/T down")],
    "2023-11-02 08:41": [(0, "18C", "Wind shear"), (75, "22", "Wind (gust)")],
    "2024-04-19 17:22": [(0, "22", "Flap problems"), (110, "18C", "Speed high")],
    "2024-09-25 06:48": [(0, "18C", "Meteo info down"), (40, "22", "Meteo info down")],
    "2023-03-21 10:15": [
        (0, "18C", "Landing runway occupied by other"),
        (125, "18C", "Landing runway occupied by other"),
    ],
    "2023-12-31 23:58": [(30, "22", "Wind shear"), (160, "22", "Wind shear")],
    "2024-07-14 19:30": [(0, "18C", "Bird strike"), (115, "18C", "Lateral separation")],
}


def synthetic_log() -> str:
    """Return the log as CSV text."""
    rng = random.Random(557)
    events = [
        (datetime.datetime.fromisoformat(start) + datetime.timedelta(seconds=delay), runway, reason)
        for start, aircraft in _PLANTED.items()
        for delay, runway, reason in aircraft
    ]
    shares = {reason: share for reasons in PUBLISHED.values() for reason, share in reasons.items()}
    wanted = len(events) + _SINGLES
    while len(events) < wanted:
        time = _START + datetime.timedelta(
            days=rng.randrange(731), seconds=rng.randrange(6 * 3600, 23 * 3600)
        )
        if all(abs(time - other) > datetime.timedelta(minutes=15) for other, _, _ in events):
            events.append(
                (time, rng.choice(["18C", "22"]), rng.choices(list(shares), list(shares.values()))[0])
            )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([["Synthetic log of missed approaches: none of these took place"]])
    writer.writerow(["time", "runway", "reason", "height (ft)"])
    for event in sorted(events):
        rayleigh = rng.weibullvariate(300 * 2 / math.sqrt(math.pi), 2)
        height = rayleigh if rng.random() < 0.6 else rng.uniform(0, 1200)
        writer.writerow([*event, 10 * round(height / 10) if rng.random() < 0.7 else ""])
    return text.getvalue()


if __name__ == "__main__":
    with open(sys.argv[1], "x", encoding="utf-8", newline="") as file:
        file.write(synthetic_log())
