"""Who may collide: two parties, each a net with a position, a velocity and a size."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

import sympy

from dcpn import Net
from dcpn.errors import InputError
from dcpn.net.symbols import as_condition, as_expression
from dcpn.net.totals import Total

MAX_POINTS = 4096  # of one track


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


@dataclass(frozen=True, eq=False)
class Party:
    """One of the two that may collide. Expressions may use the net's colours and parameters.

    `position` is (x, y, z) with z up, in a frame that both parties share. `size` is the length, width and
    height of a cuboid, wings level. It points along `velocity`, which by default is the position's own rate of
    change, and which has no other use. A `heading`, in radians from the x axis towards the y axis, turns it
    another way, and `level` keeps it from pitching.

    The party's own time starts when `start` first holds, and it can collide from then on, whenever its token
    is there, until the run reaches `until`. The net moves in steps of `step`. The track is straight between
    points at most `interval` apart (by default, `step`), and closer where it needs them. `labels` are
    expressions with few values, read at the start, by which to split the risk.
    """

    net: Net
    _: KW_ONLY
    position: Sequence[Any]
    velocity: Sequence[Any] | None = None
    size: Sequence[Any]
    until: float
    step: float
    interval: float | None = None
    heading: Any = None
    level: bool = False
    start: Any = None
    parameters: Mapping[Any, float] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.net, Net):
            raise InputError(f"A party's net is {self.net!r}. Give a dcpn.Net.")
        for name in ("position", "velocity", "size"):
            given = getattr(self, name)
            if name == "velocity" and given is None:
                continue
            if not isinstance(given, list | tuple) or len(given) != 3:
                raise InputError(
                    f"{self._where(name)} is {given!r}. Give three values; 0 for an unused axis."
                )
            object.__setattr__(self, name, tuple(self._checked(value, name) for value in given))
        if self.heading is not None:
            object.__setattr__(self, "heading", self._checked(self.heading, "heading"))
        if self.level not in (True, False):
            raise InputError(f"Party {self.net.name!r} has level={self.level!r}. Give True or False.")
        if any(value.is_positive is False for value in self.size):
            raise InputError(f"{self._where('size')} is {self.size}. Give three positive values.")
        if self.start is not None:
            self.net.check_symbols(as_condition(self.start, self._where("start")), self._where("start"))
        for name, value in (("until", self.until), ("step", self.step), ("interval", self.spacing)):
            if not (_is_number(value) and value > 0):
                raise InputError(f"{self._where(name)} is {value!r}. Give a finite, positive time.")
        if not self.until / self.spacing < MAX_POINTS:
            raise InputError(
                f"{self._where('track')} has {self.until / self.spacing:,.1f} intervals. "
                f"Choose until and interval so that it has at most {MAX_POINTS - 1:,}."
            )
        labels = {name: self._checked(value, f"label {name!r}") for name, value in self.labels.items()}
        object.__setattr__(self, "labels", labels)
        object.__setattr__(self, "parameters", self.net.parameter_values(self.parameters))

    def _where(self, name: str) -> str:
        return f"The {name} of party {self.net.name!r}"

    def _checked(self, value: Any, name: str) -> sympy.Expr:
        if isinstance(value, sympy.logic.boolalg.Boolean) and not isinstance(value, sympy.Symbol):
            value = sympy.Piecewise((1, value), (0, True))
        expression = as_expression(value, self._where(name))
        self.net.check_symbols(expression, self._where(name))
        if expression.has(Total) and not name.startswith("label"):
            raise InputError(f"{self._where(name)} holds a total. Use the colours of single tokens.")
        return expression

    @property
    def spacing(self) -> float:
        """The longest time between the points of a track."""
        return self.step if self.interval is None else self.interval

    def with_parameters(self, changes: Mapping[Any, float]) -> Party:
        """Return the same party with some of its net's parameters changed."""
        return replace(self, parameters={**self.parameters, **changes})


@dataclass(frozen=True, eq=False)
class Encounter:
    """Two independent parties. `offset` is how long after `a` party `b` starts.

    It is a fixed time, or the `(earliest, latest)` of a uniform one.
    """

    a: Party
    b: Party
    offset: float | tuple[float, float] = 0.0

    def __post_init__(self) -> None:
        if not (isinstance(self.a, Party) and isinstance(self.b, Party)):
            raise InputError("An encounter is between two parties. Wrap each net: Party(net, position=...).")
        ends = self.offset if isinstance(self.offset, list | tuple) else (self.offset, self.offset)
        if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] > ends[1]:
            raise InputError(f"The offset is {self.offset!r}. Give a time, or (earliest, latest).")
        if ends[0] >= self.a.until or ends[1] <= -self.b.until:
            raise InputError(
                f"With the offset {self.offset!r} one party starts after the other's run has ended. "
                "Check the offset's sign, or raise until."
            )

    @property
    def window(self) -> tuple[float, float]:
        """The earliest and the latest offset."""
        low, high = self.offset if isinstance(self.offset, list | tuple) else (self.offset, self.offset)
        return float(low), float(high)

    def with_parameters(
        self, a: Mapping[Any, float] | None = None, b: Mapping[Any, float] | None = None
    ) -> Encounter:
        """Return the same encounter with some parameters of either party changed."""
        return replace(self, a=self.a.with_parameters(a or {}), b=self.b.with_parameters(b or {}))


@dataclass(frozen=True)
class EventClass:
    """A circumstance with its probability, and the parameters that it changes in party `a` and in `b`."""

    name: str
    probability: Any
    a: Mapping[Any, float] = field(default_factory=dict)
    b: Mapping[Any, float] = field(default_factory=dict)
