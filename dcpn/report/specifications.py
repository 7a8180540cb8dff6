"""A net's specification: its diagrams and its tables, from the definition that is run."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import sympy
from markupsafe import Markup

from dcpn.drawing import formulae
from dcpn.drawing.diagram import Diagram
from dcpn.drawing.formulae import Typesetter, html_of, operator
from dcpn.drawing.scene import Node, name_from, prefix_of, short_name
from dcpn.drawing.sheets import sheets
from dcpn.errors import InputError
from dcpn.net import Net, Place, Transition
from dcpn.net.lookups import table_names
from dcpn.net.measures import Measure, named_measures
from dcpn.net.nodes import Bounds, Declaration, Outcome, is_python
from dcpn.net.totals import Total
from dcpn.report.blocks import Block, Paragraph, Picture, Tabulation, Terms
from dcpn.report.lookups import lookup_table
from dcpn.report.page import Page, inline_svg, render
from dcpn.report.tables import ORIGINS, Grid, footnoted, number_html, origin_html, text_html

MOST_INITIAL_COLOURS = 50  # different ones listed for one place
_MEASURES = {
    "reaches": "whether ever",
    "time_to": "the first time that",
    "entries": "the number of entries into",
    "firings": "the number of firings of",
    "final": "the final value of",
    "curve": "the values of",
    "time_average": "the mean over time of",
    "minimum": "the least value of",
    "maximum": "the greatest value of",
}


def specification(
    net: Net, path: str | os.PathLike[str] | None = None, *, measures: Mapping[str, Any] | None = None
) -> Page:
    """Return a page with a net's diagrams and tables, and write it to `path` (.html) if that is given.

    `measures`, as `estimate` takes them, get a table too.
    """
    if not isinstance(net, Net):
        raise InputError(f"Cannot specify {net!r}. Give a dcpn.Net.")
    pictures = [Picture(text, inline_svg(diagram.svg)) for _, text, diagram in net_diagrams(net, "The net.")]
    tables = net_tables(net, named_measures(net, measures or {}))
    blocks: list[Block] = [*pictures, *tables, Paragraph(f"Hash of the net: {net.fingerprint()}")]
    page = Page(render("plain.html", title=f"Specification of {net.name}", blocks=blocks, animated=False))
    if path is not None:
        page.save(path)
    return page


def net_diagrams(net: Net, caption: str) -> Iterator[tuple[str, str, Diagram]]:
    """Yield the part that each diagram shows, its caption and the diagram."""
    for index, sheet in enumerate(sheets(net)):
        opening = f"Net {net.name}, continued." if index else caption
        yield sheet.part, f"{opening} Shown here: {sheet.part}." if sheet.part else opening, sheet.diagram


def net_tables(
    net: Net, measures: Mapping[str, Measure] | None = None, with_values: bool = True
) -> list[Block]:
    """Return the tables of places, transitions, initial marking, colour components, parameters and data."""
    nodes: list[Node] = [*net.places.values(), *net.transitions.values()]
    by_node = [_formulae_of(node) for node in nodes]
    repeated = formulae.repeated_parts(itertools.chain(*by_node))
    measures = measures or {}
    names = table_names([*net.formulas(), *(part for m in measures.values() for part in m.formulas)])
    setter = Typesetter(repeated, formulae.shared_draws(by_node), tables=names)
    place_notes, transition_notes = _further_notes(net)
    unit = f" Time is in {net.time_unit}." if net.time_unit else ""
    tables = [
        (
            "places",
            ("Place", "Colour", "Equation of each token"),
            _places(net, setter),
            "Colour components are in italics, and parameters upright. A component without an equation is "
            f"constant. Each W is a Brownian motion, independent for every token.{place_notes}{unit}",
        ),
        (
            "transitions",
            ("Transition", "When it fires", "What firing does"),
            (_transition(transition, setter) for transition in net.transitions.values()),
            "Firing removes the tokens that it takes, and leaves those that it reads. A component that is "
            "not set carries over by name. Draws with the same subscript share one value in a firing."
            + transition_notes,
        ),
        (
            "initial marking",
            ("Place", "Tokens", "Colour"),
            _initial_marking(net, setter),
            "The other places start empty. Each token has draws of its own.",
        ),
        ("measures", ("Name", "Value of a run"), (_measure(*item, setter) for item in measures.items()), ""),
        ("abbreviations in the formulae", ("Name", "Stands for"), _abbreviations(setter), ""),
    ]
    filled = [
        Tabulation(
            f"Net {net.name}: {subject}", [Grid(header, listed, (), f"spec {subject.split()[0]}")], note
        )
        for subject, header, rows, note in tables
        if (listed := list(rows))
    ]
    data = [lookup_table(table, f"Net {net.name}: table {name}") for table, name in setter.tables.items()]
    parameters = [_parameters(net) if with_values else _meanings(net)] if net.parameters else []
    variables = [_variable(declared) for declared in net.variables.values()]
    colours = [Terms(f"Net {net.name}: colour components", variables)] if variables else []
    return [*filled, *colours, *parameters, *data]


def _further_notes(net: Net) -> tuple[str, str]:
    """Explain, under the places and under the transitions, the notation that only some nets use."""
    places, transitions = net.places.values(), net.transitions.values()
    follows = " A name such as other[x] is the x of the one token in that place or local net."
    resets = " A firing empties places after it takes its tokens, and before it gives any."
    totals = " A total sums over all tokens that have its variables; that of a condition counts them."
    return (
        follows * any(place.follows for place in places),
        resets * any(transition.resets for transition in transitions)
        + totals * any(part.has(Total) for transition in transitions for part in transition.formulas),
    )


def _formulae_of(node: Node) -> list[sympy.Basic]:
    parts: list[Any]
    if isinstance(node, Place):
        parts = list(node.terms)
        parts += [value for colour, _ in _different_colours(node) for value in colour.values()]
    else:
        parts = [node.when, node.rate, node.duration, node.weight, *(o.probability for o in node.outcomes)]
        settings = (setting for outcome in node.outcomes for setting in outcome.sets.items())
        parts += [value for _, value in dict.fromkeys(settings)]
    return [part for part in parts if isinstance(part, sympy.Basic)]


def _places(net: Net, setter: Typesetter) -> Iterator[Sequence[Markup]]:
    colours: dict[tuple[Any, ...], Place] = {}
    equations: dict[tuple[Any, ...], Place] = {}
    for place in net.places.values():
        colour = Markup("<i>{}</i>").format(text_html(", ".join(v.name for v in place.colour)))
        if (first := colours.setdefault(place.colour, place)) is not place and len(place.colour) > 4:
            colour = Markup("as in {}").format(_listed([first], place))
        lines = [html_of(setter.equation(place, variable)) for variable in place.moving]
        terms = (*place.drift.items(), None, *place.diffusion.items())
        if (first := equations.setdefault(terms, place)) is not place and len(lines) > 2:
            lines = [Markup("as in {}").format(_listed([first], place))]
        lines += [_reflection(variable, bounds, setter) for variable, bounds in place.reflect.items()]
        yield _title(place), colour if place.colour else Markup("none"), _described(place) + _lines(lines)


def _reflection(variable: sympy.Symbol, bounds: Bounds, setter: Typesetter) -> Markup:
    low, high = bounds
    above = [] if low is None else [*setter.row(low), operator("≤")]
    below = [] if high is None else [operator("≤"), *setter.row(high)]
    return _said("reflected within", html_of(above, setter.row(variable), below))


def _transition(transition: Transition, setter: Typesetter) -> Sequence[Markup]:
    setter = dataclasses.replace(setter, prefix=prefix_of(transition))
    arcs = {"takes": transition.inputs, "reads": transition.reads, "inhibited by": transition.inhibitors}
    when = [_said(role, _listed(places, transition)) for role, places in arcs.items() if places]
    timing = {"when": transition.when, "at rate": transition.rate, "after": transition.duration}
    when += [_said(role, _value(value, setter)) for role, value in timing.items() if value is not None]
    if transition.servers is not None:
        when.append(_said("clocks at most", Markup(int(transition.servers))))
    if transition.priority:
        when.append(_said("priority", number_html(transition.priority)))
    if transition.weight != 1:
        when.append(_said("weight", _value(transition.weight, setter)))
    title = _title(transition) + Markup(' <span class="aside">{}</span>').format(transition.kind)
    emptied = [_said("empties", _listed(transition.resets, transition))] if transition.resets else []
    return (
        title,
        _described(transition) + _lines(when),
        _lines(emptied + (_effects(transition, setter) or [Markup("gives no token")])),
    )


def _effects(transition: Transition, setter: Typesetter) -> list[Markup]:
    """Say what every outcome does, and then what each one adds."""
    first, *others = transition.outcomes
    outputs = Counter(first.outputs)
    for outcome in others:
        outputs &= Counter(outcome.outputs)
    sets = {key: value for key, value in first.sets.items() if all(o.sets.get(key) == value for o in others)}
    function = first.function if all(outcome.function is first.function for outcome in others) else None

    def lines(places: Counter[Place], settings: Mapping[Any, Any], called: Any) -> list[Markup]:
        said = [_said("gives to", _listed(places.elements(), transition))] if places else []
        said += [_setting(key, value, ":=", setter) for key, value in settings.items()]
        return said + ([_said("sets colours by", _value(called, setter))] if called else [])

    def branch(outcome: Outcome) -> Markup:
        own = {key: value for key, value in outcome.sets.items() if key not in sets}
        extra = lines(Counter(outcome.outputs) - outputs, own, None if function else outcome.function)
        heading = _said("with probability", _value(outcome.probability, setter))
        return Markup("{}: {}").format(heading, _run_in(extra) or "nothing more")

    return lines(outputs, sets, function) + ([branch(o) for o in transition.outcomes] if others else [])


def _measure(name: str, measure: Measure, setter: Typesetter) -> Sequence[Markup]:
    values = [_value(part, setter) for part in measure.formulas[: len(measure.expressions)]]
    values += [text_html(measure.transition.name)] if measure.transition else []
    lines = [_said(_MEASURES[measure.kind], Markup("; ").join(values))]
    if measure.stop is not None:
        lines.append(_said("before", _value(measure.stop, setter)))
    times: dict[str, Sequence[float]] = {
        "from time": [measure.start] * (measure.start > 0),
        "at the times": measure.times,
    }
    times["by time"] = [measure.deadline] * (measure.deadline < math.inf)
    times["without a token"] = [] if measure.missing is None else [measure.missing]
    for role, numbers in times.items():
        if numbers:
            lines.append(_said(role, Markup(", ").join(number_html(number, ".7g") for number in numbers)))
    return text_html(name), _lines(lines)


def _different_colours(place: Place) -> list[tuple[dict[Any, sympy.Expr], int]]:
    counts = Counter(tuple(colour.items()) for colour in place.initial)
    return [(dict(colour), count) for colour, count in list(counts.items())[:MOST_INITIAL_COLOURS]]


def _initial_marking(net: Net, setter: Typesetter) -> Iterator[Sequence[Markup | str]]:
    for place in net.places.values():
        unlisted = place.tokens
        for colour, count in _different_colours(place):
            yield _title(place), str(count), _lines([_setting(*item, "=", setter) for item in colour.items()])
            unlisted -= count
        if unlisted:
            yield _title(place), str(unlisted), "other colours, not listed" if place.colour else "none"


def _abbreviations(setter: Typesetter) -> Iterator[Sequence[Markup]]:
    for part, number in setter.abbreviations.items():
        yield html_of(formulae.abbreviation(number)), html_of(setter.in_full(part))


def _variable(declared: Declaration) -> tuple[Markup, Markup]:
    names = formulae.value_names(declared.symbol)
    meaning = [declared.description, f"one of {', '.join(names)}" if names else ""]
    return _term(declared.symbol.name, declared.unit, "; ".join(filter(None, meaning)))


def _parameters(net: Net) -> Tabulation:
    origins, sources = zip(
        *(_split_origin(declared.source) for declared in net.parameters.values()), strict=True
    )
    shortened, footnotes = footnoted(sources)
    rows = [
        (
            text_html(name),
            Markup('<span class="number">{}</span>').format(number_html(declared.value or 0.0, ".7g")),
            text_html(declared.unit or ""),
            text_html(declared.description),
            origin_html(origin + source),
        )
        for (name, declared), origin, source in zip(net.parameters.items(), origins, shortened, strict=True)
    ]
    grid = Grid(("Name", "Value", "Unit", "Meaning", "Source"), rows, (), "spec")
    return Tabulation(f"Net {net.name}: parameters", [grid], footnotes=footnotes)


def _meanings(net: Net) -> Terms:
    """Parameters that differ only in their local net, as those of several aircraft types do, share an entry."""
    alike: dict[tuple[str, str | None, str], list[str]] = {}
    for name, declared in net.parameters.items():
        alike.setdefault((name.rpartition(".")[2], declared.unit, declared.description), []).append(name)
    entries = [
        _term(name, unit, description)
        for (last, unit, description), names in alike.items()
        for name in ([f"*.{last}"] if len(names) > 2 else names)
    ]
    starred = ". A * stands for several names" * (len(entries) < len(net.parameters))
    return Terms(f"Net {net.name}: parameters, which the study sets from its inputs{starred}", entries)


def _term(name: str, unit: str | None, meaning: str) -> tuple[Markup, Markup]:
    return text_html(name), text_html(f"({unit}) {meaning}" if unit else meaning)


def _split_origin(source: str) -> tuple[str, str]:
    origin, colon, rest = source.partition(": ")
    return (origin + colon, rest) if origin in ORIGINS else ("", source)


def _setting(key: sympy.Symbol, value: Any, sign: str, setter: Typesetter) -> Markup:
    target = html_of(setter.row(key), [operator(sign)])
    return target + Markup("<wbr>") + _value(value, setter, formulae.value_names(key))


def _value(value: Any, setter: Typesetter, names: Sequence[str] = ()) -> Markup:
    if is_python(value):
        return Markup("the Python function <code>{}</code>").format(getattr(value, "__name__", "given"))
    return html_of(setter.row(value, names))


def _title(node: Node) -> Markup:
    around = (
        Markup('<span class="aside">{}</span><wbr>').format(text_html(prefix_of(node))) if node.local else ""
    )
    return around + Markup("<b>{}</b>").format(text_html(short_name(node)))


def _described(node: Node) -> Markup:
    return (
        Markup('<div class="aside">{}</div>').format(text_html(node.description))
        if node.description
        else Markup()
    )


def _listed(places: Iterable[Place], seen_from: Node) -> Markup:
    names = ((name_from(place, seen_from), count) for place, count in Counter(places).items())
    return Markup("; ").join(text_html(name + (f" ×{count}" if count > 1 else "")) for name, count in names)


def _said(role: str, content: Markup) -> Markup:
    return Markup('<span class="aside">{}</span> {}').format(role, content)


def _run_in(parts: Iterable[Markup]) -> Markup:
    return Markup(" ").join(Markup('<span class="setting">{}</span>').format(part) for part in parts)


def _lines(lines: Iterable[Markup]) -> Markup:
    return Markup().join(Markup('<div class="line">{}</div>').format(line) for line in lines)
