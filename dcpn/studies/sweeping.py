"""A study's headline results over a range of one input."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from dcpn.errors import InputError, suggestion
from dcpn.inputs.document import join_key, split_key
from dcpn.pool import Pool, Progress
from dcpn.studies import solving
from dcpn.studies.assessment import Assessment, Headline
from dcpn.studies.origins import USER, show
from dcpn.studies.running import Machines, announce, complete, context, file_entries, fingerprint, provenance
from dcpn.studies.study import Study, StudyLike, load, plain_value
from dcpn.studies.sweep_view import Axis, CriterionCrossings, Point, sweep_assessment
from dcpn.units import convert, split_quantity

MOST_POINTS = 200


def spaced(start: str, stop: str, points: int, log: bool = False) -> list[str]:
    """Values from `start` to `stop`, in the unit of `start`.

    >>> spaced("500 m", "1.5 km", 3), spaced("0.001", "0.1", 3, log=True)
    (['500 m', '1000 m', '1500 m'], ['0.001', '0.01', '0.1'])
    """
    if not 2 <= points <= MOST_POINTS:
        raise InputError(f"A sweep has 2 to {MOST_POINTS} points, not {points}.")
    first, unit = split_quantity(start)
    try:
        last = convert(stop, unit)
    except InputError as error:
        raise InputError(f"{error} Give both ends of the range like {start!r}.") from None
    if log and min(first, last) <= 0:
        raise InputError("A logarithmic range must stay above 0.")
    fractions = [index / (points - 1) for index in range(points)]
    numbers = [first * (last / first) ** f if log else first + (last - first) * f for f in fractions]
    # As few digits as keep each value within a thousandth of its step, and the ends as they were given.
    steps = [abs(after - before) for before, after in itertools.pairwise(numbers)]
    for index in range(1, points - 1):
        roundings = (float(f"{numbers[index]:.{digits}g}") for digits in range(1, 18))
        numbers[index] = next(x for x in roundings if abs(x - numbers[index]) <= 1e-3 * steps[index])
    return [f"{number:.12g} {unit}".strip() for number in numbers]


def split_values(text: str) -> list[str]:
    """Split values at commas, or at semicolons if there are any.

    >>> split_values("0 NM, 0.5 NM"), split_values("[1, 2]; [3, 4]")
    (['0 NM', '0.5 NM'], ['[1, 2]', '[3, 4]'])
    """
    return [value.strip() for value in text.split(";" if ";" in text else ",") if value.strip()]


def sweep(
    study: StudyLike,
    key: str,
    values: Sequence[Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    result: str | None = None,
    solve: str | None = None,
    log: bool = False,
    seed: int = 1,
    precision: float | None = None,
    workers: Any = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Run a study at each of `values` of the input `key`, all with one seed.

    The table `sweep` has every headline result, or only `result`. `solve` names a criterion, or is "all"
    or a limit such as "1e-9": the table `solutions` then has the values at which it is just met. `log`
    asks for a logarithmic axis. The other arguments are those of `assess`.
    """
    base = load(study, overrides)
    if isinstance(values, str) or not 2 <= len(values) <= MOST_POINTS:
        raise InputError(f"Give a list of 2 to {MOST_POINTS} values to sweep {key} over.")
    given, whole, studies = variants(base, key, values)
    axis, numbers = _axis(key, given, bool(log))
    solve = None if solve is None else str(solve)
    if solve is not None and numbers is None:
        raise InputError(f"Cannot solve for {key}, because its values are not numbers of one kind.")
    request = {"key": key, "values": given, "result": result, "solve": solve, "log": bool(log)}
    record = provenance(base, seed, {"precision": precision, "sweep": request})
    record["files"] |= {name: entry for each in studies for name, entry in file_entries(each).items()}
    record["fingerprint"] = fingerprint(record)
    announce(path for each in studies for path in each.python_files)

    with Machines(workers, scheduler, checkpoint, progress).pool(record) as pool:
        runs = _Runs(base, axis, pool, seed, precision)
        points = []
        for index, (value, loaded) in enumerate(zip(given, studies, strict=True)):
            runs.report(f"Sweep of {key}", index, len(given))
            points.append(runs.point(loaded, show(value), numbers[index] if numbers else None))
            if index == 0:
                names, targets = _choose(points[0], result, solve)
        runs.report(f"Sweep of {key}", len(given), len(given))
        solutions = [runs.solve(name, criterion, points, whole) for name, criterion in targets]

    outcome = sweep_assessment(base.inputs.title, axis, names, points, solutions)
    return complete(outcome, _as_swept(base, studies, given), record)


def variants(base: Study, key: str, values: Sequence[Any]) -> tuple[list[Any], bool, list[Study]]:
    """Return the values as they are run, whether they are counts, and the study at each."""
    given, whole = _whole_numbers(base, key, [plain_value(key, value) for value in values])
    return given, whole, [load(base, {key: value}) for value in given]


