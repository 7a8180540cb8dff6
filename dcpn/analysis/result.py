"""The result of a check, as data, as text and in a notebook."""

from __future__ import annotations

import dataclasses
import functools
import html
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dcpn.analysis.findings import Finding, by_severity
from dcpn.analysis.invariants import Invariants
from dcpn.analysis.reachability import Reachability

if TYPE_CHECKING:
    import networkx

_SHOWN = 12
_WIDEST = 300
_UNKNOWN = Invariants((), "none")


@dataclass(frozen=True, repr=False)
class Checked:
    """What `check` found. `states`, `edges` and `deadlocks` are None unless all states were visited.

    They are `exact` unless they rest on continuous colours, draws, durations or Python functions. They then
    count all that the net can reach, and perhaps more.
    """

    net: str
    findings: tuple[Finding, ...]
    places: int | None = None
    transitions: int | None = None
    arcs: int | None = None
    states: int | None = None
    edges: int | None = None
    deadlocks: int | None = None
    exact: bool | None = None
    place_invariants: Invariants = _UNKNOWN
    transition_invariants: Invariants = _UNKNOWN
    _reachability: Reachability | None = field(default=None, compare=False)

    @classmethod
    def of_error(cls, name: str, error: Exception) -> Checked:
        """Return the result for a net that could not be built or read."""
        return cls(name, (Finding("error", "definition", None, str(error)),))

    def with_warnings(self, messages: Iterable[str]) -> Checked:
        """Return the result with the warnings added that reading the net gave."""
        added = (Finding("warning", "reading", None, str(message)) for message in messages)
        return dataclasses.replace(self, findings=by_severity([*self.findings, *added]))

    @property
    def ok(self) -> bool:
        """Whether no finding is an error."""
        return all(finding.severity != "error" for finding in self.findings)

    @functools.cached_property
    def graph(self) -> networkx.MultiDiGraph | None:
        """The reachability graph from state 0. Nodes have `marking` and `colours`, edges `transition`."""
        return self._reachability.graph() if self._reachability and self.states is not None else None

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the graph, ready for JSON."""
        counts = ("places", "transitions", "arcs", "states", "edges", "deadlocks", "exact")
        return {
            "format": 1,
            "net": self.net,
            "ok": self.ok,
            "findings": [dataclasses.asdict(finding) for finding in self.findings],
            **{name: getattr(self, name) for name in counts},
            "place_invariants": [dataclasses.asdict(item) for item in self.place_invariants.items],
            "transition_invariants": [{"weights": item.weights} for item in self.transition_invariants.items],
            "invariant_forms": {
                "place": self.place_invariants.form,
                "transition": self.transition_invariants.form,
            },
        }

    def _summary(self) -> list[str]:
        if self.places is None:
            return [f"Net {self.net!r} could not be built."]
        sizes = _counted(place=self.places, transition=self.transitions, arc=self.arcs)
        lines = [f"Net {self.net!r}: {sizes}."]
        if self.states is not None:
            counts = _counted(state=self.states, edge=self.edges, deadlock=self.deadlocks)
            caveat = "" if self.exact else " (continuous colours and timing are not followed)"
            lines.append(f"Reachable: {counts}{caveat}.")
        return lines if self.findings else [*lines, "No findings."]

    def _shown(self) -> Iterator[Finding]:
        """Yield the findings, with a long run of one kind cut short."""
        for (severity, code), run in itertools.groupby(self.findings, lambda f: (f.severity, f.code)):
            findings = list(run)
            yield from findings[:_SHOWN]
            if rest := len(findings[_SHOWN:]):
                yield Finding(severity, code, None, f"{rest:,} more of this kind are in the full result.")

    def _invariants(self) -> list[tuple[str, list[str]]]:
        blocks = []
        for what, found in (("Place", self.place_invariants), ("Transition", self.transition_invariants)):
            lines = [
                text[:_WIDEST] + " ..." * (len(text) > _WIDEST) for text in map(str, found.items[:_SHOWN])
            ]
            if len(found.items) > _SHOWN:
                lines.append(f"and {len(found.items) - _SHOWN:,} more")
            if found.form != "none":
                heading = f"{what} invariants" + " (a basis)" * (found.form == "basis")
                blocks.append((heading, lines or ["none"]))
        return blocks

    def __repr__(self) -> str:
        lines = self._summary() + [f"{finding.severity}: {finding.message}" for finding in self._shown()]
        for heading, items in self._invariants():
            lines += [f"{heading}:", *(f"  {item}" for item in items)]
        # Names come from users' files, and must not steer the terminal.
        return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines)

    def _repr_html_(self) -> str:
        parts = ["<p>" + "<br>".join(map(html.escape, self._summary())) + "</p>"]
        cell = '<td style="text-align:left;vertical-align:top;padding:2px 8px">{}</td>'
        rows = (
            cell.format(f"<b>{finding.severity}</b>") + cell.format(html.escape(finding.message))
            for finding in self._shown()
        )
        if self.findings:
            parts.append("<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>")
        for heading, items in self._invariants():
            entries = "".join(f"<li>{html.escape(item)}</li>" for item in items)
            parts.append(f"<details><summary>{heading}</summary><ul>{entries}</ul></details>")
        return "<div>" + "".join(parts) + "</div>"


def _counted(**counts: int | None) -> str:
    return ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
