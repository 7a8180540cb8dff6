"""The net builder."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any

import sympy

from dcpn.display import Displayed
from dcpn.errors import NetError, suggestion
from dcpn.net import equations, references
from dcpn.net.draws import Draw, Site
from dcpn.net.nodes import Branch, Declaration, Kind, LocalNet, Outcome, Place, Transition, is_python
from dcpn.net.symbols import Clock, Colour, Count, Parameter, Variable, as_condition, as_expression
from dcpn.net.totals import Total, refuse_totals


class Net(Displayed):
    """A Dynamically Coloured Petri Net. Every method raises NetError for a wrong definition.

    >>> net = Net("decay")
    >>> atoms = net.place("atoms", tokens=100)
    >>> net.delay("decays", inputs=[atoms], rate=net.parameter("rate", 0.1))
    Transition('decays')

    `places`, `transitions`, `variables`, `parameters` and `local_nets` are dicts by name, for reading.
    `revision` counts the changes made to places that already existed.
    `tolerance` is the error that one step of a nonlinear equation without noise may make, relative to each
    component. You may set it.
    """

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
        self._path: tuple[str, ...] = ()
        self._written: dict[Place, equations.Written] = {}

    def variable(
        self, name: str, *, unit: str | None = None, values: Sequence[str] = (), description: str = ""
    ) -> Variable:
        """Declare a component of tokens' colours. `values` makes it a named component.

        Variables belong to the whole net, so local nets that declare the same one share it.
        """
        _check_name(name, "variable")
        if isinstance(values, str) or not all(isinstance(value, str) for value in values):
            raise NetError(f"Variable {name!r} has values={values!r}. Give a list of names.")
        symbol = Variable(name, tuple(dict.fromkeys(values)))
        earlier = self.variables.get(name)
        if name in self.parameters or (earlier and (earlier.symbol, earlier.unit) != (symbol, unit)):
            raise NetError(f"{name!r} is already declared differently. Give this variable another name.")
        self.variables.setdefault(name, Declaration(symbol, None, unit, "", description))
        return symbol

    def parameter(
        self, name: str, value: float, *, unit: str | None = None, source: str = "", description: str = ""
    ) -> Parameter:
        """Declare a number that `parameters={name: value}` can change at no recompile."""
        name = self._new_name(name, "parameter", self.parameters, self.variables)
        symbol = Parameter(name)
        self.parameters[name] = Declaration(symbol, _number(value, name), unit, source, description)
        return symbol

    @contextmanager
    def local(self, name: str) -> Iterator[LocalNet]:
        """Group what the block defines into a local net, and put `name.` before its names."""
        full = self._new_name(name, "local net", self.local_nets, self.places)
        self._path += (name,)
        self.local_nets[full] = LocalNet(self._path)
        try:
            yield self.local_nets[full]
        finally:
            self._path = self._path[:-1]

    def place(
        self,
        name: str,
        *,
        colour: Sequence[Variable] = (),
        drift: Mapping[Variable, Any] | None = None,
        diffusion: Mapping[Variable, Any] | None = None,
        correlation: Mapping[tuple[Variable, Variable], float] | None = None,
        reflect: Mapping[Variable, tuple[Any, Any]] | None = None,
        tokens: int | Sequence[Mapping[Variable, Any]] = 0,
        description: str = "",
    ) -> Place:
        """Add a place whose tokens follow the Itô equation dC = drift·dt + diffusion·dW.

        `reflect={x: (low, high)}` keeps a component between reflecting boundaries; None is an open side.
        """
        name = self._new_name(name, "place", self.places, self.local_nets)
        if not isinstance(colour, list | tuple) or not all(self._declares(v) for v in colour):
            raise NetError(f"Place {name!r} has colour={colour!r}. Give a list of this net's variables.")
        components = tuple(dict.fromkeys(colour))
        count, initial = equations.initial_of(tokens, components, name)
        place = Place(name, components, {}, {}, count, initial, self._path, description)
        where = f"An initial token of place {name!r}"
        for value in {value for token in place.initial for value in token.values()}:
            refuse_totals(value, where)
            self.check_symbols(value, where, draws=True)
            for symbol in value.atoms(Variable, Colour, Count):
                raise NetError(f"{where} uses {symbol}, which is undefined there. Use parameters and draws.")
        self._set_equation(place, drift=drift, diffusion=diffusion, correlation=correlation, reflect=reflect)
        self.places[name] = place
        for depth in range(len(self._path)):
            self.local_nets[".".join(self._path[: depth + 1])].places.append(place)
        return place

    def equation(
        self,
        place: Place,
        *,
        drift: Mapping[Variable, Any] | None = None,
        diffusion: Mapping[Variable, Any] | None = None,
        correlation: Mapping[tuple[Variable, Variable], float] | None = None,
        reflect: Mapping[Variable, tuple[Any, Any]] | None = None,
    ) -> Place:
        """Give a place its equation after it was made, so that two places can refer to each other.

        `other[x]` is the colour of the one token in another place or in a local net. Each entry replaces
        the place's earlier one for that component, and the other entries stay.
        """
        if not isinstance(place, Place) or self.places.get(place.name) is not place:
            raise NetError(f"net.equation got {place!r}. Give a place that this net's place() made.")
        self._set_equation(place, drift=drift, diffusion=diffusion, correlation=correlation, reflect=reflect)
        self.revision += 1
        return place

    def _set_equation(self, place: Place, **parts: Any) -> None:
        name, colour = place.name, place.colour
        written = self._written.get(place, equations.Written()).updated(name, **parts)
        checked: dict[str, Any] = {
            "drift": equations.drift_of(written.drift, colour, name),
            "diffusion": equations.diffusion_of(written.diffusion, written.correlation, colour, name),
            "reflect": equations.reflect_of(written.reflect, colour, name),
        }
        where = f"The equation of place {name!r}"
        bounds = [side for pair in checked["reflect"].values() for side in pair if side is not None]
        for term in [*replace(place, **checked).terms, *bounds]:
            refuse_totals(term, where)
            self.check_symbols(term, where)
            for symbol in term.atoms(Variable) - set(colour):
                raise NetError(
                    f"{where} uses {symbol}, which is undefined there: a bare variable is the token's own. "
                    f"Add it to the colour, or say whose it is: other_place[{symbol}]."
                )
            for symbol in term.atoms(Colour):
                if not self.homes(symbol):
                    raise NetError(
                        f"{where} uses {symbol}, which is from another net. Use this net's places."
                    )
        equations.check_start(place.initial, checked["reflect"], name)
        self._written[place] = written
        for part, value in checked.items():
            object.__setattr__(place, part, value)  # transitions and the modeller hold this very object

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

    def immediate(self, name: str, *, when: Any = None, **arcs: Any) -> Transition:
        """Add a transition that fires at once, before guards and delays, if `when` (optional) holds.

        All three kinds of transition take `inputs`, `outputs`, `reads`, `inhibitors`, `resets`, `sets`,
        `branches`, `weight`, `priority` and `description`.
        """
        return self._transition(name, "immediate", {} if when is None else {"when": when}, None, **arcs)

    def guard(self, name: str, *, when: Any, **arcs: Any) -> Transition:
        """Add a transition that fires when its condition first holds."""
        return self._transition(name, "guard", {"when": when}, None, **arcs)

    def delay(
        self, name: str, *, rate: Any = None, duration: Any = None, servers: int | None = None, **arcs: Any
    ) -> Transition:
        """Add a transition that fires at a `rate`, or after a `duration` that is fixed or drawn.

        Each enabling set of tokens has a clock. `servers` limits how many clocks run at once.
        """
        if (rate is None) == (duration is None):
            raise NetError(f"Delay {name!r} needs either rate= or duration=. Give exactly one.")
        if servers is not None and (not isinstance(servers, Integral) or servers < 1):
            raise NetError(f"Delay {name!r} has servers={servers!r}. Give a whole number from 1 up.")
        if duration is not None and servers not in (None, 1):
            raise NetError(
                f"Delay {name!r} has a duration and servers={servers}. Model the servers as tokens that an "
                "immediate transition seizes, or give servers=1."
            )
        timing = {"duration": duration} if rate is None else {"rate": rate}
        return self._transition(name, "delay", timing, servers, **arcs)

    def _transition(
        self,
        name: str,
        kind: Kind,
        timing: dict[str, Any],
        servers: int | None,
        *,
        inputs: Sequence[Place] = (),
        outputs: Sequence[Place] = (),
        reads: Sequence[Place] = (),
        inhibitors: Sequence[Place] = (),
        resets: Sequence[Place] = (),
        sets: Any = None,
        branches: Sequence[Branch] = (),
        weight: Any = 1,
        priority: int = 0,
        description: str = "",
        **unknown: Any,
    ) -> Transition:
        name = self._new_name(name, "transition", self.transitions)
        where = f"Transition {name!r}"
        for word in unknown:
            known = ["inputs", "outputs", "reads", "inhibitors", "resets"]
            known += ["sets", "branches", "weight", "priority"]
            raise NetError(f"{where} has no argument {word!r}. {suggestion(word, known)}")
        if not isinstance(priority, Integral):
            raise NetError(f"{where} has priority={priority!r}. Give a whole number; higher goes first.")
        taken, read = self._places(inputs, where, "inputs"), self._places(reads, where, "reads")
        checked = {
            role: value if is_python(value) else self._expression(value, role, taken + read, name)
            for role, value in timing.items()
        }
        if not isinstance(branches, list | tuple) or not all(isinstance(b, Branch) for b in branches):
            raise NetError(f"{where} has branches={branches!r}. Give a list of dcpn.Branch.")
        common = Branch(1, outputs, sets)
        outcomes = tuple(self._outcome(common, b, taken, read, name) for b in branches or [Branch(1)])
        total = sum(outcome.probability for outcome in outcomes)
        if total.is_number and abs(total - 1) > 1e-9:
            raise NetError(f"The branches of transition {name!r} add up to {float(total):g}. Make it 1.")
        filled = [place for outcome in outcomes for place in outcome.outputs]
        for key in {key for outcome in outcomes for key in outcome.sets}:
            if not references.colours_on(filled, key):
                raise NetError(f"{where} sets {key}, which none of its outputs has. Check outputs=[...].")
        self.transitions[name] = Transition(
            name,
            kind,
            taken,
            read,
            tuple(dict.fromkeys(self._places(inhibitors, where, "inhibitors"))),
            outcomes,
            servers=servers,
            weight=self._expression(weight, "weight", taken + read, name),
            priority=int(priority),
            local=self._path,
            description=description,
            resets=tuple(dict.fromkeys(self._places(resets, where, "resets"))),
            **checked,
        )
        return self.transitions[name]

    def _outcome(
        self, common: Branch, branch: Branch, inputs: tuple[Place, ...], reads: tuple[Place, ...], name: str
    ) -> Outcome:
        where = f"Transition {name!r}"
        outputs: tuple[Place, ...] = ()
        sets: dict[Any, Any] = {}
        function = None
        for part in (common, branch):
            outputs += self._places(part.outputs, where, "outputs")
            if is_python(part.sets) and function is None:
                function = part.sets
            elif isinstance(part.sets, Mapping) and all(isinstance(k, Variable | Colour) for k in part.sets):
                sets |= part.sets
            elif part.sets is not None:
                raise NetError(f"{where} has sets={part.sets!r}. Give {{variable: value}}, or one function.")
        probability = self._expression(branch.probability, "probability", inputs + reads, name)
        outcome = references.outcome(probability, outputs, sets, function, inputs, reads, where)  # type: ignore[arg-type]
        for value in outcome.sets.values():
            if isinstance(value, sympy.Basic):
                refuse_totals(value, where)
                self.check_symbols(value, where, draws=True)
        return outcome

    def _expression(self, value: Any, role: str, arcs: tuple[Place, ...], name: str) -> sympy.Basic:
        where = f"The {'condition' if role == 'when' else role} of transition {name!r}"
        expression = as_condition(value, where) if role == "when" else as_expression(value, where)
        if role not in ("when", "rate"):
            refuse_totals(expression, where)
        self.check_symbols(expression, where, draws=role == "duration")
        references.resolve(expression, arcs, where)
        if role != "when" and expression.is_number and not 0 <= expression < math.inf:
            raise NetError(f"{where} is {value}. It must be finite, and not negative.")
        if role == "weight" and expression.is_zero:
            raise NetError(f"{where} is 0. Give a positive weight, or a lower priority.")
        return expression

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
                known = isinstance(symbol, Clock | Site) or self._declares(symbol)
            if not known:
                raise NetError(
                    f"{where} uses {symbol}, which is undefined in net {self.name!r}. "
                    "Declare it with net.variable or net.parameter."
                )

    def parameter_values(self, changes: Mapping[Any, float] | None = None) -> dict[str, float]:
        """Return every parameter's value by name, after `changes` (keyed by name or by symbol)."""
        values = {name: _number(declared.value, name) for name, declared in self.parameters.items()}
        for key, value in (changes or {}).items():
            name = key.name if isinstance(key, Parameter) else str(key)
            if name not in values:
                raise NetError(f"Net {self.name!r} has no parameter {name!r}. {suggestion(name, values)}")
            values[name] = _number(value, name)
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

    def _declares(self, symbol: Any) -> bool:
        declared = self.variables.get(symbol.name) if isinstance(symbol, Variable) else None
        return declared is not None and declared.symbol == symbol

    def _places(self, places: Any, where: str, role: str) -> tuple[Place, ...]:
        if not isinstance(places, list | tuple):
            raise NetError(f"{where} has {role}={places!r}. Give a list of places.")
        for place in places:
            if not isinstance(place, Place) or self.places.get(place.name) is not place:
                raise NetError(f"{where} has {place!r} in {role}. Give places that this net's place() made.")
        return tuple(places)

    def _new_name(self, name: str, what: str, *taken: Mapping[str, Any]) -> str:
        _check_name(name, what)
        full = ".".join((*self._path, name))
        if any(full in names for names in taken):
            raise NetError(f"The name {full!r} is taken in net {self.name!r}. Give this {what} another.")
        return full

    def __repr__(self) -> str:
        return f"Net({self.name!r}: {len(self.places)} places, {len(self.transitions)} transitions)"


def _check_name(name: Any, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise NetError(f"A {what} is named {name!r}. Give it a name, as text.")


def _number(value: Any, name: str) -> float:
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
