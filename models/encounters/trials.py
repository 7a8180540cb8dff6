"""Trials of two aircraft in one net. A trial flies one set of draws several times.

Two aircraft collide only if their timing is right to about a second. So a trial first flies its draws to see
where the paths meet, and then flies each case at an offset drawn near that meeting. The closer the paths
come in height, the more copies of it are flown.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from scipy.special import ndtri

import dcpn
from dcpn.batch import Summary
from dcpn.estimation.space import Drawn, Space, SteeredSampler

from ..agents import Aircraft
from ..agents import colours as c
from .aiming import Aims, aims, draw_offsets
from .meeting import Conflict, Timing

INTERVAL = 5.0  # s between the points of a path
_MOST_COPIES, _FEWEST_COPIES = 4.0, 0.03  # on average, of a trial whose paths touch and of one far from that
_CORRECTIONS, _SETTLED = 2, 0.4  # of an aim, until it is within so many seconds
_HOPELESS = -60.0  # a closeness that no correction will make up for


@dataclass(frozen=True)
class CoupledPair:
    """Two aircraft of one net, which count until either has flown `reach` past its threshold, or `until`.

    `cases` are changes of parameters. In the first nobody reacts, and the second has all that can turn or stop an
    aircraft. `notes` are expressions whose final values are kept of each near miss.
    """

    net: dcpn.Net
    first: Aircraft
    second: Aircraft
    timing: Timing
    conflict: Conflict
    cases: Sequence[Mapping[str, float]]
    notes: Mapping[str, Any]
    reach: float
    until: float
    step: float

    @property
    def beyond(self) -> list[sympy.Basic]:
        return [plane.own(c.flown) >= self.reach for plane in (self.first, self.second)]

    @property
    def stop(self) -> sympy.Basic:
        return sympy.Or(*self.beyond, self.conflict.collision.count > 0)


class Trials:
    """The compiled runs of a pair. It can be pickled, and used from several threads at once."""

    def __init__(self, pair: CoupledPair) -> None:
        self.span = pair.timing.earliest, pair.timing.latest
        self._cases, self._reach, self._notes = pair.cases, pair.reach, list(pair.notes)
        times = np.arange(0, pair.until, INTERVAL).tolist()
        paths = {
            name: dcpn.curve([*plane.position, plane.own(c.flown)], times, missing=math.nan)
            for name, plane in (("first", pair.first), ("second", pair.second))
        }
        outcomes = {name: dcpn.final(value, missing=math.nan) for name, value in pair.notes.items()}
        outcomes |= {key: dcpn.final(getattr(pair.conflict, key).count) for key in ("near_miss", "collision")}
        run: dict[str, Any] = {"until": pair.until, "step": pair.step}
        self._judge = SteeredSampler(pair.net, outcomes, stop=pair.stop, **run)
        self._scout = SteeredSampler(pair.net, paths, stop=sympy.And(*pair.beyond), **run)
        self._scout.with_draws_of(self._judge)
        self.space = Space.of(self._judge)
        self._column = self.space.names.index(pair.timing.draw)
        # Vertical deviations are small, and hardly change a path. So each copy of a trial draws its own.
        self._own = [k for k, name in enumerate(self.space.names) if name.endswith(f": {c.vertical}")]
        self._set({})

    def _set(self, parameters: Mapping[str, float]) -> None:
        self._scouts = [self._scout.with_parameters({**parameters, **case}) for case in self._cases]
        self._judges = [self._judge.with_parameters({**parameters, **case}) for case in self._cases]

    def with_parameters(self, parameters: Mapping[str, float]) -> Trials:
        other = copy.copy(self)
        other._set(parameters)
        return other

    @property
    def cases(self) -> int:
        return len(self._cases)

    def _at(self, normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        earliest, latest = self.span
        timed = normals.copy()
        timed[:, self._column] = ndtri((offsets - earliest) / (latest - earliest))
        return timed

    def paths(
        self, case: int, points: np.ndarray, offsets: np.ndarray, seed: int, first: int | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Drawn]:
        """Return each aircraft's east, north, up and distance flown, by run and time, and what the runs drew."""
        normals = self._at(self.space.normals(points), offsets)
        normals[:, self._own] = 0
        sample = self._scouts[case].run(seed, first, len(points), draws=normals)
        sample.used[:, [self._column, *self._own]] = False
        a, b = (sample[name] for name in ("first", "second"))
        for path in (a, b):  # a path keeps its first point out of reach, so that its last piece is whole
            path[:, 1:][path[:, :-1, 3] >= self._reach] = math.nan
        return a, b, self.space.drawn(points, sample)

    def _meet(
        self, case: int, points: np.ndarray, offsets: np.ndarray, seed: int, runs: np.ndarray
    ) -> tuple[Aims, Drawn]:
        a, b, drawn = self.paths(case, points, offsets, seed, runs)
        return aims(a, b, INTERVAL, offsets), drawn

    def aim(self, case: int, points: np.ndarray, seed: int, first: int) -> tuple[list[Aims], Drawn]:
        """Return the meetings of the first case, and then those of `case` if that is another.

        Paths that react depend on the offset, so they are flown until it is the one at which they meet.
        """
        runs, span = first + np.arange(len(points)), (self.span[0] + 1, self.span[1] - 1)
        alone, drawn = self._meet(0, points, np.zeros(len(points)), seed, runs)
        if not case:
            return [alone], drawn
        offsets = np.clip(alone.offset[:, 0], *span)
        found, drawn = self._meet(case, points, offsets, seed, runs)
        slopes = np.ones(len(points))
        for _ in range(_CORRECTIONS):  # by the secant method
            errors = found.offset[:, 0] - offsets
            rows = np.flatnonzero((np.abs(errors) > _SETTLED) & (found.closeness[:, 0] > _HOPELESS))
            steps = errors[rows] / slopes[rows]
            offsets[rows] = np.clip(offsets[rows] + steps, *span)
            again, _ = self._meet(case, points[rows], offsets[rows], seed, runs[rows])
            slopes[rows] = np.clip((errors[rows] - again.offset[:, 0] + offsets[rows]) / steps, 0.3, 3)
            for whole, part in zip(found, again, strict=True):
                whole[rows] = part
        return [alone, found], drawn

    def outcomes(self, points: np.ndarray, weights: np.ndarray, seed: int, first: int) -> Summary:
        """Return a row for each run with a near miss, by its case and the number of its run.

        The sum of "seconds" over the rows that collided, divided by the number of points, estimates the
        probability of a collision, integrated over the offset.
        """
        rng = np.random.default_rng([seed, first, 2])
        found, _ = self.aim(min(self.cases - 1, 1), points, seed, first)
        closeness = np.max([each.closeness[:, 0] for each in found], axis=0)
        wanted = _MOST_COPIES * np.exp(1.5 * closeness) + np.maximum(1 / (1 - closeness), _FEWEST_COPIES)
        # Each copy has random numbers of its own, so that trials with other parameters stay in step.
        shape = len(points), math.ceil(_MOST_COPIES + 1)
        flown = np.arange(shape[1]) + rng.random(len(points))[:, None] < wanted[:, None]
        uniforms, deviations = (
            rng.random((*shape, 3))[flown],
            rng.standard_normal((*shape, len(self._own)))[flown],
        )
        kept = np.nonzero(flown)[0]
        offsets, density = draw_offsets([each.take(kept) for each in found], *self.span, uniforms)
        inside = (offsets > self.span[0]) & (offsets < self.span[1])
        seconds, kept = ((weights / wanted)[kept] / density)[inside], kept[inside]
        normals = self._at(self.space.normals(points[kept]), offsets[inside])
        normals[:, self._own] = deviations[inside]
        parts = []
        for case, judge in enumerate(self._judges):
            sample = judge.run(seed, first + kept, draws=normals)
            near = np.flatnonzero(sample["near_miss"])
            columns = {name: sample[name][near] for name in (*self._notes, "collision")}
            columns |= {"case": np.full(len(near), case), "run": first + kept[near], "seconds": seconds[near]}
            parts.append(columns | {"normals": normals[near] * sample.used[near], "used": sample.used[near]})
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return _with_likeliest(joined, self.cases, self.space)


def _with_likeliest(rows: Summary, cases: int, space: Space) -> Summary:
    """Replace the draws of all rows by those of each case's likeliest collision, or NaN."""
    normals, used = rows.pop("normals"), rows.pop("used")
    oddity = np.square(normals[:, ~space.clocks]).sum(axis=1)
    likeliest = np.full((cases, 2 + space.size), math.nan)
    for case in range(cases):
        if len(hits := np.flatnonzero((rows["case"] == case) & (rows["collision"] > 0))):
            best = hits[oddity[hits].argmin()]
            likeliest[case] = [
                oddity[best],
                rows["run"][best],
                *np.where(used[best], normals[best], math.nan),
            ]
    return rows | {"likeliest": likeliest[None]}
