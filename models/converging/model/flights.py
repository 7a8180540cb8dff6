"""From a study to the aircraft's net, its parameters, and the encounter behind each cell."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import sympy

import dcpn
import decomposition
from dcpn.errors import InputError, suggestion
from dcpn.studies import load

from ...agents import colours
from ...agents.aircraft import true_position
from ...aircraft import GRAVITY
from ...procedures.inputs import LOWEST_TURN
from ...procedures.plans import Plan
from ..inputs.flight import FlightModel, Initiation
from ..inputs.study import Study
from . import net as shipped
from .airport import Airport
from .parameters import ALWAYS, OF_LEG, TASKS
from .scenarios import Cell

LEAD_IN = 100.0  # m before the outer marker at which a run starts
LOWEST_MISS = 0.5  # m; lower than this the aircraft has landed
TRACK_INTERVAL = 2.0  # s; a chord of a 3°/s turn then lies within 3 m of its arc
STATE = ("east", "north", "up", "east_rate", "north_rate", "up_rate")
SIZE = ("length", "wingspan", "height")
_ONLY_FOR_TURNS = (
    "bank",
    "roll_rate",
    "greatest_turn_rate",
    "turns_when_level",
    "task_factor",
    "_median",
    "_p95",
    "_wait",
)

Settings = dict[str, tuple[float, str]]


def flight_model(study: Study) -> FlightModel:
    if study.flight is None:
        raise InputError("This study has no `[flight]` table, so it has no net. Use the study `schiphol`.")
    return study.flight


def settings(study: Study, airport: Airport, side: str, path: str, initiation: str) -> Settings:
    """Return each parameter of the net: its value, and the key of the study that it comes from."""
    flight = flight_model(study)
    runway, given = airport.runway(side), study.side(side)
    wind = flight.wind.direction
    found: Settings = {
        "threshold_east": (runway.east, f"{side}.threshold"),
        "threshold_north": (runway.north, f"{side}.threshold"),
        "runway_track": (runway.track, f"{side}.threshold"),
        "elevation": (runway.elevation, f"{side}.elevation"),
        "glide_path": (given.glide_path, f"{side}.glide_path"),
        "final_altitude": (given.altitude(path), f"{side}.final_altitude"),
        "wind_from": (airport.runway(wind).track if isinstance(wind, str) else wind, "flight.wind.direction"),
        "gravity": (GRAVITY, ""),
        "lead_in": (LEAD_IN, ""),
        "miss_probability": (1.0, ""),
    }
    found |= _legs(airport.plan(side, path), f"{side}.paths.{path}", f"{side}.mapt", -given.mapt)
    if flight.turning.roll_rate is not None:
        found["roll_rate"] = (flight.turning.roll_rate, "flight.turning.roll_rate")
    found |= _initiation(
        flight.initiation[initiation], f"flight.initiation.{initiation}", mapt_height(study, side)
    )
    for name, key in _FROM_FLIGHT.items():
        found[name] = (float(operator.attrgetter(key)(flight)), f"flight.{key}")
    for name, kind in flight.types.items():
        share = given.fleet.get(name, 0.0) / sum(given.fleet.values())
        found[f"{name}.share"] = (share, f"{side}.fleet.{name}")
        for key in (*SIZE, "task_factor"):
            found[f"{name}.{key}"] = (getattr(kind, key), f"flight.types.{name}.{key}")
        for key, speed in flight.speeds.categories[kind.category]:
            found[f"{name}.{key}_speed"] = (speed, f"flight.speeds.categories.{kind.category}.{key}")
    return found


_FROM_FLIGHT = {
    **{
        name: f"approach.{name}"
        for name in ("threshold_height", "outer_marker", "vectoring_height", "system_range")
    },
    "pull_up": "climb.pull_up",
    "climb_rate_mean": "climb.rate_mean",
    "climb_rate_sd": "climb.rate_sd",
    "slow_climb_share": "climb.slow_share",
    "least_gradient": "climb.least_gradient",
    "turn_excess_median": "turning.extra_height.median",
    "turn_excess_p95": "turning.extra_height.p95",
    "fix_error": "turning.fix_error",
    "turns_when_level": "turning.by_final_altitude",
    "bank": "turning.bank",
    "greatest_turn_rate": "turning.greatest_rate",
    **{f"{task}_{end}": f"tasks.{task}.{end}" for task in TASKS for end in ("median", "p95")},
    "pitch_wait": "tasks.pitch_wait",
    "flaps_wait": "tasks.flaps_wait",
    "speed_change_height": "speeds.change_height",
    "speed_lag": "speeds.lag",
    "wind_speed": "wind.speed",
    **{
        name: f"deviations.{name}"
        for name in ("approach_sd", "splay", "lateral_time_scale", "vertical_sd", "vertical_time_scale")
    },
}


def _legs(plan: Plan, key: str, mapt_key: str, at_mapt: float) -> Settings:
    """The first turn has the parameters of the paper's one turn. Other legs have those that they need."""
    found: Settings = {
        "turn_angle": (0.0, f"{key}.angle"),
        "turn_floor": (LOWEST_TURN, f"{key}.height"),
        "turn_fix": (at_mapt, mapt_key),
    }
    held = next((f"{leg.key}.level_off" for leg in plan.legs if leg.altitude is not None), None)
    if held:
        found["first_altitude"] = (plan.first_altitude, held)
    for number, leg in enumerate(plan.legs, 1):
        east, north = leg.fix or (None, None)
        own = {"altitude": (leg.altitude, "level_off")}
        if leg is plan.first_turn:
            found["turn_angle"] = (leg.angle or 0.0, f"{leg.key}.angle")
            found["turn_floor"] = (leg.height or 0.0, f"{leg.key}.height")
            found["turn_fix"] = (
                leg.earliest,
                mapt_key if leg.earliest == at_mapt else f"{leg.key}.fix_distance",
            )
        else:
            own |= {"angle": (leg.angle, "angle"), "floor": (leg.height, "height")}
            own |= {
                "distance": (leg.distance, "fix_distance"),
                "fix_east": (east, "fix"),
                "fix_north": (north, "fix"),
            }
        for name, (value, source) in own.items():
            if value is not None:
                found[f"leg_{number}.{name}"] = (value, f"{leg.key}.{source}")
    return found


