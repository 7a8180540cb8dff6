"""Tracks flown by the converging study's own net, at the made-up airport."""

import math

import numpy as np
import polars as pl
import sympy

import dcpn
from models.agents.aircraft import true_position
from models.converging import missed_approach
from tests.tracks import synthetic as s

# None is a shipped value, so that a value which was merely kept cannot pass for a measured one.
INPUTS = {
    "miss_probability": 0.5,
    "approach_sd": 12.0,
    "splay": math.radians(2.6),
    "rayleigh_mean": 120.0,
    "climb_rate_mean": 12.0,
    "climb_rate_sd": 2.8,
    "bank": math.radians(20),
    "turn_excess_median": 160.0,
    "turn_excess_p95": 280.0,
}
FLEET = {"A320": 0.7, "B744": 0.3}
FLOW = 1 / 90
TURN_FLOOR, TURN_FIX = 400 * s.FOOT, -s.MILE


def fly(count, seed, runway="14"):
    """Return so many approaches, each second. The air is calm, as tracks cannot show the wind."""
    net = missed_approach("schiphol", "b", "turn")
    east, north, track = s.RUNWAYS[runway]
    values = INPUTS | {name: FLEET.get(name[:-6], 0) for name in net.parameters if name.endswith(".share")}
    values |= {"threshold_east": east, "threshold_north": north, "runway_track": math.radians(track)}
    values |= {
        "elevation": 0,
        "final_altitude": 900,
        "outer_marker": 12e3,
        "system_range": 14e3,
        "wind_speed": 0,
    }
    values |= {"rayleigh_share": 1, "turn_floor": TURN_FLOOR, "turn_fix": TURN_FIX}
    symbols = sorted(sympy.Tuple(*true_position()).free_symbols, key=str)
    plain = {symbol: sympy.Symbol(str(symbol)) for symbol in symbols}
    position = sympy.lambdify(list(plain.values()), list(sympy.Tuple(*true_position()).xreplace(plain)))
    starts = np.random.default_rng(seed).exponential(1 / FLOW, count).cumsum().round()
    flights = []
    for run, start in enumerate(starts):
        trace = dcpn.simulate(net, until=330, step=1, seed=seed, run=run, parameters=values)
        curves = [np.concatenate(trace.series(str(symbol)), axis=1) for symbol in symbols]
        time = np.arange(0, min(times[-1] for times, _ in curves))
        east, north, up = position(*(np.interp(time, *curve) for curve in curves))
        kind = next(
            token.colour()["aircraft_type"] for token in trace.tokens if token.place.name.endswith("airframe")
        )
        flights.append(s.recorded(run, start, (time, east, north, up), kind).with_columns(onground=False))
    return pl.concat(flights)


def recovered(survey, runway="14"):
    """Return each input's true value and its estimate."""
    from models.tracks import fits
    from models.tracks.survey import fleet, flow

    found = survey.figures
    median, high = fits.extra_heights(survey.go_arounds, {runway: (TURN_FLOOR, TURN_FIX)})
    estimates = {
        "miss_probability": found.rate,
        "approach_sd": survey.finals.lateral_sd,
        "splay": found.splay,
        "rayleigh_mean": found.initiation_height,
        "climb_rate_mean": found.climb_rate,
        "climb_rate_sd": found.climb_rate_sd,
        "bank": found.bank,
        "turn_excess_median": median,
        "turn_excess_p95": high,
    }
    pairs = {name: (INPUTS[name], estimate) for name, estimate in estimates.items()}
    stream = survey.stream(runway)
    return pairs | {"flow": (FLOW, flow(stream)), "A320.share": (FLEET["A320"], fleet(stream)["A320"])}
