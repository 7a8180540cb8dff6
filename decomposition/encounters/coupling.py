"""Gather the noisy colours of tokens whose equations read each other onto one of those tokens.

Such colours are correlated across tokens, and their covariances need one home. Noise reaches nothing outside
their group, so moving them changes nothing in the net's behaviour.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy

from dcpn.net import LocalNet, Net, Place
from dcpn.net.draws import Draw, Normal
from dcpn.net.nodes import Outcome
from dcpn.net.symbols import Colour, Variable
from decomposition.encounters.parties import Party
from decomposition.encounters.velocities import Reference, by_place, owner_of, references_in, variable_of

Member = tuple[Place, Variable]
Course = tuple[Place, ...]  # the places that one token can be in


class _Scattered(Exception):
    """A group's colours cannot be gathered."""


def _members(net: Net, symbol: Reference, reader: Place | None = None) -> list[Member]:
    """Return what a symbol can stand for, in a measure or in the equation of `reader`."""
    homes = [reader] if reader and isinstance(symbol, Variable) else net.homes(symbol)
    return [(place, variable_of(symbol)) for place in homes]


def noisy_groups(net: Net) -> list[set[Member]]:
    """Return the colours of each place that noise reaches, in groups that share none of it."""
    import networkx

    feeds = networkx.DiGraph()
    sources = [(place, variable) for place in net.places.values() for variable in place.diffusion]
    feeds.add_nodes_from(sources)
    definitions: list[tuple[Member, sympy.Basic, Place | None]] = []
    for place in net.places.values():
        definitions += [((place, v), drift, place) for v, drift in place.drift.items()]
        definitions += [((place, v), sympy.Tuple(*row), place) for v, row in place.diffusion.items()]
        for noise in range(place.noises):
            networkx.add_path(feeds, [(place, v) for v, row in place.diffusion.items() if row[noise] != 0])
    for transition in net.transitions.values():
        for outcome in transition.outcomes:
            for place, token in zip(outcome.outputs, outcome.colours, strict=True):
                definitions += [((place, v), value, None) for v, value in token.items()]
    for member, value, reader in definitions:
        feeds.add_edges_from(
            (read, member) for s in references_in([value]) for read in _members(net, s, reader)
        )
    reached = {member for source in sources for member in {source} | networkx.descendants(feeds, source)}
    groups = networkx.weakly_connected_components(feeds.subgraph(reached))
    return sorted(groups, key=lambda group: min((place.name, v.name) for place, v in group))


def rebuilt(
    net: Net,
    added: Iterable[Variable],
    place: Callable[[Place], Place],
    outcome: Callable[[Outcome], Outcome],
) -> Net:
    """Return a copy of a net with more variables, and with each place and each outcome changed."""
    changed = copy.copy(net)
    changed.variables = dict(net.variables)
    for variable in added:
        changed.variable(variable.name)
    changed.places = {name: place(old) for name, old in net.places.items()}

    def moved(arcs: Iterable[Place]) -> tuple[Place, ...]:
        return tuple(changed.places[old.name] for old in arcs)

    changed.transitions = {
        name: replace(
            old,
            inputs=moved(old.inputs),
            reads=moved(old.reads),
            inhibitors=moved(old.inhibitors),
            resets=moved(old.resets),
            outcomes=tuple(replace(outcome(each), outputs=moved(each.outputs)) for each in old.outcomes),
        )
        for name, old in net.transitions.items()
    }
    changed.local_nets = {
        name: LocalNet(old.path, list(moved(old.places))) for name, old in net.local_nets.items()
    }
    return changed


def _courses(net: Net, places: Sequence[Place]) -> list[Course]:
    """Sort places by the token that passes through them. Each token must be there from the start."""
    import networkx

    moves = networkx.Graph()
    moves.add_nodes_from(places)
    for transition in net.transitions.values():
        for outcome in transition.outcomes:
            taken = [place for place in transition.inputs if place in moves and place not in outcome.outputs]
            made = [place for place in outcome.outputs if place in moves and place not in transition.inputs]
            doubled = any(outcome.outputs.count(place) > 1 for place in places)
            if doubled or len(made) > min(len(taken), 1) or (made and len(taken) > 1):
                raise _Scattered
            moves.add_edges_from(zip(taken, made, strict=False))
    courses = [tuple(p for p in places if p in part) for part in networkx.connected_components(moves)]
    if any(sum(place.tokens for place in course) != 1 for course in courses):
        raise _Scattered
    return courses


