"""The method of NLR-TP-2003-557, section 3.7: fit Gaussian mixtures to plain runs, then integrate."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from dcpn.estimation.proposal import Gaussians, log_sum_exp
from dcpn.pool import Pool, Summary
from decomposition.encounters.batches import Stream
from decomposition.encounters.estimation import check_encounter, check_whole, most_runs
from decomposition.encounters.parties import Encounter
from decomposition.encounters.search import Window
from decomposition.encounters.tracks import POSITION, Tracker, Tracks, tracker_of
from decomposition.estimated import Estimated
from decomposition.incrossing import incrossing_rate

REPETITIONS = 8
NEAR = 9.0  # standard deviations within which a component's rate is worth computing


def _states(tracks: Tracks, table: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return each run's position, velocity and size at its time since the start; NaN if it is not there."""
    place = (tracks.starts + times) / tracks.interval
    there = (times >= 0) & (place < table.shape[1] - 1)
    place = np.where(there, place, 0)
    legs, runs = place.astype(int), np.arange(len(place))
    part = (place - legs)[:, None]
    return np.where(there[:, None], (1 - part) * table[runs, legs] + part * table[runs, legs + 1], np.nan)


def _axes(velocity: np.ndarray) -> np.ndarray:
    """Return for each velocity the unit vectors to the nose, to the left and to the top, as rows."""
    heading = np.arctan2(velocity[:, 1], velocity[:, 0])
    ground = np.hypot(velocity[:, 0], velocity[:, 1])
    climb = np.where(ground > 0, np.arctan2(velocity[:, 2], ground), 0)
    nose = np.column_stack([np.cos(heading) * np.cos(climb), np.sin(heading) * np.cos(climb), np.sin(climb)])
    left = np.column_stack([-np.sin(heading), np.cos(heading), 0 * heading])
    return np.stack([nose, left, np.cross(nose, left)], axis=1)


def _fit(states: np.ndarray, components: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a mixture by expectation-maximisation. Return its memberships, means and covariances."""
    scale = states.std(axis=0) + 1e-9 * states.std()
    points = states / scale
    longest = np.linalg.eigh(np.cov(states[:, :3].T))[1][:, -1]
    ranks = np.argsort(np.argsort(states[:, :3] @ longest))
    membership = (ranks * components // len(ranks) == np.arange(components)[:, None]).astype(float)
    for _ in range(12):
        membership = membership[membership.sum(axis=1) >= 1]
        mass = membership / membership.sum(axis=1, keepdims=True)
        means = mass @ points
        centred = points - means[:, None]
        covariances = (centred * mass[:, :, None]).transpose(0, 2, 1) @ centred + 1e-8 * np.eye(6)
        variances, axes = np.linalg.eigh(covariances)
        used = membership
        terms = Gaussians(used.mean(axis=1), means, axes, np.sqrt(variances)).log_terms(points)
        membership = np.exp(terms - log_sum_exp(terms, axis=0))
    return used, means * scale, covariances * np.outer(scale, scale)


def _entries_around(a: np.ndarray, b: np.ndarray, components: int, span: float) -> float:
    """Return the expected entries of the pairs in a time `span` around the moment of their states."""
    axes_a, axes_b = _axes(a[:, 3:6]), _axes(b[:, 3:6])
    frame = _axes(a[:, 3:6].mean(axis=0, keepdims=True))[0]
    relative = (a[:, :6] - b[:, :6]).reshape(-1, 2, 3) @ frame.T
    halves = sum(
        np.einsum("ne,nea->na", side[:, 6:] / 2, np.abs(axes @ frame.T))
        for side, axes in ((a, axes_a), (b, axes_b))
    )
    if not relative.std(axis=0).any():
        return 0.0
    total = 0.0
    for members, mean, covariance in zip(*_fit(relative.reshape(-1, 6), components), strict=True):
        half = members @ halves / members.sum()
        clearance = np.maximum(np.abs(mean[:3]) - half - np.abs(mean[3:]) * span / 2, 0)
        if (clearance > NEAR * np.sqrt(np.diag(covariance)[:3])).any():
            continue
        # A narrow component can pass the box between two fits, so it coasts through the span.
        speed = math.sqrt(mean[3:] @ np.linalg.solve(covariance[:3, :3], mean[3:]))
        steps = min(math.ceil(speed * span / 1.5 + 1e-9), 32)
        flows = np.eye(6) + ((np.arange(steps) + 0.5) / steps - 0.5)[:, None, None] * span * np.eye(6, k=3)
        rates = incrossing_rate(flows @ mean, flows @ covariance @ flows.transpose(0, 2, 1), half)
        total += members.sum() * rates.mean() * span
    return total


def _repetition(
    a: Tracker, b: Tracker, window: Window, seed: int, runs: int, components: int, index: int
) -> Summary:
    rng = np.random.default_rng([seed, 0, Stream.MIXTURES, index])
    tracks = a.plain(rng, runs), b.plain(rng, runs)
    tables = [each.at(POSITION, 9) for each in tracks]
    offsets = window[0] + (window[1] - window[0]) * (np.arange(runs) + rng.random(runs)) / runs
    total = 0.0
    for time in (np.arange(tables[0].shape[1]) + 0.5) * a.interval:
        mine = _states(tracks[0], tables[0], np.full(runs, time))
        theirs = _states(tracks[1], tables[1], time - offsets)
        both = np.isfinite(mine + theirs).all(axis=1)
        if both.sum() >= 20:
            total += _entries_around(mine[both], theirs[both], min(components, both.sum() // 20), a.interval)
    return {"risk": np.array(total / runs)}


def fitted_risk(
    encounter: Encounter,
    *,
    runs: int = 8000,
    components: int = 6,
    seed: int = 1,
    workers: int | Pool | None = None,
) -> Estimated:
    """Estimate the risk as the paper does, from Gaussian mixtures fitted to the relative state at each time.

    The error is the scatter of independent fits. It leaves out the error of the fit itself, which for a rare
    collision can be many orders of magnitude. The box is the one around both bodies, along `a`'s axes.
    """
    check_encounter(encounter)
    check_whole("components", components, 1, 50)
    check_whole("runs", runs, REPETITIONS * 20 * components, REPETITIONS * max(most_runs(encounter), 1000))
    check_whole("seed", seed, 0)
    a, b = (tracker_of(party, integrate=False) for party in (encounter.a, encounter.b))
    job = partial(_repetition, a, b, encounter.window, seed, runs // REPETITIONS, components)
    risks = [float(summary["risk"]) for summary in Pool.of(workers).map(job, range(REPETITIONS), "Fitting")]
    if not any(risks):
        return Estimated.no_hits(runs)
    return Estimated.from_batches(risks)
