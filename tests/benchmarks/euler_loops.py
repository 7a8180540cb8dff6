"""The loops that a programmer would write by hand for two of the nets: scalar, Euler, guards at step ends."""

import math

import numba
import numpy as np


@numba.njit
def thermostat(random, runs, until, step):
    """Return the steps taken, and each run's number of switches to cooling."""
    switches = np.zeros(runs)
    steps, spread = 0, 0.5 * math.sqrt(step)
    for run in range(runs):
        x, heating, clock = 20 + 0.3 * random.standard_normal(), True, random.standard_exponential()
        for _ in range(round(until / step)):
            x += ((3.0 if heating else 1.0) - 0.1 * x) * step + spread * random.standard_normal()
            steps += 1
            if heating:
                clock -= 1e-3 * math.exp(x - 20) * step
                if clock <= 0:
                    break
                if x >= 21:
                    heating = False
                    switches[run] += 1
            elif x <= 19:
                heating = True
    return steps, switches


@numba.njit
def _elicited(random, median, high):
    return median * math.exp(math.log(high / median) / 1.6448536 * random.standard_normal())


@numba.njit
def missed_approach(random, runs, step, p, fleet):
    """Return the steps taken, and each run's time, place and deviations at its end.

    `p` holds the net's parameters. `fleet` has a row per type: share, four speeds and the task factor.
    """
    ends = np.zeros((runs, 5))
    steps, root = 0, math.sqrt(step)
    side_scale, up_scale = p.lateral_time_scale, p.vertical_time_scale
    side_noise, up_noise = 2 / side_scale**1.5 * root, 2 * p.vertical_sd / up_scale**1.5 * root
    for run in range(runs):
        kind, left = 0, random.random() - fleet[0, 0]
        while left > 0 and kind + 1 < len(fleet):
            kind += 1
            left -= fleet[kind, 0]
        _, early, late, initial, final, factor = fleet[kind]
        rayleigh = random.random() < p.rayleigh_share
        miss = p.rayleigh_mean * math.sqrt(4 / math.pi * random.standard_exponential())
        miss = max(
            miss if rayleigh else random.uniform(p.uniform_lowest, p.uniform_highest), p.least_miss_height
        )
        wanted = (
            0.0 if random.random() < p.slow_climb_share else random.normal(p.climb_rate_mean, p.climb_rate_sd)
        )
        thrust = _elicited(random, p.flight_director_median, p.flight_director_p95)
        thrust += _elicited(random, p.thrust_median, p.thrust_p95)
        gear = _elicited(random, p.pitch_median, p.pitch_p95) + _elicited(random, p.gear_median, p.gear_p95)
        flaps = _elicited(random, p.flaps_median, p.flaps_p95)
        tasks = max(factor * thrust, p.pitch_wait + factor * gear, p.flaps_wait + factor * flaps)
        turn_height = p.turn_floor + _elicited(random, p.turn_excess_median, p.turn_excess_p95)
        turn_distance = random.normal(p.turn_fix, p.fix_error)
        flown = -p.outer_marker - p.lead_in
        track, airspeed, gradient = p.runway_track, early, -math.tan(p.glide_path)
        east, north = p.threshold_east + flown * math.sin(track), p.threshold_north + flown * math.cos(track)
        up = p.elevation + p.threshold_height + flown * gradient
        side, side_rate = random.standard_normal(), random.standard_normal() / side_scale
        rise, rise_rate = (
            p.vertical_sd * random.standard_normal(),
            p.vertical_sd * random.standard_normal() / up_scale,
        )
        time = climb = pull = turning = 0.0
        spread, ready, phase, turned = p.approach_sd, math.inf, 0, False
        while flown < p.system_range:
            cross = p.wind_speed * math.sin(p.wind_from - track)
            speed = math.sqrt(airspeed**2 - cross**2) - p.wind_speed * math.cos(p.wind_from - track)
            low = up - p.elevation < p.speed_change_height
            target = (late if low else early) if phase == 0 else (initial if low else final)
            east += speed * math.sin(track) * step
            north += speed * math.cos(track) * step
            up += (climb + gradient * speed) * step
            flown += speed * step
            spread += (phase > 0) * math.tan(p.splay) * speed * step
            if turning:
                track += turning * min(p.gravity * math.tan(p.bank) / airspeed, p.greatest_turn_rate) * step
            airspeed += (target - airspeed) / p.speed_lag * step
            climb += pull * step
            push = (
                side / side_scale + 2 * side_rate
            ) / side_scale * step - side_noise * random.standard_normal()
            side, side_rate = side + side_rate * step, side_rate - push
            push = (rise / up_scale + 2 * rise_rate) / up_scale * step - up_noise * random.standard_normal()
            rise, rise_rate = rise + rise_rate * step, rise_rate - push
            time += step
            steps += 1
            height = up - p.elevation
            if phase == 0 and height <= miss:
                phase, climb, gradient, ready = 1, gradient * speed, 0.0, time + tasks
                pull = max(p.pull_up, climb**2 / (2 * max(height, p.least_miss_height)))
            elif phase == 1 and climb >= max(wanted, p.least_gradient * speed):
                slow = wanted < p.least_gradient * speed
                phase, pull, climb, gradient = 2, 0.0, 0.0 if slow else wanted, p.least_gradient * slow
            elif phase == 2 and up >= p.final_altitude:
                phase, climb, gradient = 3, 0.0, 0.0
            high = height >= turn_height or (phase == 3 and p.turns_when_level > 0)
            if not turned and phase >= 2 and time >= ready and high and flown >= turn_distance:
                turned, turning = True, np.sign(p.turn_angle)
            elif turning and (track - p.runway_track - p.turn_angle) * turning >= 0:
                turning, track = 0.0, p.runway_track + p.turn_angle
        ends[run] = time, east, north, side * spread, rise
    return steps, ends
