"""A net to PNML: the standard's place/transition grammar, with timing in PIPE's labels."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import sympy

from dcpn.drawing.files import write_whole
from dcpn.errors import DcpnWarning
from dcpn.net import Net, Place, Transition
from dcpn.net.nodes import Outcome
from dcpn.pnml import semantics

_GRAMMAR = "http://www.pnml.org/version-2009/grammar/"
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_pnml(net: Net, path: str | os.PathLike[str]) -> list[str]:
    """Write a net as a place/transition net, and return what that leaves out.

    Each kind of loss is one sentence that names the nodes, and is issued as a DcpnWarning too.
    """
    writer = _Writer(net)
    root = writer.document()
    indent(root)
    write_whole(path, tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")
    losses = [f"{loss}: {', '.join(map(repr, names))}." for loss, names in writer.losses.items()]
    for loss in losses:
        warnings.warn(loss, DcpnWarning, stacklevel=2)
    return losses


class _Writer:
    def __init__(self, net: Net) -> None:
        self.net = net
        self.values = {
            net.parameters[name].symbol: sympy.Float(v) for name, v in net.parameter_values().items()
        }
        self.ids = {name: f"p{number}" for number, name in enumerate(net.places)}
        self.losses: dict[str, dict[str, None]] = defaultdict(dict)
        self.page = Element("page", id="page")

    def lose(self, loss: str, *names: str) -> None:
        for name in names:
            self.losses[loss][name] = None

    def document(self) -> Element:
        root = Element("pnml", xmlns=_GRAMMAR + "pnml")
        element = SubElement(root, "net", id="net", type=_GRAMMAR + "ptnet")
        self._name(element, self.net.name)
        if self.net.time_unit:
            _own(element, timeUnit=self.net.time_unit)
        element.append(self.page)
        self.lose("PNML has no parameters, so these keep their present values", *self.net.parameters)
        self.lose("These local nets remain only in their nodes' names", *self.net.local_nets)
        for place in self.net.places.values():
            self._place(place)
        for transition in self.net.transitions.values():
            for branch, outcome in enumerate(transition.outcomes, 1):
                suffix = f" (branch {branch})" if len(transition.outcomes) > 1 else ""
                self._transition(transition, outcome, transition.name + suffix)
        return root

    def _name(self, element: Element, name: str) -> None:
        written = _NOT_XML.sub("\ufffd", name).strip()
        if written != name:
            self.lose("These names lose spaces at their ends, or characters that XML cannot hold", name)
        _label(element, "name", written)

    def _place(self, place: Place) -> None:
        element = SubElement(self.page, "place", id=self.ids[place.name])
        self._name(element, place.name)
        if place.tokens:
            _label(element, "initialMarking", place.tokens)
        if place.colour:
            self.lose(
                "The colours of these places, with their equations and settings, are left out", place.name
            )

    def _known(self, expression: Any) -> Any:
        return expression.xreplace(self.values) if isinstance(expression, sympy.Basic) else expression

    def _transition(self, transition: Transition, outcome: Outcome, name: str) -> None:
        key = f"t{len(self.page)}"
        element = SubElement(self.page, "transition", id=key)
        self._name(element, name)
        share = self._known(outcome.probability)
        if len(transition.outcomes) > 1:
            self.lose("Each branch of these transitions becomes a transition of its own", transition.name)
            if not share.is_number:
                self.lose("The probabilities of these transitions' branches are left out", transition.name)
                share = sympy.Rational(1, len(transition.outcomes))
        limits: Mapping[str, int] = {}
        if transition.kind == "immediate":
            limits = self._immediate(element, transition, share)
        elif transition.rate is not None:
            limits = self._delay(element, transition, share)
        else:
            what = "conditions of these guards" if transition.kind == "guard" else "durations of these delays"
            self.lose(f"The {what} are left out, so they have no timing", transition.name)
        if transition.priority:
            _label(element, "priority", transition.priority + 1, "value")
        if transition.kind != "immediate" and transition.weight != 1:
            self.lose("The weights of these transitions are left out", transition.name)
        reads = Counter(place.name for place in transition.reads)
        for place, weight in (Counter(place.name for place in transition.inputs) + reads).items():
            self._arc(self.ids[place], key, weight, reads[place])
        for place, weight in (Counter(place.name for place in outcome.outputs) + reads).items():
            self._arc(key, self.ids[place], weight, reads[place])
        for place, weight in {**limits, **{place.name: 1 for place in transition.inhibitors}}.items():
            SubElement(self._arc(self.ids[place], key, weight), "type", value="inhibitor")

    def _immediate(self, element: Element, transition: Transition, share: sympy.Expr) -> Mapping[str, int]:
        weight = self._known(transition.weight)
        if not weight.is_number:
            self.lose("The weights of these transitions are left out", transition.name)
        _label(element, "rate", float(share * (weight if weight.is_number else 1)), "value")
        _label(element, "timed", "false", "value")
        limits = {} if transition.when is None else semantics.limits_in(self._known(transition.when))
        if limits is None:
            self.lose("The conditions of these immediate transitions are left out", transition.name)
        return limits or {}

    def _delay(self, element: Element, transition: Transition, share: sympy.Expr) -> Mapping[str, int]:
        rate, limits = semantics.ungated(self._known(transition.rate))
        infinite = transition.servers != 1 and bool(transition.arcs)
        if (
            transition.servers == 1
            and transition.arcs
            and isinstance(rate, sympy.Expr)
            and not rate.is_number
        ):
            rate, infinite = rate / semantics.enabling_degree(transition.arcs), True
        if not (isinstance(rate, sympy.Expr) and rate.is_number):
            self.lose("The rates of these transitions vary, and are left out", transition.name)
            return limits
        _label(element, "rate", float(rate * share), "value")
        _label(element, "timed", "true", "value")
        _label(element, "infiniteServer", str(infinite).lower(), "value")
        if transition.servers != 1:
            _own(element, servers=str(transition.servers or "all"))
            if transition.arcs and (transition.servers or len(transition.arcs) > 1):
                loss = (
                    "Only dcpn reads how many clocks these transitions have; other tools see infinite servers"
                )
                self.lose(loss, transition.name)
        return limits

    def _arc(self, source: str, target: str, weight: int, reads: int = 0) -> Element:
        """An enabling arc is written as an arc each way, which every tool understands."""
        arc = SubElement(self.page, "arc", id=f"a{len(self.page)}", source=source, target=target)
        if weight != 1:
            _label(arc, "inscription", weight)
        if reads:
            _own(arc, reads=str(reads))
        return arc


def _label(element: Element, tag: str, value: object, inner: str = "text") -> None:
    SubElement(SubElement(element, tag), inner).text = str(value)


def _own(element: Element, **attributes: str) -> None:
    SubElement(element, "toolspecific", {"tool": "dcpn", "version": "1", **attributes})