def _initiation(heights: Initiation, key: str, at_mapt: float) -> Settings:
    # The family that has no share still needs valid arguments.
    either = heights.rayleigh_mean or heights.uniform_highest or 0.0
    return {
        "rayleigh_share": (heights.share, ""),
        "rayleigh_mean": (heights.rayleigh_mean or either, f"{key}.rayleigh_mean"),
        "uniform_lowest": (heights.uniform_lowest, f"{key}.uniform_lowest"),
        "uniform_highest": (heights.uniform_highest or either, f"{key}.uniform_highest"),
        "least_miss_height": (max(at_mapt * heights.by_mapt, LOWEST_MISS), ""),
    }


def glide_height(study: Study, side: str, distance: float) -> float:
    """Return the height of the glide path at a distance before the threshold."""
    return flight_model(study).approach.threshold_height + distance * math.tan(study.side(side).glide_path)


def mapt_height(study: Study, side: str) -> float:
    return glide_height(study, side, study.side(side).mapt)


def longest_run(study: Study, side: str) -> float:
    """Return a time by which the runway's slowest aircraft has left the system."""
    flight = flight_model(study)
    used = {flight.types[name].category for name, share in study.side(side).fleet.items() if share}

    def duration(category: str) -> float:
        speeds, wind = flight.speeds.categories[category], flight.wind.speed
        approach = min(speeds.early_final, speeds.late_final) - wind
        climb = min(speeds.initial_climb, speeds.final_climb) - wind
        return (flight.approach.outer_marker + LEAD_IN) / min(
            approach, climb
        ) + flight.approach.system_range / climb

    return 60.0 * math.ceil(max(map(duration, used)) / 60)


