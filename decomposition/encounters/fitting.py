"""The method of NLR-TP-2003-557, section 3.7: fit Gaussian mixtures to plain runs, then integrate."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import softmax, stdtrit
from scipy.stats import shapiro

from dcpn.batch import Summary
from dcpn.estimation.results import Z95
from dcpn.pool import Pool
from decomposition.compiling import compiled
from decomposition.encounters.batches import Stream
from decomposition.encounters.counting import state_at
from decomposition.encounters.estimation import check_encounter, check_whole, most_runs
from decomposition.encounters.parties import MAX_POINTS, Encounter
from decomposition.encounters.points import BEND, SMOOTH, Tracks, body_at, point_at
from decomposition.encounters.search import Window
from decomposition.encounters.tracks import Tracker, tracker_of
from decomposition.estimated import Estimated
from decomposition.incrossing import incrossing_rate

REPETITIONS = 8
NEAR = 9.0  # standard deviations within which a component's rate is worth computing
MOST_STEPS = 32  # even ones, at which a component's rate is computed as it coasts through a span
CHANGING = 0.1  # the share of pairs whose tracks may break within a span
HALVINGS = 7  # of a span in which more of them do
UNLIKELY = 0.002  # the p-value below which states are not Gaussian


@compiled
def _states(tracks: Tracks, times: np.ndarray) -> np.ndarray:
    """Return each run's position, velocity, body and leg at its time since the start; NaN if it is not there."""
    states = np.full((len(times), 16), np.nan)
    for run in range(len(times)):
        time = tracks.starts[run] + times[run]
        if not (times[run] >= 0 and tracks.times[run, 0] <= time < math.inf):
            continue
        leg = point_at(tracks, run, time, 0)
        if leg + 1 < tracks.times.shape[1] and tracks.links[run, leg + 1] <= BEND:
            (position, velocity), body = state_at(tracks, run, leg, time), body_at(tracks, run, leg)
            for index, part in enumerate((position, velocity, body[0], body[1], body[2])):
                for axis in range(3):
                    states[run, 3 * index + axis] = part[axis]
            states[run, 15] = leg
    return states


def _frame(bodies: np.ndarray) -> np.ndarray:
    """Return unit vectors to the mean nose of some bodies, to its left and to its top, as rows."""
    x, y, z = bodies[:, 0].mean(axis=0)
    heading, climb = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    nose = [math.cos(heading) * math.cos(climb), math.sin(heading) * math.cos(climb), math.sin(climb)]
    left = [-math.sin(heading), math.cos(heading), 0.0]
    return np.array([nose, left, np.cross(nose, left)])


