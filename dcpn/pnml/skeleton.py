"""The part of a net that the place/transition grammar can say: names, markings and weighted arcs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from dcpn.net import Net, Place, Transition
from dcpn.net.nodes import Outcome

_GRAMMAR = "http://www.pnml.org/version-2009/grammar/"
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def writable(name: str) -> str:
    return _NOT_XML.sub("\ufffd", name).strip()


def add_label(element: Element, tag: str, value: object, inner: str = "text") -> None:
    SubElement(SubElement(element, tag), inner).text = str(value)


class Skeleton:
    """A document with a transition for each branch, and an arc each way for an enabling arc.

    `reading` has those arcs, with how much of their weight is only read. The place `without` is left out.
    """

    def __init__(self, net: Net, without: Place | None = None) -> None:
        self.root = Element("pnml", xmlns=_GRAMMAR + "pnml")
        self.element = SubElement(self.root, "net", id="net", type=_GRAMMAR + "ptnet")
        add_label(self.element, "name", writable(str(net.name)))
        self.page = SubElement(self.element, "page", id="page")
        self.places = {p: self._node("place", p.name) for p in net.places.values() if p is not without}
        for place, element in self.places.items():
            if place.tokens:
                add_label(element, "initialMarking", place.tokens)
        self.transitions: list[tuple[Element, Transition, Outcome]] = []
        self.reading: dict[Element, int] = {}
        for transition in net.transitions.values():
            for name, outcome in _branches(transition):
                element, reads = self._node("transition", name), Counter(transition.reads)
                self.transitions.append((element, transition, outcome))
                for inward, moved in ((True, transition.inputs), (False, outcome.outputs)):
                    for place, weight in (Counter(p for p in moved if p is not without) + reads).items():
                        ends = (self.places[place], element) if inward else (element, self.places[place])
                        self.reading[self.arc(*ends, weight)] = reads[place]

    def _node(self, tag: str, name: str) -> Element:
        element = SubElement(self.page, tag, id=f"{tag[0]}{len(self.page)}")
        add_label(element, "name", writable(name))
        return element

    def arc(self, source: Element, target: Element, weight: int = 1) -> Element:
        ends = {"source": source.attrib["id"], "target": target.attrib["id"]}
        arc = SubElement(self.page, "arc", {"id": f"a{len(self.page)}", **ends})
        if weight != 1:
            add_label(arc, "inscription", weight)
        return arc


def _branches(transition: Transition) -> Iterator[tuple[str, Outcome]]:
    for number, outcome in enumerate(transition.outcomes, 1):
        yield transition.name + f" (branch {number})" * (len(transition.outcomes) > 1), outcome
