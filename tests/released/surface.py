"""What a caller can see of a function or a class."""

import dataclasses
import inspect


def arguments(thing):
    """Return the arguments as "name", "name=" if optional, or "*name=" if given by keyword only."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and not p.name.startswith("_")
    ]


def members(kind):
    """Return a class's public methods, properties and fields."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*dir(kind), *fields, *getattr(kind, "model_fields", ())}
    return {name for name in names if not name.startswith("_")}


def breaks(old, new):
    """Return why a call with the `old` arguments might fail with the `new` ones.

    >>> breaks(["a", "b=", "*c="], ["a", "b=", "c=", "*d="]), breaks(["a", "b="], ["a", "*b=", "*d"])
    ([], ['the order of a, b changed', 'd is newly required'])
    """

    def names(listed):
        return [argument.strip("*=") for argument in listed]

    ordered = [names(a for a in listed if not a.startswith("*")) for listed in (old, new)]
    required = [names(a for a in listed if not a.endswith("=")) for listed in (old, new)]
    found = [f"{name} is gone" for name in names(old) if name not in names(new)]
    if ordered[1][: len(ordered[0])] != ordered[0]:
        found.append(f"the order of {', '.join(ordered[0])} changed")
    return found + [f"{name} is newly required" for name in required[1] if name not in required[0]]
