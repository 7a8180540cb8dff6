"""The nodes and arcs of a file as one flat net, and what else it holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from dcpn.pnml.document import LAYOUT, NODES, Refusal, label, tool

_PARTS = ("page", "arc", *NODES)
_LABELS = {
    "net": {"name", "token", "definition", *_PARTS},
    "page": {"name", *_PARTS},
    "place": {"name", "initialMarking", "capacity"},
    "transition": {"name", "rate", "timed", "infiniteServer", "priority"},
    "arc": {"name", "inscription", "type", "arctype"},
}
_HIGH_LEVEL = {"hlinitialMarking", "hlinscription", "declaration", "condition"}

# Tools' extensions are too many to list. A name with one of these words in it bears on what a node does.
_TIMING = re.compile(
    "delay|time[dr]?|timing|duration|interval|invariant|[el]ft|rate|lambda|distribution|stochastic"
    "|probability|priority|servers?"
)
_RULES = re.compile(
    "guard|condition|capacity|bound|marking|tokens|weight|multiplicity|cardinality|inscription|inhibit(or|ion)?"
    "|reset|subnet|subprocess"
)
_ARC_KINDS = re.compile("inhibit(or|ion)?|reset|read|test")
_NEUTRAL = {"", "0", "0.0", "false", "none", "< inf", "[0,inf)"}
_ORDINARY = {"", "normal", "regular", "ordinary", "and", "channel", "universal"}


class Contents:
    """`left` names what has no counterpart and no effect. `timing` has a Refusal for timing that is not read."""

    def __init__(self, net: Element) -> None:
        self.nodes: dict[str, Element] = {}
        self.arcs: list[Element] = []
        self.definitions: dict[str, str] = {}
        self.left: dict[str, None] = {}
        self.timing: list[Refusal] = []
        if len(net.findall("token")) > 1:
            raise Refusal(net, "has several classes of token. Unfold it to a place/transition net.")
        self._note_woped_timing(net)
        _open_subprocesses(net)
        pending = [net]
        while pending:
            pending += reversed(self._take(pending.pop()))

    def names(self, tag: str) -> dict[str, str]:
        """Return each node's name by id. Where nodes share a name, their ids tell them apart."""
        given = {key: label(node, "name") or key for key, node in self.nodes.items() if node.tag == tag}
        uses = Counter(given.values())
        return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in given.items()}

    def ends(self, arc: Element) -> tuple[str, str]:
        """Return the ids of an arc's source and target, with references followed."""
        return self._end(arc, "source"), self._end(arc, "target")

    def _end(self, arc: Element, side: str) -> str:
        key, seen = arc.get(side, ""), set()
        while key in self.nodes and self.nodes[key].tag.startswith("reference") and key not in seen:
            seen.add(key)
            key = self.nodes[key].get("ref", "")
        if key not in self.nodes or key in seen:
            raise Refusal(arc, f"has the {side} {key!r}, which is no place or transition. Correct it.")
        return key

    def _take(self, element: Element) -> list[Element]:
        """Note an element, and return the pages, nodes and arcs inside it."""
        key, known = element.get("id", ""), _LABELS.get(element.tag, {"name"})
        if element.tag in NODES and (not key or self.nodes.setdefault(key, element) is not element):
            raise Refusal(element, "lacks an id of its own. Give every node a different one.")
        if element.tag == "arc":
            self.arcs.append(element)
        for child in element:
            if child.tag in _HIGH_LEVEL:
                raise Refusal(element, "is part of a high-level net. Unfold it to a place/transition net.")
            if child.tag not in known:
                self._leave(element, child)
            elif child.tag == "definition":
                self.definitions[child.get("name") or child.get("id", "")] = child.get("expression", "")
        if element.tag not in ("net", "page"):
            self._screen(element, known)
        return [child for child in element if child.tag in known and child.tag in _PARTS]

    def _leave(self, owner: Element, part: Element) -> None:
        if part.tag in LAYOUT:
            self.left["the layout"] = None
        elif part.tag != "toolspecific":
            if any(inner.tag in ("transition", "arc") or "source" in inner.attrib for inner in part.iter()):
                raise Refusal(
                    owner, f"has nodes or arcs in <{part.tag}>, which is not read. Flatten the net."
                )
            self.left[f"<{part.tag}>"] = None
        elif part.get("tool") != "dcpn":
            self.left[f"data for the tool {part.get('tool')!r}"] = None
        elif part.get("version") not in ("1", "2"):
            raise Refusal(owner, "was written by a newer dcpn. Upgrade to read it.")

    def _screen(self, element: Element, known: set[str]) -> None:
        """Refuse a node or an arc with an extension that bears on what it does."""
        if element.tag != "arc":
            typed = element.find("type")
            domain = "" if typed is None else typed.get("domain", "")
            kind = label(element, "type") or element.get("type") or domain
            if kind.lower() not in _ORDINARY:
                raise Refusal(element, f"is of the type {kind[:40]!r}. Export a plain place/transition net.")
        for name, value in _extensions(element, known):
            words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
            idle = ("", "true") if "guard" in words else _NEUTRAL
            if value.lower() in idle or "final" in words:
                continue
            what = f"has {name} {value[:40]!r}"
            if any(map(_TIMING.fullmatch, words)) or (element.tag == "transition" and "weight" in words):
                self.timing.append(Refusal(element, what))
            elif any(map(_RULES.fullmatch, words)) or (
                element.tag == "arc" and _ARC_KINDS.fullmatch(value.lower())
            ):
                raise Refusal(
                    element, f"{what}, which is not read. Model it with places and arcs, or remove it."
                )

    def _note_woped_timing(self, net: Element) -> None:
        """WoPeD gives every task a time, 0 at first, and every arc a probability, all alike at first."""
        for node in net.iter("transition"):
            if (time := tool(node, "WoPeD").findtext("time", "").strip()) not in _NEUTRAL:
                self.timing.append(Refusal(node, f"has WoPeD's service time {time[:40]!r}"))
        shares = {arc: tool(arc, "WoPeD").findtext("probability", "").strip() for arc in net.iter("arc")}
        for arc, share in shares.items() if not _NEUTRAL.issuperset(shares.values()) else ():
            if share not in ("", "1", "1.0"):
                self.timing.append(Refusal(arc, f"has WoPeD's probability {share[:40]!r}"))


