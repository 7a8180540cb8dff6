"""What a diagram shows of a net: all of it, some of its nodes, or its agents as closed boxes."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy

from dcpn.drawing.text import signed
from dcpn.errors import InputError, suggestion
from dcpn.formatting import numeral
from dcpn.net import Net, Place, Transition
from dcpn.net.lookups import table_names, tables_in
from dcpn.net.symbols import Colour
from dcpn.net.totals import Total

Node = Place | Transition
Role = Literal["input", "output", "enabling", "inhibitor", "reset", "reading"]
TABLE_MARK, BOUNDARY_MARK = "▦", "↹"
MOST_LOOSE_NODES = 8  # outside every agent, that an overview still draws one by one


@dataclass(frozen=True, eq=False)
class Box:
    """A local net, closed. `parts` name the local nets directly inside it."""

    name: str
    parts: Sequence[str]
    nodes: Sequence[Node]


@dataclass(frozen=True)
class Arc:
    """An arc. One that is `chosen` gets its token only in some of the firing's branches.

    A "reading" is no arc of the net: it shows the colours that an equation or a total reads from a place.
    """

    tail: Node | Box
    head: Node | Box
    role: Role
    label: str = ""
    chosen: bool = False
    probability: sympy.Expr | None = None


@dataclass(frozen=True)
class Scene:
    """`neighbours` lie outside the part drawn, and appear only for the arcs that they share with it.

    `notes` are the lines under a node's name: its reflecting boundaries, and the tables that it reads.
    `formulas` stand below those, and `abbreviations` say what the short names in them stand for.
    """

    nodes: Sequence[Node | Box]
    arcs: Sequence[Arc]
    neighbours: Sequence[Node] = field(default_factory=tuple)
    notes: Mapping[Node, Sequence[str]] = field(default_factory=dict)
    formulas: Mapping[Node, Sequence[str]] = field(default_factory=dict)
    abbreviations: Sequence[str] = ()


def nodes_of(net: Net, path: tuple[str, ...] = ()) -> list[Node]:
    """Return the places and transitions inside a local net, at any depth."""
    nodes: list[Node] = [*net.places.values(), *net.transitions.values()]
    return [node for node in nodes if node.local[: len(path)] == path]


def local_path(net: Net, name: str) -> tuple[str, ...]:
    if name not in net.local_nets:
        raise InputError(f"Net {net.name!r} has no local net {name!r}. {suggestion(name, net.local_nets)}")
    return net.local_nets[name].path


def short_name(node: Node) -> str:
    """Return a node's name without those of the local nets around it."""
    return node.name.removeprefix(prefix_of(node))


def prefix_of(node: Node) -> str:
    return "".join(f"{part}." for part in node.local)


def name_from(node: Node, seen_from: Node) -> str:
    """Return a node's name, in short if it is in the same local net as the node that refers to it."""
    return short_name(node) if node.local == seen_from.local else node.name


def detail(net: Net, nodes: Collection[Node]) -> Scene:
    """Show these nodes with all their arcs."""
    inside = dict.fromkeys(nodes)
    arcs = [arc for arc in _arcs(net) if arc.tail in inside or arc.head in inside]
    ends = (end for arc in arcs for end in (arc.tail, arc.head) if not isinstance(end, Box))
    neighbours = [end for end in dict.fromkeys(ends) if end not in inside]
    return Scene(list(inside), arcs, neighbours, _notes(net, inside))


def agents(net: Net, path: tuple[str, ...] = ()) -> Scene:
    """Show the local nets directly inside `path` as boxes, with one arc of each kind between two boxes."""
    depth = len(path)
    paths = [local.path for local in net.local_nets.values() if local.path[:depth] == path]
    boxes = [
        Box(own[-1], [part[-1] for part in paths if part[:-1] == own], nodes_of(net, own))
        for own in paths
        if len(own) == depth + 1
    ]
    if not boxes:
        whole = f"Local net {'.'.join(path)!r}" if path else f"Net {net.name!r}"
        raise InputError(
            f"{whole} holds no local nets, so it has no overview. Draw it in full, or group its nodes in "
            "blocks of `with net.local(name):`."
        )
    loose = [node for node in nodes_of(net, path) if node.local == path]
    if len(loose) > MOST_LOOSE_NODES:
        boxes, loose = [*boxes, Box(f"rest of {path[-1] if path else net.name}", (), loose)], []
    shown: dict[Node | Box, Node | Box] = {node: box for box in boxes for node in box.nodes}
    shown.update({node: node for node in loose})

    arcs = []
    bundles: dict[tuple[Node | Box, Node | Box, Role], dict[str, None]] = {}
    for arc in _arcs(net):
        tail, head = shown.get(arc.tail), shown.get(arc.head)
        if tail is None or head is None or tail is head:
            continue
        if tail is arc.tail and head is arc.head:
            arcs.append(arc)
            continue
        names = bundles.setdefault((tail, head, "input" if arc.role == "output" else arc.role), {})
        place = arc.head if arc.role == "output" else arc.tail
        if isinstance(place, Place) and shown[place] is not place:
            names[short_name(place)] = None
    for (tail, head, role), names in bundles.items():
        arcs.append(Arc(tail, head, role, "\n".join(_few(names))))
    return Scene([*boxes, *loose], arcs, notes=_notes(net, loose))


