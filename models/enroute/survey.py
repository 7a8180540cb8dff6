"""Everything that a study takes from its traffic sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dcpn.errors import InputError
from dcpn.tables import RowCount
from decomposition.reich import Size

from ..fields import require_distinct
from ..traffic_samples.findings import Findings, Oddity
from ..traffic_samples.fleet import icao_sizes, read_sizes
from ..traffic_samples.flights import Flights, trace_flights
from ..traffic_samples.inputs import Sample
from ..traffic_samples.network import Network
from ..traffic_samples.periods import (
    DAY,
    YEAR,
)
from ..traffic_samples.reading import read_sample, read_waypoints
from .inputs import EnRouteStudy, Location
from .pairs import PairCounter
from .traffic import Traffic


@dataclass(frozen=True)
class Survey:
    """`nodes` are each location's in the network. `sizes` has a row for each of `types`, and one for none."""

    traffic: list[Traffic]
    network: Network
    nodes: list[list[int]]
    flights: Flights
    types: list[str]
    sizes: np.ndarray
    rows: int
    days: float
    findings: Findings
    files: list[RowCount]
    warnings: list[str]

    def empty_routes(self) -> list[str]:
        """The routes that no flight passes, each with its waypoint at a location."""
        network, streams = self.network, self.flights.streams
        nodes = [n for own in self.nodes for n in own if not len(streams[2 * n]) + len(streams[2 * n + 1])]
        return [
            f"{network.routes[network.nodes[n].route].name} at {network.names[network.nodes[n].fix]}"
            for n in dict.fromkeys(nodes)
        ]


def survey_sample(study: EnRouteStudy) -> Survey:
    sample = study.sample
    assert sample
    positions, waypoint_rows = read_waypoints(sample.waypoints)
    network, findings = Network(study.routes, positions), Findings()
    nodes = [_nodes(network, location) for location in study.locations]
    records = read_sample(sample, network, findings)
    rows = len(records.table)
    _check_loss(sample, findings, rows)  # early too, as the cause of anything that tracing refuses
    flights = trace_flights(records, network, sample, study.height_keeping.separation, findings)
    _check_loss(sample, findings, rows)
    sizes, size_rows = read_sizes(sample.aircraft, records.types)
    if study.takes_sizes_by_type:
        sizes = icao_sizes(records.types)
    days = sample.days or float(np.unique(flights.start[flights.flying_time > 0] // DAY).size)
    counter = PairCounter(study, network, flights, records.callsigns, days * DAY, findings)
    junctions = _nearest_junctions(network, nodes)
    traffic = [
        _traffic(counter, sizes, *each) for each in zip(study.locations, nodes, junctions, strict=True)
    ]
    sample_rows = records.table.count(int(flights.used.sum()), findings.left_out(flights.used))
    return Survey(
        traffic,
        network,
        nodes,
        flights,
        records.types,
        sizes,
        rows,
        days,
        findings,
        [sample_rows, waypoint_rows, *size_rows],
        records.warnings,
    )


def _nodes(network: Network, location: Location) -> list[int]:
    nodes = []
    for name in location.waypoints or []:
        here = network.nodes_at(network.fix(name, f"Location {location.name!r}"))
        here = [node for node in here if not network.routes[network.nodes[node].route].crossing]
        if len(here) != 1:
            raise InputError(
                f"Location {location.name!r}: {name} lies on {len(here)} routes without crossing = true. "
                "Give one waypoint for each parallel route, on that route alone."
            )
        nodes += here
    require_distinct(
        f"routes of location {location.name!r}", (network.routes[network.nodes[n].route].name for n in nodes)
    )
    return nodes


def _nearest_junctions(network: Network, nodes: Sequence[Sequence[int]]) -> list[list[tuple[int, int]]]:
    """Every junction counts towards the location nearest to it, so that none is overlooked."""
    shares: list[list[tuple[int, int]]] = [[] for _ in nodes]
    for junction in network.junctions():
        fix = network.nodes[junction[0]].fix
        away = [min(network.between(fix, network.nodes[node].fix)[0] for node in own) for own in nodes]
        shares[int(np.argmin(away))].append(junction)
    return shares


def _check_loss(sample: Sample, findings: Findings, rows: int) -> None:
    if findings.lost > sample.tolerated_loss * rows:
        causes = [
            f"{kind.description.lower()}: {findings.counts[kind]:,}, such as line {cases[0][0]} "
            f"({cases[0][1]})"
            for kind in Oddity
            if kind.loses and (cases := findings.cases.get(kind))
        ]
        raise InputError(
            f"{sample.file.name}: {findings.lost:,} of {rows:,} rows cannot be used, and missing traffic "
            f"makes the risk too low. By cause, {'; '.join(causes)}. Correct them or, if that traffic is "
            f"not on the study's routes, raise sample.tolerated_loss from {sample.tolerated_loss:.0%}."
        )


def _traffic(
    counter: PairCounter,
    sizes: np.ndarray,
    location: Location,
    nodes: Sequence[int],
    junctions: Sequence[tuple[int, int]],
) -> Traffic:
    flights, study = counter.flights, counter.study
    here = counter.passing(nodes)
    if not here.size:
        raise InputError(
            f"No flight of the sample passes location {location.name!r} on the assessed levels. "
            "Check its `waypoints`, and the sample's `lowest_level` and `highest_level`."
        )
    lateral, lateral_difference = counter.lateral(nodes) if study.navigation else ([], 0.0)
    vertical, vertical_difference = counter.vertical(nodes) if study.assesses_vertical else ([], 0.0)
    crossing = counter.crossing(nodes, junctions) if study.assesses_vertical else []
    stated = study.stated_size(location)
    reported = YEAR * (study.height_deviations.months / 12 if study.height_deviations else 1)
    return Traffic(
        location.name,
        here.size,
        location.annual_flights or here.size * YEAR / counter.period,
        location.flight_hours or float(flights.flying_time.sum()) * reported / counter.period,
        Size(**stated) if stated else _mean_size(location, sizes[flights.aircraft[here]]),
        location.speed or float(flights.speed[here].mean()),
        _given(location.lateral_speed_difference, lateral_difference),
        _given(location.vertical_speed_difference, vertical_difference),
        [*lateral, *vertical, *crossing],
    )


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def _mean_size(location: Location, sizes: np.ndarray) -> Size:
    known = sizes[np.isfinite(sizes[:, 0])]
    if 2 * len(known) < len(sizes):
        raise InputError(
            f"Only {len(known):,} of the {len(sizes):,} flights at location {location.name!r} are of a type "
            "with a known size. Give the sample a column of ICAO types, list other types in "
            "sample.aircraft, or give the location's `size` or `fleet`."
        )
    return Size(*known.mean(axis=0).tolist())
