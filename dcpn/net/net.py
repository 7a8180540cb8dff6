"""The net builder."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any, Unpack

from dcpn.display import Displayed
from dcpn.errors import NetError
from dcpn.net import equations, wiring
from dcpn.net.definition import Definition, parameter_value
from dcpn.net.nodes import (
    Declaration,
    Kind,
    LocalNet,
    Place,
    PythonFunction,
    Transition,
)
from dcpn.net.symbols import (
    Colour,
    Condition,
    Count,
    Expression,
    Parameter,
    Variable,
)
from dcpn.net.totals import refuse_totals
from dcpn.net.wiring import Arcs


class Net(Definition, Displayed):
    """A Dynamically Coloured Petri Net. Every method raises NetError for a wrong definition.

    >>> net = Net("decay")
    >>> atoms = net.place("atoms", tokens=100)
    >>> net.delay("decays", inputs=[atoms], rate=net.parameter("rate", 0.1))
    Transition('decays')

    `time_unit` is for `check` and the specification: a run converts nothing.
    `places`, `transitions`, `variables`, `parameters` and `local_nets` are dicts by name, for reading.
    `revision` counts the changes made to places that already existed.
    `tolerance` is the error that one step of a nonlinear equation without noise may make, relative to each
    component. You may set it.
    """

    def __init__(self, name: str = "net", *, time_unit: str | None = None) -> None:
        super().__init__(name, time_unit=time_unit)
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
        self.parameters[name] = Declaration(symbol, parameter_value(value, name), unit, source, description)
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

        Args:
            name: Unique in the net. Inside `local` it gets the local net's name in front.
            colour: The variables that each token here carries.
            drift: Each component's rate of change. It may use the token's own colour, parameters,
                `place.count`, `dcpn.time` and `other[x]`. A component with no drift or diffusion stands still.
            diffusion: Each component's noise, per root of time. An expression gives it a Brownian motion of
                its own; lists give the rows of the matrix, as in `{x: [1, 0], y: [1.2, 1.6]}`.
            correlation: Ties the Brownian motions of two components, as in `{(x, y): 0.6}`.
            reflect: `{x: (low, high)}` keeps a component between reflecting boundaries. Each is a number,
                an expression of parameters, or None for an open side.
            tokens: The tokens at the start: a count, or for a coloured place a list of colours, whose values
                are numbers, parameters or draws.
            description: Text for the specification.

        Raises:
            NetError: If the name is taken, a formula uses what is undefined there, or an initial token lacks
                a component or lies outside its boundaries.
        """
        name = self._new_name(name, "place", self.places, self.local_nets)
        if not isinstance(colour, list | tuple) or not all(self.declares(v) for v in colour):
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

    def immediate(
        self, name: str, *, when: Condition | PythonFunction | None = None, **arcs: Unpack[Arcs]
    ) -> Transition:
        """Add a transition that fires at once, before guards and delays, if `when` (optional) holds.

        Args:
            name: Unique in the net. Inside `local` it gets the local net's name in front.
            when: A condition on the colours of its tokens, on counts and on the time.

        Keyword Args:
            inputs (list[Place]): A token of each enables it, and firing takes them. A place listed twice
                stands for two tokens.
            outputs (list[Place]): Firing puts a token in each.
            reads (list[Place]): Enabling arcs: it needs a token of each, sees its colour and leaves it there.
            inhibitors (list[Place]): It is enabled only while these are empty.
            resets (list[Place]): Firing empties these, after it takes its inputs and before it gives its
                outputs. They need hold no token.
            sets (dict): The new colours: `{variable: expression or draw}` for all outputs that have the
                variable, or `{place[x]: ...}` for one. A component that is not set carries over by name.
            branches (list[Branch]): A firing draws one, and adds its outputs and settings to the above.
            weight (Expression): Its relative chance where firings at one instant compete for a token.
            priority (int): Of the firings that are due at one instant, the highest go first.
            description (str): Text for the specification.

        Raises:
            NetError: If the name is taken, a place or symbol is not this net's, a variable is undefined or
                ambiguous, an output's colour is left unset, or the branches do not add up to 1.
        """
        return self._transition(name, "immediate", {} if when is None else {"when": when}, None, arcs)

    def guard(self, name: str, *, when: Condition | PythonFunction, **arcs: Unpack[Arcs]) -> Transition:
        """Add a transition that fires when its condition first holds; at once if it already does.

        Args:
            name: Unique in the net. Inside `local` it gets the local net's name in front.
            when: A condition on the colours of its tokens, on counts and on the time. Its moment is located
                between steps. A Python function of the colours is asked only at the end of each step.
            **arcs: `inputs`, `outputs`, `reads`, `inhibitors`, `resets`, `sets`, `branches`, `weight`,
                `priority` and `description`, as for `immediate`.

        Raises:
            NetError: As `immediate` does, and if `when` is no condition, such as the result of `a == b`.
        """
        return self._transition(name, "guard", {"when": when}, None, arcs)

    def delay(
        self,
        name: str,
        *,
        rate: Expression | PythonFunction | None = None,
        duration: Expression | PythonFunction | None = None,
        servers: int | None = None,
        **arcs: Unpack[Arcs],
    ) -> Transition:
        """Add a transition that fires at a `rate`, or after a `duration` that is fixed or drawn.

        Args:
            name: Unique in the net. Inside `local` it gets the local net's name in front.
            rate: Firings per unit of time, for each enabling set of tokens. It may change with their colours:
                the transition fires when the integral of the rate reaches an Exp(1) draw.
            duration: The time from being enabled to firing: a number, an expression or a draw. The time spent
                is lost if it stops being enabled.
            servers: The most clocks that run at once. By default each enabling set of tokens has its own.
                With a duration it can only be 1.
            **arcs: `inputs`, `outputs`, `reads`, `inhibitors`, `resets`, `sets`, `branches`, `weight`,
                `priority` and `description`, as for `immediate`.

        Raises:
            NetError: As `immediate` does, and unless exactly one of `rate` and `duration` is given, or if that
                is a negative number.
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
        return self._transition(name, "delay", timing, servers, arcs)

    def _transition(
        self, name: str, kind: Kind, timing: dict[str, Any], servers: int | None, arcs: Arcs
    ) -> Transition:
        name = self._new_name(name, "transition", self.transitions)
        self.transitions[name] = wiring.transition(self, name, self._path, kind, timing, servers, **arcs)
        return self.transitions[name]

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
