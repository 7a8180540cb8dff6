"""PNML to a net."""

from __future__ import annotations

import math
import os
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import sympy

from dcpn.errors import DcpnWarning, InputError, NetError
from dcpn.net import Net, Place
from dcpn.pnml import semantics, snakes, strict
from dcpn.pnml.contents import Contents
from dcpn.pnml.document import Refusal, label, parse, structure, tool, whole
from dcpn.pnml.semantics import Arcs

MOST_WEIGHT = 10_000  # an arc of weight n becomes n arcs
MOST_TOTAL_WEIGHT = 1_000_000

_ARC_TYPES = dict.fromkeys(("normal", "regular", "ordinary"), "normal")
_ARC_TYPES |= {"inhibitor": "inhibitor", "inhibition": "inhibitor", "read": "read", "test": "read"}
_ARC_TYPES |= {"reset": "reset"}


def read_pnml(path: str | os.PathLike[str], *, ignore_timing: bool = False) -> Net:
    """Return the net in a PNML file.

    A transition without timing becomes a delay of rate 1 with one server. That, and whatever is left behind,
    is named in a DcpnWarning. Raises InputError for a malformed file, and for a feature without which the
    net would behave differently. With `ignore_timing`, timing that cannot be read is left behind too.
    """
    root = parse(Path(path))
    nets = root.findall("net") if root.tag == "pnml" else []
    if not nets:
        raise InputError(f"{path} has no <net> inside <pnml>. Export the net as PNML.")
    untimed: list[str] = []
    try:
        contents = Contents(nets[0])
        if tool(nets[0], "dcpn").get("version") == strict.VERSION:
            net = strict.read(nets[0], contents)
        else:
            reader = _Reader(nets[0], contents, Path(path).stem)
            net, untimed = reader.net, reader.untimed
    except (Refusal, NetError) as error:
        raise InputError(f"{path}: {error}") from None
    if contents.timing and not ignore_timing:
        raise InputError(
            f"{path}: {contents.timing[0]}, timing that does not carry over. Remove it, or read the net without "
            "it: dcpn.read_pnml(path, ignore_timing=True)."
        )
    left = [f"the timing ({timing})" for timing in contents.timing[:1]]
    left += [*(f"the further net {other.get('id')!r}" for other in nets[1:]), *contents.left]
    if left:
        warnings.warn(f"{Path(path).name}: not carried over: {', '.join(left[:30])}.", DcpnWarning, 2)
    if untimed:
        names = ", ".join(map(repr, untimed[:3])) + ", ..." * (len(untimed) > 3)
        warnings.warn(
            f"{Path(path).name} gives no timing for {len(untimed)} of its transitions ({names}). "
            "Each becomes a delay of rate 1 with one server.",
            DcpnWarning,
            stacklevel=2,
        )
    return net


def _follows_our_rules(net: Element) -> bool:
    """Whether dcpn wrote the file, of a net that fires in rounds. Version 0.1 left no mark but its ids."""
    if stated := tool(net, "dcpn").get("conflicts"):
        return stated == "rounds"
    parts = net.findall("page/*")
    return (
        (net.get("id"), [page.get("id") for page in net.findall("page")]) == ("net", ["page"])
        and all(part.get("id") == f"{part.tag[0]}{number}" for number, part in enumerate(parts))
        and net.find(".//graphics") is None
    )


def _flag(element: Element, tag: str) -> bool | None:
    text = label(element, tag)
    if text is not None and text.lower() not in ("true", "false", "1", "0"):
        raise Refusal(element, f"has <{tag}> {text[:40]!r}. Give true or false.")
    return None if text is None else text.lower() in ("true", "1")


