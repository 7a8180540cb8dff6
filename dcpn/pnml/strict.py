"""A file that is valid under the place/transition grammar, with the whole net in a <toolspecific> element."""

from __future__ import annotations

import json
from collections import Counter
from xml.etree.ElementTree import Element, SubElement

from dcpn.errors import NetError
from dcpn.net import Net
from dcpn.pnml import definition
from dcpn.pnml.contents import Contents
from dcpn.pnml.document import Refusal, label, tool, whole
from dcpn.pnml.skeleton import Skeleton

VERSION = "2"
_REMEDY = 'Export the net again, or remove <toolspecific tool="dcpn"> to read a plain place/transition net.'


def document(net: Net) -> Element:
    skeleton = Skeleton(net)
    own = SubElement(skeleton.element, "toolspecific", tool="dcpn", version=VERSION)
    SubElement(own, "definition").text = json.dumps(definition.described(net))
    return skeleton.root


def read(element: Element, contents: Contents) -> Net:
    """Return the whole net. Another tool may have changed the marking, and nothing else."""
    marked = {
        key: whole(node, "marking", label(node, "initialMarking"), 0)
        for key, node in contents.nodes.items()
        if node.tag == "place"
    }
    try:
        data = json.loads(tool(element, "dcpn").findtext("definition", ""))
        net = definition.built(data, [marked.get(f"p{number}", 0) for number in range(len(data["places"]))])
    except NetError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError) as error:
        raise Refusal(element, f"has a damaged definition ({str(error)[:80]}). {_REMEDY}") from None
    found, expected = _facts(contents), _facts(Contents(Skeleton(net).element))
    for fact in (found - expected) + (expected - found):
        raise Refusal(element, f"was changed after dcpn wrote it, at {fact[0]}. {_REMEDY}")
    return net


def _facts(contents: Contents) -> Counter[tuple[object, ...]]:
    facts: Counter[tuple[object, ...]] = Counter()
    names = {key: label(node, "name") or "" for key, node in contents.nodes.items()}
    for key, node in contents.nodes.items():
        if node.tag in ("place", "transition"):
            tokens = whole(node, "marking", label(node, "initialMarking"), 0)
            capacity = whole(node, "capacity", label(node, "capacity"), 0)
            others = [label(node, tag) for tag in ("rate", "timed", "priority")]
            facts[f"{node.tag} {names[key]!r}", key, tokens, capacity, *others] += 1
    for arc in contents.arcs:
        source, target = contents.ends(arc)
        kind = label(arc, "type", "arctype") or arc.get("type") or "normal"
        weight = whole(arc, "weight", label(arc, "inscription"), 1)
        facts[f"the arc from {names[source]!r} to {names[target]!r}", source, target, kind, weight] += 1
    return facts
