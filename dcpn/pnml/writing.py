"""A net to PNML: with timing and special arcs in PIPE's labels, or strictly by the grammar."""

from __future__ import annotations

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import sympy

from dcpn.errors import DcpnWarning, NetError
from dcpn.files import write_whole
from dcpn.net import Net, Place, Transition
from dcpn.net.nodes import Outcome
from dcpn.pnml import semantics
from dcpn.pnml.document import MOST_BYTES
from dcpn.pnml.skeleton import Skeleton, add_label, writable
from dcpn.pnml.strict import document as strict_document


def write_pnml(net: Net, path: str | os.PathLike[str], *, strict: bool = False) -> list[str]:
    """Write a net as a place/transition net, and return what that leaves out.

    Each kind of loss is one sentence that names the nodes, and is issued as a DcpnWarning too. A `strict` file
    is valid under the standard's grammar, and dcpn reads the whole net back from it. Other tools see only its
    places, transitions and ordinary arcs. Raises NetError if it cannot hold a part, such as a Python function.
    """
    writer = None if strict else _Writer(net)
    root = strict_document(net) if writer is None else writer.skeleton.root
    indent(root)
    data = tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
    if strict and len(data) > MOST_BYTES:
        raise NetError(
            f"Net {net.name!r} takes over {MOST_BYTES >> 20} MB as PNML, too much to read back. Use smaller tables."
        )
    write_whole(path, data)
    lost = {} if writer is None else writer.losses
    losses = [f"{loss}: {', '.join(map(repr, names))}." for loss, names in lost.items()]
    for loss in losses:
        warnings.warn(loss, DcpnWarning, stacklevel=2)
    return losses


class _Writer:
    def __init__(self, net: Net) -> None:
        self.net = net
        self.values = {
            net.parameters[name].symbol: sympy.Float(v) for name, v in net.parameter_values().items()
        }
        self.losses: dict[str, dict[str, None]] = defaultdict(dict)
        self.immediates: list[semantics.Arcs] = []
        self.turn = self._turn()
        self.skeleton = Skeleton(net, without=self.turn)
        self.lose("PNML has no parameters, so these keep their present values", *net.parameters)
        self.lose("These local nets remain only in their nodes' names", *net.local_nets)
        odd = [name for name in (str(net.name), *net.places, *net.transitions) if writable(name) != name]
        self.lose("These names lose spaces at their ends, or characters that XML cannot hold", *odd)
        coloured = [place.name for place in net.places.values() if place.colour]
        self.lose("The colours of these places, with their equations and settings, are left out", *coloured)
        for arc, reads in self.skeleton.reading.items():
            if reads:
                _own(arc, reads=str(reads))
        for branch in self.skeleton.transitions:
            self._transition(*branch)
        notes = {"timeUnit": writable(net.time_unit)} if net.time_unit else {}
        _own(self.skeleton.element, conflicts="rounds" if self.turn is None else "turns", **notes)
        if self.turn is None and semantics.order_matters(self.immediates):
            self.lose(
                "Only dcpn reads how these immediate transitions compete; other tools fire them one at a time",
                *(name for name, transition in net.transitions.items() if transition.kind == "immediate"),
            )

    def lose(self, loss: str, *names: str) -> None:
        for name in names:
            self.losses[loss][name] = None

    def _turn(self) -> Place | None:
        """Return the place that reading added to make immediate transitions take turns, if it still does."""
        turn = self.net.places.get(semantics.TURN)
        if turn is None or turn.tokens != 1 or turn.colour:
            return None
        for transition in self.net.transitions.values():
            borrowed = int(transition.kind == "immediate")
            sides = [transition.inputs, *(outcome.outputs for outcome in transition.outcomes)]
            others = (*transition.reads, *transition.inhibitors, *transition.resets)
            if turn in others or any(side.count(turn) != borrowed for side in sides):
                return None
            if borrowed and not self._weight(transition, turn).is_number:
                return None
        return turn

    def _known(self, expression: Any) -> Any:
        return expression.xreplace(self.values) if isinstance(expression, sympy.Basic) else expression

    def _weight(self, transition: Transition, turn: Place | None) -> sympy.Expr:
        weight = self._known(transition.weight)
        if turn is None:
            return weight
        inputs = Counter(place for place in transition.inputs if place is not turn)
        return sympy.powsimp(weight / semantics.share_of_a_set(inputs, Counter(transition.reads)))

    def _transition(self, element: Element, transition: Transition, outcome: Outcome) -> None:
        share = self._known(outcome.probability)
        if len(transition.outcomes) > 1:
            self.lose("Each branch of these transitions becomes a transition of its own", transition.name)
            if not share.is_number:
                self.lose("The probabilities of these transitions' branches are left out", transition.name)
                share = sympy.Rational(1, len(transition.outcomes))
        counted: Mapping[str, int] = {}
        if transition.kind == "immediate":
            counted = self._immediate(element, transition, share)
        elif transition.rate is not None:
            counted = self._delay(element, transition, share)
        else:
            what = "conditions of these guards" if transition.kind == "guard" else "durations of these delays"
            self.lose(f"The {what} are left out, so they have no timing", transition.name)
        if transition.priority:
            add_label(element, "priority", transition.priority + 1, "value")
        if transition.kind != "immediate" and transition.weight != 1:
            self.lose("The weights of these transitions are left out", transition.name)
        limits = {self.net.places[name]: limit for name, limit in counted.items()}
        limits |= dict.fromkeys(transition.inhibitors, 1)
        for kind, weights in (("inhibitor", limits), ("reset", dict.fromkeys(transition.resets, 1))):
            for place, weight in weights.items():
                SubElement(
                    self.skeleton.arc(self.skeleton.places[place], element, weight), "type", value=kind
                )
        if transition.kind == "immediate":
            sides = transition.inputs, outcome.outputs, transition.reads
            inputs, outputs, reads = map(Counter, sides)
            self.immediates.append(semantics.Arcs(inputs, outputs, reads, limits, list(transition.resets)))

    def _immediate(self, element: Element, transition: Transition, share: sympy.Expr) -> Mapping[str, int]:
        weight = self._weight(transition, self.turn)
        if not weight.is_number:
            self.lose("The weights of these transitions are left out", transition.name)
        when = self._known(transition.when)
        if when is sympy.false and self.turn is None:
            when, share = None, sympy.S.Zero
        add_label(element, "rate", float(share * (weight if weight.is_number else 1)), "value")
        add_label(element, "timed", "false", "value")
        limits = {} if when is None else semantics.limits_in(when)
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
        add_label(element, "rate", float(rate * share), "value")
        add_label(element, "timed", "true", "value")
        add_label(element, "infiniteServer", str(infinite).lower(), "value")
        if transition.servers != 1:
            _own(element, servers=str(transition.servers or "all"))
            if transition.arcs and (transition.servers or len(transition.arcs) > 1):
                loss = (
                    "Only dcpn reads how many clocks these transitions have; other tools see infinite servers"
                )
                self.lose(loss, transition.name)
        return limits


def _own(element: Element, **attributes: str) -> None:
    SubElement(element, "toolspecific", {"tool": "dcpn", "version": "1", **attributes})
