"""Let plain Python functions serve as conditions, rates, durations and firings."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from dcpn.errors import NetError, RunError, suggestion
from dcpn.execution.settings import Setup
from dcpn.lowering.program import PythonCall
from dcpn.lowering.source import storage
from dcpn.net.nodes import is_python
from dcpn.net.references import colours_on, positions, resolve, setting_for
from dcpn.net.symbols import Clock, Colour, Count, Parameter, Variable

_REAL, _REALS, _WHOLE = ctypes.c_double, ctypes.POINTER(ctypes.c_double), ctypes.POINTER(ctypes.c_int64)
FORMULA = ctypes.CFUNCTYPE(None, _REALS, _WHOLE, _REAL, _REAL, _REALS, _REALS, _WHOLE, _WHOLE, _REALS)


class Colours:
    """What a Python function is given. Index it with a variable, `place[x]`, a count, a parameter or
    `dcpn.time`; a variable or a parameter may also be named. A named component comes as its name.
    """

    def __init__(self, setup: Setup, call: PythonCall) -> None:
        self._setup = setup
        self._call = call
        self._slots = {
            (place.name, position): (slot, place) for slot, (place, position) in enumerate(call.slots)
        }
        self._spelled: dict[Any, Any] = {}
        self.arguments: tuple[Any, ...] = ()

    def symbol(self, key: Any) -> Any:
        net = self._setup.program.net
        if not isinstance(key, str):
            return key
        declared = net.variables | net.parameters
        if key not in declared:
            raise NetError(f"It asks for {key!r}, which is not declared. {suggestion(key, declared)}")
        return declared[key].symbol

    def __getitem__(self, key: Any) -> Any:
        colours, at, time, _, _, _, counts, _, _ = self.arguments
        if key not in self._spelled:
            arcs = [place for place, _ in self._call.slots]
            self._spelled[key] = resolve(self.symbol(key), arcs, "It")
        symbol = self._spelled[key]
        if isinstance(symbol, Clock):
            if not self._call.flowing and self._call.role != "duration":
                raise NetError("It reads the time, so it must be asked again as time passes. Give a step.")
            return time
        if isinstance(symbol, Count):
            return counts[self._setup.program.index[symbol.owner]]
        if isinstance(symbol, Parameter):
            return self._setup.parameters[symbol.name]
        slot, place = self._slots[symbol.owner, symbol.position]
        value = colours[at[slot] + storage(place).index(symbol.variable)]
        return symbol.variable.values[int(value)] if symbol.variable.values else value


def _set_colours(call: PythonCall, given: Colours, out: Any) -> None:
    outcome = call.outcome
    assert outcome is not None
    returned = (outcome.function(given) if outcome.function else None) or {}
    if not isinstance(returned, Mapping):
        raise NetError(f"It returned {returned!r}. Return a dict by variable, or None.")
    sets = {key: value(given) for key, value in outcome.sets.items() if is_python(value)}
    for key, value in returned.items():
        symbol = given.symbol(key)
        if not isinstance(symbol, Variable | Colour) or not colours_on(outcome.outputs, symbol):
            raise NetError(f"It sets {key}, which none of the outputs has. Check outputs=[...].")
        sets[symbol] = value
    row = 0
    for place, position in zip(outcome.outputs, positions(outcome.outputs), strict=True):
        for variable in storage(place):
            target = Colour(place.name, variable, position)
            value = setting_for(sets, target)
            if value is not None and setting_for({**outcome.sets, **sets}, target) is value:
                out[row] = variable.code(value) if isinstance(value, str) else float(value)
            row += 1


def callback(setup: Setup, call: PythonCall, raised: Callable[[BaseException], None]) -> Any:
    """Return a C function for the kernel. An exception cannot pass through it, so it goes to `raised`."""
    given = Colours(setup, call)

    def formula(*arguments: Any) -> None:
        given.arguments = arguments
        time, out = arguments[2], arguments[-1]
        try:
            if call.role == "sets":
                _set_colours(call, given, out)
                return
            value = getattr(call.transition, call.role)(given)
            if value is None or (isinstance(value, sympy.Basic) and value.free_symbols):
                raise NetError(f"It returned {value}. Return a plain value, from colours[x] rather than x.")
            out[0] = (1.0 if value else -1.0) if call.role == "when" else float(value)
        except Exception as error:
            failure = RunError(
                f"Net {setup.program.net.name!r}, time {time:.9g}: the Python function for "
                f"{call.role} of transition {call.transition.name!r} failed. {type(error).__name__}: {error}"
            )
            failure.__cause__ = error
            raised(failure)
        except BaseException as interruption:
            raised(interruption)

    return FORMULA(formula)
