"""Places, transitions and local nets, as plain data. `Net` makes and checks them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy

from dcpn.errors import NetError, suggestion
from dcpn.net.symbols import Colour, Count, Parameter, Variable

Kind = Literal["immediate", "guard", "delay"]
PythonFunction = Callable[..., Any]
Bounds = tuple[sympy.Expr | None, sympy.Expr | None]


@dataclass(frozen=True)
class Declaration:
    """What is known of a variable or a parameter. A variable has no value."""

    symbol: Variable | Parameter
    value: float | None = None
    unit: str | None = None
    source: str = ""
    description: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Place:
    """A place, whose tokens follow dC = drift·dt + diffusion·dW.

    `diffusion` gives each noisy component its loadings on the place's independent Brownian motions.
    In both, `other[x]` is the colour of the one token in another place or in a local net.
    `reflect` gives components their reflecting boundaries, low and high, with None for an open side.
    `tokens` is the initial number of tokens; `initial` holds their colours, if the place has any.
    `local` is the path of local nets around the place.
    """

    name: str
    colour: tuple[Variable, ...]
    drift: Mapping[Variable, sympy.Expr]
    diffusion: Mapping[Variable, tuple[sympy.Expr, ...]]
    tokens: int
    initial: tuple[Mapping[Variable, sympy.Expr], ...]
    local: tuple[str, ...] = ()
    description: str = ""
    reflect: Mapping[Variable, Bounds] = field(default_factory=dict)

    __iter__ = None  # indexing by variable does not make a place a sequence

    @property
    def count(self) -> Count:
        """The number of tokens here, for use in expressions."""
        return Count(self.name)

    @property
    def moving(self) -> tuple[Variable, ...]:
        """The components that change while a token stays here."""
        return tuple(v for v in self.colour if v in self.drift or v in self.diffusion)

    @property
    def noises(self) -> int:
        """The number of independent Brownian motions of each token."""
        return max(map(len, self.diffusion.values()), default=0)

    @property
    def terms(self) -> tuple[sympy.Expr, ...]:
        """Every expression in the drift and the diffusion."""
        return (*self.drift.values(), *(term for row in self.diffusion.values() for term in row))

    @property
    def formulas(self) -> tuple[sympy.Expr, ...]:
        """Every expression: those of the equation, the boundaries and the initial colours."""
        sides = (side for bounds in self.reflect.values() for side in bounds if side is not None)
        tokens = {id(token): token for token in self.initial}.values()  # `[token] * 1000` holds one object
        return (*self.terms, *sides, *dict.fromkeys(value for token in tokens for value in token.values()))

    @property
    def follows(self) -> tuple[Colour, ...]:
        """The colours of other tokens that the equation reads."""
        return tuple(sorted({colour for term in self.terms for colour in term.atoms(Colour)}, key=str))

    def __getitem__(self, key: Variable | tuple[Variable, int]) -> Colour:
        variable, position = key if isinstance(key, tuple) else (key, None)
        if variable not in self.colour:
            known = suggestion(str(variable), [v.name for v in self.colour])
            raise NetError(f"Place {self.name!r} has no variable {variable!r} in its colour. {known}")
        return Colour(self.name, variable, position)

    def __repr__(self) -> str:
        return f"Place({self.name!r})"


@dataclass(frozen=True)
class Branch:
    """One of a firing's outcomes: with this probability it also fills `outputs` and applies `sets`."""

    probability: Any
    outputs: Sequence[Place] = ()
    sets: Mapping[Any, Any] | PythonFunction | None = None


@dataclass(frozen=True)
class Outcome:
    """A branch in full, with the outputs and settings common to all branches merged in.

    `sets` is what the modeller wrote. `colours` gives every component of every output token, with
    references spelled out as `place[x, position]`; a component is missing only if `function` sets it.
    """

    probability: sympy.Expr
    outputs: tuple[Place, ...]
    sets: Mapping[Variable | Colour, sympy.Expr | PythonFunction]
    colours: tuple[Mapping[Variable, sympy.Expr], ...]
    function: PythonFunction | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Transition:
    """A transition. A place listed twice among its arcs stands for two tokens.

    A firing takes its inputs, empties the places in `resets`, and then adds its outputs.
    """

    name: str
    kind: Kind
    inputs: tuple[Place, ...]
    reads: tuple[Place, ...]
    inhibitors: tuple[Place, ...]
    outcomes: tuple[Outcome, ...]
    when: sympy.Basic | PythonFunction | None = None
    rate: sympy.Expr | PythonFunction | None = None
    duration: sympy.Expr | PythonFunction | None = None
    servers: int | None = None
    weight: sympy.Expr = sympy.S.One
    priority: int = 0
    local: tuple[str, ...] = ()
    description: str = ""
    resets: tuple[Place, ...] = ()

    @property
    def arcs(self) -> tuple[Place, ...]:
        """The places of the tokens that enable it: inputs, then reads."""
        return self.inputs + self.reads

    @property
    def outputs(self) -> tuple[Place, ...]:
        """The places that get a token. With branches, each place that one of them fills, once."""
        if len(self.outcomes) == 1:
            return self.outcomes[0].outputs
        return tuple(dict.fromkeys(place for outcome in self.outcomes for place in outcome.outputs))

    @property
    def formulas(self) -> tuple[sympy.Basic, ...]:
        """Every expression, as the modeller wrote it."""
        parts: list[Any] = [self.when, self.rate, self.duration, self.weight]
        for outcome in self.outcomes:
            parts += [outcome.probability, *outcome.sets.values()]
        return tuple(part for part in parts if isinstance(part, sympy.Basic))

    @property
    def python_functions(self) -> list[PythonFunction]:
        """The plain Python functions that it calls."""
        parts: list[Any] = [self.when, self.rate, self.duration]
        for outcome in self.outcomes:
            parts += [outcome.function, *outcome.sets.values()]
        return [part for part in parts if is_python(part)]

    def __repr__(self) -> str:
        return f"Transition({self.name!r})"


@dataclass(eq=False, repr=False)
class LocalNet:
    """A named part of a net. An outermost one is an agent. `places` includes those of nested parts."""

    path: tuple[str, ...]
    places: list[Place] = field(default_factory=list)

    __iter__ = None

    @property
    def name(self) -> str:
        return ".".join(self.path)

    def __getitem__(self, variable: Variable) -> Colour:
        """In a measure or an equation: the component of this part's token, whichever place that is in."""
        if not any(variable in place.colour for place in self.places):
            raise NetError(f"No place of local net {self.name!r} has variable {variable!r} in its colour.")
        return Colour(self.name, variable, None)

    def __repr__(self) -> str:
        return f"LocalNet({self.name!r})"


def is_python(value: Any) -> bool:
    """Tell a plain Python function from an expression; SymPy symbols can be callable too."""
    return callable(value) and not isinstance(value, sympy.Basic)
