"""PNML to a net."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from dcpn.errors import DcpnWarning, InputError, NetError
from dcpn.net import Net, Place
from dcpn.pnml import semantics
from dcpn.pnml.document import label, parse, tool

MOST_WEIGHT = 10_000  # an arc of weight n becomes n arcs
MOST_TOTAL_WEIGHT = 1_000_000

_NODES = ("place", "transition", "referencePlace", "referenceTransition")
_LAYOUT = {"graphics", "arcpath", "orientation"}
_UNDERSTOOD = {
    "net": {"name", "page", "arc", "token", "definition", *_NODES},
    "page": {"name", "page", "arc", *_NODES},
    "place": {"name", "initialMarking", "capacity"},
    "transition": {"name", "rate", "timed", "infiniteServer", "priority"},
    "arc": {"name", "inscription", "type", "arctype"},
}
_ARC_TYPES = {"normal": "normal", "regular": "normal", "inhibitor": "inhibitor", "inhibition": "inhibitor"}
_ARC_TYPES |= {"read": "read", "test": "read"}
_HIGH_LEVEL = {"hlinitialMarking", "hlinscription", "declaration", "condition"}


def read_pnml(path: str | os.PathLike[str]) -> Net:
    """Return the place/transition net in a PNML file.

    A transition without timing becomes a delay of rate 1 with one server. That, and whatever is left behind,
    is named in a DcpnWarning. Raises InputError for a malformed file, and for a feature without which the
    net would behave differently.
    """
    reader = _Reader(Path(path))
    try:
        net = reader.read()
    except NetError as error:
        raise InputError(f"{path}: {error}") from None
    for message in reader.messages():
        warnings.warn(message, DcpnWarning, stacklevel=2)
    return net


@dataclass
class _Arcs:
    inputs: Counter[Place] = field(default_factory=Counter)
    outputs: Counter[Place] = field(default_factory=Counter)
    reads: Counter[Place] = field(default_factory=Counter)
    tests: Counter[Place] = field(default_factory=Counter)
    limits: dict[Place, int] = field(default_factory=dict)

    def limit(self, place: Place, weight: int) -> None:
        self.limits[place] = min(weight, self.limits.get(place, weight))


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.nodes: dict[str, Element] = {}
        self.arcs: list[Element] = []
        self.definitions: dict[str, str] = {}
        self.capacities: dict[Place, int] = {}
        self.left: dict[str, None] = {}
        self.untimed: list[str] = []
        self.total_weight = 0

    def messages(self) -> list[str]:
        messages = []
        if self.left:
            messages.append(f"{self.path.name}: not carried over: {', '.join(list(self.left)[:30])}.")
        if self.untimed:
            names = ", ".join(map(repr, self.untimed[:3])) + ", ..." * (len(self.untimed) > 3)
            messages.append(
                f"{self.path.name} gives no timing for {len(self.untimed)} of its transitions ({names}). "
                "Each becomes a delay of rate 1 with one server."
            )
        return messages

    def wrong(self, element: Element, problem: str) -> InputError:
        return InputError(f"{self.path}: {element.tag} {element.get('id', '')!r} {problem}")

    def read(self) -> Net:
        root = parse(self.path)
        nets = root.findall("net") if root.tag == "pnml" else []
        if not nets:
            raise InputError(f"{self.path} has no <net> inside <pnml>. Export the net as PNML.")
        self.left.update({f"the further net {other.get('id')!r}": None for other in nets[1:]})
        self._collect(nets[0])
        own = tool(nets[0], "dcpn")
        name = label(nets[0], "name") or nets[0].get("id") or self.path.stem
        net = Net(name, time_unit=None if own is None else own.get("timeUnit"))
        places = {key: self._place(net, name, self.nodes[key]) for key, name in self._names("place").items()}
        transitions = self._names("transition")
        arcs: dict[str, _Arcs] = defaultdict(_Arcs)
        for arc in self.arcs:
            self._arc(arc, places, arcs)
        for key, name in transitions.items():
            self._transition(net, name, self.nodes[key], arcs[key])
        return net

    def _collect(self, net: Element) -> None:
        """Flatten the pages, and note each part that has no counterpart."""
        if len(net.findall("token")) > 1:
            raise self.wrong(net, "has several classes of token. Unfold it to a place/transition net.")
        pending = [net]
        while pending:
            element = pending.pop()
            key = element.get("id", "")
            if element.tag in _NODES:
                if not key or self.nodes.setdefault(key, element) is not element:
                    raise self.wrong(element, "lacks an id of its own. Give every node a different one.")
            elif element.tag == "arc":
                self.arcs.append(element)
            elif element.tag == "definition":
                self.definitions[element.get("name") or key] = element.get("expression", "")
            if element.get("guard"):
                self.left[f"the guard of {key!r}"] = None
            inner = []
            for child in element:
                if child.tag in _HIGH_LEVEL:
                    raise self.wrong(
                        element, "is part of a high-level net. Unfold it to a place/transition net."
                    )
                if child.tag not in _UNDERSTOOD.get(element.tag, {"name"}):
                    self._leave(child)
                elif child.tag in (*_NODES, "page", "arc", "definition"):
                    inner.append(child)
            pending += reversed(inner)

    def _leave(self, element: Element) -> None:
        if element.tag in _LAYOUT:
            self.left["the layout"] = None
        elif element.tag != "toolspecific":
            self.left[f"<{element.tag}>"] = None
        elif element.get("tool") != "dcpn":
            self.left[f"data for the tool {element.get('tool')!r}"] = None
        elif element.get("version") != "1":
            raise InputError(f"{self.path} was written by a newer dcpn. Upgrade to read it.")

    def _names(self, tag: str) -> dict[str, str]:
        """Return each node's name by id. Where nodes share a name, their ids tell them apart."""
        given = {key: label(node, "name") or key for key, node in self.nodes.items() if node.tag == tag}
        uses = Counter(given.values())
        return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in given.items()}

    def _whole(self, element: Element, what: str, text: str | None, default: int, least: int = 0) -> int:
        if text is None:
            return default
        match = re.fullmatch(r"(?:Default,\s*)?([-+]?[0-9]{1,18})(?:\.0*)?", self.definitions.get(text, text))
        if not match or int(match[1]) < least:
            raise self.wrong(element, f"has the {what} {text[:40]!r}. Give a whole number from {least} up.")
        return int(match[1])

    def _flag(self, element: Element, tag: str) -> bool | None:
        text = label(element, tag)
        if text is not None and text.lower() not in ("true", "false", "1", "0"):
            raise self.wrong(element, f"has <{tag}> {text[:40]!r}. Give true or false.")
        return None if text is None else text.lower() in ("true", "1")

    def _place(self, net: Net, name: str, element: Element) -> Place:
        place = net.place(name, tokens=self._whole(element, "marking", label(element, "initialMarking"), 0))
        if capacity := self._whole(element, "capacity", label(element, "capacity"), 0):
            self.capacities[place] = capacity
        return place

    def _end(self, arc: Element, side: str) -> str:
        key, seen = arc.get(side, ""), set()
        while key in self.nodes and self.nodes[key].tag.startswith("reference") and key not in seen:
            seen.add(key)
            key = self.nodes[key].get("ref", "")
        if key not in self.nodes or key in seen:
            raise self.wrong(arc, f"has the {side} {key!r}, which is no place or transition. Correct it.")
        return key

    def _arc(self, arc: Element, places: dict[str, Place], arcs: dict[str, _Arcs]) -> None:
        source, target = self._end(arc, "source"), self._end(arc, "target")
        if (source in places) == (target in places):
            raise self.wrong(arc, "joins two nodes of one kind. Join a place and a transition.")
        stated = label(arc, "type", "arctype") or arc.get("type") or "normal"
        kind = _ARC_TYPES.get(stated.lower())
        if kind is None:
            raise self.wrong(
                arc, f"is a {stated[:40]!r} arc. Only normal, inhibitor and read arcs carry over."
            )
        weight = self._whole(arc, "weight", label(arc, "inscription"), 1, least=1)
        place, joined = (places[source], arcs[target]) if source in places else (places[target], arcs[source])
        if kind == "inhibitor":
            joined.limit(place, weight)
            return
        self.total_weight += weight
        if weight > MOST_WEIGHT or self.total_weight > MOST_TOTAL_WEIGHT:
            limits = f"{MOST_WEIGHT:,} an arc and {MOST_TOTAL_WEIGHT:,} in all"
            raise self.wrong(arc, f"has weight {weight:,}. The limits are {limits}: count in larger units.")
        if kind == "read":
            joined.tests[place] = max(weight, joined.tests[place])
            return
        own = tool(arc, "dcpn")
        read = min(weight, self._whole(arc, "reads", None if own is None else own.get("reads"), 0))
        (joined.inputs if source in places else joined.outputs)[place] += weight - read
        joined.reads[place] += read if source in places else 0

    def _transition(self, net: Net, name: str, element: Element, arcs: _Arcs) -> None:
        for place, gain in (arcs.outputs - arcs.inputs).items():
            if place in self.capacities:
                arcs.limit(place, self.capacities[place] - gain + 1)
        # Elsewhere a test arc may look at a token that an input takes; here each arc has a token of its own.
        inputs, reads = (
            list(arcs.inputs.elements()),
            list((arcs.reads + (arcs.tests - arcs.inputs)).elements()),
        )
        common: dict[str, Any] = {
            "inputs": inputs,
            "reads": reads,
            "outputs": list(arcs.outputs.elements()),
            "inhibitors": [place for place, limit in arcs.limits.items() if limit == 1],
            "priority": self._whole(element, "priority", label(element, "priority"), 1, -(10**9)) - 1,
        }
        limits = {place: limit for place, limit in arcs.limits.items() if limit != 1}
        timed, rate = self._flag(element, "timed"), self._rate(element)
        if timed is False:
            when = semantics.below(limits) if limits else None
            net.immediate(name, when=when, weight=1 if rate is None else rate, **common)
            return
        if rate is None:
            self.untimed.append(name)
        speed: Any = 1.0 if rate is None else rate
        own = tool(element, "dcpn")
        servers: int | None = 1
        if own is not None and own.get("servers"):
            servers = (
                None
                if own.get("servers") == "all"
                else self._whole(element, "servers", own.get("servers"), 1, 1)
            )
        elif self._flag(element, "infiniteServer"):
            if len(inputs + reads) > 1:
                speed *= semantics.enabling_degree(inputs + reads)
            else:
                servers = None
        net.delay(name, rate=semantics.gated(speed, semantics.below(limits)), servers=servers, **common)

    def _rate(self, element: Element) -> float | None:
        text = label(element, "rate")
        if text is None:
            return None
        try:
            rate = float(self.definitions.get(text, text))
        except ValueError:
            rate = math.nan
        if not 0 <= rate < math.inf:
            raise self.wrong(
                element, f"has the rate {text[:40]!r}. Formulae are not read: give a number from 0 up."
            )
        return rate
