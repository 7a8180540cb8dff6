"""Replace a net's linear Gaussian deviations by their mean and covariance.

Colours g with dg = (A·g + b)·dt + G·dW that influence nothing else are Gaussian, given the rest of the run.
Their mean follows the drift, and their covariance dP/dt = A·P + P·Aᵀ + G·Gᵀ. A firing that sets
g ← M·g + N·z + c, with standard normal z, gives P ← M·P·Mᵀ + N·Nᵀ. All of this is read from the net itself.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy

from dcpn.net import LocalNet, Net, Place, Transition
from dcpn.net.draws import Draw, Normal
from dcpn.net.nodes import Outcome
from dcpn.net.symbols import Colour, Variable
from decomposition.encounters.parties import Party

Token = Mapping[Variable, sympy.Expr]
MAX_GROUP = 12  # a larger group has so many covariances that sampling it is cheaper


class NotGaussian(Exception):
    """A group of colours has to be sampled."""


@dataclass(frozen=True)
class Moments:
    """A net whose `integrated` colours hold their means, and the covariance of position and velocity."""

    net: Net
    covariance: sympy.Matrix
    integrated: tuple[str, ...]


def variable_of(symbol: Variable | Colour) -> Variable:
    return symbol.variable if isinstance(symbol, Colour) else symbol


def variables_in(expressions: Iterable[sympy.Basic]) -> set[Variable]:
    return {variable_of(symbol) for each in expressions for symbol in each.atoms(Variable, Colour)}


def noisy_variables(net: Net) -> set[Variable]:
    return {variable for place in net.places.values() for variable in place.diffusion}


def _outcomes(net: Net) -> list[Outcome]:
    return [outcome for transition in net.transitions.values() for outcome in transition.outcomes]


def _groups(net: Net) -> list[list[Variable]]:
    """Return the colours that noise reaches, in groups that share none of it."""
    import networkx

    feeds = networkx.DiGraph()
    feeds.add_nodes_from(noisy_variables(net))
    definitions = [token for outcome in _outcomes(net) for token in outcome.colours]
    for place in net.places.values():
        definitions += [place.drift, {v: sympy.Tuple(*row) for v, row in place.diffusion.items()}]
        for noise in range(place.noises):
            networkx.add_path(feeds, [v for v, row in place.diffusion.items() if row[noise] != 0])
    for definition in definitions:
        feeds.add_edges_from(
            (source, v) for v, value in definition.items() for source in variables_in([value])
        )
    reached = {v for source in noisy_variables(net) for v in {source} | networkx.descendants(feeds, source)}
    groups = networkx.weakly_connected_components(feeds.subgraph(reached))
    return sorted((sorted(group, key=str) for group in groups), key=str)


def _deciding(party: Party) -> set[Variable]:
    """Return the colours that decide what happens in a run, or how it is classed."""
    parts = [party.start, *party.size, *party.labels.values()]
    for transition in party.net.transitions.values():
        parts += [transition.when, transition.rate, transition.duration, transition.weight]
    parts += [outcome.probability for outcome in _outcomes(party.net)]
    return variables_in(part for part in parts if part is not None)


def _slopes(values: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> sympy.Matrix:
    """Return the Jacobian of values that are affine in the symbols."""

    def slope(value: sympy.Basic, symbol: sympy.Symbol) -> sympy.Expr:
        # Only sums, products and pieces: differentiating would take sign(g) or floor(g) for constants.
        if not value.has(*symbols):
            return sympy.S.Zero
        if value.is_Symbol:
            return sympy.Integer(value == symbol)
        varying = [argument for argument in value.args if argument.has(*symbols)]
        if value.is_Add:
            return sympy.Add(*(slope(argument, symbol) for argument in varying))
        if value.is_Mul and len(varying) == 1:
            return sympy.Mul(*(slope(a, symbol) if a is varying[0] else a for a in value.args))
        if value.is_Piecewise and not any(piece.cond.has(*symbols) for piece in value.args):
            return sympy.Piecewise(*((slope(piece.expr, symbol), piece.cond) for piece in value.args))
        raise NotGaussian

    return sympy.Matrix(len(values), len(symbols), lambda row, column: slope(values[row], symbols[column]))


class _Group:
    """Colours that are jointly Gaussian, with a new colour for each of their covariances."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = list(variables)
        self.entries = {
            (i, j): Variable(f"covariance({variables[i]}, {variables[j]})", ())
            for i, j in combinations_with_replacement(range(len(variables)), 2)
        }

    def _covariance(self, owner: tuple[str, int | None] | None) -> sympy.Matrix:
        def entry(i: int, j: int) -> sympy.Symbol:
            variable = self.entries[min(i, j), max(i, j)]
            return Colour(owner[0], variable, owner[1]) if owner else variable

        return sympy.Matrix(len(self.variables), len(self.variables), entry)

    def _by_entry(self, matrix: sympy.Matrix) -> dict[Variable, sympy.Expr]:
        return {variable: matrix[index] for index, variable in self.entries.items()}

    def carried(self, values: Sequence[sympy.Expr]) -> sympy.Matrix:
        """Return the covariance that values have from the group's colours, which one token must supply."""
        used = [
            s for value in values for s in value.atoms(Variable, Colour) if variable_of(s) in self.variables
        ]
        owners = {(s.owner, s.position) if isinstance(s, Colour) else None for s in used} or {None}
        if len(owners) > 1:
            raise NotGaussian
        owner = owners.pop()
        slopes = _slopes(values, [Colour(owner[0], v, owner[1]) if owner else v for v in self.variables])
        return slopes * self._covariance(owner) * slopes.T

    def token(self, token: Token, born_with: Sequence[Token]) -> Token:
        """Return a new token's colour as means and covariances. `born_with` may share its draws."""
        if self.variables[0] not in token:
            return token
        values = [token[variable] for variable in self.variables]
        others = [value for v, value in token.items() if v not in self.variables]
        others += [value for other in born_with for value in other.values()]
        # A normal draw that also goes elsewhere stays sampled, as does any other kind of draw.
        normals = {
            draw: sympy.Dummy(real=True)
            for draw in sorted(sympy.Tuple(*values).atoms(Normal), key=lambda draw: draw.site.serial)
            if type(draw) is Normal
            and not any(value.has(draw) for value in others)
            and not any(argument.has(Draw) for argument in draw.arguments)
        }
        values = [value.xreplace({d: d.quantile(z) for d, z in normals.items()}) for value in values]
        loadings = _slopes(values, list(normals.values()))
        if variables_in(loadings) & set(self.variables):
            raise NotGaussian
        means = [value.xreplace(dict.fromkeys(normals.values(), sympy.S.Zero)) for value in values]
        covariance = self.carried(means) + loadings * loadings.T
        return {**token, **dict(zip(self.variables, means, strict=True)), **self._by_entry(covariance)}

    def place(self, place: Place) -> Place:
        held = [variable in place.colour for variable in self.variables]
        if not any(held):
            return place
        noise = sympy.Matrix([place.diffusion.get(v, [0] * place.noises) for v in self.variables])
        if not all(held) or variables_in(noise) & set(self.variables):
            raise NotGaussian
        drift = _slopes([place.drift.get(v, sympy.S.Zero) for v in self.variables], self.variables)
        change = drift * self._covariance(None)
        change += change.T + noise * noise.T if place.noises else change.T
        return replace(
            place,
            colour=(*place.colour, *self.entries.values()),
            drift={**place.drift, **{v: rate for v, rate in self._by_entry(change).items() if rate != 0}},
            diffusion={v: row for v, row in place.diffusion.items() if v not in self.variables},
            initial=tuple(self.token(token, ()) for token in place.initial),
        )

    def transition(self, transition: Transition, places: Mapping[str, Place]) -> Transition:
        def moved(arcs: Sequence[Place]) -> tuple[Place, ...]:
            return tuple(places[place.name] for place in arcs)

        outcomes = []
        for outcome in transition.outcomes:
            born = outcome.colours
            colours = tuple(self.token(token, born[:k] + born[k + 1 :]) for k, token in enumerate(born))
            outcomes.append(replace(outcome, outputs=moved(outcome.outputs), colours=colours))
        return replace(
            transition,
            inputs=moved(transition.inputs),
            reads=moved(transition.reads),
            inhibitors=moved(transition.inhibitors),
            outcomes=tuple(outcomes),
        )

    def net(self, net: Net) -> Net:
        changed = copy.copy(net)
        changed.variables = dict(net.variables)
        for variable in self.entries.values():
            changed.variable(variable.name)
        places = changed.places = {name: self.place(place) for name, place in net.places.items()}
        changed.transitions = {name: self.transition(each, places) for name, each in net.transitions.items()}
        changed.local_nets = {
            name: LocalNet(local.path, [places[place.name] for place in local.places])
            for name, local in net.local_nets.items()
        }
        return changed


def moments_of(party: Party) -> Moments:
    """Integrate out every group of colours that allows it. The others stay in the net, to be sampled."""
    net, covariance = party.net, sympy.zeros(6, 6)
    integrated: list[Variable] = []
    if any(transition.python_functions for transition in net.transitions.values()):
        return Moments(net, covariance, ())
    state = [*party.position, *party.velocity]
    # Noise that enters the position directly gives it no velocity, and so no incrossing rate.
    barred = _deciding(party) | (variables_in(party.position) & noisy_variables(net))
    for variables in _groups(net):
        if barred & set(variables) or len(variables) > MAX_GROUP:
            continue
        group = _Group(variables)
        try:
            _slopes(state, [s for s in sympy.Tuple(*state).atoms(Variable, Colour)
                            if variable_of(s) in integrated + variables])  # fmt: skip
            part, net = group.carried(state), group.net(net)
        except NotGaussian:
            continue
        covariance += part
        integrated += variables
    return Moments(net, covariance, tuple(variable.name for variable in integrated))
