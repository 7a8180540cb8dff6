"""A net as plain data, and what can be asked of it."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from dcpn.errors import NetError, suggestion
from dcpn.net.draws import Draw, Site
from dcpn.net.nodes import Declaration, LocalNet, Outcome, Place, Transition, is_python
from dcpn.net.symbols import Clock, Colour, Count, Parameter, Variable
from dcpn.net.totals import Total


class Definition:
    """The nodes and symbols of a net. `Net` adds to them."""

    def __init__(self, name: str = "net", *, time_unit: str | None = None) -> None:
        self.name = name
        self.time_unit = time_unit
        self.variables: dict[str, Declaration] = {}
        self.parameters: dict[str, Declaration] = {}
        self.places: dict[str, Place] = {}
        self.transitions: dict[str, Transition] = {}
        self.local_nets: dict[str, LocalNet] = {}
        self.revision = 0
        self.tolerance = 2e-10

    def formulas(self) -> Iterator[sympy.Basic]:
        """Yield every expression of the places, and then of the transitions."""
        for place in self.places.values():
            yield from place.formulas
        for transition in self.transitions.values():
            yield from transition.formulas

    def homes(self, symbol: Variable | Colour) -> tuple[Place, ...]:
        """Return the places whose tokens `x`, `place[x]` or `part[x]` can refer to."""
        if isinstance(symbol, Variable):
            return tuple(place for place in self.places.values() if symbol in place.colour)
        local = self.local_nets.get(symbol.owner)
        places = local.places if local else [self.places[symbol.owner]]
        return tuple(place for place in places if symbol.variable in place.colour)

    def check_symbols(self, expression: sympy.Basic, where: str, *, draws: bool = False) -> None:
        """Raise NetError unless every symbol in the expression belongs to this net."""
        if not draws and expression.has(Draw):
            raise NetError(f"{where} holds a random draw. Draw it into a colour with sets=, and use that.")
        summed = [symbol for found in expression.atoms(Total) for symbol in found.variables]
        for symbol in expression.free_symbols.union(summed):
            if isinstance(symbol, Colour | Count):
                known = symbol.owner in self.places or symbol.owner in self.local_nets
            elif isinstance(symbol, Parameter):
                known = symbol.name in self.parameters
            else:
                known = isinstance(symbol, Clock | Site) or self.declares(symbol)
            if not known:
                raise NetError(
                    f"{where} uses {symbol}, which is undefined in net {self.name!r}. "
                    "Declare it with net.variable or net.parameter."
                )

    def parameter_values(self, changes: Mapping[Any, float] | None = None) -> dict[str, float]:
        """Return every parameter's value by name, after `changes` (keyed by name or by symbol)."""
        values = {name: parameter_value(declared.value, name) for name, declared in self.parameters.items()}
        for key, value in (changes or {}).items():
            name = key.name if isinstance(key, Parameter) else str(key)
            if name not in values:
                raise NetError(f"Net {self.name!r} has no parameter {name!r}. {suggestion(name, values)}")
            values[name] = parameter_value(value, name)
        return values

    def fingerprint(self) -> str:
        """Return a SHA-256 hash of the definition that is the same in every process."""
        nodes = [*self.places.values(), *self.transitions.values()]
        # Stored results hold hashes without these two fields, so they count only where they are used.
        fields = [
            {k: v for k, v in vars(node).items() if k not in ("reflect", "resets") or v} for node in nodes
        ]
        text = _canonical([self.parameter_values(), *fields])
        return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()

    def declares(self, symbol: Any) -> bool:
        declared = self.variables.get(symbol.name) if isinstance(symbol, Variable) else None
        return declared is not None and declared.symbol == symbol


def parameter_value(value: Any, name: str) -> float:
    try:
        number = math.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise NetError(f"Parameter {name!r} is given the value {value!r}. Give a number.")
    return number


def _canonical(value: Any) -> str:
    if isinstance(value, Outcome):
        return _canonical(vars(value))
    if isinstance(value, Mapping):
        return _canonical(list(value.items()))
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_canonical, value)) + "]"
    if isinstance(value, sympy.Basic):
        # Serial numbers of draws differ between processes, and would change the order of terms.
        sites = sorted(value.atoms(Site), key=lambda site: site.serial)
        renumbered = {site: Site(index, *site.key[1:]) for index, site in enumerate(sites)}
        return sympy.sstr(value.xreplace(renumbered), full_prec=True)
    return getattr(value, "__qualname__", "function") if is_python(value) else repr(value)
