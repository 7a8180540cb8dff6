"""A net as the kernel's tables, with what is needed to name its parts again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dcpn.compiler.language import dtype, fields
from dcpn.kernel import layout
from dcpn.lowering.constants import Constants
from dcpn.lowering.source import Code
from dcpn.net import Net, Place, Transition
from dcpn.net.nodes import Outcome

TABLES = {
    "formulas": layout.Formula,
    "place_rules": layout.PlaceRule,
    "rules": layout.Rule,
    "demands": layout.Demand,
    "slots": layout.Slot,
    "outcomes": layout.Outcome,
    "changes": layout.Change,
    "operations": layout.Operation,
    "systems": layout.System,
    "followed": layout.Followed,
    "readings": layout.Reading,
    "measure_rules": layout.MeasureRule,
    "numbers": int,
    "moments": float,
}


@dataclass(frozen=True)
class PythonCall:
    """A formula that is a plain Python function. `role` is when, rate, duration or sets."""

    transition: Transition
    role: str
    slots: tuple[tuple[Place, int], ...]
    flowing: bool = False
    outcome: Outcome | None = None


@dataclass(eq=False)
class Program:
    """Everything that running a net needs, except the values of its parameters."""

    net: Net
    constants: Constants
    places: list[Place]
    transitions: list[Transition]
    rows: dict[str, list[Any]] = field(default_factory=lambda: {name: [] for name in TABLES})
    tables: dict[str, np.ndarray] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)  # fields of the kernel's Run
    sources: dict[int, str] = field(default_factory=dict)
    python_calls: dict[int, PythonCall] = field(default_factory=dict)
    pooled_rates: dict[int, int] = field(default_factory=dict)  # rule: offset of its constant
    rule_names: list[str] = field(default_factory=list)
    measure_names: list[str] = field(default_factory=list)
    site_names: list[str] = field(default_factory=list)
    clock_sites: list[int] = field(default_factory=list)
    choices: dict[int, tuple[int, int, int]] = field(default_factory=dict)  # by site: the rest of its row
    needs_step: str = ""  # what moves
    followed_names: list[tuple[str, str]] = field(default_factory=list)  # the place, and what it follows
    largest_exact: int = 0  # the most components that a linear equation may have
    longest_tape: int = 1
    longest_formula: int = 1

    def __post_init__(self) -> None:
        self.index = {place.name: position for position, place in enumerate(self.places)}

    def extend(self, table: str, rows: list[Any], name: str = "") -> dict[str, int]:
        """Append rows to a table, and return the two fields that give their range."""
        first = len(self.rows[table])
        self.rows[table] += rows
        return {f"first_{name}": first, f"end_{name}": first + len(rows)}

    def add_formula(self, code: Code, site_names: list[str] | None = None) -> int:
        index = len(self.rows["formulas"])
        first_site = len(self.site_names)
        self.site_names += site_names or []
        places = self.extend("numbers", [self.index[name] for name in code.places], "place")
        self.rows["formulas"].append(
            {
                "outputs": code.outputs,
                "first_constant": self.constants.add(code.constants, code.where),
                "first_place": places["first_place"],
                "first_site": first_site,
                "end_site": len(self.site_names),
            }
        )
        self.longest_formula = max(self.longest_formula, code.outputs, len(site_names or ()))
        if code.source:
            self.sources[index] = code.source
        return index

    def add_clocks(self, names: list[str]) -> int:
        """Add a site of clocks for each name, and return the first."""
        first = len(self.site_names)
        self.site_names += names
        self.clock_sites += range(first, len(self.site_names))
        return first

    def add_python(self, call: PythonCall) -> int:
        index = self.add_formula(Code(None, 1))
        self.python_calls[index] = call
        return index

    def freeze(self) -> None:
        for name, element in TABLES.items():
            rows = self.rows.pop(name)
            if element not in (int, float):
                rows = [tuple(row.get(key, 0) for key in fields(element)) for row in rows]
            self.tables[name] = np.array(rows, dtype(element))

    def bind(self, parameters: Mapping[Any, float] | None) -> dict[str, np.ndarray]:
        """Return the tables for these changes to the net's parameters."""
        constants = self.constants.values(self.net.parameter_values(parameters))
        rules = self.tables["rules"].copy()
        rules["rate"][list(self.pooled_rates)] = constants[list(self.pooled_rates.values())]
        return self.tables | {"constants": constants, "rules": rules}