def _notes(net: Net, nodes: Collection[Node]) -> dict[Node, list[str]]:
    names = table_names(net.formulas())
    notes = {}
    for node in nodes:
        reflect = node.reflect if isinstance(node, Place) else {}
        lines = [
            f"{BOUNDARY_MARK} " + " ≤ ".join(_side(s, node) for s in (low, variable, high) if s is not None)
            for variable, (low, high) in reflect.items()
        ]
        tables = [names[table] for formula in node.formulas for table in tables_in(formula)] if names else []
        lines += [f"{TABLE_MARK} {name}" for name in dict.fromkeys(tables)]
        if lines:
            notes[node] = _few(lines)
    return notes


def _side(side: sympy.Expr, node: Node) -> str:
    if side.is_number:
        return signed(str(numeral(float(side), ".6g")))
    prefix = prefix_of(node)
    short = {symbol: sympy.Symbol(symbol.name.removeprefix(prefix)) for symbol in side.free_symbols}
    return sympy.sstr(side.xreplace(short), full_prec=False)


def _few(names: Collection[str]) -> list[str]:
    return list(names) if len(names) <= 3 else [*list(names)[:2], f"and {len(names) - 2} more"]


def _arcs(net: Net) -> Iterator[Arc]:
    for transition in net.transitions.values():
        incoming: dict[Role, Sequence[Place]] = {
            "input": transition.inputs,
            "enabling": transition.reads,
            "inhibitor": transition.inhibitors,
            "reset": transition.resets,
        }
        for role, places in incoming.items():
            for place, count in Counter(places).items():
                yield Arc(place, transition, role, _multiplicity(count))
        yield from _outputs(transition)
    for node in nodes_of(net):
        yield from _readings(net, node)


def _readings(net: Net, node: Node) -> Iterator[Arc]:
    read: dict[Place, dict[str, None]] = {}
    if isinstance(node, Place):
        for colour in node.follows:
            for home in net.homes(colour):
                read.setdefault(home, {})[colour.variable.name] = None
    else:
        for total in sorted({total for part in node.formulas for total in _totals(part)}, key=str):
            names = ((s.variable if isinstance(s, Colour) else s).name for s in total.variables)
            text = f"Σ {', '.join(names)}"
            for home in total.places(net):
                read.setdefault(home, {})[text] = None
    for home, texts in read.items():
        if home is not node:
            yield Arc(home, node, "reading", ", ".join(_few(texts)))


@functools.lru_cache(maxsize=4096)  # each sheet of a net asks for all of its arcs
def _totals(formula: sympy.Basic) -> frozenset[Total]:
    return frozenset(formula.atoms(Total))


def _outputs(transition: Transition) -> Iterator[Arc]:
    filled = [Counter(outcome.outputs) for outcome in transition.outcomes]
    for place in dict.fromkeys(transition.outputs):
        for count in sorted({counts[place] for counts in filled} - {0}):
            shares = [
                outcome.probability
                for outcome, counts in zip(transition.outcomes, filled, strict=True)
                if counts[place] == count
            ]
            label, chosen = _multiplicity(count), len(shares) < len(filled)
            if chosen and all(share.is_number for share in shares):
                label = f"{label} p = {_probability(float(sum(shares)))}".strip()
            yield Arc(transition, place, "output", label, chosen, sympy.Add(*shares) if chosen else None)


def _multiplicity(count: int) -> str:
    return "" if count == 1 else f"×{count}"


def _probability(share: float) -> str:
    """Write a probability so that one close to 1 is not rounded up to it."""
    return f"1 − {numeral(1 - share)}" if 0.999 < share < 1 else str(numeral(share))
