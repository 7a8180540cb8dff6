"""Doubles on converging runways, told apart from successive missed approaches on one runway."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .inputs import COINCIDENCE


@dataclass(frozen=True)
class Pairing:
    """`doubles` has a row for each double or triple: its time, seconds, cause and number of aircraft, with
    lists of their lines, runways, reasons and groups. `successive` has the two lines of each such pair."""

    doubles: pl.DataFrame
    successive: pl.DataFrame


def pair_up(events: pl.DataFrame, converging: Sequence[tuple[str, str]], window: float) -> Pairing:
    """Link the missed approaches, which are in time order, that lie at most `window` seconds apart.

    Those linked across converging runways, directly or through others, are one double. Two in a row on one
    runway are successive, unless they are in the same double.
    """
    times = events["time"].dt.epoch("ms").to_numpy()
    reach = round(window * 1000)
    numbered = events.select("runway").with_row_index().group_by("runway").agg("index")
    rows = {
        runway: numbered["index"][at].to_numpy().astype(np.int64)
        for at, runway in enumerate(numbered["runway"])
    }
    links = [np.empty((2, 0), np.int64)]
    for first, second in converging:
        if first in rows and second in rows:
            links += _nearest(rows[first], rows[second], times, reach)
            links += _nearest(rows[second], rows[first], times, reach)
    members, labels = _components(np.hstack(links))
    double = -1 - np.arange(len(times))
    double[members] = labels
    pairs = [np.empty((2, 0), np.int64)]
    for own in rows.values():
        close = np.flatnonzero(np.diff(times[own]) <= reach)
        pairs.append(np.stack([own[close], own[close + 1]]))
    earlier, later = np.hstack(pairs)
    successive = events[earlier].select("time", pl.col("runway").cast(pl.String), first="line")
    successive = successive.with_columns(second=events["line"][later]).filter(
        double[earlier] != double[later]
    )
    involved = events[members].with_columns(
        pl.col("runway", "reason", "group", "cause", "stated_cause").cast(pl.String), double=labels
    )
    return Pairing(_doubles(involved), successive.sort("time", "first"))


def _nearest(own: np.ndarray, other: np.ndarray, times: np.ndarray, reach: int) -> list[np.ndarray]:
    """Link each row to the other runway's rows just before and after it, which joins what all pairs would."""
    following = np.searchsorted(other, own)
    links = []
    for position in (following - 1, following):
        partner = other[position.clip(0, len(other) - 1)]
        close = np.abs(times[partner] - times[own]) <= reach
        links.append(np.stack([own[close], partner[close]]))
    return links


def _components(links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.sparse import coo_array, csgraph

    members, ends = np.unique(links.ravel(), return_inverse=True)
    graph = coo_array((np.ones(links.shape[1]), tuple(ends.reshape(2, -1))), shape=(len(members),) * 2)
    return members, csgraph.connected_components(graph, directed=False)[1]


def _doubles(members: pl.DataFrame) -> pl.DataFrame:
    """A double has the cause that the log states, or else the one that most of its reasons point to."""
    votes = members.with_columns(votes=pl.len().over("double", "cause")).drop_nulls("cause")
    likeliest = votes.sort("votes", descending=True, maintain_order=True).unique("double", keep="first")
    doubles = members.group_by("double", maintain_order=True).agg(
        pl.col("time").first(),
        seconds=(pl.col("time").last() - pl.col("time").first()).dt.total_milliseconds() / 1000,
        aircraft=pl.len(),
        lines="line",
        runways="runway",
        reasons="reason",
        groups="group",
        stated=pl.col("stated_cause").drop_nulls().first(),
    )
    joined = doubles.join(likeliest.select("double", "cause"), "double", "left", maintain_order="left")
    return joined.with_columns(
        cause=pl.coalesce("stated", "cause", pl.lit(COINCIDENCE)), stated=pl.col("stated").is_not_null()
    ).drop("double")