class _Gathering:
    """One group on its way to the `host`: the only token whose part of it firings may change or remove."""

    def __init__(self, party: Party, members: set[Member]) -> None:
        net = self.net = party.net
        self.courses = _courses(
            net, [p for p in net.places.values() if any(p is held for held, _ in members)]
        )
        self.renamed: dict[Member, Variable] = {}
        for course in self.courses:
            variables = sorted({v for place, v in members if place in course}, key=str)
            for place in course:
                if not set(variables) <= set(place.colour) - set(place.reflect):
                    raise _Scattered
                self.renamed |= {(place, v): Variable(f"{course[0].name}[{v}]", ()) for v in variables}
        placed = {member[0] for s in references_in(party.position) for member in _members(net, s)}
        placing = [course for course in self.courses if placed & set(course)]
        touched = [course for course in self.courses if self._is_touched(course)]
        if len(touched) > 1 or (touched and touched[0] not in placing):
            raise _Scattered
        self.host = (touched or placing or self.courses)[0]
        self.guests = [course for course in self.courses if course != self.host]
        self.moved = {member: new for member, new in self.renamed.items() if member[0] not in self.host}
        self.owners = {course: f"token of {course[0].name}" for course in self.guests}

    def _own(self, place: Place) -> list[Variable]:
        return [variable for held, variable in self.renamed if held is place]

    def _is_touched(self, course: Course) -> bool:
        """Tell whether a firing removes the token, or does more than carry over its part of the group."""
        for transition in self.net.transitions.values():
            if set(transition.resets) & set(course):
                return True
            for taken in (place for place in transition.inputs if place in course):
                for outcome in transition.outcomes:
                    made = [c for p, c in zip(outcome.outputs, outcome.colours, strict=True) if p in course]
                    if not made or any(made[0][v] != Colour(taken.name, v, 0) for v in self._own(taken)):
                        return True
        return False

    def spelled(self, value: sympy.Basic, reader: Place | None = None) -> sympy.Basic:
        """Return a measure's expression, or a term of the equation of `reader`, in the gathered colours."""
        spelling: dict[Reference, Reference] = {}
        for symbol in references_in([value]):
            members = _members(self.net, symbol, reader)
            homes, names = {place for place, _ in members}, {self.renamed.get(member) for member in members}
            if len(names) > 1 or (names != {None} and not reader and homes not in map(set, self.courses)):
                raise _Scattered
            if (name := names.pop()) is not None:
                spelling[symbol] = name
            elif reader and reader not in self.host:
                spelling[symbol] = self._from_afar(symbol, homes)
        return value.xreplace(spelling)

    def _from_afar(self, symbol: Reference, homes: set[Place]) -> Reference:
        """Return how the host reads a colour that a guest's equation reads, wherever either of them is."""
        variable = variable_of(symbol)
        for course in self.courses:
            if homes <= set(course):
                if not all(variable in place.colour for place in course):
                    raise _Scattered
                return variable if course == self.host else Colour(self.owners[course], variable, None)
        return symbol

    def _arrivals(self) -> dict[Variable, sympy.Expr]:
        """Return the guests' initial colours, with draws of their own: each token draws afresh."""
        values: dict[Variable, sympy.Expr] = {}
        for place in (place for course in self.guests for place in course if place.tokens):
            token, own = place.initial[0], self._own(place)
            draws = sorted(sympy.Tuple(*map(token.get, own)).atoms(Draw), key=lambda draw: draw.site.serial)
            if any(token[v].has(draw) for draw in draws for v in token if v not in own):
                raise _Scattered
            fresh = {
                draw.site: type(draw.site)(Normal(0, 1).site.serial, *draw.site.key[1:]) for draw in draws
            }
            values |= {self.renamed[place, v]: token[v].xreplace(fresh) for v in own}
        return values

    def _equation(
        self, course: Course
    ) -> tuple[dict[Variable, sympy.Expr], dict[Variable, list[sympy.Expr]]]:
        """Return a guest's drift and loadings, for whichever of its places it is in."""
        if len({place.follows for place in course}) > 1:
            raise _Scattered
        drift, loadings, noises = {}, {}, max(place.noises for place in course)
        for v in self._own(course[0]):
            rows = {p: [p.drift.get(v, 0), *p.diffusion.get(v, ()), *[0] * noises] for p in course}
            terms = [
                by_place({p: self.spelled(sympy.S(rows[p][k]), p) for p in course}) for k in range(1 + noises)
            ]
            drift[self.renamed[course[0], v]], loadings[self.renamed[course[0], v]] = terms[0], terms[1:]
        return drift, loadings

    def place(self, place: Place) -> Place:
        if place not in self.host and not self._own(place):
            return place
        names = {v: self.renamed.get((place, v), v) for v in place.colour if (place, v) not in self.moved}
        read = self.spelled if place in self.host else lambda term, _: term
        drift = {names[v]: read(term, place) for v, term in place.drift.items() if v in names}
        rows = {names[v]: [read(t, place) for t in row] for v, row in place.diffusion.items() if v in names}
        initial = [{names[v]: value for v, value in token.items() if v in names} for token in place.initial]
        colour, noises = list(names.values()), place.noises
        for course in self.guests if place in self.host else ():
            theirs, loadings = self._equation(course)
            colour, drift = colour + list(theirs), drift | theirs
            rows |= {v: [sympy.S.Zero] * noises + row for v, row in loadings.items()}
            noises += max(map(len, loadings.values()))
        if place in self.host:
            initial = [token | self._arrivals() for token in initial]
        padding = [sympy.S.Zero] * noises
        return replace(
            place,
            colour=tuple(colour),
            drift={v: term for v, term in drift.items() if term != 0},
            diffusion={
                v: tuple((row + padding)[:noises]) for v, row in rows.items() if any(t != 0 for t in row)
            },
            initial=tuple(initial),
        )

    def outcome(self, outcome: Outcome) -> Outcome:
        colours = []
        for place, token in zip(outcome.outputs, outcome.colours, strict=True):
            kept = {
                self.renamed.get((place, v), v): x for v, x in token.items() if (place, v) not in self.moved
            }
            if place in self.host:
                taken = self._taken[id(outcome)]
                read = {s: self.renamed.get(_members(self.net, s)[0]) for s in references_in(kept.values())}
                spelling = {s: Colour(taken.name, new, 0) for s, new in read.items() if new is not None}
                kept = {v: value.xreplace(spelling) for v, value in kept.items()}
                kept |= {new: Colour(taken.name, new, 0) for new in self.moved.values()}
            colours.append(kept)
        return replace(outcome, colours=tuple(colours))

    def party(self, party: Party) -> Party:
        self._taken = {
            id(outcome): place
            for transition in self.net.transitions.values()
            for outcome in transition.outcomes
            for place in transition.inputs
            if place in self.host
        }
        position = tuple(map(self.spelled, party.position))
        velocity = party.velocity and tuple(map(self.spelled, party.velocity))
        net = rebuilt(self.net, dict.fromkeys(self.renamed.values()), self.place, self.outcome)
        for course, name in self.owners.items():
            net.local_nets[name] = LocalNet((name,), [net.places[place.name] for place in course])
        return replace(party, net=net, position=position, velocity=velocity)


def _is_coupled(party: Party, members: set[Member]) -> bool:
    """Tell whether an equation reads one of the group's variables from another token, or the position two."""
    variables = {variable for _, variable in members}
    followed = {colour.variable for place in party.net.places.values() for colour in place.follows}
    owners = {owner_of(s) for s in references_in(party.position) if variable_of(s) in variables}
    return bool(followed & variables) or len(owners) > 1


def gathered(party: Party, deciding: Sequence[sympy.Basic]) -> Party:
    """Return the party with each coupled group on one token, unless that cannot be or `deciding` reads it."""
    groups = [{(place.name, v) for place, v in group} for group in noisy_groups(party.net)]
    for names in groups:
        members = {(party.net.places[name], variable) for name, variable in names}
        if _is_coupled(party, members):
            with suppress(_Scattered):
                gathering = _Gathering(party, members)
                read = {member for s in references_in(deciding) for member in _members(party.net, s)}
                if not read & set(gathering.renamed):
                    party = gathering.party(party)
    return party
