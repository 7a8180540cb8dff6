"""Replace a net's linear Gaussian deviations by their mean and covariance.

Colours g with dg = (A·g + b)·dt + G·dW that influence nothing else are Gaussian, given the rest of the run.
Their mean follows the drift, and their covariance dP/dt = A·P + P·Aᵀ + G·Gᵀ. A firing that sets
g ← M·g + N·z + c, with standard normal z, gives P ← M·P·Mᵀ + N·Nᵀ. All of this is read from the net itself.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy

from dcpn.net import Net, Place
from dcpn.net.draws import Draw, Normal
from dcpn.net.nodes import Outcome
from dcpn.net.symbols import Colour, Variable
from decomposition.encounters.coupling import gathered, noisy_groups, rebuilt
from decomposition.encounters.labels import read_before_noise
from decomposition.encounters.parties import Party
from decomposition.encounters.velocities import (
    Motion,
    motions_of,
    noisy_variables,
    owner_of,
    references_in,
    variable_of,
    variables_in,
)

Token = Mapping[Variable, sympy.Expr]
MAX_GROUP = 12  # a larger group has so many covariances that sampling it is cheaper


class NotGaussian(Exception):
    """A group of colours has to be sampled."""


@dataclass(frozen=True)
class Moments:
    """A party whose `integrated` colours hold their means.

    Each motion has the covariance of its position and velocity. `redrawn` has each outcome, as (transition,
    number), that gives the position's deviation a new value.
    """

    party: Party
    motions: Sequence[Motion]
    covariances: Sequence[sympy.Matrix]
    integrated: tuple[Variable, ...] = ()
    redrawn: frozenset[tuple[str, int]] = frozenset()

    @classmethod
    def sampled(cls, party: Party) -> Moments:
        """Return the party as it is, with nothing integrated."""
        motions = motions_of(party.net, tuple(party.position))
        return cls(party, motions, [sympy.zeros(6, 6)] * len(motions))


def _groups(net: Net) -> list[list[Variable]]:
    """Return the colours that noise reaches, in groups that share none of it."""
    groups: list[set[Variable]] = []
    for members in noisy_groups(net):
        variables = {variable for _, variable in members}
        variables.update(*(group for group in groups if group & variables))
        groups = [*(group for group in groups if not group & variables), variables]
    return sorted((sorted(group, key=str) for group in groups), key=str)


def _deciding(party: Party) -> list[sympy.Basic]:
    """Return what decides the course of a run, the party's body, or how the run is classed."""
    parts = [party.start, party.heading, *party.size]
    parts += [] if read_before_noise(party) else party.labels.values()
    for transition in party.net.transitions.values():
        parts += [transition.when, transition.rate, transition.duration, transition.weight]
        parts += [outcome.probability for outcome in transition.outcomes]
    return [part for part in parts if part is not None]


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
    """Colours that are jointly Gaussian, with a new colour for each of their covariances.

    If a label reads one, the draws that set them stay sampled, and only their noise is integrated.
    """

    def __init__(self, variables: Sequence[Variable], labelled: bool) -> None:
        self.variables, self.labelled = list(variables), labelled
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
        owners = {owner_of(s) for s in references_in(values) if variable_of(s) in self.variables} or {None}
        if len(owners) > 1:
            raise NotGaussian
        owner = owners.pop()
        slopes = _slopes(values, [Colour(owner[0], v, owner[1]) if owner else v for v in self.variables])
        return slopes * self._covariance(owner) * slopes.T

    def token(self, token: Token, born_with: Sequence[Token]) -> Token:
        """Return a new token's colour as means and covariances. `born_with` may share its draws."""
        if not all(variable in token for variable in self.variables):
            return token
        values = [token[variable] for variable in self.variables]
        others = [value for v, value in token.items() if v not in self.variables]
        others += [value for other in born_with for value in other.values()]
        # A normal draw that also goes elsewhere stays sampled, as does any other kind of draw.
        normals = {
            draw: sympy.Dummy(real=True)
            for draw in sorted(sympy.Tuple(*values).atoms(Normal), key=lambda draw: draw.site.serial)
            if type(draw) is Normal
            and not self.labelled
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
        if variables_in(place.follows) & set(self.variables) or set(place.reflect) & set(self.variables):
            raise NotGaussian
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

    def outcome(self, outcome: Outcome) -> Outcome:
        born = outcome.colours
        colours = tuple(self.token(token, born[:k] + born[k + 1 :]) for k, token in enumerate(born))
        return replace(outcome, colours=colours)

    def redraws(self, outcome: Outcome, watched: set[Variable]) -> bool:
        """Tell whether an outcome does more to some colours than to shift them by a known amount."""
        for token in outcome.colours:
            for variable in watched & set(self.variables) & set(token):
                value = token[variable]
                kept = [s for s in references_in([value]) if variable_of(s) in self.variables]
                if value.has(Normal) or variables_in(kept) != {variable} or _slopes([value], kept)[0] != 1:
                    return True
        return False

    def net(self, net: Net) -> Net:
        return rebuilt(net, self.entries.values(), self.place, self.outcome)


def moments_of(party: Party) -> Moments:
    """Integrate out every group of colours that allows it. The others stay in the net, to be sampled."""
    if any(transition.python_functions for transition in party.net.transitions.values()):
        return Moments.sampled(party)
    party = gathered(party, _deciding(party))
    net, plain = party.net, Moments.sampled(party)
    states = [[*motion.position, *motion.velocity] for motion in plain.motions]
    covariances, placing = plain.covariances, variables_in(party.position)
    integrated: list[Variable] = []
    redrawn: set[tuple[str, int]] = set()
    # Noise that enters the position directly gives it no velocity, and so no incrossing rate.
    barred = variables_in(_deciding(party)) | (placing & noisy_variables(net))
    for variables in _groups(net):
        if barred & set(variables) or len(variables) > MAX_GROUP:
            continue
        group = _Group(variables, bool(variables_in(party.labels.values()) & set(variables)))
        try:
            for state in states:
                _slopes(state, [s for s in references_in(state) if variable_of(s) in integrated + variables])
            parts, net = [group.carried(state) for state in states], group.net(net)
        except NotGaussian:
            continue
        covariances = [old + part for old, part in zip(covariances, parts, strict=True)]
        integrated += variables
        for name, transition in party.net.transitions.items():
            redrawn.update(
                (name, k) for k, each in enumerate(transition.outcomes) if group.redraws(each, placing)
            )
    return Moments(replace(party, net=net), plain.motions, covariances, tuple(integrated), frozenset(redrawn))