def _whole_numbers(base: Study, key: str, values: list[Any]) -> tuple[list[Any], bool]:
    """Round a range over an input that is a count."""
    try:
        rounded = [round(float(value)) for value in values if not isinstance(value, bool)]
        load(base, {key: rounded[0]})
    except (ValueError, TypeError, IndexError, OverflowError):
        return values, False
    try:
        load(base, {key: rounded[0] + 0.5})
    except InputError as error:
        if "whole number" in str(error):
            return list(dict.fromkeys(rounded)), True
    return values, False


def _axis(key: str, values: Sequence[Any], log: bool) -> tuple[Axis, list[float] | None]:
    """The values as numbers in the unit of the first, unless they are names or the like."""
    try:
        unit = split_quantity(str(values[0]))[1]
        numbers = [float(f"{convert(str(value), unit):.12g}") for value in values]
    except InputError:
        return Axis(key, "", numeric=False), None
    return Axis(key, unit, log=log and min(numbers) > 0), numbers


def _choose(point: Point, result: str | None, solve: str | None) -> tuple[list[str], list[tuple[str, str]]]:
    """The results to show, and the pairs of a result and a criterion to solve for."""
    headlines = point.headlines
    if not headlines:
        raise InputError("This study has no headline results to sweep.")
    if result is not None and result not in headlines:
        raise InputError(f"The study has no result {result!r}. {suggestion(result, headlines)}")
    names = list(headlines) if result is None else [result]
    if solve is None:
        return names, []
    known = [(name, criterion) for name in names for criterion in headlines[name].criteria]
    targets = [pair for pair in known if _simple(solve) in ("all", _simple(pair[1]))]
    if targets:
        return names, targets
    try:
        if math.isfinite(float(solve)):
            return names, [(names[0], solve)]
    except ValueError:
        pass
    hint = suggestion(solve, dict.fromkeys(criterion for _, criterion in known))
    raise InputError(f"The study has no criterion {solve!r}. {hint} You can also give a limit, like 1e-9.")


def _simple(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name.casefold())


def _as_swept(base: Study, studies: Sequence[Study], values: Sequence[Any]) -> Study:
    """The study with the swept input marked as such in its inputs table."""
    shown = [{row.key: row.value for row in study.rows} for study in studies]
    swept = join_key(split_key(list(studies[0].overrides)[-1]))
    rows = [
        dataclasses.replace(row, value=show(list(values)), origin=USER, source="swept")
        if row.key == swept or any(other.get(row.key) != row.value for other in shown)
        else row
        for row in studies[0].rows
    ]
    return dataclasses.replace(base, rows=rows)


class _Runs:
    def __init__(self, base: Study, axis: Axis, pool: Pool, seed: int, precision: float | None) -> None:
        self.base, self.axis, self.pool, self.seed, self.precision = base, axis, pool, seed, precision
        self.done: dict[float | None, Point] = {}
        self.searched: str | None = None

    def report(self, label: str, done: int, total: int) -> None:
        if self.pool.progress:
            self.pool.progress(label, done, total)

    def point(self, study: Study, text: str, number: float | None) -> Point:
        settings = context(study, self.pool, self.seed, self.precision, tables_only=True)
        try:
            outcome = study.kind.assess(study.inputs, settings)
        except InputError as error:
            raise InputError(f"With {self.axis.key} = {text}: {error}") from error
        self.done[number] = Point(text, number, outcome)
        return self.done[number]

    def headline(self, name: str, number: float) -> Headline:
        if number not in self.done:
            text = f"{number:.12g} {self.axis.unit}".strip()
            self.point(load(self.base, {self.axis.key: text}), text, number)
        point = self.done[number]
        if name not in point.headlines or not math.isfinite(point.headlines[name].value):
            raise InputError(f"With {self.axis.key} = {point.text} there is no {name}. Narrow the range.")
        return point.headlines[name]

    def solve(self, name: str, criterion: str, points: Sequence[Point], whole: bool) -> CriterionCrossings:
        first = points[0].headlines[name]
        limit = first.criteria[criterion] if criterion in first.criteria else float(criterion)

        def evaluate(number: float) -> solving.Evaluation:
            found = self.headline(name, number)
            return found.value, found.stderr, found.criteria.get(criterion, limit), found.upper_bound

        grid = sorted({point.number for point in points if point.number is not None})
        seen = [self.headline(name, number) for number in grid]
        noisy = any(found.sampled and (found.stderr or found.upper_bound) for found in seen)
        # Each search costs about six runs, so of the sampled results only the first that crosses gets one.
        coarse = noisy and self.searched not in (None, name)
        self.report(f"Solving for {criterion}", 0, 1)
        crossings = solving.crossings(evaluate, grid, whole=whole, noisy=noisy, coarse=coarse)
        if noisy and crossings and not coarse:
            self.searched = name
        self.report(f"Solving for {criterion}", 1, 1)
        value, _, first_limit, _ = evaluate(grid[0])
        return CriterionCrossings(name, criterion, limit, crossings, met_at_start=value <= first_limit)
