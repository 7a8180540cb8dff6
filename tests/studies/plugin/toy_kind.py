"""A small kind of study with a known answer, installed as another package would be."""

import math
import os
import sys
import time
from pathlib import Path

from dcpn.studies import (
    Assessment,
    Column,
    Count,
    Duration,
    Figure,
    Headline,
    InputFile,
    Inputs,
    Length,
    NetFile,
    NetView,
    Positive,
    Probability,
    Rate,
    Section,
    Speed,
    StudyInputs,
    StudyKind,
    Table,
)

SHIPPED = Path(__file__).with_name("toy.toml")
LIMITS = {"loose": 1e-2, "Strict limit": 1e-4}


class Error(Inputs):
    spread: Positive[Length]
    lanes: Count


class Aircraft(Inputs):
    name: str
    speed: Speed
    span: Length


class Toy(StudyInputs):
    gap: Length
    chance: Probability
    weights: InputFile
    error: Error
    fleet: list[Aircraft]
    flows: dict[str, Rate]
    runs: Count = 0
    pause: Duration = 0.0
    label: str = ""
    net: NetFile | None = None


def hits(task):
    import numpy as np

    seed, batch, runs, gap, pause = task
    time.sleep(pause)
    stream = [seed, batch, *map(int, os.environ.get("TOY_OTHER_SAMPLE", ""))]
    return {"hits": np.sum(np.random.default_rng(stream).standard_normal(runs) > gap, keepdims=True)}


def assess(toy, context):
    print("A kind should not print, but this one does.")
    scale = toy.chance * toy.error.lanes * sum(map(float, toy.weights.read_text().split()))
    gap = abs(toy.gap) / toy.error.spread
    tail, stderr, bound = math.erfc(gap / math.sqrt(2)) / 2, 0.0, False
    if toy.runs:
        tasks = [(context.seed, batch, toy.runs // 10, gap, toy.pause) for batch in range(10)]
        count = sum(int(summary["hits"][0]) for summary in context.pool.map(hits, tasks, "Counting"))
        tail, bound = (count or 3) / toy.runs, count == 0
        stderr = math.sqrt(count * (1 - tail)) / toy.runs
    rows = [
        {"case": toy.label or "baseline", "value": scale * tail, "stderr": scale * stderr, "odd": math.nan}
    ]
    columns = [Column("case", "Case"), Column("value", "Risk", "per flight", ".3e")]
    items = [Table("risk", "Risk", columns, rows)]
    if toy.label == "figure":
        items.append(Figure("line", "A line", draw))
    if toy.net:
        items.append(NetView("own", "The user's net", toy.net.load()))
    headline = Headline("risk", "Risk", scale * tail, scale * stderr, "per flight", LIMITS, bound)
    return Assessment(
        toy.title, ["It is small."], ["A guess."], [Section("Risk", items)], headlines=[headline]
    )


def draw(figure):
    if os.environ.get("TOY_DRAWING") == "fails":
        raise ZeroDivisionError("no figure")
    if os.environ.get("TOY_DRAWING") == "hangs":
        print("drawing", file=sys.stderr, flush=True)
        time.sleep(60)
    figure.subplots().plot([0, 1])


def changed(toy, context):
    rows = [{"key": key} for key in sorted(context.changed)]
    return Assessment("Changed", [], [], [Section("Keys", [Table("keys", "Keys", [], rows)])])


def relocate(name, site):
    text = SHIPPED.read_text().replace('"100 m"', f'"{site.runways.read_text().strip()}"')
    text = text.replace("Table 1 of the toy paper", f"the table of {site.airport}")
    return text.replace("north =", f'"{site.pair[0]}" =').replace('"30 m"', '"31 m"'), ["Look again."]


def coin():
    import dcpn

    net = dcpn.Net("coin")
    up, down = net.place("up", tokens=1), net.place("down")
    net.delay("falls", inputs=[up], outputs=[down], rate=net.parameter("rate", 1.0))
    return net


KIND = StudyKind("toy", Toy, assess, {"toy": SHIPPED}, {"coin": coin}, relocate, {"changed": changed})