def _layout(airport: Airport, side: str, path: str) -> shipped.Legs:
    plan = airport.plan(side, path)
    first_turn = next((number for number, leg in enumerate(plan.legs, 1) if leg is plan.first_turn), None)
    return shipped.Legs(len(plan.legs), first_turn) if plan.legs else shipped.ONE_TURN


def described_net(study: Study, side: str, path: str, sources: dict[str, str]) -> dcpn.Net:
    """Return the shipped net with one runway's parameters, each with the source of its study key."""
    flight = flight_model(study)
    airport = Airport.of(study)
    found = settings(study, airport, side, path, next(iter(flight.initiation)))
    values = {name: value for name, (value, _) in found.items()}
    cited = {name: sources.get(key, "set by the study") for name, (_, key) in found.items()}
    return shipped.build(list(flight.types), flight.tail_family, _layout(airport, side, path), values, cited)


def net_of_study(name: str | Path, side: str, path: str | None) -> dcpn.Net:
    loaded = load(name)
    study = loaded.inputs
    if not isinstance(study, Study) or side not in ("a", "b"):
        raise InputError(
            f'Give a study of converging approaches and runway "a" or "b", not {name} and {side!r}.'
        )
    path = path or getattr(study.scenarios[0], side)
    if path not in (paths := study.side(side).paths):
        raise InputError(f"Runway {side} has no path {path!r}. {suggestion(str(path), paths)}")
    return described_net(
        study, side, str(path), {row.key: f"{row.origin}: {row.source}" for row in loaded.rows}
    )