def _is_gaussian(states: np.ndarray, axes: np.ndarray) -> bool:
    """Tell whether states pass Shapiro and Wilk's test in each coordinate, and along some axes of position."""
    views = np.hstack([states, states[:, :3] @ axes])[:: 1 + len(states) // 4000].T
    rounding = 1e-9 * np.abs(states).max()
    return all(view.std() <= rounding or shapiro(view / view.std()).pvalue > UNLIKELY for view in views)


def _fit(states: np.ndarray, components: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a mixture by expectation-maximisation. Return its memberships, means and covariances."""
    centre, scale = states.mean(axis=0), states.std(axis=0) + 1e-7 * np.abs(states).max() + 1e-100
    points = (states - centre) / scale
    axes = np.linalg.eigh(np.cov(states[:, :3].T))[1]
    if _is_gaussian(states, axes):  # more components would only give it bumps
        components = 1
    ranks = np.argsort(np.argsort(states[:, :3] @ axes[:, -1]))
    membership = (ranks * components // len(ranks) == np.arange(components)[:, None]).astype(float)
    for _ in range(12 if components > 1 else 1):
        membership = membership[membership.sum(axis=1) >= 1]
        mass = membership / membership.sum(axis=1, keepdims=True)
        means = mass @ points
        centred = points - means[:, None]
        covariances = (centred * mass[:, :, None]).transpose(0, 2, 1) @ centred + 1e-8 * np.eye(6)
        roots, used = np.linalg.cholesky(covariances), membership
        whitened = np.linalg.inv(roots) @ centred.transpose(0, 2, 1)
        heights = np.log(used.mean(axis=1)) - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        membership = softmax(heights[:, None] - 0.5 * np.square(whitened).sum(axis=1), axis=0)
    return used, centre + means * scale, covariances * np.outer(scale, scale)


def _coasting_entries(mean: np.ndarray, covariance: np.ndarray, half: np.ndarray, span: float) -> float:
    """Return the expected entries of a Gaussian state that keeps its velocity for a time `span` around now.

    A narrow state passes a face between any two steps, so there are more steps around that moment.
    """
    covariance = covariance + np.diag(np.r_[1e-3 * half, 0, 0, 0] ** 2)  # no rate expresses a single instant
    speed = math.sqrt(max(mean[3:] @ np.linalg.pinv(covariance[:3, :3]) @ mean[3:], 0.0))
    steps = min(math.ceil(speed * span / 1.5 + 1e-9), MOST_STEPS)
    edges, nodes = np.linspace(-span / 2, span / 2, steps + 1), np.array([0.5])
    for axis in np.flatnonzero(mean[3:]):
        moment = -half[axis] / abs(mean[3 + axis]) - mean[axis] / mean[3 + axis]
        variance = np.array([1, moment]) @ covariance[axis::3, axis::3] @ np.array([1, moment])
        if (width := math.sqrt(abs(variance)) / abs(mean[3 + axis])) < span / steps / 2:
            edges = np.union1d(edges, np.clip(moment + width * np.arange(-8, 9), -span / 2, span / 2))
    if len(edges) > steps + 1:
        nodes = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)  # Gauss-Legendre, as the steps are uneven
    lengths = np.diff(edges)[:, None]
    flows = np.eye(6) + (edges[:-1, None] + lengths * nodes)[:, :, None, None] * np.eye(6, k=3)
    rates = incrossing_rate(flows @ mean, flows @ covariance @ flows.swapaxes(2, 3), half)
    return float((rates * lengths).sum() / len(nodes))


def _entries_around(a: np.ndarray, b: np.ndarray, components: int, span: float) -> float:
    """Return the expected entries of the pairs in a time `span` around the moment of their states."""
    bodies = np.hstack([a[:, 6:15], b[:, 6:15]]).reshape(-1, 6, 3)
    frame = _frame(bodies)
    relative = (a[:, :6] - b[:, :6]).reshape(-1, 2, 3) @ frame.T
    halves = np.abs(bodies @ frame.T).sum(axis=1)
    total = 0.0
    for members, mean, covariance in zip(*_fit(relative.reshape(-1, 6), components), strict=True):
        half = members @ halves / members.sum()
        clearance = np.maximum(np.abs(mean[:3]) - half - np.abs(mean[3:]) * span / 2, 0)
        spread = np.sqrt(np.diag(covariance))
        if (clearance > NEAR * (spread[:3] + spread[3:] * span / 2)).any():
            continue
        total += members.sum() * _coasting_entries(mean, covariance, half, span)
    return total


def _spans(a: Tracks, b: Tracks, offsets: np.ndarray) -> Iterator[tuple[float, float]]:
    """Yield the middle and the length of spans that cover the run: a usual leg, or less where tracks break."""
    pieces = [np.cumsum(tracks.links > SMOOTH, axis=1) for tracks in (a, b)]

    def piece_at(time: float) -> np.ndarray:
        legs = _states(a, np.full(len(offsets), time))[:, 15], _states(b, time - offsets)[:, 15]
        there, runs = np.isfinite(legs[0] + legs[1]), np.arange(len(offsets))
        return np.array(
            [there * p[runs, np.nan_to_num(leg).astype(int)] for p, leg in zip(pieces, legs, strict=True)]
        )

    def halved(begin: float, end: float, left: int) -> Iterator[tuple[float, float]]:
        middle, margin = (begin + end) / 2, (end - begin) / 100
        first, *later = (piece_at(time) for time in (begin + margin, middle, end - margin))
        changing = np.any([(first != other).any(axis=0) for other in later], axis=0)
        if left and changing.mean() > CHANGING:
            yield from halved(begin, middle, left - 1)
            yield from halved(middle, end, left - 1)
        else:
            yield middle, end - begin

    usual = a.until
    for tracks in (a, b):
        legs = np.diff(np.nan_to_num(tracks.times, posinf=0), axis=1)[tracks.links[:, 1:] == SMOOTH]
        usual = min(usual, float(np.median(legs))) if len(legs) else usual
    edges = np.linspace(0, a.until, min(round(a.until / usual), MAX_POINTS) + 1).tolist()
    for begin, end in itertools.pairwise(edges):
        yield from halved(begin, end, HALVINGS)


def _repetition(
    a: Tracker, b: Tracker, window: Window, seed: int, runs: int, components: int, index: int
) -> Summary:
    rng = np.random.default_rng([seed, 0, Stream.MIXTURES, index])
    tracks = a.plain(rng, runs), b.plain(rng, runs)
    offsets = window[0] + (window[1] - window[0]) * (np.arange(runs) + rng.random(runs)) / runs
    total = 0.0
    for time, span in _spans(*tracks, offsets):
        mine, theirs = _states(tracks[0], np.full(runs, time)), _states(tracks[1], time - offsets)
        both = np.isfinite(mine + theirs).all(axis=1)
        if both.sum() >= 20:
            total += _entries_around(mine[both], theirs[both], min(components, both.sum() // 20), span)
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

    The error is the scatter of a few independent fits, widened by Student's t. It leaves out the error of the
    fit itself, which for a rare collision can be many orders of magnitude. The box is the one around both
    bodies, along `a`'s axes. A state that is Gaussian gets one component.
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
    mean = Estimated.from_batches(risks)
    return Estimated(mean.value, mean.stderr * stdtrit(REPETITIONS - 1, 0.975) / Z95)