def _extensions(element: Element, known: set[str]) -> Iterator[tuple[str, str]]:
    """Yield the name and the value of all that an element holds beyond the labels that are read."""
    yield from (
        (name, value.strip())
        for name, value in element.items()
        if name not in ("id", "name", "source", "target", "type")
    )
    pending = [part for part in element if part.tag not in known]
    pending += element.findall("inscription/toolspecific") + element.findall("initialMarking/toolspecific")
    while pending:
        part = pending.pop()
        if part.tag in LAYOUT or part.get("tool") in ("dcpn", "WoPeD", "PIPE"):
            continue
        inner = [child for child in part if child.tag not in LAYOUT]
        texts = [part.text, part.get("value"), *(child.text for child in inner)]
        text = " ".join(" ".join(filter(None, texts)).split())
        bare = all(child.tag in ("text", "value") for child in inner) and not part.attrib
        marker = "true" if not inner and not part.attrib and _ARC_KINDS.fullmatch(part.tag) else ""
        yield part.get("key") or part.tag, text or (marker if bare else "...")
        yield from ((name, value.strip()) for name, value in part.items())
        pending += inner


def _open_subprocesses(net: Element) -> None:
    """Put the net of each of WoPeD's subprocesses in the place of its transition.

    That net is in a page with the transition's id, and repeats the places before and after the transition.
    """
    pending = [net]
    while pending:
        outer = pending.pop()
        for page in outer.findall("page[net]"):
            key, inner = page.get("id"), page.findall("net")[0]
            task = next((node for node in outer.findall("transition") if node.get("id") == key), None)
            if task is None or tool(task, "WoPeD").findtext("subprocess", "").strip() != "true":
                raise Refusal(page, "holds a net that is no transition's subprocess. Flatten the net.")
            if inner.find("transition") is None:  # it was never filled in
                outer.remove(page)
                continue
            arcs = [arc for arc in outer.findall("arc") if key in (arc.get("source"), arc.get("target"))]
            border = {arc.get(side) for arc in arcs for side in ("source", "target")} - {key}
            repeated = [place for place in inner.findall("place") if place.get("id") in border]
            if len(repeated) != len(border) or any(label(a, "inscription") not in (None, "1") for a in arcs):
                raise Refusal(task, "has arcs that its subprocess does not repeat. Flatten the net.")
            for part in (task, *arcs):
                outer.remove(part)
            page[:] = [part for part in inner if part not in repeated]
            pending.append(page)
