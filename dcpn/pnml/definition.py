"""A whole net as plain data, and back."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import sympy

from dcpn.net import Branch, Net, Place, Transition
from dcpn.net.draws import Site
from dcpn.net.equations import MAX_TOKENS
from dcpn.net.nodes import LocalNet
from dcpn.pnml.formulas import Packer, unpacked

_ARCS = ("inputs", "reads", "inhibitors", "resets")
_TIMING = ("when", "rate", "duration")


def _drawn(net: Net) -> Iterator[Any]:
    for place in net.places.values():
        for token in {id(token): token for token in place.initial}.values():
            yield from token.values()
    for transition in net.transitions.values():
        yield transition.duration
        for outcome in transition.outcomes:
            yield from outcome.sets.values()


def described(net: Net) -> dict[str, Any]:
    """Return all but the numbers of tokens without colour. Raise NetError for a part that is not data."""
    pack = Packer({s for value in _drawn(net) if isinstance(value, sympy.Basic) for s in value.atoms(Site)})
    return {
        "name": net.name,
        "time_unit": net.time_unit,
        "variables": [
            {"name": name, "unit": v.unit, "values": v.symbol.key[1], "description": v.description}
            for name, v in net.variables.items()
        ],
        "parameters": [
            {"name": name, "value": p.value, "unit": p.unit, "source": p.source, "description": p.description}
            for name, p in net.parameters.items()
        ],
        "local_nets": [local.path for local in net.local_nets.values()],
        "places": [_of_place(place, pack) for place in net.places.values()],
        "transitions": [_of_transition(transition, pack) for transition in net.transitions.values()],
        "formulas": pack.rows,
    }


def _of_place(place: Place, pack: Packer) -> dict[str, Any]:
    def packed(values: Iterable[Any]) -> list[int | None]:
        return [pack(value, f"Place {place.name!r}") for value in values]

    runs = (list(alike) for _, alike in itertools.groupby(place.initial, id))
    return {
        "name": place.name,
        "local": place.local,
        "description": place.description,
        "colour": packed(place.colour),
        "tokens": [[len(run), packed(run[0][variable] for variable in place.colour)] for run in runs],
        "drift": [packed(pair) for pair in place.drift.items()],
        "diffusion": [packed([variable, *row]) for variable, row in place.diffusion.items()],
        "reflect": [packed([variable, *bounds]) for variable, bounds in place.reflect.items()],
    }


def _of_transition(transition: Transition, pack: Packer) -> dict[str, Any]:
    where = f"Transition {transition.name!r}"
    for function in transition.python_functions:
        pack(function, where)
    plain = ("name", "kind", "local", "description", "priority")
    return {
        **{key: getattr(transition, key) for key in plain},
        "servers": transition.servers and int(transition.servers),
        **{key: [place.name for place in getattr(transition, key)] for key in _ARCS},
        **{key: pack(getattr(transition, key), where) for key in (*_TIMING, "weight")},
        "branches": [
            {
                "probability": pack(outcome.probability, where),
                "outputs": [place.name for place in outcome.outputs],
                "sets": [[pack(part, where) for part in pair] for pair in outcome.sets.items()],
            }
            for outcome in transition.outcomes
        ],
    }


def built(data: Mapping[str, Any], counts: Sequence[int]) -> Net:
    """Return the net, with so many tokens in each place without colour.

    It is checked as any net is. Data of the wrong shape raise one of Python's ordinary errors.
    """
    net = Net(_text(data["name"]), time_unit=data["time_unit"] and _text(data["time_unit"]))
    for variable in data["variables"]:
        net.variable(**variable)
    for parameter in data["parameters"]:
        net.parameter(**parameter)
    formulas: dict[int | None, Any] = {None: None, **dict(enumerate(unpacked(data["formulas"], net)))}
    for path in data["local_nets"]:
        net.local_nets[".".join(path)] = LocalNet(tuple(path))
    for entry, count in zip(data["places"], counts, strict=True):
        _add_place(net, entry, count, formulas)
    for entry, place in zip(data["places"], net.places.values(), strict=True):
        parts: dict[str, Any] = {
            key: {formulas[row[0]]: [formulas[part] for part in row[1:]] for row in entry[key]}
            for key in ("drift", "diffusion", "reflect")
        }
        if any(parts.values()):
            net.equation(place, **parts | {"drift": {v: term for v, (term,) in parts["drift"].items()}})
    for entry in data["transitions"]:
        _add_transition(net, entry, formulas)
    return net


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!r} is no text")
    return value


def _file_under(net: Net, node: Place | Transition, path: Sequence[str]) -> None:
    """A local net cannot be entered twice, so nodes are made under their full names and then put in it."""
    object.__setattr__(node, "local", tuple(path))
    for depth in range(len(path)):
        local = net.local_nets[".".join(path[: depth + 1])]
        if isinstance(node, Place):
            local.places.append(node)


def _add_place(net: Net, entry: Mapping[str, Any], count: int, formulas: Mapping[int | None, Any]) -> None:
    colour = [formulas[part] for part in entry["colour"]]
    tokens: list[dict[Any, Any]] = []
    for copies, values in entry["tokens"]:
        if len(tokens) + copies > MAX_TOKENS:
            raise ValueError(f"a place has over {MAX_TOKENS:,} tokens")
        tokens += [{v: formulas[value] for v, value in zip(colour, values, strict=True)}] * copies
    place = net.place(
        entry["name"],
        colour=colour,
        tokens=tokens if colour else count,
        description=_text(entry["description"]),
    )
    _file_under(net, place, entry["local"])


def _add_transition(net: Net, entry: Mapping[str, Any], formulas: Mapping[int | None, Any]) -> None:
    given: dict[str, Any] = {key: [net.places[name] for name in entry[key]] for key in _ARCS}
    given |= {key: formulas[entry[key]] for key in (*_TIMING, "weight") if entry[key] is not None}
    given |= {key: entry[key] for key in ("servers", "priority") if entry[key] is not None}
    branches = [
        Branch(
            formulas[branch["probability"]],
            [net.places[name] for name in branch["outputs"]],
            {formulas[key]: formulas[value] for key, value in branch["sets"]},
        )
        for branch in entry["branches"]
    ]
    add: Any = {"immediate": net.immediate, "guard": net.guard, "delay": net.delay}[entry["kind"]]
    transition = add(entry["name"], branches=branches, description=_text(entry["description"]), **given)
    _file_under(net, transition, entry["local"])
