"""ICAO's blunder with no response, in plain NumPy: a check that shares no code with the net."""

import math

import numpy as np

FOOT, NM, G = 0.3048, 1852.0, 9.80665
SPEED = 150 * NM / 3600
SLOPE = math.tan(math.radians(3))


def turn(degrees, roll_degrees, tick=0.002):
    """Times, x and y through a turn, flown by feedback: roll out once that would just reach the heading."""
    target, roll = math.radians(degrees), math.radians(roll_degrees)
    limit = min(math.atan(SPEED * math.radians(3) / G), math.radians(25))
    x = y = heading = bank = 0.0
    points, rolling_out = [(0.0, 0.0, 0.0)], False
    while not (rolling_out and bank == 0):
        rolling_out |= heading - G / (SPEED * roll) * math.log(math.cos(bank)) >= target
        bank = max(bank - roll * tick, 0) if rolling_out else min(bank + roll * tick, limit)
        heading += G * math.tan(bank) / SPEED * tick
        x, y = x + SPEED * math.cos(heading) * tick, y + SPEED * math.sin(heading) * tick
        points.append((len(points) * tick, x, y))
    far = (points[-1][0] + 500, x + 500 * SPEED * math.cos(target), y + 500 * SPEED * math.sin(target))
    return np.array([*points[::50], points[-1], far]).T


def violations_per_blunder(spacing, period, azimuth_degrees, roll_degrees, runs, seed):
    rng = np.random.default_rng(seed)
    blunder, breakout = turn(30, roll_degrees), turn(45, roll_degrees)
    margin, window = (spacing - 2000 * FOOT) / 2, 1000.0
    finals = np.array([10 * NM, 10 * NM + 1114 * FOOT / SLOPE])
    own = rng.integers(2, size=runs)
    own_final, other_final = finals[own], finals[1 - own]
    to_go = rng.uniform(1.5 * NM, own_final)
    # Only an evader nearly abreast can be hit.
    other_to_go = to_go + rng.uniform(-window, window, runs)

    def errors(to_go, final):
        lateral = np.minimum(rng.normal(0, 10 + (150 * FOOT - 10) * to_go / (10 * NM)), margin)
        angular = np.minimum(to_go * math.tan(math.radians(0.2)), 60 * FOOT)
        return lateral, rng.normal(0, np.where(to_go < final, angular, 60 * FOOT))

    (y1, dz1), (y2, dz2) = errors(to_go, own_final), errors(other_to_go, other_final)
    x1, x2 = -to_go + rng.normal(0, 50, runs), -other_to_go + rng.normal(0, 50, runs)
    y2 = spacing - y2
    descent = SLOPE * (rng.random(runs) < 0.5)

    alert, scan = np.full(runs, np.inf), rng.uniform(0, period, runs)
    while np.isinf(alert).any():
        x, y = x1 + np.interp(scan, blunder[0], blunder[1]), y1 + np.interp(scan, blunder[0], blunder[2])
        noise = rng.normal(0, math.radians(azimuth_degrees), (2, runs))
        seen = (y + (x - 1500) * noise[0] > margin) | (
            y2 + (x2 + SPEED * scan - 1500) * noise[1] < spacing - margin
        )
        alert = np.where(seen, np.minimum(alert, scan), alert)
        scan = scan + period

    start, closest = alert + 8, np.full(runs, np.inf)
    for time in np.arange(15, 60, 0.25):
        before, after = np.minimum(time, start), np.maximum(time - start, 0)
        dx = x2 + SPEED * before + np.interp(after, *breakout[:2]) - x1 - np.interp(time, *blunder[:2])
        dy = y2 + np.interp(after, *breakout[::2]) - y1 - np.interp(time, *blunder[::2])
        z2 = SLOPE * np.minimum(other_to_go - SPEED * before, other_final) + 0.025 * SPEED * after + dz2
        z1 = SLOPE * to_go - descent * SPEED * time + dz1
        closest = np.minimum(closest, dx**2 + dy**2 + (z2 - z1) ** 2)
    hit = closest < (500 * FOOT) ** 2
    assert np.abs(other_to_go - to_go)[hit].max() < 0.95 * window
    share = 2 * window / (3 * NM)
    return share * hit.mean(), share * hit.std() / math.sqrt(runs)