@dataclass(frozen=True)
class Flights:
    """A net, and how to read an aircraft from it. It serves every runway, and every path of up to one turn.

    The shipped net is built anew for each other arrangement of legs.
    """

    net: dcpn.Net
    position: Any
    velocity: Any
    size: Any
    start: Any
    labels: dict[str, Any]
    shipped: bool = False
    _families: dict[str, Flights] = field(default_factory=dict)
    _nets: dict[Hashable, dcpn.Net] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study) -> Flights:
        """Use the shipped net, or the one that the study names."""
        source = flight_model(study).net
        if source is None:
            path = study.scenarios[0].b
            made = replace(cls._like_shipped(described_net(study, "b", path, {})), shipped=True)
            made._nets[_layout(Airport.of(study), "b", path), frozenset(made.net.parameters)] = made.net
            return made
        net = source.load()
        net = net() if callable(net) else net
        if not isinstance(net, dcpn.Net):
            raise InputError(f"`flight.net`: {source} is a {type(net).__name__}. Name a dcpn.Net.")
        _check_parameters(net, study)
        read = sympy.Tuple(*true_position(), colours.missed, colours.climb).free_symbols
        needed = [*ALWAYS, *SIZE, "aircraft_type", *map(str, read)]
        if all(name in net.variables or name in net.parameters for name in needed):
            return cls._like_shipped(net)
        return cls._plain(net, str(source))

    @classmethod
    def _like_shipped(cls, net: dcpn.Net) -> Flights:
        labels = {"type": net.variables["aircraft_type"].symbol, "climb": net.variables["climb"].symbol}
        size = tuple((net.parameters | net.variables)[name].symbol for name in SIZE)
        return cls(net, true_position(), None, size, colours.missed > 0, labels)

    @classmethod
    def _plain(cls, net: dcpn.Net, source: str) -> Flights:
        symbols = {name: declared.symbol for name, declared in (net.parameters | net.variables).items()}
        if missing := [name for name in (*STATE, *SIZE) if name not in symbols]:
            raise InputError(
                f"`flight.net`: {source} lacks {', '.join(missing)}. An aircraft's net needs the colours "
                f"{', '.join(STATE)}, and {', '.join(SIZE)} as colours or parameters, in metres and seconds."
            )
        state, size = (tuple(symbols[name] for name in names) for names in (STATE, SIZE))
        start = symbols["missed"] > 0 if "missed" in symbols else sympy.true
        labels = {"type": symbols["aircraft_type"]} if "aircraft_type" in symbols else {}
        return cls(net, state[:3], state[3:], size, start, labels)

    def with_family(self, study: Study) -> Flights:
        """Return the shipped net with the study's tail family."""
        family = flight_model(study).tail_family
        if family not in self._families:
            self._families[family] = Flights.of(study)
        return self._families[family]

    def fly_alike(self, first: decomposition.Party, second: decomposition.Party) -> bool:
        """Return whether two parties differ in nothing that could change their flights."""
        if first.parameters.keys() != second.parameters.keys():
            return False
        straight = not first.parameters.get("turn_angle") and not any(map(_is_of_legs, first.parameters))
        idle = _ONLY_FOR_TURNS if self.shipped and straight else ()
        differing = [name for name, value in first.parameters.items() if second.parameters[name] != value]
        return (first.net is second.net or bool(idle)) and all(name.endswith(idle) for name in differing)

    def party(self, study: Study, side: str, path: str, initiation: str) -> decomposition.Party:
        """Return one aircraft, with the study's values for the parameters that its net has."""
        airport, net = Airport.of(study), self.net
        found = settings(study, airport, side, path, initiation)
        if self.shipped:
            shape = _layout(airport, side, path), frozenset(found)
            if shape not in self._nets:
                self._nets[shape] = described_net(study, side, path, {})
            net = self._nets[shape]
        return decomposition.Party(
            net,
            position=self.position,
            velocity=self.velocity,
            size=self.size,
            start=self.start,
            until=longest_run(study, side),
            step=study.sampling.step,
            interval=TRACK_INTERVAL,
            parameters={name: value for name, (value, _) in found.items() if name in net.parameters},
            labels=self.labels,
        )

    def encounter(self, study: Study, cell: Cell) -> decomposition.Encounter:
        """Return the two aircraft of a cell, over every offset in time at which they could meet."""
        a, b = (
            self.party(study, "a", cell.a, cell.initiation),
            self.party(study, "b", cell.b, cell.initiation),
        )
        return decomposition.Encounter(a, b, offset=(-b.until, a.until))


def _is_of_legs(parameter: str) -> bool:
    return parameter == "first_altitude" or parameter.rpartition(".")[2] in OF_LEG


def _check_parameters(net: dcpn.Net, study: Study) -> None:
    """Refuse a user's net that could not tell the study's runways or paths apart."""
    needed = ["threshold_east", "threshold_north", "runway_track"]
    airport = Airport.of(study)
    paths = [(side, path) for side in "ab" for path in study.side(side).paths]
    for side, path in paths:
        if _layout(airport, side, path) != shipped.ONE_TURN:
            raise InputError(
                f"`{side}.paths.{path}` has several legs, and `flight.net` is told of one turn only. Leave one "
                "of the two out, or write the further legs into your net."
            )
    if flight_model(study).turning.roll_rate is not None:
        needed.append("roll_rate")
    if any(airport.turn(side, path) for side, path in paths):
        needed.append("turn_angle")
    if len({study.side(side).altitude(path) for side, path in paths}) > 1:
        needed.append("final_altitude")
    if any(airport.fix(side, path) > -study.side(side).mapt for side, path in paths):
        needed.append("turn_fix")
    if missing := [name for name in needed if name not in net.parameters]:
        raise InputError(
            f"`flight.net`: net {net.name!r} lacks the parameters {', '.join(missing)}, so it cannot tell "
            "this study's runways and paths apart. Declare them, in metres and radians."
        )