class _Reader:
    def __init__(self, element: Element, contents: Contents, stem: str) -> None:
        self.contents, self.nodes = contents, contents.nodes
        self.capacities: dict[Place, int] = {}
        self.untimed: list[str] = []
        self.total_weight = 0
        self.ours = _follows_our_rules(element)
        name = label(element, "name") or element.get("id") or stem
        self.net = Net(name, time_unit=tool(element, "dcpn").get("timeUnit"))
        self.places = {
            key: self._place(name, self.nodes[key]) for key, name in contents.names("place").items()
        }
        joined: dict[tuple[str, bool], list[tuple[Element, Place]]] = defaultdict(list)
        for arc in contents.arcs:
            source, target = contents.ends(arc)
            if (inward := source in self.places) == (target in self.places):
                raise Refusal(arc, "joins two nodes of one kind. Join a place and a transition.")
            place, transition = (source, target) if inward else (target, source)
            joined[transition, inward].append((arc, self.places[place]))
        names = contents.names("transition")
        arcs = {key: self._arcs(joined[key, True], joined[key, False]) for key in names}
        immediates = {key: arcs[key] for key in names if _flag(self.nodes[key], "timed") is False}
        self.turn = None if self.ours else self._take_turns(immediates)
        for key, name in names.items():
            self._transition(name, self.nodes[key], arcs[key])
        self._note_priorities({name: self.nodes[key] for key, name in names.items()})

    def _text(self, element: Element, tag: str, definition: str = "") -> str | None:
        """Return a label's text, or the value of the parameter of PIPE's that it stands for."""
        if structure(element.find(tag)):
            raise Refusal(element, f"has a <{tag}> that is no number. Formulae are not read: give a number.")
        text, definitions = label(element, tag), self.contents.definitions
        named = tool(element, "PIPE").get(definition)
        return definitions[named] if named in definitions else text and definitions.get(text, text)

    def _place(self, name: str, element: Element) -> Place:
        if structure(element.find("initialMarking")):
            tokens = snakes.marking(element)
        else:
            tokens = whole(element, "marking", self._text(element, "initialMarking", "markingDefinition"), 0)
        place = self.net.place(name, tokens=tokens)
        if capacity := whole(element, "capacity", self._text(element, "capacity"), 0):
            self.capacities[place] = capacity
        return place

    def _kind(self, arc: Element, inward: bool) -> tuple[str, int]:
        """Return an arc's kind and its weight."""
        stated = [label(arc, "type"), label(arc, "arctype"), arc.get("type")]
        stated += [part.tag for tag in ("type", "arctype") for part in structure(arc.find(tag))]
        if structure(arc.find("inscription")):
            nested, weight = snakes.inscription(arc, inward)
            stated.append(nested)
        else:
            weight = whole(arc, "weight", self._text(arc, "inscription"), 1, least=1)
        special = {text for text in stated if text and _ARC_TYPES.get(text.lower()) != "normal"}
        kind = _ARC_TYPES.get((kinds := " and ".join(sorted(special)) or "normal").lower())
        if kind is None:
            raise Refusal(
                arc, f"is a {kinds[:40]!r} arc. Only normal, inhibitor, read and reset arcs carry over."
            )
        self.total_weight += weight if kind in ("normal", "read") else 0
        if kind in ("normal", "read") and (weight > MOST_WEIGHT or self.total_weight > MOST_TOTAL_WEIGHT):
            limits = f"{MOST_WEIGHT:,} an arc and {MOST_TOTAL_WEIGHT:,} in all"
            raise Refusal(arc, f"has weight {weight:,}. The limits are {limits}: count in larger units.")
        if kind == "reset" and weight != 1:
            raise Refusal(
                arc, f"is a reset arc of weight {weight:,}. A reset empties its place: give it none."
            )
        return kind, weight

    def _arcs(self, inward: list[tuple[Element, Place]], outward: list[tuple[Element, Place]]) -> Arcs:
        arcs, tests = Arcs(), Counter[Place]()
        for side, moved in ((inward, arcs.inputs), (outward, arcs.outputs)):
            for arc, place in side:
                kind, weight = self._kind(arc, side is inward)
                if kind == "inhibitor":
                    arcs.limit(place, weight)
                elif kind == "reset":
                    arcs.resets.append(place)
                elif kind == "read":
                    tests[place] = max(weight, tests[place])
                else:
                    read = min(weight, whole(arc, "reads", tool(arc, "dcpn").get("reads"), 0))
                    moved[place] += weight - read
                    arcs.reads[place] += read if side is inward else 0
        snakes.check_variables([arc for arc, _ in inward], [arc for arc, _ in outward])
        # Elsewhere a test arc may look at a token that an input takes; here each arc has a token of its own.
        arcs.reads += tests - arcs.inputs
        for place, added in arcs.outputs.items():
            capacity, gain = self.capacities.get(place), added - arcs.inputs[place]
            if capacity and place in arcs.resets:
                if added > capacity:
                    arcs.limit(place, 0)
            elif capacity and gain > 0:
                arcs.limit(place, capacity - gain + 1)
        return arcs

    def _take_turns(self, immediates: dict[str, Arcs]) -> Place | None:
        """Return a place whose one token each immediate transition borrows, if the net needs that."""
        needed = semantics.order_matters(list(immediates.values()))
        alike = Counter(arcs.needs for arcs in immediates.values())
        for key, arcs in immediates.items():
            if _flag(self.nodes[key], "infiniteServer") and (needed or alike[arcs.needs] > 1):
                raise Refusal(
                    self.nodes[key],
                    "is immediate and has infinite servers, so its weight is in doubt. Give it one server.",
                )
        if not needed:
            return None
        name = semantics.TURN
        while name in self.net.places:
            name += "'"
        why = "Lets immediate transitions fire one at a time, as in the tool that saved the net."
        return self.net.place(name, tokens=1, description=why)

    def _transition(self, name: str, element: Element, arcs: Arcs) -> None:
        inputs, reads = list(arcs.inputs.elements()), list(arcs.reads.elements())
        common: dict[str, Any] = {
            "inputs": inputs,
            "reads": reads,
            "outputs": list(arcs.outputs.elements()),
            "inhibitors": [place for place, limit in arcs.limits.items() if limit == 1],
            "resets": arcs.resets,
            "priority": whole(element, "priority", self._text(element, "priority"), 1, -(10**9)) - 1,
        }
        limits = {place: limit for place, limit in arcs.limits.items() if limit != 1}
        rate = self._rate(element)
        speed: Any = 1.0 if rate is None else rate
        if _flag(element, "timed") is False:
            when = semantics.below(limits) if limits else None
            if rate == 0 and self.ours:  # a branch of probability 0
                when, speed = sympy.false, 1.0
            if self.turn is not None:
                speed *= semantics.share_of_a_set(arcs.inputs, arcs.reads)
                common |= {side: [*common[side], self.turn] for side in ("inputs", "outputs")}
            self.net.immediate(name, when=when, weight=speed, **common)
            return
        if rate is None:
            self.untimed.append(name)
        servers: int | None = 1
        if stated := tool(element, "dcpn").get("servers"):
            servers = None if stated == "all" else whole(element, "servers", stated, 1, 1)
        elif _flag(element, "infiniteServer"):
            if len(inputs + reads) > 1:
                speed *= semantics.enabling_degree(inputs + reads)
            else:
                servers = None
        self.net.delay(name, rate=semantics.gated(speed, semantics.below(limits)), servers=servers, **common)

    def _note_priorities(self, elements: dict[str, Element]) -> None:
        """Delays race whatever their priorities, which in a net without time would decide."""
        plain = [name for name in self.untimed if _flag(elements[name], "timed") is None]
        priorities = {name: self.net.transitions[name].priority for name in plain}
        if len(set(priorities.values())) > 1 and not self.ours:
            first = elements[max(priorities, key=priorities.__getitem__)]
            self.contents.timing.append(Refusal(first, "has a priority without being immediate"))

    def _rate(self, element: Element) -> float | None:
        text = self._text(element, "rate", "rateDefinition")
        if text is None:
            return None
        try:
            rate = float(text)
        except ValueError:
            rate = math.nan
        if not 0 <= rate < math.inf:
            raise Refusal(
                element, f"has the rate {text[:40]!r}. Formulae are not read: give a number from 0 up."
            )
        return rate
