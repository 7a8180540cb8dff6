"""The labels that SNAKES nests, as far as they speak of black tokens."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from dcpn.pnml.document import Refusal, structure, whole

_UNFOLD = "Only black tokens carry over: unfold the net to a place/transition net."


def marking(place: Element) -> int:
    """Return the number of tokens in a place whose marking is a multiset."""
    parts = structure(place.find("initialMarking"))
    items = list(parts[0])
    if [part.tag for part in parts] != ["multiset"] or any(i.find("value/token") is None for i in items):
        raise Refusal(place, f"has a marking that is no number. {_UNFOLD}")
    return sum(whole(place, "marking", item.findtext("multiplicity", "").strip(), 0) for item in items)


def inscription(arc: Element, into_transition: bool) -> tuple[str, int]:
    """Return the kind and the weight of an arc whose inscription is an annotation."""
    parts, kind = structure(arc.find("inscription")), "normal"
    if into_transition and len(parts) == 1:
        if parts[0].tag == "flush":
            return "reset", 1
        if parts[0].tag == "test":
            kind, parts = "read", list(parts[0])
        elif parts[0].tag == "inhibitor":
            if parts[0].findtext("condition/expression", "True").strip() != "True":
                raise Refusal(arc, f"is an inhibitor with a condition. {_UNFOLD}")
            kind, parts = "inhibitor", parts[0].findall("annotation/*")
    if [part.tag for part in parts] == ["multiarc"]:
        parts = list(parts[0])
    if not parts or not all(map(_one_token, parts)):
        raise Refusal(arc, f"has an inscription that is no number. {_UNFOLD}")
    return kind, len(parts)


def _one_token(part: Element) -> bool:
    return part.tag == "variable" or (part.tag == "value" and [inner.tag for inner in part] == ["token"])


def _names(arc: Element, path: str) -> Iterator[str]:
    return ((part.text or "").strip() for part in arc.iterfind(f"inscription/{path}"))


def check_variables(inward: list[Element], outward: list[Element]) -> None:
    """A variable stands for a black token only if an arc takes or reads one by that name, and none flushes it."""
    paths = [start + end for start in ("", "test/") for end in ("variable", "multiarc/variable")]
    bound = {name for arc in inward for path in paths for name in _names(arc, path)}
    flushed = [name for arc in inward for name in _names(arc, "flush")]
    for arc in inward:
        if any(name in bound or flushed.count(name) > 1 for name in _names(arc, "flush")):
            raise Refusal(arc, f"flushes into a variable that another arc has too. {_UNFOLD}")
    for arc in outward:
        if not bound.issuperset(_names(arc, "/variable")):
            raise Refusal(arc, f"gives a variable that holds no single token. {_UNFOLD}")
