"""Types and checks that the inputs of several kinds of study share."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.studies import Duration, Inputs, Positive, Probability

Risk = Annotated[Probability, Field(gt=0, lt=1)]


class Percentiles(Inputs):
    """An expert's median and 95th percentile."""

    median: Any
    p95: Any

    @model_validator(mode="after")
    def _check(self) -> Percentiles:
        if self.p95 <= self.median:
            raise InputError("`p95` is not above `median`. Give the 50th and the 95th percentile.")
        return self


class TaskTime(Percentiles):
    median: Positive[Duration]
    p95: Positive[Duration]


def check_range(name: str, value: float, low: float, high: float, unit: str = "", scale: float = 1) -> None:
    """Raise InputError unless `value` lies between `low` and `high`, which are in units of `scale`."""
    if not low <= value / scale <= high + 1e-9:
        raise InputError(f"`{name}` is {value / scale:g}{unit}. Give a value from {low:g} to {high:g}{unit}.")


def check_angle(name: str, value: float, low: float, high: float) -> None:
    check_range(name, value, low, high, "°", math.radians(1))


def is_absent(value: object) -> bool:
    """For `Field(exclude_if=)`: a later key that is left out does not change what checkpoints know a study by."""
    return value is None


def require_distinct(what: str, names: Iterable[str]) -> None:
    """Refuse a name that stands twice, since rows are told apart by it."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{name!r} is listed {count} times among the {what}. List it once, or rename one."
            )


def rounded(value: Any) -> Any:
    """Return dumped inputs to six digits, so that the same length in feet and in metres compares equal."""
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
