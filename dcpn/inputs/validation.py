"""Pydantic's findings as messages that name the file, the line, the key and the fix."""

from __future__ import annotations

import difflib
import math
import typing
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from dcpn.errors import InputError, suggestion
from dcpn.inputs.document import Key, item_names, join_key, leaves, line_numbers, set_value, split_key
from dcpn.inputs.quantities import InSI, Quantity, Reading

MOST_PROBLEMS = 10
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(
    model: type[BaseModel],
    document: dict[str, Any],
    reading: Reading,
    *,
    source: str,
    text: str,
    overridden: Collection[Key],
) -> Any:
    """Return the document as the model, or raise one InputError that lists what is wrong."""
    try:
        return model.model_validate(document, context=reading)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    lines = line_numbers(text)
    messages: dict[Key, str] = {}
    misspelt: set[Key] = set()
    # Unknown keys go first, because a misspelt key is also a missing one. Where a value may take several
    # forms, the complaint of our own readers says the most.
    rank = {"extra_forbidden": 0, "value_error": 1}
    for problem in sorted(problems, key=lambda problem: rank.get(problem["type"], 2)):
        positions, key = _place(document, problem)
        if key in messages or key in misspelt:
            continue
        if problem["type"] == "extra_forbidden":
            known = [name for name in _keys_at(model, positions[:-1]) if name != key[-1]]
            misspelt.update((*key[:-1], name) for name in difflib.get_close_matches(key[-1], known, n=1))
            complaint = "unknown key. " + _likely_key(key, known, document)
        else:
            complaint = _complaint(problem, list(_types_at(model, positions)))
        if key and any(key[: len(other)] == other or _made_by(other, key, problem) for other in overridden):
            place = f"{source}, --set"
        else:
            starts = (positions[:length] for length in range(len(positions), 0, -1))
            place = next((f"{source}, line {lines[start]}" for start in starts if start in lines), source)
        messages[key] = ": ".join(filter(None, [place, join_key(key), complaint]))
    shown = list(messages.values())[:MOST_PROBLEMS]
    if len(messages) > MOST_PROBLEMS:
        shown.append(f"... and {len(messages) - MOST_PROBLEMS} more.")
    raise InputError("\n".join(shown))


def revalidate(inputs: BaseModel, values: Mapping[str, Any]) -> Any:
    document = _unpack(inputs)
    for name, value in values.items():
        for key, leaf in (
            leaves(value, split_key(name)) if isinstance(value, dict) else [(split_key(name), value)]
        ):
            try:
                set_value(document, key, leaf)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    return validate(type(inputs), document, Reading(Path.cwd()), source="", text="", overridden=())


def _unpack(node: Any) -> Any:
    if isinstance(node, BaseModel):
        return {
            field.alias or name: _unpack(getattr(node, name))
            for name, field in type(node).model_fields.items()
            if name in node.model_fields_set or isinstance(getattr(node, name), BaseModel)
        }
    if isinstance(node, Mapping):
        return {name: _unpack(child) for name, child in node.items()}
    if isinstance(node, list | tuple):
        return [_unpack(item) for item in node]
    return InSI(node) if isinstance(node, float) else node


def _made_by(override: Key, key: Key, problem: Mapping[str, Any]) -> bool:
    return problem["type"] == "extra_forbidden" and override[: len(key)] == key


def _place(document: dict[str, Any], problem: Mapping[str, Any]) -> tuple[Key, Key]:
    """The problem's key with list items by position, and by name, without the tags of union members."""
    node: Any = document
    positions: Key = ()
    names: Key = ()
    for depth, part in enumerate(problem["loc"], 1):
        if isinstance(node, list) and isinstance(part, int) and part < len(node):
            name, node = item_names(node)[part], node[part]
        elif isinstance(node, dict) and part in node:
            name, node = str(part), node[part]
        elif problem["type"] == "missing" and depth == len(problem["loc"]):
            name = str(part)
        else:
            continue
        positions, names = (*positions, str(part)), (*names, name)
    return positions, names


def members(annotation: Any) -> Iterator[Any]:
    """What an annotation allows, through unions and `Annotated`, with its metadata."""
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated or origin is typing.Union or origin is type(int | str):
        for argument in typing.get_args(annotation):
            yield from members(argument)
    else:
        yield annotation


def _is_model(annotation: Any) -> bool:
    return typing.get_origin(annotation) is None and hasattr(annotation, "model_fields")


def _types_at(annotation: Any, key: Key) -> Iterator[Any]:
    for member in members(annotation):
        if not key:
            yield member
        elif _is_model(member):
            for name, field in member.model_fields.items():
                if (field.alias or name) == key[0]:
                    yield from _types_at(field.rebuild_annotation(), key[1:])
        else:
            for argument in typing.get_args(member):
                yield from _types_at(argument, key[1:])


def takes_text(model: type[BaseModel], key: Key) -> bool:
    return {member for member in _types_at(model, key) if isinstance(member, type)} - {type(None)} == {str}


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    tables = filter(_is_model, _types_at(model, key))
    names = (field.alias or name for table in tables for name, field in table.model_fields.items())
    return list(dict.fromkeys(names))


def _likely_key(key: Key, known: list[str], document: dict[str, Any]) -> str:
    if not difflib.get_close_matches(key[-1].lower(), known, n=1, cutoff=0.8):
        elsewhere = [
            join_key(other) for other, _ in leaves(document) if other[-1] == key[-1] and other != key
        ]
        if elsewhere:
            return f"Did you mean {' or '.join(map(repr, elsewhere[:3]))}?"
    return suggestion(key[-1].lower(), known)


def _complaint(problem: Mapping[str, Any], types: list[Any]) -> str:
    kind, value, context = problem["type"], problem["input"], problem.get("ctx", {})
    quantity = next((member for member in types if isinstance(member, Quantity)), None)
    shown = repr(value) if len(repr(value)) < 60 else "the value"
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        if any(map(_is_model, types)):
            return "missing. Add this table."
        example = f', such as "{quantity.example}"' if quantity and quantity.example else ""
        return f"missing. Add it, as {quantity.noun}{example}." if quantity else "missing. Add this key."
    for bound, words in _BOUNDS.items():
        if bound in context:
            limit = f"{context[bound]:g}"
            if quantity and not quantity.unit:
                return f"{shown} must be {words} {limit}. Give {quantity.noun}."
            if quantity and quantity.unit == "rad" and context[bound]:
                return f"{shown} must be {words} {math.degrees(context[bound]):g} deg."
            unit = f" {quantity.unit}" if quantity and context[bound] else ""
            return f"{shown} must be {words} {limit}{unit}."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"{shown} must be a table of keys and values."
    if kind in ("list_type", "tuple_type"):
        return f"{shown} must be a list, in square brackets."
    if kind == "string_type":
        return f"{shown} must be text, in quotes."
    if kind.startswith("int_"):
        return f"{shown} must be a whole number, without quotes or a decimal point."
    message = problem["msg"]
    return f"{shown}{message.removeprefix('Input')}." if message.startswith("Input ") else f"{message}."
